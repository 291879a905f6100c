//! Taking the steps of a path, from all the values that it names so far.

use ogo_query::NodeId;
use ogo_query::Value;
use ogo_query::internal::Held;
use rustc_hash::FxHashSet;

use super::fields::{self, Unfolder};
use super::syntax::{Index, Step};
use super::{Found, Miss};
use crate::analysis::Analysis;
use crate::analysis::readable::{Precision, Speller};
use crate::analysis::rust_path::{self, type_label};
use crate::error::Error;
use crate::graph::{EdgeId, EdgeKind, HeapGraph, Part, RootRecord, State, display_name, keys_of};
use crate::shape::{Layout, MAX_LAYERS, Name, RecordKind, ShapeId, crate_of};

/// Where a path has come to.
#[derive(Clone)]
pub(super) struct Spot {
    pub found: Found,
    pub stage: Stage,
}

/// What the next step has to know of the last.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Stage {
    Plain,
    /// It named the node's variant.
    Variant,
    /// It began the name of a closure's capture, such as `config.name`.
    Capture(String),
    /// It ends the path at a variable or a pointer.
    Itself,
}

impl Spot {
    pub fn at(node: NodeId) -> Self {
        Self { found: Found::from(node), stage: Stage::Plain }
    }

    pub fn of_part(part: Part) -> Self {
        let (node, nearest) = (part.target, part.target.unwrap_or(part.holder));
        Self { found: Found { node, nearest, part: Some(part), property: None }, stage: Stage::Plain }
    }

    fn identity(&self) -> (NodeId, Option<u64>, Stage) {
        let position = self.found.part.filter(|_| self.found.node.is_none()).map(|part| part.position.code());
        (self.found.nearest, position, self.stage.clone())
    }

    /// From a variable or a pointer to its value.
    fn pointee(&self, graph: &HeapGraph) -> Option<Self> {
        let node = self.found.node.filter(|_| self.stage != Stage::Itself)?;
        if graph.shape_id(node).is_variable() {
            let absent = Found { node: None, ..Found::from(node) };
            let value = graph.named_part(node, Name::VALUE);
            return Some(value.map_or(Self { found: absent, stage: Stage::Plain }, Self::of_part));
        }
        matches!(graph.shape(node).layout, Layout::Pointer(_) | Layout::Opaque(_)).then_some(())?;
        let target = graph.field_target(node, Name::VALUE)?;
        Some(Self { found: Found { part: self.found.part, ..Found::from(target) }, stage: Stage::Plain })
    }

    pub fn settled(mut self, graph: &HeapGraph) -> Self {
        for _ in 0..MAX_LAYERS {
            let Some(next) = self.pointee(graph) else { break };
            self = next;
        }
        self
    }
}

#[derive(Clone, Copy)]
pub(super) struct Follower<'a> {
    graph: &'a HeapGraph,
    speller: Speller<'a>,
}

impl<'a> Follower<'a> {
    pub fn new(analysis: &'a Analysis) -> Self {
        Self { graph: &analysis.graph, speller: analysis.speller(Precision::Exact) }
    }

    /// `so_far` is the text that has led to `spots`.
    pub fn follow(self, mut spots: Vec<Spot>, mut so_far: String, steps: &[(Step, &str)]) -> Result<Vec<Found>, Miss> {
        for (step, text) in steps {
            let next = self.step(&spots, step);
            if next.is_empty() {
                return Err(self.miss(&spots, step, &so_far, text));
            }
            spots = next;
            so_far += text;
        }
        let ends = distinct(spots.into_iter().map(|spot| fields::finish(self.graph, spot).settled(self.graph)));
        let has_value =
            |spot: &Spot| spot.found.node.is_some() || spot.found.part.is_some() || spot.found.property.is_some();
        let (found, valueless): (Vec<_>, Vec<_>) = ends.into_iter().partition(has_value);
        match found.is_empty() {
            true => Err(self.no_value(valueless.first(), &so_far)),
            false => Ok(found.into_iter().map(|spot| spot.found).collect()),
        }
    }

