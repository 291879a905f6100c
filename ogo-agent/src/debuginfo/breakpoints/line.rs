//! Breakpoints at a line of source.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};

use rayon::prelude::*;

use super::super::entry::Entry;
use super::super::units::EntryId;
use super::super::{Call, Program};
use super::suggest::suggestion;
use crate::error::{Error, Result};

/// How far to look for code after a line that has none.
const MAX_LINES_SKIPPED: u32 = 30;

/// The start of some code of a line.
#[derive(Clone, Copy)]
struct Site {
    line: u32,
    address: u64,
    len: u32,
    /// Whether it is the start of a call that was inlined there, and so lies in the callee.
    callee: Option<EntryId>,
}

pub(super) fn addresses(program: &Program, file: &str, line: u32) -> Result<Vec<u64>> {
    let path = source_path(program, file)?;
    let units = (0..program.info.units.all.len() as u32).into_par_iter();
    let sites: Vec<_> = units.flat_map_iter(|unit| sites_in(program, unit, path)).collect();
    let lines: BTreeSet<_> = sites.iter().map(|site| site.line).collect();
    // A line without code stands for the next one of the same function.
    let addresses = lines.range(line..=line.saturating_add(MAX_LINES_SKIPPED)).next().map(|&next| {
        let mut passes = passes(program, sites.iter().filter(|site| site.line == next));
        passes.retain(|(function, _)| next == line || first_line(function).is_some_and(|first| first <= line));
        without_closures_of(passes, next)
    });
    addresses.filter(|addresses| !addresses.is_empty()).ok_or_else(|| {
        let nearest = [lines.range(..line).next_back(), lines.range(line..).next()];
        let nearest: Vec<_> = nearest.iter().flatten().map(|line| format!("{file}:{line}")).collect();
        let error = Error::new(format!("there is no code at {file}:{line}"));
        if nearest.is_empty() {
            error
        } else {
            error.with_help(format!("the nearest code is at {}", nearest.join(" and ")))
        }
    })
}

pub(super) fn is_at(call: &Call, file: &str, line: u32) -> bool {
    let lines = line..=line.saturating_add(MAX_LINES_SKIPPED);
    call.position().is_some_and(|(path, line)| file_name(path) == file_name(file) && lines.contains(&line))
}

/// The one source file whose path ends in `file`. Of several, those of the program's own packages are preferred.
fn source_path<'p>(program: &'p Program, file: &str) -> Result<&'p str> {
    let all: BTreeSet<_> =
        program.info.units.all.par_iter().flat_map_iter(|unit| unit.files()).map(String::as_str).collect();
    let suffix: PathBuf =
        Path::new(file).components().filter(|part| !matches!(part, Component::CurDir | Component::ParentDir)).collect();
    let mut matches: Vec<_> =
        all.iter().copied().filter(|path| !path.is_empty() && Path::new(path).ends_with(&suffix)).collect();
    let here = Path::new(file).canonicalize().ok();
    if let Some(&exact) = matches.iter().find(|path| here.is_some() && Path::new(path).canonicalize().ok() == here) {
        return Ok(exact);
    }
    if matches.iter().any(|path| is_own(path)) {
        matches.retain(|path| is_own(path));
    }
    match matches[..] {
        [path] => Ok(path),
        [] => {
            let error = Error::new(format!("{} has no code from a file {file}", program.info.binaries[0].name()));
            let own = all.iter().filter(|path| is_own(path)).map(|path| (file_name(path), path.to_string()));
            Err(suggestion(file_name(file), own).into_iter().fold(error, Error::with_help))
        }
        [first, second, ..] => Err(Error::new(format!("{} source files are called {file}", matches.len()))
            .with_help(format!("give more of the path, as in {first} or {second}"))),
    }
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// Whether a source file is neither the standard library's nor that of a downloaded dependency.
fn is_own(path: &str) -> bool {
    let foreign = ["/registry/src/", "/git/checkouts/", "/rustlib/src/"];
    !super::super::units::is_std_path(path.as_bytes()) && !foreign.iter().any(|part| path.contains(part))
}

fn sites_in(program: &Program, index: u32, path: &str) -> Vec<Site> {
    let unit = program.info.units.get(index);
    if !unit.files().iter().any(|file| file == path) {
        return Vec::new();
    }
    let rows = program.info.lines(unit).rows().iter();
    let rows = rows.filter(|row| row.is_statement && row.line > 0 && unit.file(row.file.into()) == Some(path));
    let inlined = program.info.units.tagged(index, &[gimli::DW_TAG_inlined_subroutine]).filter_map(|call| {
        let (_, line) =
            call.position(gimli::DW_AT_call_file, gimli::DW_AT_call_line).filter(|&(file, _)| file == path)?;
        let address = program.info.binaries[0].relocate(call.ranges().iter().map(|code| code.start).min()?)?;
        Some(Site { line, address, len: 0, callee: Some(call.id) })
    });
    rows.map(|row| Site { line: row.line, address: row.address, len: row.len, callee: None }).chain(inlined).collect()
}

/// Where each copy of a function starts on the line.
fn passes<'p, 's>(program: &'p Program, sites: impl Iterator<Item = &'s Site>) -> Vec<(Entry<'p>, u64)> {
    let mut by_instance = BTreeMap::new();
    for site in sites {
        let calls = program.calls_at(site.address);
        let inner = site.callee.and_then(|callee| calls.iter().position(|call| call.instance().id == callee));
        let Some(call) = calls.get(inner.map_or(0, |inner| inner + 1)) else { continue };
        // The line of a `fn` includes the prologue, before whose end nothing can be read.
        let address =
            call.prologue_end().filter(|_| calls.len() == 1).map_or(site.address, |end| end.max(site.address));
        let rank = (sets_up_drop_flags(program, site), address);
        let (_, best) = by_instance.entry(call.instance().id).or_insert_with(|| (call.instance().clone(), rank));
        *best = rank.min(*best);
    }
    by_instance.into_values().map(|(instance, (_, address))| (instance, address)).collect()
}

/// A function clears its drop flags on entry, and that code counts to the lines that declare their variables.
fn sets_up_drop_flags(program: &Program, site: &Site) -> bool {
    let code = program.info.binaries[0].elf.bytes_at(site.address).and_then(|code| code.get(..site.len as usize));
    site.callee.is_none() && code.is_some_and(|code| program.arch().only_clears_bytes(code))
}

fn first_line(function: &Entry) -> Option<u32> {
    function.origins().find_map(|origin| origin.number(gimli::DW_AT_decl_line))?.try_into().ok()
}

/// Closures that are written on the line run as part of the one pass over it.
fn without_closures_of(mut passes: Vec<(Entry, u64)>, line: u32) -> Vec<u64> {
    let starts_here = |function: &Entry| {
        let is_closure =
            function.origins().find_map(|origin| origin.name()).is_some_and(|name| name.starts_with("{closure"));
        is_closure && first_line(function) == Some(line)
    };
    if !passes.iter().all(|(function, _)| starts_here(function)) {
        passes.retain(|(function, _)| !starts_here(function));
    }
    passes.into_iter().map(|(_, address)| address).collect()
}
