//! What an owning pointer leads to, read and ready to become a node.

use std::ops::Range;

use super::classes::class_of;
use crate::graph::{Class, Holding};
use crate::shape::{Fault, Header, Place, Pointee, Read};
use crate::view::HeapView;

pub(in crate::walk) struct Content {
    pub class: Class,
    pub place: Place,
    /// The state of the wrappers around it that may hold pointers.
    pub untyped: Vec<Range<u64>>,
}

impl Content {
    /// Checks that the block can be read, and that its value has not been dropped.
    #[inline]
    pub fn read(heap: HeapView<'_>, header: Header, pointee: Pointee) -> Read<Self> {
        if header.is_dropped(heap.memory, pointee.block.address) {
            return Err(Fault::Dangling);
        }
        heap.memory.bytes(pointee.block.address, pointee.block.size).ok_or(Fault::Unreadable)?;
        Self::trusted(heap, header, pointee)
    }

    #[inline]
    pub fn trusted(heap: HeapView<'_>, header: Header, pointee: Pointee) -> Read<Self> {
        let mut untyped = Vec::new();
        let inner = heap.shapes.look_through_each(heap.memory, pointee.shape, pointee.place, |wrapper, address| {
            untyped
                .extend(wrapper.untyped.iter().map(|it| address.wrapping_add(it.start)..address.wrapping_add(it.end)));
        })?;
        let class = class_of(pointee.shape, pointee.place.address, inner, Holding::Content(header));
        Ok(Self { class, place: inner.place, untyped })
    }
}
