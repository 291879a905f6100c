//! A program's types, each read when it is first asked for, and found by name.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::describe::describe;
use super::info::{DebugInfo, ENTRIES_PER_RELEASE};
use super::names;
use super::types::{Type, TypeId};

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
type Catalog = FxHashMap<&'static str, Vec<TypeId>>;

pub(super) struct Types {
    info: Arc<DebugInfo>,
    /// By `TypeId`.
    read: Vec<OnceLock<Box<Type>>>,
    /// How many of them have been read.
    described: AtomicUsize,
    catalog: OnceLock<Catalog>,
}

impl Types {
    pub fn new(info: Arc<DebugInfo>) -> Self {
        let read = (0..info.index.len()).map(|_| OnceLock::new()).collect();
        Self { info, read, described: AtomicUsize::new(0), catalog: OnceLock::new() }
    }

    pub fn ty(&self, id: TypeId) -> &Type {
        self.read[id.0 as usize].get_or_init(|| {
            if self.described.fetch_add(1, Ordering::Relaxed) % ENTRIES_PER_RELEASE == ENTRIES_PER_RELEASE - 1 {
                self.info.release_pages();
            }
            Box::new(describe(&self.info, id))
        })
    }

    /// Every type of the source.
    pub fn all_types(&self) -> Vec<TypeId> {
        self.info.index.listed().into_iter().flat_map(|first| self.info.index.namesakes(first)).copied().collect()
    }

    /// Every type whose name, without path and generics, is `bare_name`.
    pub fn types_named(&self, bare_name: &str) -> Vec<TypeId> {
        let firsts = self.catalog.get_or_init(|| self.build_catalog()).get(bare_name).into_iter().flatten();
        firsts.flat_map(|&first| self.info.index.namesakes(first)).copied().collect()
    }

    fn build_catalog(&self) -> Catalog {
        let bare_name = |id| {
            Some((names::bare_name(std::str::from_utf8(self.info.type_entry(id)?.bytes(gimli::DW_AT_name)?).ok()?), id))
        };
        let named = self.sweep(&self.info.index.listed(), bare_name);
        let mut catalog = Catalog::default();
        named.into_iter().for_each(|(name, id)| catalog.entry(name).or_default().push(id));
        catalog
    }

    /// Every instantiation of `Box`, `Rc`, `Arc`, `Vec` and its iterator that code outside the standard library uses.
    pub fn owning_pointers(&self) -> Vec<TypeId> {
        let mut is_used = vec![false; self.info.index.len()];
        let own_units = (0..self.info.units.all.len()).filter(|&unit| !self.info.units.all[unit].is_std);
        own_units.flat_map(|unit| self.info.index.described_in(unit)).for_each(|id| is_used[id.0 as usize] = true);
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
            self.info.release_pages();
        }
        results
    }
}
