//! Iterators that own what they have yet to give, such as the hidden variable of a `for` loop.

use super::build::{address_of, holds_variant, read};
use super::vectors::{Sequence, in_array, small_sequence, thin_sequence};
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::hash::GROUP_WIDTH;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::vec::vector;
use crate::shape::{Collection, Field, Layout};

/// The elements from `ptr` up to `end`. Without a size, each counts as a byte.
pub(super) fn of_vec(ty: Probe<'_>) -> Option<Layout> {
    let (element, start) = (ty.parameter("T")?, read(ty, "ptr")?);
    let len = (read(ty, "end")? - &start) / element.ty.size.max(1);
    let left = Computed::row(start, len, element).owning_array(read(ty, "buf")?, read(ty, "cap")?, element);
    Some(left.into_collection(element, Vec::new()))
}

/// While it runs the `Vec` is cut short, so the elements past the drained ones are the drain's too, as its `tail`.
pub(super) fn drain(ty: Probe<'_>) -> Option<Layout> {
    let (element, left) = (ty.parameter("T")?, ty.member("iter")?);
    let (start, end) = (read(left, "ptr")?, Formula::from(left.any_member(&["end_or_len", "end"])?.number()?));
    let len = if element.ty.size == 0 && left.member("end").is_none() {
        end
    } else {
        (end - &start) / element.ty.size.max(1)
    };
    let buffer = read(ty, "vec")?.load(Int::word(vector(ty.member("vec")?.thin_pointer()?.1)?.0.pointer));
    let tail = Computed::row(buffer + read(ty, "tail_start")? * element.ty.size, read(ty, "tail_len")?, element);
    // A shape of another name, since two nodes of one type cannot share an address.
    let tail = Field::new("tail", left.at(0).read_as(tail.into_collection(element, Vec::new())));
    Some(Computed::row(start, len, element).into_collection(element, vec![tail]))
}

pub(super) fn of_array(ty: Probe<'_>) -> Option<Layout> {
    let (row, alive) = (ty.inner_member("data")?, ty.inner_member("alive")?);
    let capacity = Formula::from(row.array()?.1);
    let all =
        Sequence { start: address_of(row), len: capacity.clone(), capacity, element: ty.parameter("T")?, block: None };
    Some(all.part(read(alive, "start")?, read(alive, "end")?).into_layout())
}

pub(super) fn of_array_vec(ty: Probe<'_>) -> Option<Layout> {
    let vector = ty.member("v")?;
    let all = in_array(vector, vector.member("xs")?, ty.parameter("T")?)?;
    Some(all.part(read(ty, "index")?, read(vector, "len")?).into_layout())
}

pub(super) fn of_small_vec(ty: Probe<'_>) -> Option<Layout> {
    Some(small_sequence(ty.member("data")?)?.part(read(ty, "current")?, read(ty, "end")?).into_layout())
}

pub(super) fn of_thin_vec(ty: Probe<'_>) -> Option<Layout> {
    let all = thin_sequence(ty.member("vec")?)?;
    let end = all.len.clone();
    Some(all.part(read(ty, "start")?, end).into_layout())
}

pub(super) fn of_raw_table(ty: Probe<'_>) -> Option<Layout> {
    let (buckets, bucket) = buckets_left(ty)?;
    Some(buckets.into_collection(bucket, Vec::new()))
}

pub(super) fn of_hash_map(ty: Probe<'_>) -> Option<Layout> {
    let (buckets, pair) = buckets_left(ty)?;
    Some(Collection::layout(buckets.into(), pair.member("__1")?.slot(), Some(pair.member("__0")?.slot())))
}

pub(super) fn of_hash_set(ty: Probe<'_>) -> Option<Layout> {
    let (buckets, pair) = buckets_left(ty)?;
    Some(buckets.into_collection(pair.member("__0")?, Vec::new()))
}

/// The buckets go down from `data`. A mask has a bit for each that is left in this group; later ones have control bytes.
fn buckets_left(ty: Probe<'_>) -> Option<(Computed, Probe<'_>)> {
    let raw = ty.unwrap_to(|probe| (probe.bare_name() == "RawIntoIter").then_some(probe))?;
    let (bucket, cursor) = (raw.parameter("T")?, raw.member("iter")?);
    let range = cursor.member("iter")?;
    let mask = range.member("current_group")?.integer().filter(|mask| u64::from(mask.size) * 8 == GROUP_WIDTH)?;
    let controls = read(range, "next_ctrl")? - GROUP_WIDTH;
    let count = read(cursor, "items")?.select(read(range, "end")? - &controls, 0);
    let mirrored = &count - 1 - Formula::index();
    let is_full = (controls + &mirrored).load(Int::new(0, 1, false)?).is_below(0x80);
    let allocation = raw.member("allocation")?;
    let (is_allocated, block) = (holds_variant(allocation, &Formula::value(), "Some")?, allocation.payload("Some")?);
    let buckets = Computed::row(read(range, "data")? - &count * bucket.ty.size, &count, bucket)
        .filled_if(mirrored.is_below(GROUP_WIDTH).select((Formula::from(mask) >> &mirrored) & 1, is_full))
        .in_order(count, mirrored)
        .with_len(read(cursor, "items")?)
        .owning(
            read(block, "__0")?,
            is_allocated.select(read(block.member("__1")?, "size")?, 0),
            bucket.align().max(GROUP_WIDTH),
        );
    Some((buckets, bucket))
}
