//! Copies the bytes that give a value its structure. The decoders themselves show which those are, by reading them.

use std::ops::Range;

use ogo_query::NodeId;

use super::{extent, is_view, variable_value, wrapped_value};
use crate::graph::{Flags, HeapGraph, Holding, Part};
use crate::shape::{Collection, Entry, Layout, MAX_LAYERS, Name, Place, ShapeId, Slot, Storage};
use crate::target::{Draft, Memory, Tracer};

/// No tag, length or pointer is wider. A longer read only checks that a buffer is there.
const WIDEST_WORD: u64 = 16;

/// The bit of a hash table's control byte that marks an empty bucket. The others are a part of the key's hash.
const IS_VACANT: u8 = 0x80;

pub(super) struct Copier<'a> {
    graph: &'a HeapGraph,
    tracer: Tracer,
}

impl<'a> Copier<'a> {
    pub fn new(graph: &'a HeapGraph) -> Self {
        Self { graph, tracer: Tracer::new(&graph.memory) }
    }

    /// Tags, lengths, capacities and pointers.
    pub fn copy_layout(&self, draft: &mut Draft<'_>, node: NodeId) {
        let graph = self.graph;
        variable_value(graph, node).into_iter().for_each(|value| self.part(draft, value));
        let Some((outer, place)) = wrapped_value(graph, node) else { return };
        self.value(draft, outer, place);
        if graph.nodes.has(node, Flags::BLANK) {
            return;
        }
        let shape = graph.shape(node);
        (0..shape.fields().len()).filter_map(|number| graph.field(node, number)).for_each(|it| self.part(draft, it));
        match &shape.layout {
            Layout::Text(text) => self.storage(draft, &text.storage, graph.place(node), &[]),
            Layout::Collection(collection) => self.collection(draft, node, collection),
            _ => {}
        }
    }

    /// The counts of an `Rc` or `Arc`, and the states of the locks in and around a node.
    pub fn copy_states(&self, draft: &mut Draft<'_>, node: NodeId) {
        let graph = self.graph;
        if let (Holding::Content(header), Some(block)) = (graph.nodes.class(node).holding, graph.block(node)) {
            self.copy_reads(draft, |memory| header.counts(memory, block.address));
        }
        let fields = (0..graph.shape(node).fields().len()).filter_map(|number| graph.field(node, number));
        let parts = fields.chain(variable_value(graph, node)).filter(|&part| !graph.is_null_part(part));
        let mut copy_locks = |shape, place| {
            let _ = graph.shapes.look_through_each(&graph.memory, shape, place, |wrapper, address| {
                wrapper.lock.iter().for_each(|lock| self.copy_reads(draft, |memory| lock.state(memory, address)));
            });
        };
        parts.for_each(|part| copy_locks(part.shape, part.place));
        wrapped_value(graph, node).into_iter().for_each(|(shape, place)| copy_locks(shape, place));
    }

    /// A collection's length or capacity may also be one of its own fields, as a channel's bound is. That of an
    /// empty one may be in a static that all empty ones share, as with `ThinVec`.
    pub fn copy_bounds(&self, draft: &mut Draft<'_>, node: NodeId) {
        let (graph, place) = (self.graph, self.graph.place(node));
        let Layout::Collection(Collection { storage, fields, .. }) = &graph.shape(node).layout else { return };
        let is_empty = storage.count(&graph.memory, place).is_ok_and(|count| count.len == 0);
        if (fields.is_empty() && !is_empty) || graph.nodes.has(node, Flags::BLANK) {
            return;
        }
        let reads = self.tracer.reads(|memory| {
            (
                storage.count(memory, place),
                storage.buffers(memory, place, |_| Ok(())),
                storage.entries(memory, place, |_| Ok(())),
            )
        });
        let own = |slot: Slot| extent(place.offset(slot.offset).address, graph.shapes[slot.shape].size);
        let is_own = |read: &Range<u64>| fields.iter().any(|field| own(field.slot).contains(&read.start));
        let inline = extent(place.address, graph.shape(node).size);
        let is_bound = |read: &Range<u64>| is_own(read) || (is_empty && !inline.contains(&read.start));
        let words = reads.into_iter().filter(|read| read.end - read.start <= WIDEST_WORD && is_bound(read));
        words.for_each(|read| self.copy(draft, read, u8::MAX));
    }

    fn part(&self, draft: &mut Draft<'_>, part: Part) {
        if part.target.is_some() || !self.graph.is_null_part(part) {
            self.value(draft, part.shape, part.place);
        }
    }

