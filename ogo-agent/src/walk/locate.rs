//! What an address holds, and which node that is.

use std::ops::Range;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use super::ledger::Spot;
use super::pass::Pass;
use crate::allocator::Block;
use crate::graph::{EdgeKind, Holding};
use crate::shape::{Inner, ShapeId};
use crate::target::ranges::Ranges;
use crate::target::{Memory, RegionKind};

/// Up to this many edges, a search through them beats an index.
const FEW_EDGES: usize = 16;

/// What the walk has learnt of addresses.
#[derive(Default)]
pub(super) struct Extents {
    pub live_variables: Ranges,
    stale_variables: Ranges,
    pub untyped: Ranges,
    /// The inline children of nodes that have many, in address order.
    children: FxHashMap<NodeId, Vec<NodeId>>,
}

impl Extents {
    pub fn add_variable(&mut self, address: u64, size: u64, is_live: bool) {
        if is_live { &mut self.live_variables } else { &mut self.stale_variables }
            .insert(address..address.saturating_add(size));
    }
}

/// Who accounts for an address.
#[derive(Clone, Copy)]
pub(super) enum Ground {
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

impl Pass<'_> {
    pub(super) fn ground(&mut self, address: u64) -> Ground {
        let typed = |extents: &Extents, owner| {
            if extents.untyped.contains(address) { Ground::Untyped } else { Ground::Typed(owner) }
        };
        let spot = self.ledger.spot(address);
        if let Spot::Block(block) = spot
            && let Some(owner) = self.ledger.owner(block.id)
            && !self.extents.live_variables.contains(address)
        {
            return if self.is_in_use(owner, block, address) {
                typed(&self.extents, Some(owner))
            } else {
                Ground::Dead
            };
        }
        match spot {
            _ if self.extents.live_variables.contains(address) => typed(&self.extents, None),
            _ if self.extents.stale_variables.contains(address) => Ground::Dead,
            Spot::Block(block) => Ground::Unclaimed(block),
            Spot::Freed => Ground::Dead,
            Spot::Elsewhere if self.is_open(address) => Ground::Open,
            Spot::Elsewhere => Ground::Dead,
        }
    }

    fn is_open(&self, address: u64) -> bool {
        let Some(region) = self.memory.region(address) else { return Memory::is_synthetic(address) };
        let is_above_top = |stack: &Range<u64>| region.range().contains(&stack.start) && address < stack.start;
        region.kind != RegionKind::Stack || !self.plan.stacks.iter().any(is_above_top)
    }

    /// Whether an address in a block is part of a value, and not spare capacity or what a dead `Weak` keeps.
    fn is_in_use(&self, owner: NodeId, block: Block, address: u64) -> bool {
        let (class, place) = (self.nodes.class(owner), self.nodes.place(owner));
        let is_content =
            matches!(class.holding, Holding::Content(_)) && place.address.wrapping_sub(block.start) <= block.size;
        match self.shapes[class.shape].storage().map(|storage| storage.span(self.memory, place)) {
            _ if is_content => true,
            Some(Ok(Some(span))) => address.wrapping_sub(span.address) < span.len.saturating_mul(span.stride),
            Some(_) => !self.deferred.dead_blocks.contains(&block.id),
            None => false,
        }
    }

    /// The node that is `value`, if there is one.
    pub(super) fn find_node(&mut self, ground: Ground, value: Inner<'_>) -> Option<NodeId> {
        if let Some(&node) = self.loose.get(&(value.place, value.id)) {
            return Some(node);
        }
        let Ground::Typed(Some(mut node)) = ground else { return None };
        // Inline values nest only as deep as their types do.
        for _ in 0..256 {
            if self.nodes.place(node) == value.place && self.is_same_type(self.nodes.class(node).shape, value.id) {
                return Some(node);
            }
            node = self.child_at(node, value.place.address)?;
        }
        None
    }

    /// A `dyn` tail that was resolved gives a second shape for one type.
    fn is_same_type(&self, a: ShapeId, b: ShapeId) -> bool {
        a == b || self.shapes[a].name == self.shapes[b].name && self.shapes[a].size == self.shapes[b].size
    }

    fn child_at(&mut self, parent: NodeId, address: u64) -> Option<NodeId> {
        let (nodes, edges) = (&self.nodes, &self.edges);
        let row = (parent.0 < edges.row_count()).then(|| edges.of(parent))?;
        let covers = |&child: &NodeId| {
            let place = nodes.place(child);
            self.shapes[nodes.class(child).shape]
                .size_with(place.len)
                .is_ok_and(|size| address.wrapping_sub(place.address) < size)
        };
        let mut children =
            row.clone().filter(|&edge| edges.kind(edge) == EdgeKind::Inline).map(|edge| edges.target(edge));
        if row.len() <= FEW_EDGES {
            return children.find(covers);
        }
        let sorted = self.extents.children.entry(parent).or_insert_with(|| {
            let mut sorted: Vec<_> = children.collect();
            sorted.sort_by_key(|&child| nodes.address(child));
            sorted
        });
        sorted[..sorted.partition_point(|&child| nodes.address(child) <= address)].last().copied().filter(covers)
    }
}
