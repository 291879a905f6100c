//! Which relationships keep their ends alive.
//!
//! Every owning one does. A borrow or a raw pointer counts only for a value that has no owner, and a guess only where
//! those do not lead from a root either.

use std::cmp::Reverse;

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::traverse::each_source_group;
use crate::graph::{EdgeId, EdgeKind, Edges, Flags, HeapGraph};
use crate::shape::ShapeId;

/// The weakest kind of relationship that keeps a node alive.
#[derive(Clone, Copy, PartialEq)]
enum Hold {
    Owner,
    Borrow,
    Guess,
}

pub(super) struct Keepers {
    holds: Vec<Hold>,
    /// The nodes from which all others are kept alive: statics and threads, one value of each leak, and in a bounded
    /// graph the values that are held from outside it.
    pub tops: Vec<NodeId>,
}

impl Keepers {
    pub fn new(graph: &HeapGraph) -> Self {
        let (is_owned, non_owning) = owned_by_entry_points(graph);
        let tops: Vec<_> = graph.entry_points().filter(|&node| graph.shape_id(node) < ShapeId::BLOCK).collect();
        let are_all_tops = tops.len() == graph.facts.entry_points.len();
        let mut keepers = Self { holds: holds(graph, is_owned.clone(), &non_owning), tops };
        if graph.facts.is_bounded {
            keepers.tops.extend(held_from_outside(graph));
        }
        let keeps = |node, edge| keepers.keeps(graph, node, edge);
        let mut is_kept = if are_all_tops { is_owned } else { graph.marks([]) };
        extend(&graph.edges, &mut is_kept, keepers.tops.clone(), &non_owning, keeps);
        let mut heads = Vec::new();
        each_source_group(&graph.edges, &is_kept, keeps, |group| heads.push(keepers.head(graph, group)));
        heads.sort_unstable();
        keepers.tops.extend(heads);
        keepers
    }

    #[inline]
    pub fn keeps(&self, graph: &HeapGraph, start: NodeId, edge: EdgeId) -> bool {
        self.keeps_by(graph, start, graph.edges.kind(edge), graph.edges.target(edge))
    }

    #[inline(always)]
    pub fn keeps_by(&self, graph: &HeapGraph, start: NodeId, kind: EdgeKind, end: NodeId) -> bool {
        kind.owns() || {
            let is_enough = match self.holds[end.0 as usize] {
                Hold::Owner => false,
                Hold::Borrow => is_borrow(kind),
                Hold::Guess => kind != EdgeKind::Weak,
            };
            is_enough && graph.nodes.has(start, Flags::UNREACHABLE) <= graph.nodes.has(end, Flags::UNREACHABLE)
        }
    }

    /// The value that stands for a group. Of a parent and its children, that is the parent: they point at it with a
    /// plain field, where it has a collection.
    fn head(&self, graph: &HeapGraph, group: &[NodeId]) -> NodeId {
        if let [only] = group {
            return *only;
        }
        let edges =
            group.iter().flat_map(|&node| graph.edges.of(node).filter(move |&edge| self.keeps(graph, node, edge)));
        let fields = edges.filter(|&edge| !graph.edges.label(edge).is_element());
        let in_a_field: FxHashSet<_> = fields.map(|edge| graph.edges.target(edge)).collect();
        let merit = |&node: &NodeId| {
            let has_no_owner = self.holds[node.0 as usize] != Hold::Owner;
            let strong = graph.counts(node).map(|(strong, _)| strong);
            let place = (has_no_owner, graph.block(node).is_some(), in_a_field.contains(&node));
            (place, strong, graph.size(node), &graph.shape(node).name, Reverse(node))
        };
        group.iter().copied().max_by_key(merit).unwrap_or(group[0])
    }
}

fn is_borrow(kind: EdgeKind) -> bool {
    matches!(kind, EdgeKind::Ref | EdgeKind::Mut | EdgeKind::Raw)
}

/// Marks what the entry points own, and lists the relationships that do not own, each with its start.
fn owned_by_entry_points(graph: &HeapGraph) -> (Vec<bool>, Vec<(NodeId, EdgeId)>) {
    let (edges, mut is_owned, mut non_owning) = (&graph.edges, graph.marks(graph.entry_points()), Vec::new());
    // Most relationships lead to a later node, so one pass in order finds nearly all.
    let mut passed = Vec::new();
    edges.each(0..edges.len(), |start, edge, label, end| match label.kind() {
        EdgeKind::Weak => {}
        kind if !kind.owns() => non_owning.push((start, edge)),
        _ if !is_owned[start.0 as usize] || is_owned[end.0 as usize] => {}
        _ if end > start => is_owned[end.0 as usize] = true,
        _ => {
            passed.push(end);
            while let Some(node) = passed.pop() {
                if !std::mem::replace(&mut is_owned[node.0 as usize], true) && node < start {
                    passed.extend(edges.of(node).filter(|&it| edges.kind(it).owns()).map(|it| edges.target(it)));
                }
            }
        }
    });
    (is_owned, non_owning)
}

/// Marks `more`, and all that marked nodes lead to. What those own is marked already.
fn extend(
    edges: &Edges,
    is_marked: &mut [bool],
    mut more: Vec<NodeId>,
    non_owning: &[(NodeId, EdgeId)],
    follows: impl Fn(NodeId, EdgeId) -> bool,
) {
    let leaving = non_owning.iter().filter(|&&(start, edge)| is_marked[start.0 as usize] && follows(start, edge));
    more.extend(leaving.map(|&(_, edge)| edges.target(edge)));
    while let Some(node) = more.pop() {
        if !std::mem::replace(&mut is_marked[node.0 as usize], true) {
            more.extend(edges.of(node).filter(|&edge| follows(node, edge)).map(|edge| edges.target(edge)));
        }
    }
}

fn holds(graph: &HeapGraph, mut is_reached: Vec<bool>, non_owning: &[(NodeId, EdgeId)]) -> Vec<Hold> {
    let edges = &graph.edges;
    let owns = |_, edge| edges.kind(edge).owns();

    // The members of a cycle own each other, and yet the cycle has no owner.
    let (mut holds, mut ownerless) = (vec![Hold::Owner; is_reached.len()], Vec::new());
    each_source_group(edges, &is_reached, owns, |group| ownerless.extend_from_slice(group));
    ownerless.iter().for_each(|node| holds[node.0 as usize] = Hold::Borrow);

    extend(edges, &mut is_reached, Vec::new(), non_owning, |node, edge| {
        owns(node, edge) || is_borrow(edges.kind(edge)) && holds[edges.target(edge).0 as usize] == Hold::Borrow
    });
    for node in ownerless.into_iter().filter(|node| !is_reached[node.0 as usize]) {
        holds[node.0 as usize] = Hold::Guess;
    }
    holds
}

/// The contents of the `Rc`s and `Arc`s whose strong counts tell of more owners than the graph has.
fn held_from_outside(graph: &HeapGraph) -> Vec<NodeId> {
    let mut owners = FxHashMap::<NodeId, u64>::default();
    for edge in (0..graph.edges.len()).filter(|&edge| matches!(graph.edges.kind(edge), EdgeKind::Rc | EdgeKind::Arc)) {
        *owners.entry(graph.edges.target(edge)).or_default() += 1;
    }
    owners.retain(|&node, seen| graph.counts(node).is_some_and(|(strong, _)| strong > *seen));
    let mut nodes: Vec<_> = owners.into_keys().collect();
    nodes.sort_unstable();
    nodes
}