    /// The tags of the wrappers and enums at a place, and a pointer that is left when those are off.
    fn value(&self, draft: &mut Draft<'_>, shape: ShapeId, place: Place) {
        let (shapes, memory) = (&self.graph.shapes, &self.graph.memory);
        let Ok(inner) = shapes.look_through(memory, shape, place) else { return };
        let at = inner.place.address;
        self.copy_reads(draft, |memory| shapes.look_through(memory, shape, place).is_ok());
        match &inner.shape.layout {
            Layout::Names(names) => self.copy_reads(draft, |memory| names.select(memory, at).is_ok()),
            Layout::Scalar(scalar) if !scalar.is_data() => self.copy_reads(draft, |memory| scalar.read(memory, at)),
            Layout::Pointer(pointer) => {
                self.copy_reads(draft, |memory| pointer.value(shapes, memory, at));
                self.borrowed_variant(draft, shape, place);
            }
            _ => {}
        }
    }

    /// An enum without data has no node, so only the way through the pointers leads to it.
    fn borrowed_variant(&self, draft: &mut Draft<'_>, shape: ShapeId, place: Place) {
        let shapes = &self.graph.shapes;
        let variant = |memory: &Memory| {
            let (mut shape, mut place) = (shape, place);
            for _ in 0..MAX_LAYERS {
                let inner = shapes.look_through(memory, shape, place).ok()?;
                match &inner.shape.layout {
                    Layout::Names(names) => return names.select(memory, inner.place.address).ok().copied(),
                    Layout::Pointer(pointer) => {
                        let pointee = pointer.value(shapes, memory, inner.place.address).ok()??;
                        (shape, place) = (pointee.shape, pointee.place);
                    }
                    _ => return None,
                }
            }
            None
        };
        if shapes[shape].traits.plain && variant(&self.graph.memory).is_some() {
            self.copy_reads(draft, variant);
        }
    }

    fn collection(&self, draft: &mut Draft<'_>, node: NodeId, collection: &Collection) {
        let (graph, place) = (self.graph, self.graph.place(node));
        let mut slots = Vec::new();
        if !matches!(collection.storage.span(&graph.memory, place), Ok(Some(_))) {
            let slot = |slot: Slot, at: u64| extent(at.wrapping_add(slot.offset), graph.shapes[slot.shape].size);
            let _ = collection.storage.entries(&graph.memory, place, |Entry { key, value }| {
                slots.extend(
                    collection.key.map(|it| slot(it, key)).into_iter().chain([slot(collection.element, value)]),
                );
                Ok(())
            });
            slots.retain(|slot| !slot.is_empty());
            slots.sort_unstable_by_key(|slot| slot.start);
        }
        self.storage(draft, &collection.storage, place, &slots);
        for (name, slot) in [(Name::ITEM, Some(collection.element)), (Name::KEY, collection.key)] {
            let is_data = |slot: Slot| matches!(graph.shapes[slot.shape].layout, Layout::Scalar(it) if it.is_data());
            if slot.is_some_and(|slot| !is_data(slot)) {
                graph.each_element(node, name, |element| match element.target {
                    None if is_view(graph, node) => self.borrowed_variant(draft, element.shape, element.place),
                    _ => self.part(draft, element),
                });
            }
        }
    }

    /// `slots` are where the elements lie, in order, unless they are contiguous.
    fn storage(&self, draft: &mut Draft<'_>, storage: &Storage, place: Place, slots: &[Range<u64>]) {
        let mut reads = self.tracer.reads(|memory| {
            let buffers = storage.buffers(memory, place, |_| Ok(()));
            (storage.count(memory, place), storage.span(memory, place), buffers)
        });
        if !matches!(storage.span(&self.graph.memory, place), Ok(Some(_))) {
            let links = self.tracer.reads(|memory| storage.entries(memory, place, |_| Ok(())));
            if matches!(storage, Storage::Hash(_) | Storage::Sharded(_)) {
                let control_bytes = links.into_iter().filter(|read| !reads.contains(read));
                control_bytes.for_each(|read| self.copy(draft, read, IS_VACANT));
            } else {
                reads.extend(links);
            }
        }
        let spans_an_element = |read: &Range<u64>| {
            slots.get(slots.partition_point(|slot| slot.start < read.start)).is_some_and(|slot| slot.end <= read.end)
        };
        let words = reads.into_iter().filter(|read| read.end - read.start <= WIDEST_WORD && !spans_an_element(read));
        words.for_each(|read| self.copy(draft, read, u8::MAX));
    }

    fn copy_reads<T>(&self, draft: &mut Draft<'_>, reader: impl FnOnce(&Memory) -> T) {
        self.tracer.reads(reader).into_iter().for_each(|read| self.copy(draft, read, u8::MAX));
    }

    fn copy(&self, draft: &mut Draft<'_>, range: Range<u64>, bits: u8) {
        let Some(bytes) = self.graph.memory.bytes(range.start, range.end - range.start) else { return };
        draft.edit(range.clone(), |address, old| old & !bits | bytes[(address - range.start) as usize] & bits);
    }
}
