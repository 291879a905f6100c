//! What keeps some values alive, with like paths grouped.

use ogo_query::NodeId;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::Types;
use super::outline::{Hop, Link, Mark, Outline, PatternId, TOP};
use crate::analysis::Analysis;
use crate::analysis::ownership::path;
use crate::analysis::readable::{Context, Precision, Spelling, Trail};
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
    /// How many have their type by inference.
    pub inferred: u64,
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
    /// The readable form of `pattern`.
    pub display: String,
    /// The readable form of `example`.
    pub display_example: String,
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
    spelling: Spelling,
    outline: Outline<'a>,
    /// By pattern, what its readable path is like.
    contexts: Vec<Context>,
    arrivals: Vec<Arrival>,
    latest: Vec<u32>,
    is_complete: bool,
}

impl Analysis {
    /// With the readable spelling each holder has one way, and the libraries' variables have none beside the program's.
    pub fn holders(&self, values: &[NodeId], spelling: Spelling) -> Holders {
        let graph = &self.graph;
        let mut search = Search::new(self, spelling);
        search.run(&self.leading_to(values));

        let is_nested = self.retained_by(values);
        let retained = |node: NodeId| if is_nested[node.0 as usize] { 0 } else { self.retention().bytes(node) };
        let mut paths = search.ways(values, retained);
        paths.sort_by_key(|way| std::cmp::Reverse((way.retained, way.count)));
        Holders {
            count: values.len() as u64,
            leaked: values.iter().filter(|&&node| graph.nodes.has(node, Flags::UNREACHABLE)).count() as u64,
            inferred: values.iter().filter(|&&node| graph.nodes.has(node, Flags::INFERRED)).count() as u64,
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

impl<'a> Search<'a> {
    fn new(analysis: &'a Analysis, spelling: Spelling) -> Self {
        Self {
            analysis,
            spelling,
            outline: Outline::new(analysis.speller(Precision::Pattern)),
            contexts: vec![Context::default()],
            arrivals: Vec::new(),
            latest: vec![NONE; analysis.graph.nodes.len() as usize],
            is_complete: true,
        }
    }

    fn run(&mut self, is_wanted: &[bool]) {
        let (graph, keepers) = (&self.analysis.graph, self.analysis.keepers());
        let (types, speller) = (Types::new(graph), self.analysis.speller(Precision::Pattern));
        let is_root = |node| graph.shape_id(node) < ShapeId::BLOCK;
        let roots = graph.node_ids().filter(|&node| is_wanted[node.0 as usize] && is_root(node));
        for node in roots.chain(keepers.tops.iter().copied().filter(|&top| is_wanted[top.0 as usize] && !is_root(top)))
        {
            let hop = Hop { link: self.outline.origin(node), mark: Mark::None, edge: None, node };
            let pattern = self.child(TOP, hop, types.of(graph, node));
            self.arrive(node, pattern, NONE, NONE);
        }
        let mut from = 0;
        while let Some(&Arrival { node: holder, pattern, .. }) = self.arrivals.get(from as usize) {
            for edge in graph.edges.of(holder) {
                let node = graph.edges.target(edge);
                let is_on_the_way = is_wanted[node.0 as usize] && !is_root(node) && keepers.keeps(graph, holder, edge);
                if is_on_the_way && !self.goes_round(pattern, node) {
                    let (link, mark) =
                        (Link::Step(Step::of(graph, holder, edge)), Mark::of(speller, Some(holder), node));
                    let is_known = self.spelling == Spelling::Readable && self.latest[node.0 as usize] != NONE;
                    if !is_known || !matches!(mark, Mark::Title(_)) && !speller.leads_to_runtime(holder, edge) {
                        let hop = Hop { link, mark, edge: Some((holder, edge)), node };
                        let pattern = self.child(pattern, hop, types.of(graph, node));
                        self.arrive(node, pattern, from, edge);
                    }
                }
            }
            from += 1;
        }
    }

    fn child(&mut self, parent: PatternId, hop: Hop, ty: u32) -> PatternId {
        let child = self.outline.child(parent, hop, ty);
        for new in self.contexts.len() as PatternId..self.outline.patterns.len() as PatternId {
            let mut context = self.contexts[self.outline[new].parent as usize];
            self.outline.pieces(new).iter().for_each(|piece| _ = context.advance(piece.role));
            self.contexts.push(context);
        }
        child
    }

    /// Whether a pattern starts at a library's variable, and is to make way for others.
    fn is_last_resort(&self, pattern: PatternId) -> bool {
        self.spelling == Spelling::Readable && !self.contexts[pattern as usize].is_named()
    }

    /// The arrivals at the values, with those that read the same as one.
    fn ways(&self, values: &[NodeId], retained: impl Fn(NodeId) -> u64) -> Vec<Way> {
        let (mut place_of_pattern, mut place_of_text) = (FxHashMap::default(), FxHashMap::default());
        // The first arrival, the latest value, the count and the bytes.
        let mut totals = Vec::<(u32, Option<NodeId>, u64, u64)>::new();
        for &value in values {
            let has_better = self.arrivals_at(value).any(|(_, arrival)| !self.is_last_resort(arrival.pattern));
            for (index, arrival) in
                self.arrivals_at(value).filter(|(_, it)| !has_better || !self.is_last_resort(it.pattern))
            {
                let place = *place_of_pattern.entry(arrival.pattern).or_insert_with(|| {
                    let text = match self.spelling {
                        Spelling::Readable => self.outline.trail(arrival.pattern).pattern(),
                        Spelling::Full => self.outline.text(arrival.pattern),
                    };
                    *place_of_text.entry(text).or_insert_with(|| {
                        totals.push((index, None, 0, 0));
                        totals.len() - 1
                    })
                });
                let (first, latest, count, bytes) = &mut totals[place];
                *first = index.min(*first);
                if latest.replace(value) != Some(value) {
                    (*count, *bytes) = (*count + 1, *bytes + retained(value));
                }
            }
        }
        totals.sort_unstable();
        totals.into_iter().map(|(first, _, count, retained)| self.way(first, count, retained)).collect()
    }

    /// Whether a pattern has passed the node already. The way round a cycle explains nothing.
    fn goes_round(&self, pattern: PatternId, node: NodeId) -> bool {
        self.arrivals_at(node).any(|(_, earlier)| self.outline.lineage(pattern).any(|part| part == earlier.pattern))
    }

    fn arrive(&mut self, node: NodeId, pattern: PatternId, from: u32, edge: EdgeId) {
        let is_needless = |(_, earlier): (u32, &Arrival)| earlier.pattern == pattern || self.is_last_resort(pattern);
        if self.arrivals_at(node).any(is_needless) {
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

    fn way(&self, arrival: u32, count: u64, retained: u64) -> Way {
        let backwards = std::iter::successors(self.arrival(arrival), |(_, arrival)| self.arrival(arrival.from));
        let mut arrivals: Vec<_> = backwards.map(|(_, arrival)| arrival).collect();
        arrivals.reverse();
        let (graph, speller) = (&self.analysis.graph, self.analysis.speller(Precision::Exact));
        let (start, pattern) = (arrivals[0].node, self.arrivals[arrival as usize].pattern);
        let hop = |pair: &[&Arrival]| {
            speller.step(pair[0].node, pair[1].edge).into_iter().chain(speller.arrival(pair[1].node))
        };
        let example: Trail = speller.start(start).into_iter().chain(arrivals.windows(2).flat_map(hop)).collect();
        Way {
            pattern: self.outline.text(pattern),
            example: path_text(graph, &path(graph, start, arrivals[1..].iter().map(|arrival| arrival.edge))),
            count,
            retained,
            display: self.outline.trail(pattern).pattern(),
            display_example: example.exact(),
        }
    }
}
