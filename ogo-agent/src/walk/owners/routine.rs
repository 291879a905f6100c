//! The quick way to read the commonest values, worked out once for each class.

use elsa::sync::FrozenMap;

use super::findings::Link;
use crate::graph::{Class, ClassId, EdgeKind, Holding};
use crate::shape::{Layout, MAX_LAYERS, Metadata, Pointer, Shapes, Slot, Storage, Vector};
use crate::walk::builder::ClassCache;

/// A field or an element that leads to a node of a known class.
#[derive(Clone, Copy)]
pub(super) struct Shortcut {
    /// Where the node, or the address of its block, lies in the holder.
    pub offset: u64,
    pub class: ClassId,
    pub kind: EdgeKind,
    /// Absent for an inline value.
    pub block: Option<BlockLayout>,
}

#[derive(Clone, Copy)]
pub(super) struct BlockLayout {
    pub is_optional: bool,
    pub size: u64,
    pub align: u64,
    /// Where the node lies in the block.
    pub offset: u64,
}

/// How to read the nodes of a class that lie in no variable.
pub(super) enum Routine {
    /// The fields of a struct that may lead somewhere.
    Fields(Vec<(Link, Option<Shortcut>)>),
    /// A string, or a vector of scalars, which `is_list` tells.
    Buffer {
        vector: Vector,
        is_list: bool,
    },
    General,
}

/// Those of every class that has been read, for all threads.
#[derive(Default)]
pub(in crate::walk) struct Routines(FrozenMap<ClassId, Box<(Class, Routine)>>);

impl Routines {
    #[cold]
    pub(super) fn of(&self, id: ClassId, shapes: &Shapes, classes: &mut ClassCache<'_>) -> &(Class, Routine) {
        self.0.get(&id).unwrap_or_else(|| {
            let class = classes.shared.get(id);
            self.0.insert(id, Box::new((class, Routine::new(class, shapes, classes))))
        })
    }
}

impl Routine {
    fn new(class: Class, shapes: &Shapes, classes: &mut ClassCache<'_>) -> Self {
        let (shape, is_inert) = (&shapes[class.shape], |slot: Slot| shapes[slot.shape].traits.inert);
        match (&shape.layout, shape.storage().filter(|_| shape.fields().is_empty())) {
            (Layout::Record(record), _) if !record.declined && !record.is_future() => {
                let fields = (0..).zip(&record.fields).filter(|(_, field)| !is_inert(field.slot));
                let steps = fields.map(|(number, field)| {
                    let (link, shortcut) = (Link::field(field.name, number), Shortcut::to(field.slot, shapes, classes));
                    (shortcut.map_or(link, |shortcut| link.with_kind(shortcut.kind)), shortcut)
                });
                Self::Fields(steps.collect())
            }
            (Layout::Text(_), Some(&Storage::Vector(vector))) => Self::Buffer { vector, is_list: false },
            (Layout::Collection(list), Some(&Storage::Vector(vector))) if is_inert(list.element) => {
                Self::Buffer { vector, is_list: true }
            }
            _ => Self::General,
        }
    }
}

impl Shortcut {
    pub fn to(slot: Slot, shapes: &Shapes, classes: &mut ClassCache<'_>) -> Option<Self> {
        let inner = unwrapped(shapes, slot)?;
        let shape = &shapes[inner.shape];
        if shape.is_node() {
            let offset = inner.offset.wrapping_sub(slot.offset);
            let class = classes.id(Class { shape: inner.shape, outer: slot.shape, offset, holding: Holding::Inside });
            return Some(Self { offset: inner.offset, class, kind: EdgeKind::Inline, block: None });
        }
        match &shape.layout {
            Layout::Pointer(pointer) => Self::through(pointer, (inner.offset, false), shapes, classes),
            // An `Option` whose `None` is a null pointer.
            Layout::Choice(arms) if arms.formula.is_none() && arms.tag.size == 8 && arms.cases == [(0, None)] => {
                let some = unwrapped(shapes, arms.otherwise??)?;
                let Layout::Pointer(pointer) = &shapes[some.shape].layout else { return None };
                (some.offset.wrapping_add(pointer.address) == arms.tag.offset).then_some(())?;
                Self::through(pointer, (inner.offset.wrapping_add(some.offset), true), shapes, classes)
            }
            _ => None,
        }
    }

    fn through(
        pointer: &Pointer,
        (at, is_optional): (u64, bool),
        shapes: &Shapes,
        classes: &mut ClassCache<'_>,
    ) -> Option<Self> {
        let (header, outer) = (pointer.header, &shapes[pointer.target]);
        let inner = unwrapped(shapes, Slot { offset: 0, shape: pointer.target })?;
        let is_known = !matches!(shapes[inner.shape].layout, Layout::Choice(_) | Layout::Enum(_));
        (pointer.kind.owns() && pointer.metadata == Metadata::None && is_known && outer.size > 0).then_some(())?;
        let (size, align) = header.block_layout(outer.size, outer.align);
        let (shape, offset, holding) = (inner.shape, inner.offset, Holding::Content(header));
        let class = classes.id(Class { shape, outer: pointer.target, offset, holding });
        let offset = header.content_offset(outer.align).wrapping_add(offset);
        let block = Some(BlockLayout { is_optional, size, align, offset });
        Some(Self { offset: at.wrapping_add(pointer.address), class, kind: pointer.kind.into(), block })
    }
}

/// What lies inside the wrappers of a sized value, unless they have untyped state.
fn unwrapped(shapes: &Shapes, mut slot: Slot) -> Option<Slot> {
    for _ in 0..MAX_LAYERS {
        let shape = Some(&shapes[slot.shape]).filter(|shape| shape.tail_stride.is_none())?;
        let Layout::Wrapper(wrapper) = &shape.layout else { return Some(slot) };
        wrapper.untyped.is_empty().then_some(())?;
        slot = Slot { offset: slot.offset.wrapping_add(wrapper.inner.offset), ..wrapper.inner };
    }
    None
}
