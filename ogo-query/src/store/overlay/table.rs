//! What the overlay holds about each node and relationship.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Hop, KeyId, LabelId, TypeId};
use crate::value::{NodeId, Value};

/// Written properties. `null` hides a property of the base graph.
pub(super) type Written = Vec<(KeyId, Value)>;

#[derive(Default)]
pub(super) struct Node {
    pub(super) labels: SmallVec<[LabelId; 2]>,
    pub(super) properties: Written,
    /// The overlay's relationships, by [`Direction`](crate::graph::Direction).
    pub(super) links: [Vec<(TypeId, Hop)>; 2],
}

/// For a relationship of the base graph, only `properties` is used.
pub(super) struct Relationship {
    pub(super) properties: Written,
    pub(super) type_id: TypeId,
    pub(super) ends: [NodeId; 2],
    /// Where it is in the `links` of each end, so that deleting it needs no search.
    pub(super) positions: [u32; 2],
}

impl Default for Relationship {
    fn default() -> Self {
        Self { properties: Vec::new(), type_id: TypeId(0), ends: [NodeId(0); 2], positions: [0; 2] }
    }
}

/// Records by id: one for each entity that the overlay made, and one for each base entity that it changed.
#[derive(Default)]
pub(super) struct Table<T> {
    base_bound: u32,
    /// Indexed from `base_bound`. A deleted entity leaves a hole, so that no id is used twice.
    own: Vec<Option<T>>,
    holes: usize,
    patches: FxHashMap<u32, T>,
    deleted_from_base: FxHashSet<u32>,
}

impl<T: Default> Table<T> {
    pub(super) fn above(base_bound: u32) -> Self {
        Self { base_bound, ..Self::default() }
    }

    pub(super) fn bound(&self) -> u32 {
        self.base_bound + self.own.len() as u32
    }

    pub(super) fn count(&self, in_base: usize) -> usize {
        in_base - self.deleted_from_base.len() + self.own.len() - self.holes
    }

    pub(super) fn is_base(&self, id: u32) -> bool {
        id < self.base_bound
    }

    pub(super) fn deleted_from_base(&self) -> &FxHashSet<u32> {
        &self.deleted_from_base
    }

    pub(super) fn get(&self, id: u32) -> Option<&T> {
        match id.checked_sub(self.base_bound) {
            Some(index) => self.own.get(index as usize)?.as_ref(),
            None => self.patches.get(&id),
        }
    }

    /// The record of an entity that exists.
    pub(super) fn edit(&mut self, id: u32) -> &mut T {
        match id.checked_sub(self.base_bound) {
            Some(index) => self.own[index as usize].as_mut().expect("only entities that exist are changed"),
            None => self.patches.entry(id).or_default(),
        }
    }

    /// Takes the next id. `None` takes it for an entity that is already deleted.
    pub(super) fn push(&mut self, record: Option<T>) -> Result<u32> {
        let id = self.bound();
        if id == u32::MAX {
            return Err(Error::new(ErrorKind::Limit, "TooManyEntities", "the graph has used all of its 32-bit ids"));
        }
        self.holes += usize::from(record.is_none());
        self.own.push(record);
        Ok(id)
    }

    /// Gives back the last id, whose entity has been removed.
    pub(super) fn pop(&mut self) {
        self.own.pop();
        self.holes -= 1;
    }

    pub(super) fn remove(&mut self, id: u32) -> T {
        let record = match id.checked_sub(self.base_bound) {
            Some(index) => {
                self.holes += 1;
                self.own[index as usize].take()
            }
            None => {
                self.deleted_from_base.insert(id);
                self.patches.remove(&id)
            }
        };
        record.unwrap_or_default()
    }

    /// Undoes [`Table::remove`].
    pub(super) fn restore(&mut self, id: u32, record: T) {
        match id.checked_sub(self.base_bound) {
            Some(index) => {
                self.holes -= 1;
                self.own[index as usize] = Some(record);
            }
            None => {
                self.deleted_from_base.remove(&id);
                self.patches.insert(id, record);
            }
        }
    }
}