    pub fn step(self, spots: &[Spot], step: &Step) -> Vec<Spot> {
        let (graph, all) = (self.graph, || spots.iter().cloned());
        match step {
            Step::Nth(number) => spots.get(number - 1).cloned().into_iter().collect(),
            Step::Pointee => spots.iter().filter_map(|spot| spot.pointee(graph)).collect(),
            Step::Itself => all().map(|spot| Spot { stage: Stage::Itself, ..spot }).collect(),
            // No path of distinct nodes is longer than that.
            Step::Repeat(_, count) if *count > u64::from(graph.nodes.len()) => Vec::new(),
            Step::Repeat(way, count) => (0..*count).fold(spots.to_vec(), |spots, _| self.steps(spots, way)),
            Step::Closure(ways) => {
                self.closure(spots, |spots| ways.iter().flat_map(|way| self.steps(spots.to_vec(), way)).collect())
            }
            Step::Folded => self.spread(spots, |holder, _| {
                self.is_folded(holder) || spots.len() == 1 && spots[0].found.nearest == holder
            }),
            Step::Guess => distinct(all().flat_map(|spot| self.guesses(spot))),
            Step::Omitted => self.spread(spots, |_, _| true),
            Step::Shared(label) => {
                let (mut below, is_shared) =
                    (self.spread(spots, |_, edge| graph.edges.kind(edge).owns()), is_shared(graph, label));
                below.retain(|spot| spot.found.node.as_ref().is_some_and(&is_shared));
                below
            }
            _ => {
                let unfolder = Unfolder::new(self.speller);
                distinct(all().flat_map(|spot| unfolder.unfolding(spot, &|spot| self.direct_step(spot, step))))
            }
        }
    }

    fn steps(self, spots: Vec<Spot>, way: &[Step]) -> Vec<Spot> {
        way.iter().fold(spots, |spots, step| self.step(&spots, step))
    }

    /// All that any number of `next` lead to.
    fn closure(self, spots: &[Spot], next: impl Fn(&[Spot]) -> Vec<Spot>) -> Vec<Spot> {
        let (mut all, mut seen, mut fresh) = (Vec::new(), FxHashSet::default(), spots.to_vec());
        while !fresh.is_empty() {
            let known = all.len();
            let settled = fresh.into_iter().map(|spot| fields::finish(self.graph, spot).settled(self.graph));
            all.extend(settled.filter(|spot| spot.found.node.is_some() && seen.insert(spot.identity())));
            fresh = next(&all[known..]);
        }
        all
    }

    fn spread(self, spots: &[Spot], follows: impl Fn(NodeId, EdgeId) -> bool) -> Vec<Spot> {
        let edges = &self.graph.edges;
        let onwards =
            |node| edges.of(node).filter(move |&edge| edges.kind(edge) != EdgeKind::Weak).map(move |edge| (node, edge));
        self.closure(spots, |spots| {
            let hops = spots.iter().filter_map(|spot| spot.found.node).flat_map(onwards);
            hops.filter(|&(node, edge)| follows(node, edge)).map(|(_, edge)| Spot::at(edges.target(edge))).collect()
        })
    }

    /// Whether the steps from a node may be among those that `.…` stands for.
    fn is_folded(self, holder: NodeId) -> bool {
        let shape = self.graph.shape(holder);
        let is_silent = shape.record().is_some_and(|record| record.kind == RecordKind::Newtype || record.is_future());
        is_silent || crate_of(&shape.name).is_empty() || self.speller.is_library(self.graph.shape_id(holder))
    }

    /// A step as the full path has it.
    fn direct_step(self, spot: &Spot, step: &Step) -> Vec<Spot> {
        let (graph, Some(node)) = (self.graph, spot.found.node) else { return Vec::new() };
        match step {
            Step::Field(name) => fields::named(graph, node, &spot.stage, name),
            Step::Key(position) => self.elements(node, Name::KEY, *position),
            Step::Item(position) => self.elements(node, Name::ITEM, *position),
            Step::Index(index) => self.indexed(node, index),
            _ => Vec::new(),
        }
    }

    /// Those of a variable or a pointer itself come before those of its value.
    fn guesses(self, spot: Spot) -> Vec<Spot> {
        let graph = self.graph;
        let chain = std::iter::successors(Some(fields::finish(graph, spot)), |spot| spot.pointee(graph));
        let of_node = |node: NodeId| -> Vec<Spot> {
            let edges = graph.edges.of(node).filter(|&edge| is_guess(graph, node, edge));
            edges.map(|edge| Spot::at(graph.edges.target(edge))).collect()
        };
        chain
            .take(MAX_LAYERS)
            .filter_map(|spot| spot.found.node)
            .map(of_node)
            .find(|it| !it.is_empty())
            .unwrap_or_default()
    }

    fn elements(self, node: NodeId, side: Name, position: Option<u64>) -> Vec<Spot> {
        let mut spots = Vec::new();
        match position {
            Some(position) => spots.extend(self.graph.element(node, side, position).map(Spot::of_part)),
            None => _ = self.graph.each_element(node, side, |part| spots.push(Spot::of_part(part))),
        }
        spots
    }

