//! The dominator tree, and the bytes that each node alone keeps alive.

use ogo_query::NodeId;

use super::keepers::Keepers;
use super::lengauer_tarjan;
use crate::graph::HeapGraph;

/// The virtual root, from which [`Keepers::tops`] hang.
const TOP: u32 = u32::MAX;
const UNSEEN: u32 = u32::MAX - 1;
const SHARED: u32 = u32::MAX - 2;

const WORTH_A_THREAD: u32 = 1 << 16;

pub(super) struct Retention {
    dominators: Vec<u32>,
    bytes: Vec<u64>,
}

impl Retention {
    pub fn new(graph: &HeapGraph, keepers: &Keepers) -> Self {
        let mut bytes = vec![0; graph.nodes.len() as usize];
        // Not on rayon's threads: one that waits there takes on other work, which may be a query that waits for these sizes.
        let dominators = std::thread::scope(|scope| {
            let mut measure =
                || bytes.iter_mut().zip(graph.node_ids()).for_each(|(size, node)| *size = graph.size(node));
            if graph.nodes.len() < WORTH_A_THREAD {
                measure();
            } else {
                scope.spawn(measure);
            }
            dominators(graph, keepers)
        });
        let mut retention = Self { dominators, bytes };
        let mut order = Vec::with_capacity(retention.bytes.len());
        retention.each_from_the_top(|node| order.push(node));
        for node in order.into_iter().rev() {
            if let Some(dominator) = retention.dominator(node) {
                retention.bytes[dominator.0 as usize] += retention.bytes(node);
            }
        }
        retention
    }

    /// `ogo.retained`.
    #[inline]
    pub fn bytes(&self, node: NodeId) -> u64 {
        self.bytes[node.0 as usize]
    }

    /// The nearest node that alone keeps this one alive.
    #[inline]
    pub fn dominator(&self, node: NodeId) -> Option<NodeId> {
        Some(self.dominators[node.0 as usize]).filter(|&dominator| dominator != TOP).map(NodeId)
    }

    /// Shows every node after its dominator, and otherwise in order.
    #[inline]
    pub fn each_from_the_top(&self, mut visit: impl FnMut(NodeId)) {
        let (mut is_shown, mut path) = (vec![false; self.dominators.len()], Vec::new());
        for node in (0..self.dominators.len() as u32).map(NodeId) {
            let mut next = Some(node);
            while let Some(node) = next.filter(|node| !std::mem::replace(&mut is_shown[node.0 as usize], true)) {
                path.push(node);
                next = self.dominator(node);
            }
            while let Some(node) = path.pop() {
                visit(node);
            }
        }
    }
}

/// Most nodes have one keeper, which is their dominator. Only the shared ones, and the ways to them, need a search.
fn dominators(graph: &HeapGraph, keepers: &Keepers) -> Vec<u32> {
    let mut dominators = vec![UNSEEN; graph.nodes.len() as usize];
    each_hold(graph, keepers, |keeper, node| {
        let known = &mut dominators[node as usize];
        *known = if *known == UNSEEN || *known == keeper { keeper } else { SHARED };
    });
    let mut arcs = Vec::new();
    each_hold(graph, keepers, |keeper, node| {
        if dominators[node as usize] == SHARED {
            arcs.push((keeper, node));
        }
    });
    let nodes = add_ways_to_shared(&dominators, &mut arcs);
    renumber(&mut arcs, &nodes, dominators.len());
    for (&node, dominator) in nodes.iter().zip(lengauer_tarjan::dominators(nodes.len(), arcs)).skip(1) {
        dominators[node as usize] = nodes[dominator as usize];
    }
    dominators
}

#[inline]
fn each_hold(graph: &HeapGraph, keepers: &Keepers, mut visit: impl FnMut(u32, u32)) {
    keepers.tops.iter().for_each(|top| visit(TOP, top.0));
    for node in graph.node_ids() {
        let edges = graph.edges.of(node).filter(|&edge| keepers.keeps(graph, node, edge));
        edges.for_each(|edge| visit(node.0, graph.edges.target(edge).0));
    }
}

/// Adds the arcs that lead to those in `arcs`, and returns all of their nodes, starting with [`TOP`].
fn add_ways_to_shared(keepers: &[u32], arcs: &mut Vec<(u32, u32)>) -> Vec<u32> {
    let mut is_needed: Vec<_> = keepers.iter().map(|&keeper| keeper == SHARED).collect();
    for index in 0..arcs.len() {
        let (mut node, _) = arcs[index];
        while node != TOP && !std::mem::replace(&mut is_needed[node as usize], true) {
            arcs.push((keepers[node as usize], node));
            node = keepers[node as usize];
        }
    }
    std::iter::once(TOP).chain((0..keepers.len() as u32).filter(|&node| is_needed[node as usize])).collect()
}

/// Replaces each node by its position in `nodes`.
fn renumber(arcs: &mut [(u32, u32)], nodes: &[u32], node_count: usize) {
    let mut positions = vec![0; node_count];
    nodes.iter().zip(0..).skip(1).for_each(|(&node, position)| positions[node as usize] = position);
    let position = |node: u32| if node == TOP { 0 } else { positions[node as usize] };
    arcs.iter_mut().for_each(|(from, to)| (*from, *to) = (position(*from), position(*to)));
}
