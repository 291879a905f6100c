//! `Slab` and `SlotMap`: a `Vec` of slots, each occupied or a link of the free list.

use super::build::{holds_variant, read};
use crate::shape::Layout;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::vec::{Vector, vector};
use crate::shape::wrapper::stored;

pub(super) fn slab(ty: Probe<'_>) -> Option<Layout> {
    let (entries, entry) = vector(ty.member("entries")?)?;
    let occupied = occupied(entries, entry, |address| holds_variant(entry, &address, "Occupied"))?;
    let occupied = occupied.with_len(read(ty, "len")?).with_capacity(entries.capacity?);
    Some(occupied.into_collection(entry.payload("Occupied")?, Vec::new()))
}

/// A slot's version is odd while it is occupied. The first never is, and is no part of the capacity.
pub(super) fn slot_map(ty: Probe<'_>) -> Option<Layout> {
    let (slots, slot) = vector(ty.member("slots")?)?;
    let occupied = occupied(slots, slot, |address| Some(address.load(slot.member("version")?.integer()?) & 1))?;
    let occupied = occupied.with_len(read(ty, "num_elems")?).with_capacity(Formula::from(slots.capacity?) - 1);
    Some(occupied.into_collection(stored(slot, &["u"])?, Vec::new()))
}

fn occupied(slots: Vector, slot: Probe<'_>, is_occupied: impl Fn(Formula) -> Option<Formula>) -> Option<Computed> {
    let buffer = Int::word(slots.pointer);
    let row = Computed::row(buffer, slots.len, slot).owning_array(buffer, slots.capacity?, slot);
    Some(row.filled_if(is_occupied(Formula::index() * slot.ty.size + buffer)?))
}
