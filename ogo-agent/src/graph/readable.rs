//! Reads every byte that a query could read. A snapshot keeps those bytes, and so no freed memory or spare capacity.

use std::sync::Arc;

use ogo_query::NodeId;
use rayon::prelude::*;

use super::{Flags, HeapGraph, Part};
use crate::shape::{Collection, Entry, Layout, Name, Place, Read, ShapeId, Slot};
use crate::target::Memory;

struct Reader<'a> {
    graph: &'a HeapGraph,
    /// The same shapes over the memory to read through, for what has no node.
    view: HeapGraph,
}

impl HeapGraph {
    /// `view` must show the same bytes as the graph's own memory.
    pub fn read_everything(&self, view: Arc<Memory>) {
        let view = Self::without_nodes(view, self.shapes.clone());
        let reader = Reader { graph: self, view };
        (0..self.nodes.len()).into_par_iter().for_each(|node| reader.node(NodeId(node)));
    }
}

impl Reader<'_> {
    fn node(&self, node: NodeId) {
        let graph = self.graph;
        // What the runtime keeps, such as earlier input, is no value of the program's.
        if matches!(graph.shape(node).layout, Layout::Opaque(_)) && graph.shape(node).tail_stride.is_some() {
            return;
        } else if graph.shape_id(node) <= ShapeId::BLOCK {
            return graph.named_part(node, Name::VALUE).into_iter().for_each(|value| self.part(value, true));
        }
        let (class, place, shape) = (graph.nodes.class(node), graph.place(node), graph.shape(node));
        let outer = Place { address: place.address.wrapping_sub(class.offset), ..place };
        self.value(class.outer, outer);
        if let Some(block) = graph.block(node) {
            self.view.memory.bytes(block.address, outer.address.wrapping_sub(block.address));
        }
        if graph.nodes.has(node, Flags::BLANK) {
            return;
        }
        // What cannot be read here cannot be read by a query either.
        match &shape.layout {
            Layout::Text(text) => _ = (text.bytes(&self.view.memory, place), text.len(&self.view.memory, place)),
            Layout::Collection(collection) => _ = self.elements(node, collection, place),
            Layout::Pointer(_) => self.part(graph.content(node), false),
            _ => {}
        }
        if let Some(storage) = shape.storage() {
            let _ = (storage.count(&self.view.memory, place), storage.buffers(&self.view.memory, place, |_| Ok(())));
        }
        let pointing =
            shape.fields().iter().enumerate().filter(|(_, field)| graph.shapes[field.slot.shape].traits.points);
        pointing.filter_map(|(number, _)| graph.field(node, number)).for_each(|field| self.part(field, false));
    }

    fn value(&self, shape: ShapeId, place: Place) {
        if let Ok(size) = self.graph.shapes[shape].size_with(place.len) {
            self.view.memory.bytes(place.address, size);
        }
    }

    /// A part without a node is read in place, and may lead further, as a `&str` does.
    fn part(&self, part: Part, has_own_bytes: bool) {
        if has_own_bytes && !self.graph.is_null_part(part) {
            self.value(part.shape, part.place);
        }
        if part.target.is_none() && !self.graph.is_null_part(part) {
            let _ = self.view.data(part.shape, part.place);
        }
    }

    fn elements(&self, node: NodeId, collection: &Collection, place: Place) -> Read<()> {
        let (memory, shapes, storage) = (&*self.view.memory, &self.graph.shapes, &collection.storage);
        for (name, slot) in [(Name::ITEM, Some(collection.element)), (Name::KEY, collection.key)] {
            if slot.is_some_and(|slot| shapes[slot.shape].traits.points) {
                self.graph.each_element(node, name, |element| self.part(element, false));
            }
        }
        if let Some(span) = storage.span(memory, place)? {
            return span.bytes(memory).map(drop);
        }
        let read = |slot: Slot, address| self.value(slot.shape, Place::at(address).offset(slot.offset));
        self.view.entries(collection, place, |Entry { key, value }| {
            read(collection.element, value);
            collection.key.into_iter().for_each(|slot| read(slot, key));
        })
    }
}
