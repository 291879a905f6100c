//! The items and keys of a collection, from any position on.

use std::hash::Hash;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use super::search::{Index, Purpose};
use super::{EdgeId, Flags, HeapGraph, Part, Position};
use crate::shape::{Collection, Entry, Fault, Layout, Name, Place};

/// Going through so many elements is about as quick as finding a table for them.
pub(super) const FEW: u64 = 32;
/// A table is built once the walks that it would have saved have gone through the collection so many times.
const PASSES_BEFORE_TABLE: u64 = 3;

/// The tables that make a collection quick to look into, for those that are looked into often.
#[derive(Default)]
pub(super) struct Lookups {
    /// The address of each element of a collection that is not one row.
    addresses: Tables<(NodeId, Name), Vec<u64>>,
    pub indexes: Tables<(NodeId, Name, Purpose), Option<Index>>,
}

pub(super) struct Tables<K, T>(RwLock<FxHashMap<K, Arc<Table<T>>>>);

pub(super) struct Table<T> {
    /// The elements that were gone through for want of it.
    walked: AtomicU64,
    built: OnceLock<T>,
}

impl<K, T> Default for Tables<K, T> {
    fn default() -> Self {
        Self(RwLock::default())
    }
}

impl<K: Eq + Hash, T> Tables<K, T> {
    pub fn entry(&self, key: K) -> Arc<Table<T>> {
        let known = self.0.read().unwrap_or_else(PoisonError::into_inner).get(&key).cloned();
        known.unwrap_or_else(|| {
            let new = || Arc::new(Table { walked: AtomicU64::new(0), built: OnceLock::new() });
            self.0.write().unwrap_or_else(PoisonError::into_inner).entry(key).or_insert_with(new).clone()
        })
    }
}

impl<T> Table<T> {
    /// The table, if it has paid for itself. Otherwise the caller is about to walk `steps` of `len` elements.
    pub fn when_due(&self, steps: u64, len: impl FnOnce() -> u64, build: impl FnOnce() -> T) -> Option<&T> {
        self.built.get().or_else(|| {
            let is_due = self.walked.fetch_add(steps, Ordering::Relaxed) >= len().saturating_mul(PASSES_BEFORE_TABLE);
            is_due.then(|| self.built.get_or_init(build))
        })
    }
}

impl HeapGraph {
    pub fn collection(&self, node: NodeId) -> Option<&Collection> {
        match &self.shape(node).layout {
            Layout::Collection(collection) => Some(collection),
            _ => None,
        }
    }

    /// The number of elements, unless it cannot be read.
    pub fn element_count(&self, node: NodeId) -> Option<u64> {
        let collection = self.collection(node).filter(|_| !self.nodes.has(node, Flags::BLANK))?;
        Some(collection.storage.count(&self.memory, self.place(node)).ok()?.len)
    }

    /// Shows each item (`name` is `item`) or key (`key`) of a collection, in order. False if they cannot be read.
    pub fn each_element(&self, holder: NodeId, name: Name, mut visit: impl FnMut(Part)) -> bool {
        self.elements_from(holder, name, 0, |part| {
            visit(part);
            ControlFlow::Continue(())
        })
    }

    pub fn element(&self, holder: NodeId, name: Name, index: u64) -> Option<Part> {
        let mut found = None;
        self.elements_from(holder, name, index, |part| {
            found = Some(part);
            ControlFlow::Break(())
        });
        found
    }

    /// As [`each_element`](Self::each_element), from a position on and until `visit` breaks.
    pub fn elements_from(
        &self,
        holder: NodeId,
        name: Name,
        from: u64,
        mut visit: impl FnMut(Part) -> ControlFlow<()>,
    ) -> bool {
        let Some(collection) = self.collection(holder) else { return false };
        let is_key = name == Name::KEY;
        let Some(slot) = (if is_key { collection.key } else { Some(collection.element) }) else { return false };
        let edges = if self.shapes[slot.shape].traits.inert { 0..0 } else { self.edges_from(holder, name, from) };
        let (mut edges, mut index) = (edges.peekable(), from);
        let visit = |address| {
            let edge = edges.next_if(|&edge| self.edges.index(edge).map(u64::from) == Some(index));
            let position = if is_key { Position::Key(index as u32) } else { Position::Item(index as u32) };
            let (place, target) = (Place::at(address).offset(slot.offset), edge.map(|edge| self.edges.target(edge)));
            index += 1;
            visit(Part { holder, position, shape: slot.shape, place, target })
        };
        !self.nodes.has(holder, Flags::BLANK) && self.addresses_from(holder, collection, name, from, visit)
    }

    fn edges_from(&self, holder: NodeId, name: Name, from: u64) -> Range<EdgeId> {
        let all = self.edges.elements(holder, name);
        let is_earlier = |edge| self.edges.index(edge).is_some_and(|index| u64::from(index) < from);
        // No element has two edges, so the wanted one is no further on than this. Where each has one, it is there.
        let (mut low, mut high) = (all.start, all.start + from.min(all.len() as u64) as u32);
        if high > low && is_earlier(high - 1) {
            low = high;
        }
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if is_earlier(middle) { (middle + 1, high) } else { (low, middle) };
        }
        low..all.end
    }

    fn addresses_from(
        &self,
        holder: NodeId,
        collection: &Collection,
        name: Name,
        from: u64,
        mut visit: impl FnMut(u64) -> ControlFlow<()>,
    ) -> bool {
        if from > FEW {
            if let Ok(Some(span)) = collection.storage.span(&self.memory, self.place(holder)) {
                _ = (from..span.len).try_for_each(|at| visit(span.address.wrapping_add(at.wrapping_mul(span.stride))));
                return true;
            }
            let table = self.lookups.addresses.entry((holder, name));
            let build = || {
                let mut addresses = Vec::new();
                // A table that contradicts its length still has the entries that were found.
                self.walk_addresses(holder, collection, name, 0, |address| {
                    addresses.push(address);
                    ControlFlow::Continue(())
                });
                addresses
            };
            if let Some(addresses) = table.when_due(from, || self.element_count(holder).unwrap_or(0), build) {
                _ = addresses.get(from as usize..).unwrap_or_default().iter().copied().try_for_each(visit);
                return true;
            }
        }
        self.walk_addresses(holder, collection, name, from, visit)
    }

    fn walk_addresses(
        &self,
        holder: NodeId,
        Collection { storage, .. }: &Collection,
        name: Name,
        mut skipped: u64,
        mut visit: impl FnMut(u64) -> ControlFlow<()>,
    ) -> bool {
        let (place, mut has_enough) = (self.place(holder), false);
        let each = |Entry { key, value }| {
            match skipped.checked_sub(1) {
                Some(left) => skipped = left,
                None => has_enough = visit(if name == Name::KEY { key } else { value }).is_break(),
            }
            // Any error ends the walk.
            if has_enough { Err(Fault::Inconsistent) } else { Ok(()) }
        };
        storage.count(&self.memory, place).and_then(|_| storage.entries(&self.memory, place, each)).is_ok()
            || has_enough
    }
}
