//! `SmallVec`, which keeps a few elements inside itself.

use super::build::{read, variant_member};
use super::sequence::{self, Sequence};
use crate::shape::Layout;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;

pub(super) fn small_vec(ty: Probe<'_>) -> Option<Layout> {
    elements(ty, &Formula::value()).map(Sequence::into_layout)
}

pub(super) fn into_iter(ty: Probe<'_>) -> Option<Layout> {
    Some(elements(ty.member("data")?, &Formula::value())?.part(read(ty, "current")?, read(ty, "end")?).into_layout())
}

pub(super) fn drain(ty: Probe<'_>) -> Option<Layout> {
    let all = elements(ty.member("vec")?.thin_pointer()?.1, &read(ty, "vec")?)?;
    sequence::drain(ty, all.start, all.element)
}

/// `capacity` is the length until the elements spill to the heap. `data` is an enum or a union, by a feature.
fn elements<'a>(ty: Probe<'a>, at: &Formula) -> Option<Sequence<'a>> {
    let (element, room) = ty.parameter("A")?.array()?;
    let (data, capacity) = (ty.member("data")?, at.load(ty.member("capacity")?.integer()?));
    let on_heap = |name, position| {
        let pair = data.member("heap").or_else(|| data.payload("Heap"));
        Some(at.load(variant_member(data, "Heap", name).or_else(|| pair?.member(position))?.number()?))
    };
    let (address, len) = (on_heap("ptr", "__0")?, on_heap("len", "__1")?);
    let room = if element.ty.size == 0 { u64::MAX } else { room };
    let is_spilled = Formula::from(room).is_below(&capacity);
    Some(Sequence {
        start: is_spilled.select(&address, at + data.member("inline").or_else(|| data.payload("Inline"))?.offset),
        len: is_spilled.select(len, &capacity),
        block: Some((address, is_spilled.select(&capacity * element.ty.size, 0), element.align())),
        capacity: is_spilled.select(capacity, room),
        element,
    })
}
