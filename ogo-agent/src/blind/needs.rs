//! What every value of a type leaves in its bytes.

use crate::graph::Traces;
use crate::shape::{Layout, MAX_LAYERS, Metadata, PointerKind, ShapeId, Shapes, Standing, Storage, crate_of};

/// What lies inside the wrappers that always hold it.
pub(super) fn unwrapped(shapes: &Shapes, id: ShapeId) -> ShapeId {
    let inner = |id: &ShapeId| match &shapes[*id].layout {
        Layout::Wrapper(wrapper) => Some(wrapper.inner.shape),
        _ => None,
    };
    std::iter::successors(Some(id), inner).take(MAX_LAYERS).last().unwrap_or(id)
}

/// The least that bytes must show to be a value. What only some variants have counts for nothing.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Needs(Traces);

impl Needs {
    pub fn of(shapes: &Shapes, id: ShapeId) -> Self {
        let mut needs = Traces { room: shapes[id].size, ..Traces::default() };
        let mut pending = vec![(id, 0)];
        while let Some((id, depth)) = pending.pop() {
            let shape = &shapes[id];
            let mut enter = |part| pending.extend((depth < MAX_LAYERS).then_some((part, depth + 1)));
            match &shape.layout {
                Layout::Wrapper(wrapper) => enter(wrapper.inner.shape),
                Layout::Record(record) if !record.is_future() => {
                    let firm = record.fields.iter().filter(|field| field.standing == Standing::Firm);
                    firm.filter(|field| shapes[field.slot.shape].traits.points)
                        .for_each(|field| enter(field.slot.shape));
                }
                Layout::Pointer(pointer) if pointer.metadata == Metadata::None && shapes[pointer.target].size > 0 => {
                    needs.has_address |= !matches!(pointer.kind, PointerKind::Raw | PointerKind::Weak);
                    if pointer.kind == PointerKind::Box {
                        needs.largest_unowned = needs.largest_unowned.max(shapes[pointer.target].size);
                    }
                }
                Layout::Pointer(pointer) if matches!(pointer.metadata, Metadata::Vtable(_)) => needs.has_address = true,
                _ => {
                    needs.has_buffer |= crate_of(&shape.name) == "std"
                        && matches!(shape.storage(), Some(Storage::Vector(vector)) if vector.stride > 0);
                }
            }
        }
        Self(needs)
    }

    /// Whether each value has a `Box`, a string or a vector.
    pub fn owns_block(&self) -> bool {
        self.0.has_buffer || self.0.largest_unowned > 0
    }

    pub fn are_met_by(&self, found: &Traces) -> bool {
        let needed = &self.0;
        needed.room <= found.room
            && needed.largest_unowned <= found.largest_unowned
            && needed.has_buffer <= found.has_buffer
            && needed.has_address <= found.has_address
    }
}
