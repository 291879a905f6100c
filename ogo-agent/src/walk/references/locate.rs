//! What an address holds, and which node that is.

use std::ops::Range;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use crate::allocator::Block;
use crate::graph::{EdgeKind, Holding};
use crate::shape::{Inner, ShapeId, Shapes};
use crate::target::{Memory, RegionKind};
use crate::walk::known::Known;

/// Up to this many edges, a search through them beats an index.
const FEW_EDGES: usize = 16;

/// Inline values nest only as deep as their types do, unless the description of those is damaged.
const MAX_NESTING: usize = 256;

/// Who accounts for an address.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Area {
    /// Freed, moved from, past a collection's length, or in a frame that has returned.
    Dead,
    /// Inside a value that the walk has read. On the heap, this is the node that accounts for its block.
    Typed(Option<NodeId>),
    /// Inside a union, or the like, of a value that the walk has read.
    Untyped,
    Unclaimed(Block),
    /// A temporary, a constant, or memory that the allocator does not know.
    Open,
}

pub(super) fn area_of(known: Known<'_>, address: u64) -> Area {
    let Known { heap, graph, variables, .. } = known;
    let typed = |owner| if graph.notes.is_untyped(address) { Area::Untyped } else { Area::Typed(owner) };
    if variables.live.contains(address) {
        return typed(None);
    }
    let block = graph.owners.block_around(address);
    match block.and_then(|block| Some((block, graph.owners.owner(block.id)?))) {
        Some((block, owner)) if is_in_use(known, owner, block, address) => typed(Some(owner)),
        Some(_) => Area::Dead,
        None if variables.stale.contains(address) => Area::Dead,
        None => match block {
            Some(block) => Area::Unclaimed(block),
            None if !heap.is_freed(address) && is_open(known, address) => Area::Open,
            None => Area::Dead,
        },
    }
}

fn is_open(Known { heap, plan, .. }: Known<'_>, address: u64) -> bool {
    let Some(region) = heap.memory.region(address) else { return Memory::is_synthetic(address) };
    let is_above_top = |stack: &Range<u64>| region.range().contains(&stack.start) && address < stack.start;
    region.kind != RegionKind::Stack || !plan.stacks.iter().any(is_above_top)
}

/// Whether an address in a block is part of a value, and not spare capacity or what a dead `Weak` keeps.
fn is_in_use(Known { heap, graph, .. }: Known<'_>, owner: NodeId, block: Block, address: u64) -> bool {
    let (class, place) = (graph.nodes.class(owner), graph.nodes.place(owner));
    let is_content =
        matches!(class.holding, Holding::Content(_)) && place.address.wrapping_sub(block.start) <= block.size;
    match heap.shapes[class.shape].storage().map(|storage| storage.span(heap.memory, place)) {
        _ if is_content => true,
        Some(Ok(Some(span))) => address.wrapping_sub(span.address) < span.len.saturating_mul(span.stride),
        Some(_) => graph.owners.has_value(block.id),
        None => false,
    }
}

/// Finds nodes by their addresses.
#[derive(Default)]
pub(super) struct Locator {
    /// The inline children of nodes that have many, in address order.
    children: FxHashMap<NodeId, Vec<NodeId>>,
}

impl Locator {
    /// The node that is `value`, if there is one.
    pub fn find(&mut self, known: Known<'_>, area: Area, value: Inner<'_>) -> Option<NodeId> {
        let (shapes, nodes) = (known.heap.shapes, &known.graph.nodes);
        if let Some(node) = known.graph.loose_node(value.id, value.place) {
            return Some(node);
        }
        let Area::Typed(Some(mut node)) = area else { return None };
        for _ in 0..MAX_NESTING {
            if nodes.place(node) == value.place && is_same_type(shapes, nodes.class(node).shape, value.id) {
                return Some(node);
            }
            node = self.child_at(known, node, value.place.address)?;
        }
        None
    }

    fn child_at(&mut self, known: Known<'_>, parent: NodeId, address: u64) -> Option<NodeId> {
        let (nodes, edges) = (&known.graph.nodes, &known.graph.edges);
        let row = (parent.0 < edges.row_count()).then(|| edges.of(parent))?;
        let covers = |&child: &NodeId| {
            let place = nodes.place(child);
            let size = known.heap.shapes[nodes.class(child).shape].size_with(place.len);
            size.is_ok_and(|size| address.wrapping_sub(place.address) < size)
        };
        let mut children = row.clone().filter(|&it| edges.kind(it) == EdgeKind::Inline).map(|it| edges.target(it));
        if row.len() <= FEW_EDGES {
            return children.find(covers);
        }
        let sorted = self.children.entry(parent).or_insert_with(|| {
            let mut sorted: Vec<_> = children.collect();
            sorted.sort_by_key(|&child| nodes.address(child));
            sorted
        });
        sorted[..sorted.partition_point(|&child| nodes.address(child) <= address)].last().copied().filter(covers)
    }
}

/// A `dyn` tail that was resolved gives a second shape for one type.
fn is_same_type(shapes: &Shapes, a: ShapeId, b: ShapeId) -> bool {
    a == b || shapes[a].name == shapes[b].name && shapes[a].size == shapes[b].size
}
