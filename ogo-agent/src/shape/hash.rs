//! hashbrown's table, which is also std's `HashMap` and `HashSet`.

use super::probe::Probe;
use super::scalar::Int;
use super::storage::{Count, Store};
use super::{Buffer, Collection, Entry, Fault, Field, Layout, Place, Read, Storage, bytes_of, word};
use crate::target::Memory;

/// The control bytes that one SSE2 probe covers. The table repeats that many after its last bucket.
pub(super) const GROUP_WIDTH: u64 = 16;

/// One control byte for each bucket. The buckets lie before the control bytes, the first one last.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HashTable {
    pub(super) control: u64,
    pub(super) bucket_mask: Int,
    pub(super) items: Int,
    pub(super) growth_left: Int,
    pub(super) stride: u64,
    pub(super) align: u64,
}

impl HashTable {
    /// A table without buckets has no allocation.
    fn buckets(&self, memory: &Memory, place: Place) -> Read<u64> {
        match self.bucket_mask.read(memory, place.address)? {
            0 => Ok(0),
            mask => mask.checked_add(1).filter(|buckets| buckets.is_power_of_two()).ok_or(Fault::BadLength),
        }
    }

    /// The fewest buckets that hashbrown gives to a table with room for `len` entries.
    fn buckets_for(&self, len: u64) -> u64 {
        // A small table's buckets take at least the bytes of one group.
        let least = match self.stride {
            0..=1 => 16,
            2..=3 => 8,
            _ => 4,
        };
        match len {
            0 => 0,
            1..15 => (len + 1).next_power_of_two().max(least),
            _ => (len.saturating_mul(8) / 7).next_power_of_two(),
        }
    }

    fn alignment(&self) -> u64 {
        self.align.clamp(GROUP_WIDTH, super::MAX_ALIGN)
    }

    /// The bytes of so many buckets, and those of their whole allocation.
    fn sizes(&self, buckets: u64) -> Read<(u64, u64)> {
        let data = bytes_of(buckets, self.stride)?.next_multiple_of(self.alignment());
        Ok((data, if buckets == 0 { 0 } else { data + bytes_of(buckets, 1)? + GROUP_WIDTH }))
    }
}

impl Store for HashTable {
    fn count(&self, memory: &Memory, place: Place) -> Read<Count> {
        let len = self.items.read(memory, place.address)?;
        let capacity = len.saturating_add(self.growth_left.read(memory, place.address)?);
        if capacity > self.buckets(memory, place)? {
            Err(Fault::BadLength)
        } else {
            Ok(Count { len, capacity: Some(capacity) })
        }
    }

    fn buffers(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        let (buckets, control) = (self.buckets(memory, place)?, word(memory, place.address, self.control)?);
        if buckets == 0 {
            // An empty table points at a static group of empty control bytes.
            return if word(memory, control, 0).map_or(control != 0, |group| group == u64::MAX) {
                Ok(())
            } else {
                Err(Fault::Dangling)
            };
        }
        let (data, size) = self.sizes(buckets)?;
        visit(Buffer { address: control.checked_sub(data).ok_or(Fault::Dangling)?, size, align: self.alignment() })
    }

    fn spare_bytes(&self, memory: &Memory, place: Place) -> Read<u64> {
        let (_, now) = self.sizes(self.buckets(memory, place)?)?;
        let (_, shrunk) = self.sizes(self.buckets_for(self.count(memory, place)?.len))?;
        Ok(now.saturating_sub(shrunk))
    }

    fn entries(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Entry) -> Read<()>) -> Read<()> {
        let (buckets, control) = (self.buckets(memory, place)?, word(memory, place.address, self.control)?);
        let mut found = 0;
        if buckets > 0 {
            let bytes = memory.bytes(control, buckets).ok_or(Fault::Unreadable)?;
            // The top bit marks a bucket that is empty or deleted.
            for (bucket, _) in (1..).zip(bytes).filter(|(_, byte)| *byte & 0x80 == 0) {
                visit(Entry::at(control.wrapping_sub(self.stride.wrapping_mul(bucket))))?;
                found += 1;
            }
        }
        if found == self.items.read(memory, place.address)? { Ok(()) } else { Err(Fault::Inconsistent) }
    }
}

/// A `RawTable<T>` inside any wrappers, with its `T`.
pub(super) fn raw_table(ty: Probe<'_>) -> Option<(HashTable, Probe<'_>)> {
    let raw = ty.unwrap_to(|probe| (probe.bare_name() == "RawTable").then_some(probe))?;
    let (bucket, inner) = (raw.parameter("T")?, raw.member("table").unwrap_or(raw));
    let table = HashTable {
        control: inner.member("ctrl")?.thin_pointer()?.0,
        bucket_mask: inner.member("bucket_mask")?.integer()?,
        items: inner.member("items")?.integer()?,
        growth_left: inner.member("growth_left")?.integer()?,
        stride: bucket.ty.size,
        align: bucket.align(),
    };
    Some((table, bucket))
}

/// A hasher is shown only when it is more than a few keys, since then it may own memory.
pub(super) fn hasher_field(hasher: Probe<'_>) -> Vec<Field> {
    let is_keys = hasher.ty.size == 0 || matches!(hasher.bare_name(), "RandomState" | "DefaultHashBuilder");
    if is_keys { Vec::new() } else { vec![Field::new("hasher", hasher)] }
}

fn table_of_pairs(ty: Probe<'_>, is_map: bool) -> Option<Layout> {
    let map = ty.unwrap_to(|probe| probe.member("hash_builder").and(Some(probe)))?;
    let (table, pair) = raw_table(map.member("table")?)?;
    let (key, value) = (pair.member("__0")?.slot(), pair.member("__1")?.slot());
    let (element, key) = if is_map { (value, Some(key)) } else { (key, None) };
    let fields = hasher_field(map.member("hash_builder")?);
    Some(Layout::Collection(Collection { storage: Storage::Hash(table), element, key, fields }))
}

pub(super) fn hash_map(ty: Probe<'_>) -> Option<Layout> {
    table_of_pairs(ty, true)
}

pub(super) fn hash_set(ty: Probe<'_>) -> Option<Layout> {
    table_of_pairs(ty, false)
}
