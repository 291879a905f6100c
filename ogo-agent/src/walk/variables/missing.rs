//! Variables of which some bytes are optimised out.

use std::ops::Range;

use crate::shape::{Layout, Place, ShapeId, Slot};
use crate::view::HeapView;

/// Whether a part of a value that could own a block is optimised out.
pub(super) fn misses_an_owner(heap: HeapView<'_>, missing: &[Range<u64>], outer: ShapeId, place: Place) -> bool {
    let inner = heap.look_through(outer, place);
    let Some(inner) = inner.ok().filter(|_| !missing.is_empty() && heap.shapes[outer].traits.points) else {
        return false;
    };
    match &inner.shape.layout {
        Layout::Record(record) if !is_missing(heap, missing, outer, place) => record
            .fields
            .iter()
            .any(|field| misses_an_owner(heap, missing, field.slot.shape, inner.place.offset(field.slot.offset))),
        Layout::Pointer(pointer) if !pointer.kind.owns() => false,
        _ => is_missing(heap, missing, outer, place),
    }
}

/// Whether so much of a value is optimised out that it cannot be read.
pub(super) fn is_missing(heap: HeapView<'_>, missing: &[Range<u64>], id: ShapeId, place: Place) -> bool {
    if missing.is_empty() {
        return false;
    }
    let shape = &heap.shapes[id];
    let overlaps = |offset: u64, size: u64| {
        let start = place.address.wrapping_add(offset);
        missing.iter().any(|range| range.start < start.saturating_add(size) && start < range.end)
    };
    let inside = |slot: Slot| is_missing(heap, missing, slot.shape, place.offset(slot.offset));
    match &shape.layout {
        Layout::Wrapper(wrapper) => inside(wrapper.inner),
        Layout::Choice(arms) if arms.formula.is_some() => overlaps(0, shape.size),
        Layout::Choice(arms) => {
            overlaps(arms.tag.offset, arms.tag.size.into())
                || arms.select(heap.memory, place.address).is_ok_and(|arm| arm.is_some_and(inside))
        }
        Layout::Enum(variants) => overlaps(variants.tag.offset, variants.tag.size.into()),
        Layout::Record(record) => !record.fields.is_empty() && record.fields.iter().all(|field| inside(field.slot)),
        _ => overlaps(0, shape.size),
    }
}
