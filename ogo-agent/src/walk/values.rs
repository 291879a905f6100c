//! Values that are roots themselves, with no variable to hold them: those that a program hands to its own query.

use ogo_query::NodeId;

use super::pass::Pass;
use crate::graph::Holding;
use crate::shape::{Fault, Layout, MAX_LAYERS, Place, Read, ShapeId};

impl Pass<'_> {
    pub(super) fn add_values(&mut self) {
        let plan = self.plan;
        // The owner of a value may be among the things that it, or another value, reaches.
        self.is_adopting |= !plan.values.is_empty() && !plan.is_tree;
        self.values = vec![None; plan.values.len()];
        // A slice must make its elements nodes before the collection that they lie in does.
        let mut values: Vec<_> = plan.values.iter().enumerate().collect();
        values.sort_by_key(|(_, (shape, _))| self.shapes[*shape].tail_stride.is_none());
        for (position, &(shape, place)) in values {
            self.values[position] = self.add_value(shape, place).ok().flatten();
        }
    }

    /// Looks through pointers, as a borrow does.
    fn add_value(&mut self, mut outer: ShapeId, mut place: Place) -> Read<Option<NodeId>> {
        let (shapes, memory, mut owner) = (self.shapes, self.memory, None);
        for _ in 0..MAX_LAYERS {
            let inner = shapes.look_through(memory, outer, place)?;
            match (&inner.shape.layout, owner) {
                (Layout::Pointer(pointer), _) if !pointer.is_opaque => {
                    let Some(pointee) = pointer.value(shapes, memory, inner.place.address)? else { return Ok(None) };
                    owner = pointer.kind.owns().then_some((pointer, pointee));
                    (outer, place) = (pointee.shape, pointee.place);
                }
                (_, Some((pointer, pointee))) => return self.claim_content(pointer, pointee, false).map(Some),
                _ if !inner.shape.is_node() => return Ok(None),
                _ => {
                    let size = shapes[outer].size_with(place.len)?;
                    memory.bytes(place.address, size).ok_or(Fault::Unreadable)?;
                    self.extents.add_variable(place.address, size, true);
                    return Ok(Some(self.node(outer, place.address, inner, Holding::Inside, !self.plan.is_tree)));
                }
            }
        }
        Err(Fault::BadValue)
    }
}
