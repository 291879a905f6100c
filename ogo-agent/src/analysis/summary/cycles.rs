//! Cycles of owners, grouped by the types on them.

use std::collections::BTreeSet;
use std::sync::Arc;

use ogo_query::{NodeId, RelationshipId};
use rustc_hash::FxHashMap;

use super::Types;
use crate::analysis::Analysis;
use crate::graph::Flags;

/// The most nodes and relationships of an example.
const MOST_NODES: usize = 10;
const MOST_RELATIONSHIPS: usize = 30;

/// Cycles through the same types, all of them leaked or none.
#[derive(Debug)]
pub struct Cycles {
    /// The full names of the types that have blocks of their own.
    pub types: Vec<Arc<str>>,
    /// How many cycles there are.
    pub count: u64,
    /// The sum of `ogo.size` over their nodes.
    pub bytes: u64,
    /// Whether no root reaches them.
    pub is_leaked: bool,
    /// The nodes of the largest.
    pub nodes: Vec<NodeId>,
    /// The owning relationships between the first of those.
    pub relationships: Vec<RelationshipId>,
}

impl Analysis {
    /// The largest first.
    pub fn cycle_groups(&self) -> Vec<Cycles> {
        let (graph, types) = (&self.graph, Types::new(&self.graph));
        let (mut groups, mut places) = (Vec::<Cycles>::new(), FxHashMap::default());
        for (nodes, bytes) in self.cycles() {
            let contents = nodes.iter().filter(|&&node| graph.block(node).is_some());
            let on_it: BTreeSet<_> = contents.map(|&node| types.of(graph, node)).collect();
            let is_leaked = graph.nodes.has(nodes[0], Flags::UNREACHABLE);
            let place = *places.entry((on_it, is_leaked)).or_insert_with_key(|(on_it, _)| {
                let types = on_it.iter().map(|&ty| types.name(ty)).collect();
                groups.push(Cycles { types, count: 0, bytes: 0, is_leaked, relationships: self.among(&nodes), nodes });
                groups.len() - 1
            });
            groups[place].count += 1;
            groups[place].bytes += bytes;
        }
        groups.sort_by_key(|group| std::cmp::Reverse(group.bytes));
        groups
    }

    fn among(&self, nodes: &[NodeId]) -> Vec<RelationshipId> {
        let (edges, first) = (&self.graph.edges, &nodes[..nodes.len().min(MOST_NODES)]);
        let all = first.iter().flat_map(|&node| edges.of(node));
        let inside = all.filter(|&edge| edges.kind(edge).owns() && first.contains(&edges.target(edge)));
        inside.take(MOST_RELATIONSHIPS).map(RelationshipId).collect()
    }
}
