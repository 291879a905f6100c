//! Who holds what: the ways from roots to a value, the ways into an owner's values, and cycles of owners.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use ogo_query::{NodeId, Path, RelationshipId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Analysis;
use super::traverse::each_group;
use crate::graph::{EdgeId, EdgeKind, Flags, HeapGraph};
use crate::shape::ShapeId;

impl Analysis {
    /// The shortest path from each of the `most` nearest roots that keep a node alive.
    pub fn why(&self, node: NodeId, most: usize) -> Vec<Path> {
        let (graph, keepers) = (&self.graph, self.keepers());
        if graph.nodes.has(node, Flags::UNREACHABLE) {
            return Vec::new();
        }
        let paths = paths_from_roots(graph, node, most, |start, edge| keepers.keeps(graph, start, edge));
        if !paths.is_empty() {
            return paths;
        }
        // Its owner is leaked, and a root borrows from it.
        paths_from_roots(graph, node, most, |_, edge| graph.edges.kind(edge) != EdgeKind::Weak)
    }

    /// The relationships into what `owner` owns from outside, each with its start.
    pub(super) fn escapes(&self, owner: NodeId) -> Vec<(EdgeId, NodeId)> {
        let edges = &self.graph.edges;
        let (mut inside, mut pending) = (FxHashSet::from_iter([owner]), vec![owner]);
        while let Some(node) = pending.pop() {
            let owned = edges.of(node).filter(|&edge| edges.kind(edge).owns()).map(|edge| edges.target(edge));
            pending.extend(owned.filter(|&target| inside.insert(target)));
        }
        let incoming = inside.iter().filter(|&&node| node != owner).flat_map(|&node| self.graph.incoming().of(node));
        let escapes =
            |(edge, start): &(EdgeId, NodeId)| edges.kind(*edge) != EdgeKind::Guess && !inside.contains(start);
        let mut found: Vec<_> = incoming.copied().filter(escapes).collect();
        found.sort_unstable();
        found
    }

    /// Each group of nodes that own each other, with the sum of their sizes. The largest first.
    pub(super) fn cycles(&self) -> Vec<(Vec<NodeId>, u64)> {
        let (graph, edges) = (&self.graph, &self.graph.edges);
        let owns = |edge| edges.kind(edge).owns();
        // A `Box` has no second owner, so a cycle passes through a counted pointer, or else nothing leads into it.
        let is_counted = |&edge: &EdgeId| matches!(edges.kind(edge), EdgeKind::Rc | EdgeKind::Arc);
        let shared = (0..edges.len()).filter(is_counted).map(|edge| edges.target(edge));
        let starts = shared.chain(graph.node_ids().filter(|&node| graph.nodes.has(node, Flags::INFERRED)));
        let mut cycles = Vec::new();
        let note = |group: &[NodeId]| {
            if group.len() > 1 || edges.of(group[0]).any(|edge| owns(edge) && edges.target(edge) == group[0]) {
                cycles.push((group.to_vec(), group.iter().map(|&node| graph.size(node)).sum()));
            }
        };
        each_group(edges, starts, |_, edge| owns(edge), note);
        cycles.sort_by_key(|&(_, bytes)| std::cmp::Reverse(bytes));
        cycles
    }
}

/// Searches backwards, and goes no further than a variable, or the frame or thread that holds a guess.
fn paths_from_roots(
    graph: &HeapGraph,
    end: NodeId,
    most: usize,
    follows: impl Fn(NodeId, EdgeId) -> bool,
) -> Vec<Path> {
    let mut onwards = FxHashMap::from_iter([(end, None)]);
    let (mut pending, mut paths) = (VecDeque::from([end]), Vec::new());
    while let Some(node) = pending.pop_front().filter(|_| paths.len() < most) {
        let is_builtin = graph.shape_id(node) < ShapeId::BLOCK;
        if is_builtin || graph.facts.entry_points.binary_search(&node.0).is_ok() {
            let edges = std::iter::successors(onwards[&node], |&edge| onwards[&graph.edges.target(edge)]);
            paths.push(path(graph, node, edges));
        }
        for &(edge, start) in graph.incoming().of(node).iter().filter(|_| !is_builtin) {
            if follows(start, edge)
                && let Entry::Vacant(unseen) = onwards.entry(start)
            {
                unseen.insert(Some(edge));
                pending.push_back(start);
            }
        }
    }
    paths
}

pub(super) fn path(graph: &HeapGraph, start: NodeId, edges: impl Iterator<Item = EdgeId>) -> Path {
    let relationships: Vec<_> = edges.map(RelationshipId).collect();
    let ends = relationships.iter().map(|edge| graph.edges.target(edge.0));
    Path { nodes: std::iter::once(start).chain(ends).collect(), relationships }
}
