//! Functions: which lies at an address, what it is called, and which closure it is the body of.

use std::ops::Range;

use rayon::prelude::*;

use super::binary::Binary;
use super::entry::Entry;
use super::scan::{self, Scan};
use super::types::{Function, Kind, TypeId};
use super::units::{EntryId, Units};
use super::{Program, names};

pub(super) struct Functions {
    /// By runtime address.
    sorted: Vec<(Range<u64>, EntryId)>,
    /// The bodies of closures and coroutines, by the hash of their environment's path without generics.
    bodies: Vec<(u64, EntryId)>,
}

impl Functions {
    /// Takes the functions out of the scans.
    pub fn new(scans: &mut [Scan], units: &Units, binaries: &[Binary]) -> Self {
        let (mut sorted, mut bodies) = (Vec::new(), Vec::new());
        for (scan, unit) in scans.iter_mut().zip(&units.all) {
            let (loaded, bias) = (binaries[unit.module].elf.loaded(), binaries[unit.module].module.bias);
            let kept = std::mem::take(&mut scan.functions).into_iter().filter(|(code, _)| loaded.contains(&code.start));
            sorted.extend(kept.map(|(code, id)| (code.start.wrapping_add(bias)..code.end.wrapping_add(bias), id)));
            bodies.extend(std::mem::take(&mut scan.bodies));
        }
        sorted.par_sort_unstable_by_key(|(code, id)| (code.start, code.end, *id));
        bodies.par_sort_unstable();
        Self { sorted, bodies }
    }
}

impl Program {
    /// The function that the code at `address` was compiled as part of.
    pub(super) fn function_entry(&self, address: u64) -> Option<Entry<'_>> {
        let sorted = &self.functions.sorted;
        let (code, id) = sorted[..sorted.partition_point(|(code, _)| code.start <= address)].last()?;
        code.contains(&address).then(|| self.units.entry(*id))?
    }

    pub fn function_at(&self, address: u64) -> Option<Function> {
        let Some(entry) = self.function_entry(address) else {
            let is_code = |binary: &&Binary| binary.frame_rules(address).is_some();
            return Some(Function {
                path: self.binary_at(address).filter(is_code)?.symbol_at(address)?,
                parameters: Vec::new(),
            });
        };
        let parameters = entry.origins().map(|origin| self.parameters(&origin)).find(|list| !list.is_empty());
        Some(Function { path: self.item_path(&entry), parameters: parameters.unwrap_or_default() })
    }

    /// The path of a function or static, without hash or generics.
    pub(super) fn item_path(&self, entry: &Entry) -> String {
        let Some(named) = entry.origin_with(gimli::DW_AT_name) else { return "?".into() };
        names::item_path(&self.scopes_of(&named), symbol_of(entry))
    }

    /// The types that may hold the captures of a function, if it is the body of a closure or coroutine.
    pub(super) fn environments_of(&self, function: &Entry) -> &[TypeId] {
        let name = function.origin_with(gimli::DW_AT_name).and_then(|named| {
            Some(names::hash_path(self.scope_hash(&named), &scan::environment_name(named.bytes(gimli::DW_AT_name)?)?))
        });
        name.map_or(&[], |name| self.index.named(name))
    }

    /// The `file:line` at which a closure or an `async` block is written.
    pub fn closure_location(&self, ty: TypeId) -> Option<String> {
        match (self.bodies_of(&self.type_entry(ty)?).next(), &self.ty(ty).kind) {
            (Some(body), _) => body.declared_at(),
            (None, Kind::Variants { variants, .. }) => variants.first()?.location.clone(),
            (None, _) => None,
        }
    }

    /// The body of a closure or coroutine, for its own generic arguments.
    pub(super) fn body_of(&self, ty: TypeId) -> Option<Entry<'_>> {
        let entry = self.type_entry(ty)?;
        let environment = |body: &Entry| scan::environment_name(body.bytes(gimli::DW_AT_name)?);
        self.bodies_of(&entry).find(|body| environment(body).as_deref() == entry.bytes(gimli::DW_AT_name))
    }

    /// Those of every instantiation of an environment.
    fn bodies_of<'p>(&'p self, environment: &Entry) -> impl Iterator<Item = Entry<'p>> + use<'p> {
        let name = scan::without_generics(environment.bytes(gimli::DW_AT_name).unwrap_or_default());
        let (hash, bodies) = (names::hash_path(self.scope_hash(environment), name), &self.functions.bodies);
        let from_first = bodies[bodies.partition_point(|&(other, _)| other < hash)..].iter();
        from_first.take_while(move |(other, _)| *other == hash).filter_map(|&(_, id)| self.units.entry(id))
    }
}

/// The mangled name of a function or static.
pub(super) fn symbol_of<'a>(entry: &Entry<'a>) -> Option<&'a str> {
    entry.origins().find_map(|origin| origin.text(gimli::DW_AT_linkage_name))
}
