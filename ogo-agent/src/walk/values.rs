//! Values that are roots themselves, with no variable to hold them: those that a program hands to its own query.

use ogo_query::NodeId;

use super::pass::{Origin, Pass};
use crate::graph::{Class, EdgeKind, EdgeLabel, Flags, Holding};
use crate::shape::{Collection, Fault, Layout, MAX_LAYERS, Metadata, Name, Place, PointerKind, Read, ShapeId, Slot};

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

    /// The quick way through a collection of boxed structs, where the types prove that no box needs a check.
    pub(super) fn follow_sound_boxes(
        &mut self,
        origin: Origin,
        collection: &Collection,
        slot: Slot,
        place: Place,
    ) -> Option<Read<()>> {
        let Layout::Pointer(pointer) = &self.shapes[slot.shape].layout else { return None };
        let is_thin_box = pointer.kind == PointerKind::Box && pointer.metadata == Metadata::None;
        (self.plan.is_tree
            && is_thin_box
            && origin.name == Name::ITEM
            && self.shapes[pointer.target].record().is_some())
        .then_some(())?;
        let class = self.class(Class { holding: Holding::Content(pointer.header), ..Class::bare(pointer.target) });
        let (memory, label, mut index) = (self.memory, EdgeLabel::new(Name::ITEM, EdgeKind::Box, true), 0);
        Some(collection.storage.entries(memory, place, |entry| {
            let address = memory.word(entry.value + slot.offset + pointer.address).ok_or(Fault::Unreadable)?;
            self.edges.push(label, index, self.nodes.push(class, Place::at(address), Flags::NONE));
            index += 1;
            Ok(())
        }))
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
