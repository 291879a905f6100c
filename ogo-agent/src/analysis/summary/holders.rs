//! What keeps some values alive, with like paths grouped.

use std::collections::BTreeMap;

use ogo_query::NodeId;
use serde::Serialize;

use super::Types;
use super::outline::{Link, Outline, PatternId};
use crate::analysis::Analysis;
use crate::analysis::ownership::path;
use crate::analysis::rust_path::{Step, path_text};
use crate::graph::{EdgeId, Flags};
use crate::shape::ShapeId;

/// The most patterns by which one node is followed.
const MOST_WAYS: usize = 32;

const NONE: u32 = u32::MAX;

/// What keeps some values alive.
#[derive(Debug, Serialize)]
pub struct Holders {
    /// How many values there are.
    pub count: u64,
    /// How many of them no root reaches.
    pub leaked: u64,
    /// The sum of their `ogo.retained`, in which one that another retains counts once.
    pub retained: u64,
    /// Those that keep the most alive come first. A shared value is on several.
    pub paths: Vec<Way>,
    /// Whether `paths` are all that there are.
    pub complete: bool,
}

/// Like paths.
#[derive(Debug, Serialize)]
pub struct Way {
    /// `main::server.clients[*].state`.
    pub pattern: String,
    /// The shortest of them: `main::server.clients["ann"].state`.
    pub example: String,
    /// How many of the values they lead to.
    pub count: u64,
    /// What those retain.
    pub retained: u64,
}

/// A node, as one pattern reaches it.
#[derive(Clone, Copy)]
struct Arrival {
    node: NodeId,
    pattern: PatternId,
    /// The arrival before it, and the relationship from there.
    from: u32,
    edge: EdgeId,
    /// The previous arrival at the same node.
    rival: u32,
}

/// A breadth-first search from the roots, over the nodes that lead to the values.
struct Search<'a> {
    analysis: &'a Analysis,
    outline: Outline,
    arrivals: Vec<Arrival>,
    latest: Vec<u32>,
    is_complete: bool,
}

impl Analysis {
    pub fn holders(&self, values: &[NodeId]) -> Holders {
        let graph = &self.graph;
        let latest = vec![NONE; graph.nodes.len() as usize];
        let mut search =
            Search { analysis: self, outline: Outline::new(), arrivals: vec![], latest, is_complete: true };
        search.run(&self.leading_to(values));

        let is_nested = self.retained_by(values);
        let retained = |node: NodeId| if is_nested[node.0 as usize] { 0 } else { self.retention().bytes(node) };
        let mut totals = BTreeMap::new();
        for (index, arrival) in values.iter().flat_map(|&node| search.arrivals_at(node)) {
            let (first, count, bytes) = totals.entry(arrival.pattern).or_insert((index, 0, 0));
            (*first, *count, *bytes) = (index.min(*first), *count + 1, *bytes + retained(arrival.node));
        }
        let way = |(pattern, (first, count, retained))| Way {
            pattern: search.outline.text(graph, pattern),
            example: search.path_to(first),
            count,
            retained,
        };
        let mut paths: Vec<_> = totals.into_iter().map(way).collect();
        paths.sort_by_key(|way| std::cmp::Reverse((way.retained, way.count)));
        Holders {
            count: values.len() as u64,
            leaked: values.iter().filter(|&&node| graph.nodes.has(node, Flags::UNREACHABLE)).count() as u64,
            retained: values.iter().map(|&node| retained(node)).sum(),
            paths,
            complete: search.is_complete,
        }
    }

