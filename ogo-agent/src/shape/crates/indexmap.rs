//! `IndexMap` and `IndexSet`.

use super::build::keyed;
use crate::shape::hash::{HashTable, raw_table};
use crate::shape::probe::Probe;
use crate::shape::storage::{Count, Span, Store};
use crate::shape::vec::{Vector, vector};
use crate::shape::{Buffer, Layout, Place, Read, Storage};
use crate::target::Memory;

/// A vector of entries, and a table of their positions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Indexed {
    pub(in crate::shape) entries: Vector,
    pub(in crate::shape) positions: HashTable,
}

impl Store for Indexed {
    fn count(&self, memory: &Memory, place: Place) -> Read<Count> {
        let (entries, positions) = (self.entries.count(memory, place)?, self.positions.count(memory, place)?);
        Ok(Count { capacity: entries.capacity.min(positions.capacity), ..entries })
    }

    fn buffers(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        self.entries.buffers(memory, place, visit)?;
        self.positions.buffers(memory, place, visit)
    }

    fn spare_bytes(&self, memory: &Memory, place: Place) -> Read<u64> {
        Ok(self.entries.spare_bytes(memory, place)? + self.positions.spare_bytes(memory, place)?)
    }

    fn span(&self, memory: &Memory, place: Place) -> Read<Option<Span>> {
        self.entries.span(memory, place)
    }
}

pub(super) fn index_map(ty: Probe<'_>) -> Option<Layout> {
    indexed(ty, true)
}

pub(super) fn index_set(ty: Probe<'_>) -> Option<Layout> {
    indexed(ty.member("map")?, false)
}

fn indexed(map: Probe<'_>, is_map: bool) -> Option<Layout> {
    let core = map.member("core")?;
    let ((entries, entry), (positions, _)) = (vector(core.member("entries")?)?, raw_table(core.member("indices")?)?);
    let storage = Storage::Indexed(Box::new(Indexed { entries, positions }));
    Some(keyed(storage, entry.member("key")?, entry.member("value").filter(|_| is_map), map.member("hash_builder")?))
}
