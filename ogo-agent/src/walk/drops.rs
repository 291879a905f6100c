//! Whether a value has drop code. If it does, and its frame would not run that, it was moved or dropped.

use super::pass::Pass;
use crate::shape::{Layout, Place, PointerKind, Shape, ShapeId, Storage, crate_of};

/// How deep to look for the type inside an empty `Option`.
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

impl Pass<'_> {
    pub(super) fn needs_drop(&self, outer: ShapeId, place: Place) -> NeedsDrop {
        let inner = self.shapes.look_through(self.memory, outer, place);
        let Some(inner) = inner.ok().filter(|_| !may_opt_out(&self.shapes[outer])) else { return NeedsDrop::No };
        match &inner.shape.layout {
            _ if is_owner(inner.shape) => NeedsDrop::Yes,
            Layout::Record(record) if record.is_future() || inner.shape.is_zero_sized() => NeedsDrop::No,
            Layout::Record(_) if self.has_own_destructor(inner.shape) => NeedsDrop::Yes,
            Layout::Record(record) => {
                let fields = record.fields.iter();
                let needs =
                    fields.map(|field| self.needs_drop(field.slot.shape, inner.place.offset(field.slot.offset)));
                needs.max().unwrap_or(NeedsDrop::No)
            }
            Layout::Collection(array) if inner.shape.name.starts_with('[') && inner.shape.size > 0 => {
                self.needs_drop(array.element.shape, Place::at(inner.place.address))
            }
            Layout::Choice(_) if self.may_own(inner.id, 0) => NeedsDrop::InPrinciple,
            _ => NeedsDrop::No,
        }
    }

    fn has_own_destructor(&self, shape: &Shape) -> bool {
        let path = shape.name.split('<').next().unwrap_or_default();
        !matches!(crate_of(path), "" | "std") && self.shapes.program().is_some_and(|it| it.destructors().contains(path))
    }

    fn may_own(&self, id: ShapeId, depth: usize) -> bool {
        let shape = &self.shapes[id];
        let has_parts = depth < MAX_DEPTH && !may_opt_out(shape) && !matches!(shape.layout, Layout::Pointer(_));
        is_owner(shape) || has_parts && shape.parts().into_iter().any(|part| self.may_own(part, depth + 1))
    }
}
