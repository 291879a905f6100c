//! Which of the nodes that no typed pointer from a root leads to are reached all the same.

use ogo_query::NodeId;

use crate::graph::{EdgeKind, Edges, Flags, Nodes};
use crate::shape::ShapeId;

/// For each node from `first` on, whether `pending` leads to it by edges of the wanted kinds.
pub(super) fn reach(
    edges: &Edges,
    first: NodeId,
    mut pending: Vec<NodeId>,
    is_wanted: fn(EdgeKind) -> bool,
) -> Vec<bool> {
    let mut is_reached = vec![false; (edges.row_count() - first.0) as usize];
    while let Some(node) = pending.pop() {
        let is_unrooted = node >= first && node != Edges::NOWHERE;
        if is_unrooted && !std::mem::replace(&mut is_reached[(node.0 - first.0) as usize], true) {
            pending.extend(edges.of(node).filter(|&edge| is_wanted(edges.kind(edge))).map(|edge| edges.target(edge)));
        }
    }
    is_reached
}

/// Needs the finished edges.
pub(in crate::walk) fn mark_unreachable(nodes: &mut Nodes, edges: &Edges, first_unrooted: NodeId) {
    let unrooted = (first_unrooted.0..nodes.len()).map(NodeId);
    if first_unrooted.0 == nodes.len() {
        return;
    }
    let keeps = |kind| kind != EdgeKind::Weak;
    let crossings = edges.leading_past(0..edges.of(first_unrooted).start, first_unrooted);
    let entered = crossings.filter(|&edge| keeps(edges.kind(edge))).map(|edge| edges.target(edge));
    let statics = unrooted.clone().filter(|&node| nodes.class(node).shape == ShapeId::STATIC);
    let is_reached = reach(edges, first_unrooted, entered.chain(statics).collect(), keeps);
    for (node, _) in unrooted.zip(is_reached).filter(|&(_, is_reached)| !is_reached) {
        nodes.set(node, Flags::UNREACHABLE, true);
    }
}
