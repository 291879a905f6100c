//! Sequences: smallvec, arrayvec, tinyvec, thin-vec and slab.

use super::build::{address_of, by_variant, holds_variant, read, variant_member};
use crate::shape::Layout;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::vec::{vec, vector};

/// No vector has this many elements, but the addresses that `free` leaves in a block are larger.
const MAX_THIN_LEN: u64 = 1 << 40;

/// Contiguous elements, of which an iterator shows those that it has left.
pub(super) struct Sequence<'a> {
    pub start: Formula,
    pub len: Formula,
    pub capacity: Formula,
    pub element: Probe<'a>,
    /// The address, the size and the alignment of its block.
    pub block: Option<(Formula, Formula, u64)>,
}

impl Sequence<'_> {
    /// The elements from `first` up to `end`.
    pub fn part(self, first: Formula, end: Formula) -> Self {
        Self { start: self.start + &first * self.element.ty.size, len: end - first, ..self }
    }

    pub fn into_layout(self) -> Layout {
        let mut elements = Computed::row(self.start, self.len, self.element).with_capacity(self.capacity);
        if let Some((address, size, align)) = self.block {
            elements = elements.owning(address, size, align);
        }
        elements.into_collection(self.element, Vec::new())
    }
}

pub(super) fn array_vec(ty: Probe<'_>) -> Option<Layout> {
    in_array(ty, ty.member("xs")?, ty.parameter("T")?).map(Sequence::into_layout)
}

/// The slots past its length hold default values, which are no elements.
pub(super) fn tiny_array_vec(ty: Probe<'_>) -> Option<Layout> {
    let row = ty.member("data")?;
    in_array(ty, row, row.array()?.0).map(Sequence::into_layout)
}

pub(super) fn in_array<'a>(ty: Probe<'a>, row: Probe<'a>, element: Probe<'a>) -> Option<Sequence<'a>> {
    Some(Sequence {
        start: address_of(row),
        len: read(ty, "len")?,
        capacity: row.array()?.1.into(),
        element,
        block: None,
    })
}

pub(super) fn tiny_vec(ty: Probe<'_>) -> Option<Layout> {
    by_variant(
        ty,
        ty,
        |variant| if variant == "Heap" { vec(ty.payload(variant)?) } else { tiny_array_vec(ty.payload(variant)?) },
    )
}

pub(super) fn small_vec(ty: Probe<'_>) -> Option<Layout> {
    small_sequence(ty).map(Sequence::into_layout)
}

/// `capacity` is the length until the elements spill to the heap. `data` is an enum or a union, by a feature.
pub(super) fn small_sequence(ty: Probe<'_>) -> Option<Sequence<'_>> {
    let (element, room) = ty.parameter("A")?.array()?;
    let (data, capacity) = (ty.member("data")?, read(ty, "capacity")?);
    let on_heap = |name, position| {
        let pair = data.member("heap").or_else(|| data.payload("Heap"));
        variant_member(data, "Heap", name).or_else(|| pair?.member(position))?.number()
    };
    let (address, len) = (on_heap("ptr", "__0")?, on_heap("len", "__1")?);
    let room = if element.ty.size == 0 { u64::MAX } else { room };
    let is_spilled = Formula::from(room).is_below(&capacity);
    Some(Sequence {
        start: is_spilled.select(address, address_of(data.member("inline").or_else(|| data.payload("Inline"))?)),
        len: is_spilled.select(len, &capacity),
        block: Some((address.into(), is_spilled.select(&capacity * element.ty.size, 0), element.align())),
        capacity: is_spilled.select(capacity, room),
        element,
    })
}

pub(super) fn thin_vec(ty: Probe<'_>) -> Option<Layout> {
    thin_sequence(ty).map(Sequence::into_layout)
}

/// The length and the capacity start the block. Without a capacity they are a static's.
pub(super) fn thin_sequence(ty: Probe<'_>) -> Option<Sequence<'_>> {
    let (element, header, address) = (ty.parameter("T")?, ty.member("ptr")?.thin_pointer()?.1, read(ty, "ptr")?);
    if element.ty.size == 0 {
        return None;
    }
    let in_header = |member| {
        let number = address.load(header.member(member)?.integer()?);
        Some(number.is_below(MAX_THIN_LEN).select(&number, Formula::stale()))
    };
    let (capacity, offset) = (in_header("_cap")?, header.ty.size.max(element.align()));
    let size = capacity.select(&capacity * element.ty.size + offset, 0);
    let block = Some((address.clone(), size, header.align().max(element.align())));
    Some(Sequence { start: &address + offset, len: in_header("_len")?, capacity, element, block })
}

/// A `Vec` of entries, each occupied or a link of the free list.
pub(super) fn slab(ty: Probe<'_>) -> Option<Layout> {
    let (entries, entry) = vector(ty.member("entries")?)?;
    let (buffer, capacity) = (Int::word(entries.pointer), entries.capacity?);
    let occupied = Computed::row(buffer, entries.len, entry)
        .filled_if(holds_variant(entry, &(Formula::index() * entry.ty.size + buffer), "Occupied")?)
        .owning_array(buffer, capacity, entry)
        .with_len(read(ty, "len")?)
        .with_capacity(capacity);
    Some(occupied.into_collection(entry.payload("Occupied")?, Vec::new()))
}
