//! Which of the nodes that no typed pointer from a root leads to are reached all the same.

use ogo_query::NodeId;

use super::pass::Pass;
use crate::graph::{EdgeKind, Edges, Flags};
use crate::shape::ShapeId;

impl Pass<'_> {
    /// For each node from the first unrooted one, whether `pending` leads to it by edges of the wanted kinds.
    pub(super) fn reach_unrooted(&self, mut pending: Vec<NodeId>, is_wanted: impl Fn(EdgeKind) -> bool) -> Vec<bool> {
        let first = self.first_unrooted;
        let mut is_reached = vec![false; (self.nodes.len() - first.0) as usize];
        while let Some(node) = pending.pop() {
            if node >= first
                && node != Edges::NOWHERE
                && !std::mem::replace(&mut is_reached[(node.0 - first.0) as usize], true)
            {
                let edges = self.edges.of(node).filter(|&edge| is_wanted(self.edges.kind(edge)));
                pending.extend(edges.map(|edge| self.edges.target(edge)));
            }
        }
        is_reached
    }

    /// Needs the finished edges.
    pub(super) fn mark_unreachable(&mut self) {
        let first = self.first_unrooted;
        if first.0 == self.nodes.len() {
            return;
        }
        let keeps = |kind| kind != EdgeKind::Weak;
        let crossings = (0..self.edges.of(first).start)
            .filter(|&edge| self.edges.target(edge) >= first && keeps(self.edges.kind(edge)));
        let statics =
            (first.0..self.nodes.len()).map(NodeId).filter(|&node| self.nodes.class(node).shape == ShapeId::STATIC);
        let is_reached =
            self.reach_unrooted(crossings.map(|edge| self.edges.target(edge)).chain(statics).collect(), keeps);
        for (node, is_reached) in (first.0..).zip(is_reached) {
            self.nodes.set(NodeId(node), Flags::UNREACHABLE, !is_reached);
        }
    }
}
