//! What there is to compare in a value.

use std::hash::{Hash, Hasher};

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHasher};

use crate::graph::{Flags, HeapGraph, Part};
use crate::shape::{Collection, Datum, Layout, MAX_LAYERS, Name, Place, Read, ShapeId, Storage, bare_name};

#[derive(Clone, PartialEq)]
pub(super) enum Content<'a> {
    /// A record, a collection or a pointer, whose parts decide.
    Node(NodeId),
    /// With the name of its type.
    Scalar(&'a str, Datum),
    Text(&'a [u8]),
    /// A zero-sized value, a variant without data, or a wrapper or pointer that holds nothing; by type and variant.
    Mark(&'a str, Option<Name>),
    /// Bytes of unknown meaning. If they differ, the values may still be equal.
    Opaque(&'a [u8]),
    Unreadable,
}

impl<'a> Content<'a> {
    pub fn of_node(graph: &'a HeapGraph, node: NodeId) -> Self {
        match graph.shape(node).layout {
            _ if graph.nodes.has(node, Flags::BLANK) => Self::Unreadable,
            Layout::Builtin if graph.shape_id(node) == ShapeId::BLOCK => Self::Unreadable,
            Layout::Record(_) | Layout::Collection(_) | Layout::Pointer(_) | Layout::Builtin => Self::Node(node),
            _ => Self::in_memory(graph, graph.shape_id(node), graph.place(node)).unwrap_or(Self::Unreadable),
        }
    }

    pub fn of_part(graph: &'a HeapGraph, part: Part) -> Self {
        match part.target {
            Some(node) => Self::of_node(graph, node),
            None if graph.is_null_part(part) => Self::opaque(graph, part.shape, part.place),
            None => Self::in_memory(graph, part.shape, part.place).unwrap_or(Self::Unreadable),
        }
    }

    fn opaque(graph: &'a HeapGraph, shape: ShapeId, place: Place) -> Self {
        graph.memory.bytes(place.address, graph.shapes[shape].size).map_or(Self::Unreadable, Self::Opaque)
    }

    fn in_memory(graph: &'a HeapGraph, mut shape: ShapeId, mut place: Place) -> Read<Self> {
        let (shapes, memory) = (&*graph.shapes, &*graph.memory);
        for hops in 0..MAX_LAYERS {
            let inner = shapes.look_through(memory, shape, place)?;
            let (name, address) = (inner.shape.name.as_str(), inner.place.address);
            return Ok(match &inner.shape.layout {
                Layout::Scalar(scalar) => Self::Scalar(name, scalar.read(memory, address)?),
                Layout::Names(names) => Self::Mark(name, Some(*names.select(memory, address)?)),
                Layout::Text(text) => Self::Text(text.bytes(memory, inner.place)?),
                Layout::Choice(_) => Self::Mark(name, None),
                Layout::Pointer(pointer) => match pointer.read(shapes, memory, address)? {
                    Some(_) if pointer.is_opaque => Self::opaque(graph, inner.id, inner.place),
                    Some(pointee) if !pointer.header.is_dropped(memory, pointee.block.address) => {
                        (shape, place) = (pointee.shape, pointee.place);
                        continue;
                    }
                    _ => Self::Mark(name, None),
                },
                Layout::Opaque(_) if hops == 0 => Self::opaque(graph, inner.id, inner.place),
                _ if inner.shape.is_zero_sized() => Self::Mark(name, None),
                // What the graph's bounds left out, or a snapshot would.
                _ => Self::Unreadable,
            });
        }
        Ok(Self::Unreadable)
    }
}

/// The fields of a record, or what a pointer leads to.
pub(super) fn fields(graph: &HeapGraph, node: NodeId) -> impl Iterator<Item = Content<'_>> {
    let shape = graph.shape(node);
    let pointee = matches!(shape.layout, Layout::Pointer(_)).then(|| graph.content(node));
    let fields = (0..shape.fields().len()).filter_map(move |number| graph.field(node, number));
    fields.chain(pointee).map(|part| Content::of_part(graph, part))
}

/// An element, or a map's key and its value.
pub(super) type Element<'a> = (Content<'a>, Option<Content<'a>>);

/// `None` if they cannot be read.
pub(super) fn elements<'a>(graph: &'a HeapGraph, node: NodeId, of: &Collection) -> Option<Vec<Element<'a>>> {
    let list = |name| {
        let mut contents = Vec::new();
        graph.each_element(node, name, |part| contents.push(Content::of_part(graph, part))).then_some(contents)
    };
    let items = list(Name::ITEM)?.into_iter();
    Some(match of.key {
        Some(_) => list(Name::KEY)?.into_iter().zip(items.map(Some)).collect(),
        None => items.map(|item| (item, None)).collect(),
    })
}

/// Whether the order of a collection's elements is an accident.
pub(super) fn is_unordered(graph: &HeapGraph, node: NodeId) -> bool {
    let shape = graph.shape(node);
    matches!(shape.storage(), Some(Storage::Hash(_) | Storage::Sharded(_)))
        || matches!(bare_name(&shape.name), "BinaryHeap" | "IndexMap" | "IndexSet")
}

/// Hashes of the upper levels of values. Equal values have equal ones.
#[derive(Default)]
pub(super) struct Fingerprints(FxHashMap<(NodeId, u8), u64>);

impl Fingerprints {
    const DEPTH: u8 = 6;

    pub fn of(&mut self, graph: &HeapGraph, content: &Content<'_>) -> u64 {
        self.within(graph, content, Self::DEPTH)
    }

    fn within(&mut self, graph: &HeapGraph, content: &Content<'_>, depth: u8) -> u64 {
        match content {
            Content::Node(node) if depth > 0 => self.0.get(&(*node, depth)).copied().unwrap_or_else(|| {
                let print = self.of_parts(graph, *node, depth - 1);
                self.0.insert((*node, depth), print);
                print
            }),
            Content::Scalar(_, Datum::Signed(value)) => hash(value),
            Content::Scalar(_, Datum::Unsigned(value)) => hash(value),
            // Adding 0 turns -0 into 0.
            Content::Scalar(_, Datum::Float(value)) => hash((!value.is_nan()).then_some((value + 0.0).to_bits())),
            Content::Scalar(_, other) => hash(format!("{other:?}")),
            Content::Text(bytes) => hash(bytes),
            Content::Mark(_, variant) => hash(variant),
            Content::Node(_) | Content::Opaque(_) | Content::Unreadable => 0,
        }
    }

    fn of_parts(&mut self, graph: &HeapGraph, node: NodeId, depth: u8) -> u64 {
        let mut print = |content: Content<'_>| self.within(graph, &content, depth);
        let Layout::Collection(collection) = &graph.shape(node).layout else {
            return fields(graph, node).fold(hash(graph.variant(node)), |so_far, field| hash((so_far, print(field))));
        };
        let elements = elements(graph, node, collection).into_iter().flatten();
        let mut prints: Vec<_> = elements.map(|(first, value)| (print(first), value.map(&mut print))).collect();
        if is_unordered(graph, node) {
            prints.sort_unstable();
        }
        hash(prints)
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = FxHasher::default();
    value.hash(&mut hasher);
    hasher.finish()
}
