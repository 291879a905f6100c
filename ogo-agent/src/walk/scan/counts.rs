//! What reference counts say about who may be holding blocks unseen.

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use super::unrooted::reach;
use crate::allocator::{Block, BlockId, Blocks};
use crate::graph::{EdgeKind, Flags, Holding};
use crate::walk::known::Known;
use crate::walk::variables::{Resolution, Share};

pub(super) struct Counts<'a> {
    known: Known<'a>,
    /// For each block, how many variables hold it.
    variables: FxHashMap<BlockId, u64>,
    /// For each node from the first unrooted one, whether something unseen may own it.
    may_be_held: Vec<bool>,
}

impl<'a> Counts<'a> {
    pub fn new(
        known @ Known { graph, first_unrooted, .. }: Known<'a>,
        blocks: &Blocks,
        resolution: &Resolution,
    ) -> Self {
        let mut counts = Self { known, variables: FxHashMap::default(), may_be_held: Vec::new() };
        for seen in known.variables.claims.iter().filter(|it| it.claim.share != Share::Weak && !it.is_lost(resolution))
        {
            *counts.variables.entry(seen.block).or_default() += 1;
        }
        let unrooted = graph.owners.claimed_from(first_unrooted);
        let anchors = unrooted.filter(|&(block, owner)| counts.has_unseen_holders(blocks.get(block), owner));
        let is_borrowed =
            |node: &NodeId| graph.nodes.has(*node, Flags::LOOSE) && !graph.in_variables.contains_key(node);
        let borrowed = (first_unrooted.0..graph.nodes.len()).map(NodeId).filter(is_borrowed);
        let starts = anchors.map(|(_, owner)| owner).chain(borrowed).collect();
        counts.may_be_held = reach(&graph.edges, first_unrooted, starts, EdgeKind::owns);
        counts
    }

    /// A group whose counts are all explained from inside is leaked, whatever stray words point at it.
    pub fn is_proven_leak(&self, node: NodeId) -> bool {
        let unrooted = node.0.checked_sub(self.known.first_unrooted.0);
        unrooted.is_some_and(|position| !self.may_be_held[position as usize])
    }

    pub fn has_unseen_holders(&self, block: Block, owner: NodeId) -> bool {
        let Known { heap, graph, .. } = self.known;
        let Holding::Content(header) = graph.nodes.class(owner).holding else { return false };
        let is_content = graph.nodes.address(owner).wrapping_sub(block.start) <= block.size;
        let holders = header.counts(heap.memory, block.start).map_or(1, |(strong, _)| strong);
        is_content && holders > graph.owners.firm_claims(block.id) + self.variables.get(&block.id).copied().unwrap_or(0)
    }
}
