//! A small graph, and the matches of a path in it, found by trying every walk.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::shapes::{Mode, Shape};

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub id: usize,
    pub is_a: bool,
    pub k: u8,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub id: usize,
    pub from: usize,
    pub to: usize,
    pub is_r: bool,
    pub w: u8,
}

pub(super) struct World {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

/// A walk, and how a shape divides it.
#[derive(Clone)]
pub(super) struct Match {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    /// The ids in the lists that [`Shape::columns`] names after those of the path.
    lists: Vec<Vec<usize>>,
}

impl Match {
    pub fn length(&self) -> usize {
        self.edges.len()
    }

    fn ends(&self) -> [Node; 2] {
        [self.nodes[0], self.nodes[self.length()]]
    }

    pub fn row(&self) -> Vec<String> {
        let path = [self.nodes.iter().map(|it| it.id).collect(), self.edges.iter().map(|it| it.id).collect()];
        let numbers = [self.ends()[0].id, self.ends()[1].id, self.length()].map(|number| number.to_string());
        numbers.into_iter().chain(path.iter().chain(&self.lists).map(|list| format!("{list:?}"))).collect()
    }

    /// Adds each way in which the segments from `number` on match the rest of the walk, from the node at `at`.
    fn divide(&self, shape: &Shape, number: usize, at: usize, out: &mut Vec<Self>) {
        let Some(segment) = shape.segments.get(number) else {
            return out.extend((at == self.length()).then(|| self.clone()));
        };
        let (period, (min, max)) = (segment.legs.len(), segment.bounds.map_or((1, 1), |(_, bounds)| bounds));
        let is_repetition = |first: usize| {
            let (nodes, edges) = (&self.nodes[first..=first + period], &self.edges[first..first + period]);
            let legs_hold = segment.legs.iter().zip(edges).zip(nodes.windows(2)).all(|((leg, edge), ends)| {
                let points_right = leg.forwards && edge.from == ends[0].id || leg.backwards && edge.to == ends[0].id;
                points_right && leg.edge.1(*edge) && leg.node.1(ends[1])
            });
            legs_hold
                && segment.first.1(nodes[0])
                && segment.condition.is_none_or(|(_, holds)| holds(nodes, edges, self.ends()))
        };
        for count in min..=max.min((self.length() - at) / period) {
            let firsts = || (0..count).map(|repetition| at + repetition * period);
            if firsts().all(is_repetition) && segment.end.1(self.nodes[at + count * period]) {
                let mut divided = self.clone();
                if segment.bounds.is_some() {
                    divided.lists.push(firsts().map(|first| self.nodes[first + period].id).collect());
                    divided.lists.push(firsts().map(|first| self.edges[first].id).collect());
                }
                divided.divide(shape, number + 1, at + count * period, out);
            }
        }
    }
}

impl World {
    pub fn random(rng: &mut Rng) -> Self {
        let count = rng.usize(2..=6);
        let nodes = (0..count).map(|id| Node { id, is_a: rng.bool(), k: rng.u8(..3) }).collect();
        let edges = 0..rng.usize(count - 1..=(count + 2).min(6));
        let edge = |id| Edge {
            id,
            from: rng.usize(..count),
            to: rng.usize(..count),
            is_r: rng.u8(..5) < 3,
            w: rng.u8(..4).min(1),
        };
        Self { nodes, edges: edges.map(edge).collect() }
    }

    pub fn script(&self) -> String {
        let node =
            |Node { id, is_a, k }: &Node| format!("(n{id}:{} {{id: {id}, k: {k}}})", if *is_a { "A" } else { "B" });
        let edge = |Edge { id, from, to, is_r, w }: &Edge| {
            format!("(n{from})-[:{} {{id: {id}, w: {w}}}]->(n{to})", if *is_r { "R" } else { "S" })
        };
        format!(
            "CREATE {}",
            self.nodes.iter().map(node).chain(self.edges.iter().map(edge)).collect::<Vec<_>>().join(", ")
        )
    }

    /// By the ids of their ends, the shortest first.
    pub fn matches(&self, shape: &Shape) -> BTreeMap<(usize, usize), Vec<Match>> {
        let most = |max: usize, period: usize| max.saturating_mul(period);
        let lengths = shape.segments.iter().map(|it| most(it.bounds.map_or(1, |(_, (_, max))| max), it.legs.len()));
        let longest = lengths.fold(0, usize::saturating_add);
        let starts = self.nodes.iter().filter(|node| shape.start.1(**node));
        let mut walks: Vec<_> =
            starts.map(|node| Match { nodes: vec![*node], edges: Vec::new(), lists: Vec::new() }).collect();
        let mut matches = Vec::new();
        while let Some(walk) = walks.pop() {
            if shape.condition.is_none_or(|(_, holds)| holds(&walk.nodes, &walk.edges)) {
                walk.divide(shape, 0, 0, &mut matches);
            }
            if walk.length() < longest {
                walks.extend(self.edges.iter().filter_map(|edge| self.extended(&walk, *edge, shape.mode)));
            }
        }
        matches.sort_by_key(Match::length);
        let mut by_ends = BTreeMap::<_, Vec<_>>::new();
        matches.into_iter().for_each(|it| by_ends.entry((it.ends()[0].id, it.ends()[1].id)).or_default().push(it));
        by_ends
    }

    fn extended(&self, walk: &Match, edge: Edge, mode: Mode) -> Option<Match> {
        let here = walk.ends()[1].id;
        let (_, there) = [(edge.from, edge.to), (edge.to, edge.from)].into_iter().find(|(near, _)| *near == here)?;
        let repeats = match mode {
            Mode::Walk => false,
            Mode::Trail => walk.edges.iter().any(|it| it.id == edge.id),
            Mode::Acyclic => walk.nodes.iter().any(|it| it.id == there),
        };
        let mut longer = walk.clone();
        longer.nodes.push(self.nodes[there]);
        longer.edges.push(edge);
        (!repeats).then_some(longer)
    }
}
