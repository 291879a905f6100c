//! `DashMap` and `DashSet`.

use super::build::keyed;
use crate::shape::hash::{HashTable, raw_table};
use crate::shape::probe::Probe;
use crate::shape::storage::{Count, Store};
use crate::shape::vec::Vector;
use crate::shape::{Buffer, Entry, Layout, Place, Read, Storage};
use crate::target::Memory;

/// A vector of tables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sharded {
    pub(in crate::shape) shards: Vector,
    pub(in crate::shape) table: HashTable,
    /// The offset of a shard's lock.
    pub(in crate::shape) lock: Option<u64>,
}

impl Sharded {
    /// Shows the address of each shard's lock, in order.
    pub fn each_lock(&self, memory: &Memory, place: Place, mut visit: impl FnMut(u64)) -> Read<()> {
        self.each_shard(memory, place, |shard| {
            self.lock.into_iter().for_each(|offset| visit(shard.address.wrapping_add(offset)));
            Ok(())
        })
    }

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

    fn spare_bytes(&self, memory: &Memory, place: Place) -> Read<u64> {
        let mut bytes = 0_u64;
        self.each_shard(memory, place, |shard| {
            bytes = bytes.saturating_add(self.table.spare_bytes(memory, shard)?);
            Ok(())
        })?;
        Ok(bytes)
    }

    fn entries(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Entry) -> Read<()>) -> Read<()> {
        self.each_shard(memory, place, |shard| self.table.entries(memory, shard, visit))
    }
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
    let lock = shard.inner_member("raw").filter(|raw| raw.crate_name() == "dashmap").map(|raw| raw.offset);
    let storage = Storage::Sharded(Box::new(Sharded { shards, table, lock }));
    Some(keyed(storage, pair.member("__0")?, pair.member("__1").filter(|_| is_map), map.member("hasher")?))
}