    /// Marks the values, and all that keeps them alive.
    fn leading_to(&self, values: &[NodeId]) -> Vec<bool> {
        let (graph, keepers) = (&self.graph, self.keepers());
        let (mut is_marked, mut pending) = (vec![false; graph.nodes.len() as usize], values.to_vec());
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_marked[node.0 as usize], true) {
                let holds =
                    graph.incoming().of(node).iter().filter(|&&(edge, start)| keepers.keeps(graph, start, edge));
                pending.extend(holds.map(|&(_, start)| start));
            }
        }
        is_marked
    }

    /// Marks the nodes that one of the values, other than themselves, dominates.
    fn retained_by(&self, values: &[NodeId]) -> Vec<bool> {
        let (is_value, retention) = (self.graph.marks(values.iter().copied()), self.retention());
        let mut is_nested = self.graph.marks([]);
        retention.each_from_the_top(|node| {
            let above = retention.dominator(node).map(|dominator| dominator.0 as usize);
            is_nested[node.0 as usize] = above.is_some_and(|above| is_value[above] || is_nested[above]);
        });
        is_nested
    }
}

impl Search<'_> {
    fn run(&mut self, is_wanted: &[bool]) {
        let (graph, keepers) = (&self.analysis.graph, self.analysis.keepers());
        let types = Types::new(graph);
        let is_root = |node| graph.shape_id(node) < ShapeId::BLOCK;
        let roots = graph.node_ids().filter(|&node| is_wanted[node.0 as usize] && is_root(node));
        for node in roots.chain(keepers.tops.iter().copied().filter(|&top| is_wanted[top.0 as usize] && !is_root(top)))
        {
            let origin = self.outline.origin(graph, node);
            let pattern = self.outline.child(Outline::TOP, origin, types.of(graph, node));
            self.arrive(node, pattern, NONE, NONE);
        }
        let mut from = 0;
        while let Some(&Arrival { node, pattern, .. }) = self.arrivals.get(from as usize) {
            for edge in graph.edges.of(node) {
                let target = graph.edges.target(edge);
                let is_on_the_way =
                    is_wanted[target.0 as usize] && !is_root(target) && keepers.keeps(graph, node, edge);
                if is_on_the_way && !self.goes_round(pattern, target) {
                    let link = Link::Step(Step::of(graph, node, edge));
                    let pattern = self.outline.child(pattern, link, types.of(graph, target));
                    self.arrive(target, pattern, from, edge);
                }
            }
            from += 1;
        }
    }

    /// Whether a pattern has passed the node already. The way round a cycle explains nothing.
    fn goes_round(&self, pattern: PatternId, node: NodeId) -> bool {
        self.arrivals_at(node).any(|(_, earlier)| self.outline.lineage(pattern).any(|part| part == earlier.pattern))
    }

    fn arrive(&mut self, node: NodeId, pattern: PatternId, from: u32, edge: EdgeId) {
        if self.arrivals_at(node).any(|(_, earlier)| earlier.pattern == pattern) {
            return;
        }
        // A node gets its first way whatever the cost, and others within a budget that is linear in the heap.
        let is_affordable = self.arrivals.len() < 2 * self.latest.len() + (1 << 20);
        if self.arrivals_at(node).count() >= if is_affordable { MOST_WAYS } else { 1 } {
            self.is_complete = false;
            return;
        }
        let rival = std::mem::replace(&mut self.latest[node.0 as usize], self.arrivals.len() as u32);
        self.arrivals.push(Arrival { node, pattern, from, edge, rival });
    }

    fn arrival(&self, index: u32) -> Option<(u32, &Arrival)> {
        Some((index, self.arrivals.get(index as usize)?))
    }

    fn arrivals_at(&self, node: NodeId) -> impl Iterator<Item = (u32, &Arrival)> {
        std::iter::successors(self.arrival(self.latest[node.0 as usize]), |(_, arrival)| self.arrival(arrival.rival))
    }

    fn path_to(&self, arrival: u32) -> String {
        let backwards = std::iter::successors(self.arrival(arrival), |(_, arrival)| self.arrival(arrival.from));
        let arrivals: Vec<_> = backwards.map(|(_, arrival)| arrival).collect();
        let Some((start, rest)) = arrivals.split_last() else { return String::new() };
        let graph = &self.analysis.graph;
        path_text(graph, &path(graph, start.node, rest.iter().rev().map(|arrival| arrival.edge)))
    }
}
