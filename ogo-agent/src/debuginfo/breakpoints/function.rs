//! Breakpoints on entry to a function.

use rayon::prelude::*;

use super::super::entry::Entry;
use super::super::entry::symbol_of;
use super::super::location::expression;
use super::super::symbols::SymbolKind;
use super::super::{Program, names};
use super::suggest::{is_close, suggestion};
use crate::error::{Error, Result};

const INSTANCES: [gimli::DwTag; 2] = [gimli::DW_TAG_subprogram, gimli::DW_TAG_inlined_subroutine];
const STD_CRATES: [&str; 3] = ["std::", "core::", "alloc::"];

pub(super) fn addresses(program: &Program, place: &str) -> Result<Vec<u64>> {
    let place = place.trim_end_matches("()");
    let segments = names::plain_segments(place);
    let (path, name) = (segments.join("::"), segments.last().copied().unwrap_or_default());
    let mut found = instances(program, |other| other == name);
    found.retain(|instance| has_path(program, instance, &path) && has_generics(instance, place));
    // A short name such as `run` or `write` means the program's own function, if it has one.
    if found.iter().any(|instance| !is_std(program, instance)) {
        found.retain(|instance| !is_std(program, instance));
    }
    let addresses: Vec<_> = found.iter().filter_map(|instance| stopping_point(program, instance)).collect();
    if !addresses.is_empty() {
        return Ok(addresses);
    }
    let symbol = program.info.binaries[0].symbols(SymbolKind::Function).named(place);
    symbol.map(|symbol| vec![symbol.range.start]).ok_or_else(|| not_found(program, place, name))
}

pub(super) fn is_named(program: &Program, instance: &Entry, place: &str) -> bool {
    has_path(program, instance, &names::plain_segments(place.trim_end_matches("()")).join("::"))
}

/// The compiled and inlined copies of the functions whose names `wanted` accepts.
fn instances<'p>(program: &'p Program, wanted: impl Fn(&str) -> bool + Sync) -> Vec<Entry<'p>> {
    let loaded = program.info.binaries[0].elf.loaded();
    let is_wanted = |entry: &Entry| {
        entry.ranges().iter().any(|code| loaded.contains(&code.start)) && name_of(entry).is_some_and(&wanted)
    };
    let units =
        (0..program.info.units.all.len() as u32).into_par_iter().filter(|&unit| program.info.units.get(unit).is_rust);
    units.flat_map_iter(|unit| program.info.units.tagged(unit, &INSTANCES).filter(&is_wanted)).collect()
}

fn name_of<'p>(instance: &Entry<'p>) -> Option<&'p str> {
    instance.origins().find_map(|origin| origin.name()).map(names::without_generics)
}

/// A trait's method answers to `Type::method` and to `Trait::method`.
fn has_path(program: &Program, instance: &Entry, suffix: &str) -> bool {
    let under_trait = || {
        let demangled = names::demangle(symbol_of(instance)?);
        let mut segments = names::segments(&demangled).enumerate();
        let implemented = segments.find_map(|(index, segment)| names::implementation(segment, index == 0)?.1)?;
        Some(format!("{}::{}", names::without_generics(implemented), name_of(instance)?))
    };
    names::has_suffix(&program.info.item_path(instance), suffix)
        || under_trait().is_some_and(|path| names::has_suffix(&path, suffix))
}

/// Whether an instance has the generic arguments at the end of `place`, if there are any. Paths in them are ignored.
fn has_generics(instance: &Entry, place: &str) -> bool {
    let words = |name: &str| -> Vec<String> {
        let arguments = name.split_once('<').map_or("", |(_, arguments)| arguments);
        let paths = arguments.split(|character: char| !character.is_alphanumeric() && !"_:".contains(character));
        paths
            .filter_map(|path| path.rsplit("::").next())
            .filter(|word| !["", "Global"].contains(word))
            .map(String::from)
            .collect()
    };
    let wanted = words(names::segments(place).last().unwrap_or_default());
    wanted.is_empty() || instance.origins().find_map(|origin| origin.name()).is_some_and(|name| words(name) == wanted)
}

fn is_std(program: &Program, instance: &Entry) -> bool {
    let scopes = instance
        .origin_with(gimli::DW_AT_name)
        .map(|named| (named.unit().is_std, program.info.scopes_of(&named).join("::")));
    scopes.is_some_and(|(is_std, path)| is_std || STD_CRATES.iter().any(|name| path.starts_with(name)))
}

/// The first address at which the arguments can be read.
fn stopping_point(program: &Program, instance: &Entry) -> Option<u64> {
    let code = instance.ranges().into_iter().min_by_key(|code| code.start)?;
    let is_in_register = |argument: Entry| {
        let first = expression(&program.info, &argument, gimli::DW_AT_location, code.start)
            .and_then(|place| place.bytes.first().copied());
        first.is_some_and(|operation| (gimli::DW_OP_reg0.0..=gimli::DW_OP_reg31.0).contains(&operation))
    };
    // Optimised code says where its arguments are from the start, and its prologue may end inside a loop or a branch.
    if instance.tag == gimli::DW_TAG_inlined_subroutine
        || instance.children_tagged(gimli::DW_TAG_formal_parameter).any(is_in_register)
    {
        return Some(code.start);
    }
    Some(program.info.lines_of(instance).prologue_end(&code).unwrap_or(code.start))
}

fn not_found(program: &Program, place: &str, name: &str) -> Error {
    let similar = instances(program, |other| {
        is_close(name, other.len().abs_diff(name.len())) && is_close(name, strsim::damerau_levenshtein(name, other))
    });
    let own = similar.iter().filter(|instance| !is_std(program, instance));
    let help =
        suggestion(name, own.filter_map(|instance| Some((name_of(instance)?, program.info.item_path(instance)))));
    let help = help.unwrap_or_else(|| {
        "name a function or FILE:LINE; one that is never called, or does nothing in an optimised build, has no code"
            .into()
    });
    Error::new(format!("{} has no function `{place}`", program.info.binaries[0].name())).with_help(help)
}
