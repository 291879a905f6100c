//! Overwrites data that was copied as a tag.
//!
//! `Option<char>` has no tag of its own: any valid `char` means `Some`. So each number becomes one that is valid for
//! its type, which keeps the variant and tells nothing.

use ogo_query::NodeId;

use super::{extent, is_view, variable_value, wrapped_value};
use crate::graph::HeapGraph;
use crate::shape::{Collection, Entry, Layout, MAX_LAYERS, Place, Pointer, Scalar, ShapeId, Storage};
use crate::target::Draft;

/// Valid for every integer type, `NonZero` included.
const ANY_INTEGER: u64 = 1;

/// In place of a pointer that leads nowhere, and so may be a number. It is not null, and is aligned for any type.
const ANY_ADDRESS: u64 = 1 << 12;

pub(super) struct Filler<'a, 'b> {
    pub graph: &'a HeapGraph,
    pub draft: &'a mut Draft<'b>,
}

impl Filler<'_, '_> {
    pub fn node(&mut self, node: NodeId) {
        let graph = self.graph;
        let variable = variable_value(graph, node).map(|value| (value.shape, value.place));
        if let Some((shape, place)) = variable.or(wrapped_value(graph, node)).filter(|_| !is_view(graph, node)) {
            self.value(shape, place, MAX_LAYERS);
        }
        let (Layout::Collection(collection), Some(storage)) = (&graph.shape(node).layout, graph.storage(node)) else {
            return;
        };
        // Nothing reads a tag from a plain buffer of numbers, which may be vast.
        let is_contiguous = matches!(storage.span(&graph.memory, graph.place(node)), Ok(Some(_)));
        let is_untouched = is_contiguous && collection.key.is_none() && self.is_bare_data(collection.element.shape);
        if !is_untouched && !matches!(storage, Storage::Inline(_)) {
            self.elements(collection, graph.place(node), MAX_LAYERS);
        }
    }

    /// All that lies inside a value, also where that is no node.
    fn value(&mut self, shape: ShapeId, place: Place, layers: usize) {
        let (graph, Some(layers)) = (self.graph, layers.checked_sub(1)) else { return };
        let Ok(inner) = graph.shapes.look_through(&graph.memory, shape, place) else { return };
        let (at, size) = (inner.place.address, inner.shape.size);
        match &inner.shape.layout {
            Layout::Scalar(Scalar::Int(int)) => self.write(at.wrapping_add(int.offset), int.size.into(), ANY_INTEGER),
            Layout::Scalar(scalar) if scalar.is_data() => self.write(at, size, 0),
            Layout::Pointer(pointer) if self.leads_nowhere(pointer, at) => {
                self.write(at.wrapping_add(pointer.address), size_of::<u64>() as u64, ANY_ADDRESS);
            }
            Layout::Record(record) => record.fields.iter().for_each(|field| {
                self.value(field.slot.shape, inner.place.offset(field.slot.offset), layers);
            }),
            // A short text may lie inside its value, with its last byte in the place of a tag.
            Layout::Text(text) => {
                let span = text.storage.span(&graph.memory, inner.place).ok().flatten();
                let inside = span.filter(|span| extent(at, size).contains(&span.address));
                inside.into_iter().for_each(|span| self.write(span.address, span.len.min(size), 0));
            }
            Layout::Collection(collection @ Collection { storage: Storage::Inline(_), .. }) => {
                match inner.shape.size_with(inner.place.len) {
                    Ok(size) if self.is_bare_data(collection.element.shape) => self.write(at, size, 0),
                    _ => self.elements(collection, inner.place, layers),
                }
            }
            _ => {}
        }
    }

    fn elements(&mut self, collection: &Collection, place: Place, layers: usize) {
        let _ = collection.storage.entries(&self.graph.memory, place, |Entry { key, value }| {
            for (slot, at) in collection.key.map(|slot| (slot, key)).into_iter().chain([(collection.element, value)]) {
                self.value(slot.shape, Place::at(at).offset(slot.offset), layers);
            }
            Ok(())
        });
    }

    /// Whether it is a number in no wrapper, for which zeros are valid.
    fn is_bare_data(&self, shape: ShapeId) -> bool {
        matches!(self.graph.shapes[shape].layout, Layout::Scalar(scalar) if scalar.is_data())
    }

    fn leads_nowhere(&self, pointer: &Pointer, at: u64) -> bool {
        let memory = &self.graph.memory;
        let is_empty = matches!(pointer.read(&self.graph.shapes, memory, at), Ok(None));
        let address = memory.word(at.wrapping_add(pointer.address));
        !is_empty && address.is_some_and(|address| address >= ANY_ADDRESS && memory.region(address).is_none())
    }

    /// `number` as an integer of `len` bytes.
    fn write(&mut self, at: u64, len: u64, number: u64) {
        let byte = |address: u64, _| number.to_le_bytes().get((address - at) as usize).copied().unwrap_or(0);
        self.draft.edit(extent(at, len), byte);
    }
}
