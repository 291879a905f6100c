//! The way to each node that a person would take: the shortest from a variable or a task of the program's own.

use ogo_query::NodeId;

use super::variables::is_own;
use super::{Piece, Role, Speller, Trail};
use crate::analysis::keepers::Keepers;
use crate::analysis::rust_path::type_label;
use crate::graph::{EdgeId, EdgeKind, HeapGraph};

const UNSEEN: u32 = 0;
const START: u32 = 1;
/// An edge is stored as this much more than its id, so that the list starts as untouched zeros.
const FIRST_EDGE: u32 = 2;

/// A search nearby follows this many elements of a collection, starts at this many namesakes, and sees this many nodes.
const NEARBY_BREADTH: usize = 32;
const NEARBY_NODES: usize = 50_000;

/// For each node, the relationship by which it is best reached.
pub(super) struct Routes(Vec<u32>);

/// A breadth-first search that goes on from more starts, or by more relationships, each time that it is spread.
struct Search<'a> {
    speller: Speller<'a>,
    routes: Routes,
    seen: Vec<NodeId>,
    breadth: usize,
}

impl Routes {
    pub fn everywhere(speller: Speller<'_>, keepers: &Keepers) -> Self {
        let (graph, mut search) = (speller.graph, Search::new(speller, usize::MAX));
        let keeps = |node, edge| keepers.keeps(graph, node, edge);
        search.spread_from_own(keeps, |_| false);
        search.start(graph.entry_points());
        search.spread(0, keeps, |_| false);
        // A root may borrow from a value whose owner is leaked.
        if search.seen.len() < search.routes.0.len() {
            search.spread(0, |_, edge| graph.edges.kind(edge) != EdgeKind::Weak, |_| false);
            let reached = search.seen.len();
            search.start(keepers.tops.iter().copied());
            search.spread(reached, keeps, |_| false);
        }
        search.routes
    }

    /// Stops when it has reached the nodes, or has gone far. It follows no guess.
    pub fn nearby(speller: Speller<'_>, keepers: &Keepers, nodes: &[NodeId]) -> Self {
        let (graph, mut search) = (speller.graph, Search::new(speller, NEARBY_BREADTH));
        let keeps = |node, edge| graph.edges.kind(edge) != EdgeKind::Guess && keepers.keeps(graph, node, edge);
        let is_done = |search: &Search<'_>| {
            search.seen.len() > NEARBY_NODES || nodes.iter().all(|&node| search.routes.reaches(node))
        };
        search.spread_from_own(keeps, is_done);
        let reached = search.seen.len();
        search.start(speller.variables.all());
        search.spread(reached, keeps, is_done);
        search.routes
    }

    pub fn reaches(&self, node: NodeId) -> bool {
        self.0[node.0 as usize] != UNSEEN
    }

    /// The last relationship of the way to a node, unless the way starts there.
    pub fn last_edge(&self, node: NodeId) -> Option<EdgeId> {
        self.0[node.0 as usize].checked_sub(FIRST_EDGE)
    }

    /// Where the way to a node starts, and each holder on it with its relationship.
    pub fn hops(&self, graph: &HeapGraph, mut node: NodeId) -> (NodeId, Vec<(NodeId, EdgeId)>) {
        let mut hops = Vec::new();
        while let Some(edge) = self.last_edge(node).filter(|_| graph.root_record(node).is_none()) {
            node = graph.edges.start(edge);
            hops.push((node, edge));
        }
        hops.reverse();
        (node, hops)
    }

    /// The path to a node. If it has over `most_steps`, it starts at the node's address.
    pub fn trail(&self, speller: Speller<'_>, node: NodeId, most_steps: usize) -> Trail {
        let (graph, mut hops, mut start) = (speller.graph, Vec::new(), node);
        while let Some(edge) = self.0[start.0 as usize].checked_sub(FIRST_EDGE) {
            let holder = graph.edges.start(edge);
            // A variable says for itself which thread it is on.
            if graph.root_record(start).is_some() {
                break;
            } else if let Some(address) = graph.address(node).filter(|_| hops.len() >= most_steps) {
                let text = format!("{address:#x}:{}", type_label(graph, graph.shape_id(node)));
                return Trail::from_iter([Piece::new(Role::Start, text)]);
            }
            hops.push((holder, edge));
            start = holder;
        }
        let hop =
            |(holder, edge)| speller.step(holder, edge).into_iter().chain(speller.arrival(graph.edges.target(edge)));
        speller.start(start).into_iter().chain(hops.into_iter().rev().flat_map(hop)).collect()
    }
}

impl<'a> Search<'a> {
    fn new(speller: Speller<'a>, breadth: usize) -> Self {
        Self { speller, routes: Routes(vec![UNSEEN; speller.graph.nodes.len() as usize]), seen: Vec::new(), breadth }
    }

    fn start(&mut self, nodes: impl Iterator<Item = NodeId>) {
        nodes.for_each(|node| self.reach(node, START));
    }

    #[inline]
    fn reach(&mut self, node: NodeId, route: u32) {
        if !self.routes.reaches(node) {
            self.routes.0[node.0 as usize] = route;
            self.seen.push(node);
        }
    }

    fn spread_from_own(&mut self, keeps: impl Fn(NodeId, EdgeId) -> bool, is_done: impl Fn(&Self) -> bool) {
        let speller = self.speller;
        self.start(speller.variables.all().filter(|&variable| is_own(speller.graph, variable)));
        self.start(speller.landmarks.nodes(self.breadth));
        self.spread(0, |node, edge| keeps(node, edge) && !speller.leads_to_runtime(node, edge), is_done);
    }

    /// Goes on from the nodes that were seen from the `next` on.
    fn spread(&mut self, mut next: usize, follows: impl Fn(NodeId, EdgeId) -> bool, is_done: impl Fn(&Self) -> bool) {
        let edges = &self.speller.graph.edges;
        while let Some(&node) = self.seen.get(next).filter(|_| !is_done(self)) {
            let mut row = edges.of(node);
            // A collection's own fields are its last relationships.
            let first = row.clone().take(self.breadth);
            row.start += first.len() as u32;
            for edge in first.chain(row.rev().take(self.breadth)).filter(|&edge| follows(node, edge)) {
                self.reach(edges.target(edge), edge + FIRST_EDGE);
            }
            next += 1;
        }
    }
}
