//! Functions: which lies at an address, what it is called, and which closure it is the body of.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::binary::Binary;
use super::catalog::Types;
use super::entry::Entry;
use super::info::DebugInfo;
use super::names;
use super::scan::{self, Scan};
use super::types::{Function, Kind, TypeId};
use super::units::EntryId;

pub(super) struct Functions {
    pub info: Arc<DebugInfo>,
    types: Arc<Types>,
    /// By runtime address.
    sorted: Vec<(Range<u64>, EntryId)>,
    /// The bodies of closures and coroutines, by the hash of their environment's path without generics.
    bodies: Vec<(u64, EntryId)>,
    /// The functions named `poll`.
    polls: Vec<EntryId>,
}

impl Functions {
    /// Takes the functions out of the scans.
    pub fn new(scans: &mut [Scan], info: Arc<DebugInfo>, types: Arc<Types>) -> Self {
        let (units, binaries) = (&info.units, &info.binaries);
        let (mut sorted, mut bodies) = (Vec::new(), Vec::new());
        for (scan, unit) in scans.iter_mut().zip(&units.all) {
            let (loaded, bias) = (binaries[unit.module].elf.loaded(), binaries[unit.module].module.bias);
            let kept = std::mem::take(&mut scan.functions).into_iter().filter(|(code, _)| loaded.contains(&code.start));
            sorted.extend(kept.map(|(code, id)| (code.start.wrapping_add(bias)..code.end.wrapping_add(bias), id)));
            bodies.extend(std::mem::take(&mut scan.bodies));
        }
        sorted.par_sort_unstable_by_key(|(code, id)| (code.start, code.end, *id));
        bodies.par_sort_unstable();
        let polls = scans.iter().flat_map(|scan| &scan.polls).copied().collect();
        Self { info, types, sorted, bodies, polls }
    }

    /// The function that the code at `address` was compiled as part of.
    pub fn function_entry(&self, address: u64) -> Option<Entry<'_>> {
        let sorted = &self.sorted;
        let (code, id) = sorted[..sorted.partition_point(|(code, _)| code.start <= address)].last()?;
        code.contains(&address).then(|| self.info.units.entry(*id))?
    }

    pub fn function_at(&self, address: u64) -> Option<Function> {
        let Some(entry) = self.function_entry(address) else {
            let is_code = |binary: &&Binary| binary.frame_rules(address).is_some();
            return Some(Function {
                path: self.info.binary_at(address).filter(is_code)?.symbol_at(address)?,
                parameters: Vec::new(),
            });
        };
        let parameters = entry.origins().map(|origin| self.info.parameters(&origin)).find(|list| !list.is_empty());
        Some(Function { path: self.info.item_path(&entry), parameters: parameters.unwrap_or_default() })
    }

    /// The `file:line` at which a closure or an `async` block is written.
    pub fn closure_location(&self, ty: TypeId) -> Option<String> {
        match (self.bodies_of(&self.info.type_entry(ty)?).next(), &self.types.ty(ty).kind) {
            (Some(body), _) => body.declared_at(),
            (None, Kind::Variants { variants, .. }) => variants.first()?.location.clone(),
            (None, _) => None,
        }
    }

    /// The body of a closure or coroutine, for its own generic arguments.
    pub fn body_of(&self, ty: TypeId) -> Option<Entry<'_>> {
        let entry = self.info.type_entry(ty)?;
        let environment = |body: &Entry| scan::environment_name(body.bytes(gimli::DW_AT_name)?);
        self.bodies_of(&entry).find(|body| environment(body).as_deref() == entry.bytes(gimli::DW_AT_name))
    }

    /// Those of every instantiation of an environment.
    fn bodies_of<'p>(&'p self, environment: &Entry) -> impl Iterator<Item = Entry<'p>> + use<'p> {
        let name = scan::without_generics(environment.bytes(gimli::DW_AT_name).unwrap_or_default());
        let (hash, bodies) = (names::hash_path(self.info.scope_hash(environment), name), &self.bodies);
        let from_first = bodies[bodies.partition_point(|&(other, _)| other < hash)..].iter();
        from_first.take_while(move |(other, _)| *other == hash).filter_map(|&(_, id)| self.info.units.entry(id))
    }

    /// The path of each type that has a method named `poll`, as those that implement `Future` do.
    pub fn pollable_types(&self) -> FxHashSet<String> {
        let paths =
            self.info.sparingly(&self.polls).filter_map(|&id| Some(self.info.item_path(&self.info.units.entry(id)?)));
        paths.filter_map(|path| path.strip_suffix("::poll").map(String::from)).collect()
    }
}