    fn indexed(self, node: NodeId, index: &Index) -> Vec<Spot> {
        let (graph, Some(collection)) = (self.graph, self.graph.collection(node)) else { return Vec::new() };
        let keys_where = |fits: &dyn Fn(Value) -> bool| {
            let (mut positions, mut all) = (Vec::new(), 0..);
            graph.each_element(node, Name::KEY, |key| positions.extend(all.next().filter(|_| fits(graph.read(key)))));
            positions
        };
        let positions: Vec<u64> = match index {
            Index::Any => return self.elements(node, Name::ITEM, None),
            Index::Exact(position, _) if collection.key.is_none() => {
                position.as_int().and_then(|position| position.try_into().ok()).into_iter().collect()
            }
            Index::Exact(key, text) => match graph.positions_of_key(node, &Held::Value(key.clone())) {
                // A duration or a very large integer prints as no literal.
                none if none.is_empty() && key.as_int().is_none() && !text.starts_with('"') => {
                    keys_where(&|key| key.to_string() == *text)
                }
                positions => positions.into_vec(),
            },
            Index::Prefix(start) => keys_where(&|key| key.as_str().is_some_and(|key| key.starts_with(start))),
        };
        positions.into_iter().flat_map(|position| self.elements(node, Name::ITEM, Some(position))).collect()
    }

    fn miss(self, spots: &[Spot], step: &Step, so_far: &str, text: &str) -> Miss {
        let graph = self.graph;
        let ends: Vec<_> = spots.iter().map(|spot| fields::finish(graph, spot.clone()).settled(graph)).collect();
        let Some(node) = ends.iter().find_map(|spot| spot.found.node) else {
            return self.no_value(ends.first(), so_far);
        };
        let (shape, type_name) = (graph.shape(node), display_name(&graph.shape(node).name));
        let error = Error::new(format!("`{so_far}` has no `{}`", text.trim()));
        match (step, graph.variant(node), graph.element_count(node)) {
            (Step::Field(_) | Step::Index(_), Some(variant), _) => {
                Miss::Absent(error.with_help(format!("its variant is `{}`", graph.shapes.text(variant))))
            }
            (Step::Field(_), ..) => {
                let names: Vec<_> =
                    keys_of(graph.shape_id(node), shape).iter().map(|&key| &**graph.shapes.text(key)).collect();
                Miss::Wrong(error.with_help(format!("it is a `{type_name}`, which has: {}", names.join(", "))))
            }
            (Step::Index(_) | Step::Key(_) | Step::Item(_), _, None) => {
                Miss::Wrong(error.with_help(format!("it is a `{type_name}`, which is no collection")))
            }
            (_, _, Some(len)) => Miss::Absent(error.with_help(format!("its length is {len}"))),
            _ => Miss::Absent(error),
        }
    }

    fn no_value(self, spot: Option<&Spot>, path: &str) -> Miss {
        let found = spot.map(|spot| &spot.found);
        let why = match found.and_then(|found| self.graph.root_record(found.nearest)) {
            _ if found.is_some_and(|found| !found.reading(self.graph).is_null()) => {
                return Miss::Wrong(Error::new(format!("`{path}` is plain data, and has no parts")));
            }
            Some(RootRecord::Variable(variable)) if variable.state == State::Stale => "it was moved from or dropped",
            Some(RootRecord::Variable(variable)) if variable.state == State::OptimizedOut => "it is optimised out",
            _ => "it may be `None`, moved from, dropped, or outside the walk",
        };
        Miss::Absent(Error::new(format!("`{path}` has no value")).with_help(why))
    }
}

/// Whether a relationship is a guess that has no field or index to go by.
pub(super) fn is_guess(graph: &HeapGraph, holder: NodeId, edge: EdgeId) -> bool {
    graph.edges.kind(edge) == EdgeKind::Guess
        && matches!(rust_path::Step::of(graph, holder, edge), rust_path::Step::Guess | rust_path::Step::Value)
}

fn distinct(spots: impl Iterator<Item = Spot>) -> Vec<Spot> {
    let mut seen = FxHashSet::default();
    spots.filter(|spot| seen.insert(spot.identity())).collect()
}

/// Tells the values with a label, such as `Team` or `tokio::Handle`, that more than one relationship holds.
pub(super) fn is_shared<'a>(graph: &'a HeapGraph, label: &'a str) -> impl Fn(&NodeId) -> bool + 'a {
    let is_named = |shape: ShapeId| {
        let rest = label.strip_suffix(type_label(graph, shape));
        rest.is_some_and(|rest| rest.is_empty() || rest.strip_suffix("::") == Some(crate_of(&graph.shapes[shape].name)))
    };
    let has_class: Vec<_> = graph.nodes.classes.iter().map(|class| is_named(class.shape)).collect();
    move |&node| {
        let holders =
            || graph.incoming().of(node).iter().filter(|&&(edge, _)| graph.edges.kind(edge) != EdgeKind::Weak);
        has_class[graph.nodes.class_id(node).0 as usize] && holders().nth(1).is_some()
    }
}
