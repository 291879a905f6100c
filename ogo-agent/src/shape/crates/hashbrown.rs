//! hashbrown's own table, and the iterators that own what is left of a table, which std's wrap.

use super::build::{holds_variant, read};
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::hash::{GROUP_WIDTH, raw_table};
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::{Collection, Layout, Storage};

pub(super) fn hash_table(ty: Probe<'_>) -> Option<Layout> {
    let (table, bucket) = raw_table(ty)?;
    Some(Collection::layout(Storage::Hash(table), bucket.slot(), None))
}

pub(super) fn table_iterator(ty: Probe<'_>) -> Option<Layout> {
    let (buckets, bucket) = buckets_left(ty)?;
    Some(buckets.into_collection(bucket, Vec::new()))
}

pub(super) fn map_iterator(ty: Probe<'_>) -> Option<Layout> {
    let (buckets, pair) = buckets_left(ty)?;
    Some(Collection::layout(buckets.into(), pair.member("__1")?.slot(), Some(pair.member("__0")?.slot())))
}

pub(super) fn set_iterator(ty: Probe<'_>) -> Option<Layout> {
    let (buckets, pair) = buckets_left(ty)?;
    Some(buckets.into_collection(pair.member("__0")?, Vec::new()))
}

/// The buckets go down from `data`. A mask has a bit for each that is left in this group; later ones have control bytes.
fn buckets_left(ty: Probe<'_>) -> Option<(Computed, Probe<'_>)> {
    let raw = ty.unwrap_to(|probe| matches!(probe.bare_name(), "RawIntoIter" | "RawDrain").then_some(probe))?;
    let (bucket, cursor) = (raw.parameter("T")?, raw.member("iter")?);
    let range = cursor.member("iter")?;
    let mask = range.member("current_group")?.integer().filter(|mask| u64::from(mask.size) * 8 == GROUP_WIDTH)?;
    let controls = read(range, "next_ctrl")? - GROUP_WIDTH;
    let count = read(cursor, "items")?.select(read(range, "end")? - &controls, 0);
    let mirrored = &count - 1 - Formula::index();
    let is_full = (controls + &mirrored).load(Int::new(0, 1, false)?).is_below(0x80);
    let (address, size) =
        if raw.member("table").is_some() { drained_block(raw, bucket)? } else { consumed_block(raw)? };
    let buckets = Computed::row(read(range, "data")? - &count * bucket.ty.size, &count, bucket)
        .filled_if(mirrored.is_below(GROUP_WIDTH).select((Formula::from(mask) >> &mirrored) & 1, is_full))
        .in_order(count, mirrored)
        .with_len(read(cursor, "items")?)
        .owning(address, size, bucket.align().max(GROUP_WIDTH));
    Some((buckets, bucket))
}

fn consumed_block(iterator: Probe<'_>) -> Option<(Formula, Formula)> {
    let allocation = iterator.member("allocation")?;
    let (is_allocated, block) = (holds_variant(allocation, &Formula::value(), "Some")?, allocation.payload("Some")?);
    Some((read(block, "__0")?, is_allocated.select(read(block.member("__1")?, "size")?, 0)))
}

/// A drain takes the table out of its map, and puts it back when it is dropped.
fn drained_block(drain: Probe<'_>, bucket: Probe<'_>) -> Option<(Formula, Formula)> {
    let table = drain.member("table")?;
    let (address, size) = table_block(table, bucket)?;
    let in_map = read(drain, "orig_table")?.load(table.at(0).member("ctrl")?.number()?);
    let is_back = size.select(in_map.equals(read(table, "ctrl")?), 0);
    Some((address, is_back.select(Formula::stale(), size)))
}

/// The address and the size of the block of a `RawTableInner`: the buckets, and then the control bytes.
pub(super) fn table_block(table: Probe<'_>, bucket: Probe<'_>) -> Option<(Formula, Formula)> {
    let (mask, align) = (read(table, "bucket_mask")?, bucket.align().max(GROUP_WIDTH));
    let data = ((&mask + 1) * bucket.ty.size + (align - 1)) & !(align - 1);
    Some((read(table, "ctrl")? - &data, mask.select(data + &mask + 1 + GROUP_WIDTH, 0)))
}
