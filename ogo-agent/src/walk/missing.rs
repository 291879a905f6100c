//! Variables of which some bytes are optimised out.

use std::ops::Range;

use super::pass::Pass;
use crate::shape::{Layout, Place, ShapeId, Shapes, Slot};

impl Pass<'_> {
    /// Whether a part of a value that could own a block is optimised out.
    pub(super) fn misses_an_owner(&self, missing: &[Range<u64>], outer: ShapeId, place: Place) -> bool {
        let inner = self.shapes.look_through(self.memory, outer, place);
        let Some(inner) = inner.ok().filter(|_| !missing.is_empty() && self.shapes[outer].traits.points) else {
            return false;
        };
        match &inner.shape.layout {
            Layout::Record(record) if !self.is_missing(missing, outer, place) => record
                .fields
                .iter()
                .any(|field| self.misses_an_owner(missing, field.slot.shape, inner.place.offset(field.slot.offset))),
            Layout::Pointer(pointer) if !pointer.kind.owns() => false,
            _ => self.is_missing(missing, outer, place),
        }
    }

    /// Whether so much of a value is optimised out that it cannot be read.
    pub(super) fn is_missing(&self, missing: &[Range<u64>], id: ShapeId, place: Place) -> bool {
        if missing.is_empty() {
            return false;
        }
        let shape = &self.shapes[id];
        let overlaps = |offset: u64, size: u64| {
            let start = place.address.wrapping_add(offset);
            missing.iter().any(|range| range.start < start.saturating_add(size) && start < range.end)
        };
        let inside = |slot: Slot| self.is_missing(missing, slot.shape, place.offset(slot.offset));
        match &shape.layout {
            Layout::Wrapper(wrapper) => inside(wrapper.inner),
            Layout::Choice(arms) if arms.formula.is_some() => overlaps(0, shape.size),
            Layout::Choice(arms) => {
                overlaps(arms.tag.offset, arms.tag.size.into())
                    || arms.select(self.memory, place.address).is_ok_and(|arm| arm.is_some_and(inside))
            }
            Layout::Enum(variants) => overlaps(variants.tag.offset, variants.tag.size.into()),
            Layout::Record(record) => !record.fields.is_empty() && record.fields.iter().all(|field| inside(field.slot)),
            _ => overlaps(0, shape.size),
        }
    }
}

/// Whether any of `bytes` is part of the value at `address`, and not just padding.
pub(super) fn holds_data(shapes: &Shapes, shape: ShapeId, address: u64, bytes: &[Range<u64>]) -> bool {
    let inside = |slot: Slot| holds_data(shapes, slot.shape, address.wrapping_add(slot.offset), bytes);
    let end = address.saturating_add(shapes[shape].size);
    bytes.iter().any(|range| range.start.max(address) < range.end.min(end))
        && match &shapes[shape].layout {
            Layout::Record(record) => record.fields.iter().any(|field| inside(field.slot)),
            Layout::Wrapper(wrapper) => inside(wrapper.inner),
            _ => true,
        }
}
