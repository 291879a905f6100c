//! The types that a block of some size could have.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::allocator::Blocks;
use crate::debuginfo::{Kind, TypeId};
use crate::shape::{Header, Layout, MAX_ALIGN, Metadata, Pointer, ShapeId, Shapes, bare_name, is_inner_working};

/// The types that the program puts in blocks. They are compiled when a block of their size turns up.
#[derive(Default)]
pub(super) struct Candidates {
    all: Option<Vec<Allocation>>,
    by_block_size: FxHashMap<u64, SizeClass>,
}

struct Allocation {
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

#[derive(Default)]
pub(super) struct SizeClass {
    pub readings: Vec<Reading>,
    /// Those that have fitted some block.
    pub shortlist: Vec<Reading>,
    /// On how many blocks they have all been tried.
    pub trials: u32,
}

/// One way to read a block.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    /// As what a pointer of this shape owns.
    Content(ShapeId),
    /// As the elements of a slice of this shape.
    Buffer {
        slice: ShapeId,
        /// A buffer that only an iterator is known to hold must end in an element.
        is_full: bool,
    },
}

impl Candidates {
    pub fn for_size(&mut self, size: u64, shapes: &Shapes, blocks: &Blocks) -> &mut SizeClass {
        let all = self.all.get_or_insert_with(|| allocations(shapes));
        self.by_block_size.entry(size).or_insert_with(|| {
            let reading = |allocation: &Allocation| {
                let (is_buffer, is_full) =
                    (allocation.holder != Holder::Pointer, allocation.holder == Holder::Iterator);
                let request = if is_buffer { size - size % allocation.size } else { allocation.size };
                (request > 0 && blocks.fits(size, request, allocation.align)).then_some(())?;
                if is_buffer {
                    return shapes[shapes.of(allocation.ty)]
                        .traits
                        .points
                        .then(|| Reading::Buffer { slice: shapes.slice_of(allocation.ty), is_full });
                }
                let shape = shapes.of(allocation.ty);
                let pointer = thin_owner(shapes, shape)?;
                shapes[pointer.target].traits.points.then_some(Reading::Content(shape))
            };
            SizeClass { readings: all.iter().filter_map(reading).collect(), ..SizeClass::default() }
        })
    }
}

fn allocations(shapes: &Shapes) -> Vec<Allocation> {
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
        ((8..1 << 40).contains(&size) && align.is_power_of_two() && align <= MAX_ALIGN).then_some(())?;
        let (ty, header, holder) = match bare_name(&ty.name) {
            "Vec" => (content, Header::None, Holder::Vec),
            "IntoIter" => (content, Header::None, Holder::Iterator),
            "Box" => (id, Header::None, Holder::Pointer),
            _ => (id, Header::StrongAndWeak, Holder::Pointer),
        };
        let (size, align) = header.block_layout(size, align);
        Some(Allocation { ty, size, align, holder })
    };
    let mut all: Vec<_> = program.owning_pointers().into_iter().filter_map(allocation).collect();
    let in_vecs: FxHashSet<_> = all.iter().filter(|it| it.holder == Holder::Vec).map(|it| it.ty).collect();
    all.retain(|it| it.holder != Holder::Iterator || !in_vecs.contains(&it.ty));
    all
}

pub(super) fn thin_owner(shapes: &Shapes, shape: ShapeId) -> Option<&Pointer> {
    match &shapes[shape].layout {
        Layout::Pointer(pointer) if pointer.kind.owns() && pointer.metadata == Metadata::None => Some(pointer),
        _ => None,
    }
}
