//! The types that the program puts in blocks of the heap.

use rustc_hash::FxHashSet;

use super::name::{bare_name, is_inner_working};
use super::{Header, Layout, MAX_ALIGN, Metadata, Pointer, ShapeId, Shapes};
use crate::debuginfo::{Kind, TypeId};

/// A smaller value has no room for a pointer, and no program has a larger one.
const SIZES: std::ops::Range<u64> = 8..1 << 40;

/// A type that lies in blocks. It is compiled only when a block of its size turns up.
pub(crate) struct Allocation {
    /// The `Box`, `Rc` or `Arc`; for a buffer, the element.
    ty: TypeId,
    size: u64,
    align: u64,
    holder: Holder,
}

#[derive(Clone, Copy, PartialEq)]
enum Holder {
    Pointer,
    Vec,
    Iterator,
}

/// One way to read a block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    /// As what a pointer of this shape owns.
    Content(ShapeId),
    /// As the elements of a slice of this shape.
    Buffer {
        slice: ShapeId,
        /// A buffer that only an iterator is known to hold must end in an element.
        is_full: bool,
    },
}

impl Allocation {
    pub fn all(shapes: &Shapes) -> Vec<Self> {
        let Some(program) = shapes.program() else { return Vec::new() };
        let allocation = |id: TypeId| {
            let ty = program.ty(id);
            let content = match ty.kind {
                Kind::Pointer(target) => target,
                _ => ty.parameters.first().map(|&(_, content)| content),
            }?;
            // `Rc::new` boxes its counts and its value first, which would tie with the `Rc` itself.
            (!is_inner_working(&program.ty(content).name)).then_some(())?;
            // `vec![…]` boxes an array first, but the buffer may hold fewer elements by now.
            (!matches!(program.ty(content).kind, Kind::Array { .. })).then_some(())?;
            let (size, align) = (program.ty(content).size, program.ty(content).align);
            (SIZES.contains(&size) && align.is_power_of_two() && align <= MAX_ALIGN).then_some(())?;
            let (ty, header, holder) = match bare_name(&ty.name) {
                "Vec" => (content, Header::None, Holder::Vec),
                "IntoIter" => (content, Header::None, Holder::Iterator),
                "Box" => (id, Header::None, Holder::Pointer),
                _ => (id, Header::StrongAndWeak, Holder::Pointer),
            };
            let (size, align) = header.block_layout(size, align);
            Some(Self { ty, size, align, holder })
        };
        let mut all: Vec<_> = program.owning_pointers().into_iter().filter_map(allocation).collect();
        let in_vecs: FxHashSet<_> = all.iter().filter(|it| it.holder == Holder::Vec).map(|it| it.ty).collect();
        all.retain(|it| it.holder != Holder::Iterator || !in_vecs.contains(&it.ty));
        all
    }

    /// The size and the alignment that would have been asked for, had it come to lie in `usable` bytes.
    pub fn request(&self, usable: u64) -> (u64, u64) {
        (if self.holder == Holder::Pointer { self.size } else { usable - usable % self.size }, self.align)
    }

    /// Absent for a type without pointers, which any bytes would pass for.
    pub fn reading(&self, shapes: &Shapes) -> Option<Reading> {
        let shape = shapes.of(self.ty);
        if self.holder == Holder::Pointer {
            return shapes[thin_owner(shapes, shape)?.target].traits.points.then_some(Reading::Content(shape));
        }
        let is_full = self.holder == Holder::Iterator;
        shapes[shape].traits.points.then(|| Reading::Buffer { slice: shapes.slice_of(self.ty), is_full })
    }
}

pub(crate) fn thin_owner(shapes: &Shapes, shape: ShapeId) -> Option<&Pointer> {
    match &shapes[shape].layout {
        Layout::Pointer(pointer) if pointer.kind.owns() && pointer.metadata == Metadata::None => Some(pointer),
        _ => None,
    }
}
