//! Whether a value has drop code. If it does, and its frame would not run that, it was moved or dropped.

use crate::shape::{Layout, Place, PointerKind, Shape, ShapeId, Storage, crate_of};
use crate::view::HeapView;

/// How deep to look for the type inside an empty `Option`. Types that people write nest less.
const MAX_DEPTH: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum NeedsDrop {
    No,
    /// Only where it holds `None`, for which the compiler may know that there is nothing to drop.
    InPrinciple,
    Yes,
}

/// Whether the compiler drops the values of a shape, and so whatever they hold.
pub(super) fn is_owner(shape: &Shape) -> bool {
    let owns = match &shape.layout {
        Layout::Pointer(pointer) => pointer.kind.owns() || pointer.kind == PointerKind::Weak,
        _ => shape.storage().is_some_and(|storage| !matches!(storage, Storage::Inline(_))),
    };
    // Another crate's may be a bare handle, or a container that an `ogo.toml` describes.
    owns && crate_of(&shape.name) == "std"
}

pub(super) fn may_opt_out(shape: &Shape) -> bool {
    shape.name.contains("ManuallyDrop<")
}

pub(super) fn needs_drop(heap: HeapView<'_>, outer: ShapeId, place: Place) -> NeedsDrop {
    let inner = heap.look_through(outer, place);
    let Some(inner) = inner.ok().filter(|_| !may_opt_out(&heap.shapes[outer])) else { return NeedsDrop::No };
    match &inner.shape.layout {
        _ if is_owner(inner.shape) => NeedsDrop::Yes,
        Layout::Record(record) if record.is_future() || inner.shape.is_zero_sized() => NeedsDrop::No,
        Layout::Record(_) if heap.shapes.has_own_destructor(inner.shape) => NeedsDrop::Yes,
        Layout::Record(record) => {
            let fields = record.fields.iter();
            let needs = fields.map(|field| needs_drop(heap, field.slot.shape, inner.place.offset(field.slot.offset)));
            needs.max().unwrap_or(NeedsDrop::No)
        }
        Layout::Collection(array) if inner.shape.name.starts_with('[') && inner.shape.size > 0 => {
            needs_drop(heap, array.element.shape, Place::at(inner.place.address))
        }
        Layout::Choice(_) if may_own(heap, inner.id, 0) => NeedsDrop::InPrinciple,
        _ => NeedsDrop::No,
    }
}

fn may_own(heap: HeapView<'_>, id: ShapeId, depth: usize) -> bool {
    let shape = &heap.shapes[id];
    let has_parts = depth < MAX_DEPTH && !may_opt_out(shape) && !matches!(shape.layout, Layout::Pointer(_));
    is_owner(shape) || has_parts && shape.parts().into_iter().any(|part| may_own(heap, part, depth + 1))
}
