//! Random paths, each part both as Cypher and as a test in Rust.

use fastrand::Rng;

use super::matcher::{Edge, Node};

/// A piece of Cypher, and what it means.
pub(super) type Part<T> = (&'static str, T);

/// A condition on one repetition: its nodes, its relationships, and the two ends of the whole path.
type OfRepetition = fn(&[Node], &[Edge], [Node; 2]) -> bool;

type OfNode = fn(Node) -> bool;
type OfEdge = fn(Edge) -> bool;
type OfPath = fn(&[Node], &[Edge]) -> bool;

const NODES: &[Part<OfNode>] = &[
    ("", |_| true),
    ("", |_| true),
    ("", |_| true),
    ("", |_| true),
    (":A", |node| node.is_a),
    (":!A", |node| !node.is_a),
    (" {k: 1}", |node| node.k == 1),
];

const EDGES: &[Part<OfEdge>] = &[
    ("", |_| true),
    ("", |_| true),
    (":R", |edge| edge.is_r),
    (":R", |edge| edge.is_r),
    (":S", |edge| !edge.is_r),
    (" {w: 1}", |edge| edge.w == 1),
];

/// `X` and `Y` are the first and last nodes of the repetition, and `E` its first relationship.
const REPETITIONS: &[Part<OfRepetition>] = &[
    ("X.k <= Y.k", |nodes, _, _| nodes[0].k <= nodes[nodes.len() - 1].k),
    ("E.w = 1 OR Y:A", |nodes, edges, _| edges[0].w == 1 || nodes[nodes.len() - 1].is_a),
    ("Y.k >= s.k", |nodes, _, [start, _]| nodes[nodes.len() - 1].k >= start.k),
    ("X <> t", |nodes, _, [_, end]| nodes[0].id != end.id),
];

const PATHS: &[Part<OfPath>] = &[
    ("length(p) > 1", |_, edges| edges.len() > 1),
    ("length(p) <= 3", |_, edges| edges.len() <= 3),
    ("length(p) % 2 = 0", |_, edges| edges.len().is_multiple_of(2)),
    ("all(e IN relationships(p) WHERE e.w = 1)", |_, edges| edges.iter().all(|edge| edge.w == 1)),
    ("none(n IN nodes(p) WHERE n.k = 0)", |nodes, _| nodes.iter().all(|node| node.k != 0)),
    ("any(n IN nodes(p) WHERE n:A)", |nodes, _| nodes.iter().any(|node| node.is_a)),
    ("s.k <> t.k", |nodes, _| nodes[0].k != nodes[nodes.len() - 1].k),
];

const UNBOUNDED: usize = usize::MAX;
const BOUNDS: &[Part<(usize, usize)>] = &[
    ("{,2}", (0, 2)),
    ("{1,2}", (1, 2)),
    ("{2}", (2, 2)),
    ("+", (1, UNBOUNDED)),
    ("+", (1, UNBOUNDED)),
    ("+", (1, UNBOUNDED)),
    ("*", (0, UNBOUNDED)),
    ("{2,}", (2, UNBOUNDED)),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Walk,
    Trail,
    Acyclic,
}

#[derive(Clone, Copy)]
pub(super) enum Selector {
    None,
    Paths(usize),
    Groups(usize),
}

pub(super) struct Leg {
    pub edge: Part<fn(Edge) -> bool>,
    pub forwards: bool,
    pub backwards: bool,
    pub node: Part<fn(Node) -> bool>,
}

/// A relationship, or with bounds a group.
pub(super) struct Segment {
    pub first: Part<fn(Node) -> bool>,
    pub legs: Vec<Leg>,
    pub bounds: Option<Part<(usize, usize)>>,
    pub condition: Option<Part<OfRepetition>>,
    pub end: Part<fn(Node) -> bool>,
}

pub(super) struct Shape {
    pub mode: Mode,
    pub selector: Selector,
    pub start: Part<fn(Node) -> bool>,
    pub segments: Vec<Segment>,
    pub condition: Option<Part<OfPath>>,
}

fn any<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn maybe<T: Copy>(rng: &mut Rng, choices: &[T]) -> Option<T> {
    (rng.u8(..3) == 0).then(|| any(rng, choices))
}

impl Segment {
    fn random(rng: &mut Rng, mode: Mode, is_group: bool, is_alone: bool) -> Self {
        let bounds: Vec<_> =
            BOUNDS.iter().copied().filter(|(_, (_, max))| mode != Mode::Walk || *max != UNBOUNDED).collect();
        let inner_node = |rng: &mut Rng| if is_group && rng.bool() { any(rng, NODES) } else { NODES[0] };
        let periods: &[usize] = if mode == Mode::Walk && !is_alone {
            &[1]
        } else if mode == Mode::Walk {
            &[1, 2]
        } else {
            &[1, 1, 1, 2, 2, 3]
        };
        let period = if is_group { any(rng, periods) } else { 1 };
        let mut legs: Vec<_> = (0..period)
            .map(|_| {
                let (forwards, backwards) = any(rng, &[(true, false), (true, false), (false, true), (true, true)]);
                Leg { edge: any(rng, EDGES), forwards, backwards, node: inner_node(rng) }
            })
            .collect();
        // Legs with types of their own are searched in another way.
        if period == 2 && rng.bool() {
            (legs[0].edge, legs[1].edge) = (EDGES[2], EDGES[4]);
        }
        let (bounds, condition) = (is_group.then(|| any(rng, &bounds)), maybe(rng, REPETITIONS).filter(|_| is_group));
        Self { first: inner_node(rng), legs, bounds, condition, end: any(rng, NODES) }
    }

    fn text(&self, number: usize) -> String {
        let arrow = |(index, leg): (usize, &Leg)| {
            let (left, right) = (if leg.forwards { "" } else { "<" }, if leg.backwards { "" } else { ">" });
            format!("{left}-[e{number}_{index}{}]-{right}", leg.edge.0)
        };
        let Some((bounds, _)) = self.bounds else { return arrow((0, &self.legs[0])) };
        let leg =
            |(index, leg): (usize, &Leg)| format!("{}(n{number}_{}{})", arrow((index, leg)), index + 1, leg.node.0);
        let legs: String = self.legs.iter().enumerate().map(leg).collect();
        let condition = self.condition.map_or_else(String::new, |(text, _)| {
            let text = text.replace('X', &format!("n{number}_0")).replace('E', &format!("e{number}_0"));
            format!(" WHERE {}", text.replace('Y', &format!("n{number}_{}", self.legs.len())))
        });
        format!(" ((n{number}_0{}){legs}{condition}){bounds} ", self.first.0)
    }
}

impl Shape {
    pub fn random(rng: &mut Rng) -> Self {
        let mode = any(rng, &[Mode::Trail, Mode::Trail, Mode::Trail, Mode::Trail, Mode::Acyclic, Mode::Walk]);
        let count = any(rng, &[1, 1, 2, 3]);
        let selector = any(rng, &[Selector::None, Selector::None, Selector::Paths(count), Selector::Groups(count)]);
        let groups: &[bool] =
            any(rng, &[&[true][..], &[true], &[true], &[true, false], &[false, true], &[true, true], &[false, false]]);
        let segments = groups.iter().map(|is_group| Segment::random(rng, mode, *is_group, groups.len() == 1)).collect();
        Self { mode, selector, start: any(rng, NODES), segments, condition: maybe(rng, PATHS) }
    }

    /// What follows `MATCH`. The path is `p`, from `s` to `t`.
    pub fn text(&self) -> String {
        let selector = match self.selector {
            Selector::None => String::new(),
            Selector::Paths(count) => format!("SHORTEST {count} "),
            Selector::Groups(count) => format!("SHORTEST {count} GROUPS "),
        };
        let mut path = format!("(s{})", self.start.0);
        for (number, segment) in self.segments.iter().enumerate() {
            let end = if number + 1 == self.segments.len() { "t" } else { "m" };
            path += &format!("{}({end}{})", segment.text(number), segment.end.0);
        }
        let condition = self.condition.map_or_else(String::new, |(text, _)| format!(" WHERE {text}"));
        match self.mode {
            Mode::Walk => format!("REPEATABLE ELEMENTS {selector}(p = {path}{condition})"),
            Mode::Trail => format!("{selector}(p = {path}{condition})"),
            Mode::Acyclic => format!("{selector}ACYCLIC (p = {path}{condition})"),
        }
    }

    /// The ids of the path's nodes and relationships, and for each group those of its last node and first relationship.
    pub fn columns(&self) -> String {
        let groups = self.segments.iter().enumerate().filter(|(_, segment)| segment.bounds.is_some());
        let lists = groups.flat_map(|(number, it)| [format!("n{number}_{}", it.legs.len()), format!("e{number}_0")]);
        let lists = ["nodes(p)".into(), "relationships(p)".into()].into_iter().chain(lists);
        lists.map(|list| format!("[x IN {list} | x.id]")).collect::<Vec<_>>().join(", ")
    }
}
