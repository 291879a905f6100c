//! Finding types by name.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Program;
use super::entry::Entry;
use super::names::{self, ROOT};
use super::types::TypeId;

/// The bare names and the paths of the standard library's pointers that own a block.
const OWNING_POINTERS: [(&str, &str); 5] = [
    ("Box", "alloc::boxed::Box<"),
    ("Rc", "alloc::rc::Rc<"),
    ("Arc", "alloc::sync::Arc<"),
    ("Vec", "alloc::vec::Vec<"),
    ("IntoIter", "alloc::vec::into_iter::IntoIter<"),
];

/// In how many parts a pass over many types is made.
const SWEEP_PARTS: usize = 8;

/// The types of the source, by bare name. Of those that share a full name, it holds the first.
pub(super) type Catalog = FxHashMap<&'static str, Vec<TypeId>>;

impl Program {
    /// The names of the scopes around an entry, outermost first, and then its own.
    pub(super) fn scopes_of<'a>(&'a self, entry: &Entry<'a>) -> Vec<&'a str> {
        let around = self.outlines[entry.id.unit as usize].around(entry.id.offset);
        let name = |offset| self.units.entry(super::EntryId { offset, ..entry.id })?.name();
        let mut scopes: Vec<_> =
            entry.name().into_iter().chain(around.filter_map(|scope| name(scope.offset))).collect();
        scopes.reverse();
        scopes
    }

    /// The hash of the path of the scope around an entry.
    pub(super) fn scope_hash(&self, entry: &Entry) -> u64 {
        self.outlines[entry.id.unit as usize].around(entry.id.offset).next().map_or(ROOT, |scope| scope.path)
    }

    /// Every type of the source.
    pub fn all_types(&self) -> Vec<TypeId> {
        self.index.listed().into_iter().flat_map(|first| self.index.namesakes(first)).copied().collect()
    }

    /// Every type whose name, without path and generics, is `bare_name`.
    pub fn types_named(&self, bare_name: &str) -> Vec<TypeId> {
        let firsts = self.catalog.get_or_init(|| self.build_catalog()).get(bare_name).into_iter().flatten();
        firsts.flat_map(|&first| self.index.namesakes(first)).copied().collect()
    }

    fn build_catalog(&self) -> Catalog {
        let bare_name = |id| {
            Some((names::bare_name(std::str::from_utf8(self.type_entry(id)?.bytes(gimli::DW_AT_name)?).ok()?), id))
        };
        let named = self.sweep(&self.index.listed(), bare_name);
        let mut catalog = Catalog::default();
        named.into_iter().for_each(|(name, id)| catalog.entry(name).or_default().push(id));
        catalog
    }

    /// The types that have this full name, as DWARF spells it.
    pub fn types_with_name(&self, name: &str) -> &[TypeId] {
        let scoped = names::segments(name).fold(ROOT, |path, segment| names::hash_path(path, segment.as_bytes()));
        match self.index.named(scoped) {
            // Pointers lie in no scope, whatever their names hold.
            [] => self.index.named(names::hash_path(ROOT, name.as_bytes())),
            found => found,
        }
    }

    /// Every instantiation of `Box`, `Rc`, `Arc`, `Vec` and its iterator that code outside the standard library uses.
    pub fn owning_pointers(&self) -> Vec<TypeId> {
        let mut is_used = vec![false; self.index.len()];
        let own_units = (0..self.units.all.len()).filter(|&unit| !self.units.all[unit].is_std);
        own_units.flat_map(|unit| self.index.described_in(unit)).for_each(|id| is_used[id.0 as usize] = true);
        let mut named: Vec<_> = OWNING_POINTERS.iter().flat_map(|(bare_name, _)| self.types_named(bare_name)).collect();
        named.retain(|id| is_used[id.0 as usize]);
        named.sort_unstable();
        self.sweep(&named, |id| {
            OWNING_POINTERS.iter().any(|(_, path)| self.ty(id).name.starts_with(path)).then_some(id)
        })
    }

    /// Reads many types in parallel. Sorted ids go through the file in order, so little of it is resident at a time.
    fn sweep<T: Send>(&self, ids: &[TypeId], read: impl Fn(TypeId) -> Option<T> + Sync) -> Vec<T> {
        let mut results = Vec::new();
        for part in ids.chunks(ids.len() / SWEEP_PARTS + 1) {
            results.par_extend(part.par_iter().filter_map(|&id| read(id)));
            self.release_pages();
        }
        results
    }
}
