//! What is built on hashbrown's table: its own `HashTable`, indexmap and dashmap.

use serde::{Deserialize, Serialize};

use crate::shape::hash::{HashTable, hasher_field, raw_table};
use crate::shape::probe::Probe;
use crate::shape::storage::{Count, Span, Store};
use crate::shape::vec::{Vector, vector};
use crate::shape::{Buffer, Collection, Entry, Layout, Place, Read, Storage};
use crate::target::Memory;

/// A vector of entries, and a table of their positions.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Indexed {
    entries: Vector,
    positions: HashTable,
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

    fn span(&self, memory: &Memory, place: Place) -> Read<Option<Span>> {
        self.entries.span(memory, place)
    }
}

/// A vector of tables.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Sharded {
    shards: Vector,
    table: HashTable,
}

impl Sharded {
    fn each_shard(&self, memory: &Memory, place: Place, mut visit: impl FnMut(Place) -> Read<()>) -> Read<()> {
        self.shards.entries(memory, place, &mut |shard| visit(Place::at(shard.value)))
    }
}

impl Store for Sharded {
    fn count(&self, memory: &Memory, place: Place) -> Read<Count> {
        let (mut len, mut capacity) = (0_u64, 0_u64);
        self.each_shard(memory, place, |shard| {
            let count = self.table.count(memory, shard)?;
            (len, capacity) = (len.saturating_add(count.len), capacity.saturating_add(count.capacity.unwrap_or(0)));
            Ok(())
        })?;
        Ok(Count { len, capacity: Some(capacity) })
    }

    fn buffers(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        self.shards.buffers(memory, place, visit)?;
        self.each_shard(memory, place, |shard| self.table.buffers(memory, shard, visit))
    }

    fn entries(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Entry) -> Read<()>) -> Read<()> {
        self.each_shard(memory, place, |shard| self.table.entries(memory, shard, visit))
    }
}

pub(super) fn hash_table(ty: Probe<'_>) -> Option<Layout> {
    let (table, bucket) = raw_table(ty)?;
    Some(Collection::layout(Storage::Hash(table), bucket.slot(), None))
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

pub(super) fn dash_map(ty: Probe<'_>) -> Option<Layout> {
    sharded(ty, true)
}

pub(super) fn dash_set(ty: Probe<'_>) -> Option<Layout> {
    sharded(ty.member("inner")?, false)
}

/// A shard is a lock around a table, or around a whole map.
fn sharded(map: Probe<'_>, is_map: bool) -> Option<Layout> {
    let (address, len, shard) = map.member("shards")?.slice()?;
    let guarded = shard.inner_member("data")?;
    let (table, pair) = raw_table(guarded).or_else(|| raw_table(guarded.inner_member("table")?))?;
    let shards = Vector { pointer: address.offset, len, capacity: None, stride: shard.ty.size, align: shard.align() };
    let storage = Storage::Sharded(Box::new(Sharded { shards, table }));
    Some(keyed(storage, pair.member("__0")?, pair.member("__1").filter(|_| is_map), map.member("hasher")?))
}

/// A map, or without values a set.
fn keyed<'a>(storage: Storage, key: Probe<'a>, value: Option<Probe<'a>>, hasher: Probe<'_>) -> Layout {
    let (element, key) = (value.unwrap_or(key).slot(), value.map(|_| key.slot()));
    Layout::Collection(Collection { storage, element, key, fields: hasher_field(hasher) })
}
