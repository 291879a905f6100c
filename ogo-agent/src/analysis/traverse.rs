//! Strongly connected groups, without recursion.

use std::ops::Range;

use ogo_query::NodeId;

use crate::graph::{EdgeId, Edges};

/// Pearce's variant of Tarjan's algorithm, which needs one number for each node.
struct Search<'a> {
    edges: &'a Edges,
    /// 0 before a node is visited, then the earliest visit that it leads back to, and last its group's number.
    ranks: Vec<u32>,
    visits: u32,
    /// Counts down, so that a finished node outranks every other.
    group: u32,
    path: Vec<Visit>,
    /// The visited nodes whose group is not complete.
    open: Vec<NodeId>,
}

struct Visit {
    node: NodeId,
    rest: Range<EdgeId>,
    rank: u32,
    open_before: u32,
}

impl Search<'_> {
    fn enter(&mut self, node: NodeId) {
        self.visits += 1;
        self.ranks[node.0 as usize] = self.visits;
        let open_before = self.open.len() as u32;
        self.path.push(Visit { node, rest: self.edges.of(node), rank: self.visits, open_before });
        self.open.push(node);
    }

    fn lower(&mut self, node: NodeId, to: NodeId) {
        self.ranks[node.0 as usize] = self.ranks[node.0 as usize].min(self.ranks[to.0 as usize]);
    }

    fn leave(&mut self, Visit { node, rank, open_before, .. }: Visit, found: &mut impl FnMut(&[NodeId])) {
        if self.ranks[node.0 as usize] == rank {
            let members = &self.open[open_before as usize..];
            members.iter().for_each(|member| self.ranks[member.0 as usize] = self.group);
            found(members);
            self.visits -= members.len() as u32;
            self.group -= 1;
            self.open.truncate(open_before as usize);
        } else if let Some(caller) = self.path.last() {
            self.lower(caller.node, node);
        }
    }
}

/// Shows each strongly connected group that `starts` lead to, after all the groups that it leads to.
pub(super) fn each_group(
    edges: &Edges,
    starts: impl Iterator<Item = NodeId>,
    follows: impl Fn(NodeId, EdgeId) -> bool,
    mut found: impl FnMut(&[NodeId]),
) {
    let ranks = vec![0; edges.row_count() as usize];
    let mut search = Search { edges, ranks, visits: 0, group: u32::MAX, path: Vec::new(), open: Vec::new() };
    for start in starts {
        if search.ranks[start.0 as usize] == 0 {
            search.enter(start);
        }
        while let Some(Visit { node, rest, .. }) = search.path.last_mut() {
            let node = *node;
            match rest.find(|&edge| follows(node, edge)).map(|edge| edges.target(edge)) {
                Some(target) if search.ranks[target.0 as usize] == 0 => search.enter(target),
                Some(target) => search.lower(node, target),
                None => search.path.pop().into_iter().for_each(|visit| search.leave(visit, &mut found)),
            }
        }
    }
}

/// Among the nodes that are not settled, shows each strongly connected group that no other leads to.
pub(super) fn each_source_group(
    edges: &Edges,
    is_settled: &[bool],
    follows: impl Fn(NodeId, EdgeId) -> bool,
    mut found: impl FnMut(&[NodeId]),
) {
    let is_open = |node: &NodeId| !is_settled[node.0 as usize];
    let follows = |node, edge| is_open(&edges.target(edge)) && follows(node, edge);
    let (mut members, mut starts) = (Vec::new(), Vec::new());
    each_group(edges, (0..edges.row_count()).map(NodeId).filter(is_open), follows, |group| {
        starts.push(members.len() as u32);
        members.extend_from_slice(group);
    });
    let mut is_entered = vec![false; is_settled.len()];
    while let Some(start) = starts.pop() {
        let group = &members[start as usize..];
        if !group.iter().any(|node| is_entered[node.0 as usize]) {
            found(group);
        }
        for &node in group {
            let targets = edges.of(node).filter(|&edge| follows(node, edge)).map(|edge| edges.target(edge));
            targets.for_each(|target| is_entered[target.0 as usize] = true);
        }
        members.truncate(start as usize);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{EdgeKind, EdgeLabel};
    use crate::shape::Name;

    fn random_edges(random: &mut fastrand::Rng) -> Edges {
        let (mut edges, nodes) = (Edges::default(), random.u32(1..14));
        for _ in 0..nodes {
            for _ in 0..random.u32(..3) {
                edges.push(EdgeLabel::new(Name::VALUE, EdgeKind::Rc, false), 0, NodeId(random.u32(..nodes)));
            }
            edges.end_row();
        }
        edges
    }

    #[test]
    fn groups_are_the_nodes_that_reach_each_other() {
        for seed in 0..500 {
            let edges = random_edges(&mut fastrand::Rng::with_seed(seed));
            let nodes = || (0..edges.row_count()).map(NodeId);
            let reaches = |from: NodeId, to: NodeId| {
                let mut is_marked = vec![false; nodes().count()];
                edges.mark_reached(vec![from], &mut is_marked, |_| true);
                is_marked[to.0 as usize]
            };
            let (mut seen, mut sources) = (0, Vec::new());
            let check = |group: &[NodeId]| {
                let is_member = |node| reaches(node, group[0]) && reaches(group[0], node);
                assert!(nodes().all(|node| is_member(node) == group.contains(&node)), "seed {seed}");
                seen += group.len();
            };
            each_group(&edges, nodes(), |_, _| true, check);
            assert_eq!(seen, nodes().count(), "seed {seed}");

            each_source_group(&edges, &vec![false; seen], |_, _| true, |group| sources.extend_from_slice(group));
            let is_source = |node| nodes().all(|other| !reaches(other, node) || reaches(node, other));
            assert!(nodes().all(|node| is_source(node) == sources.contains(&node)), "seed {seed}");
        }
    }
}
