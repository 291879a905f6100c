//! What `.name` stands for: a field, a variant, or a field behind the steps that a readable path leaves out.

use ogo_query::NodeId;

use super::Found;
use super::follow::{Spot, Stage};
use crate::analysis::readable::Speller;
use crate::analysis::rust_path::Step;
use crate::graph::{EdgeId, EdgeKind, HeapGraph};
use crate::shape::{Name, RecordKind, crate_of};

/// How many values are searched for the next step behind those that are left out. Futures nest a few dozen deep.
const MOST_UNFOLDED: usize = 512;

/// The fields of a node that go by a name. A future may have several.
pub(super) fn named(graph: &HeapGraph, node: NodeId, stage: &Stage, name: &str) -> Vec<Spot> {
    let name = if let Stage::Capture(start) = stage { format!("{start}.{name}") } else { name.into() };
    let (key, shape) = (graph.shapes.find_name(&name), graph.shape(node));
    let edges = key.into_iter().flat_map(|key| {
        let own = graph.edges.of(node).rev().take_while(|&edge| !graph.edges.label(edge).is_element());
        own.filter(move |&edge| Step::of(graph, node, edge) == Step::Field(key))
    });
    let mut targets: Vec<_> = edges.map(|edge| graph.edges.target(edge)).collect();
    targets.reverse();
    let part = key.and_then(|key| graph.named_part(node, key));
    let staying = |stage| vec![Spot { stage, ..Spot::at(node) }];
    let starts_capture =
        |field: Name| graph.shapes.text(field).strip_prefix(&name).is_some_and(|rest| rest.starts_with('.'));
    let is_variant = graph.variant(node).is_some_and(|variant| **graph.shapes.text(variant) == name);
    match part {
        _ if targets.len() > 1
            || targets.first().copied() != part.and_then(|part| part.target) && !targets.is_empty() =>
        {
            targets.into_iter().map(Spot::at).collect()
        }
        Some(part) => vec![Spot::of_part(part)],
        None if is_variant && *stage == Stage::Plain => staying(Stage::Variant),
        None if shape.fields().iter().any(|field| starts_capture(field.name)) => staying(Stage::Capture(name)),
        None => {
            let property = key.map(|key| graph.property(node, key)).filter(|value| !value.is_null());
            let found = property.map(|value| Found { node: None, property: Some(value), ..Found::from(node) });
            found.map(|found| Spot { found, stage: Stage::Plain }).into_iter().collect()
        }
    }
}

/// `.Text` also stands for the only field of a tuple variant.
pub(super) fn finish(graph: &HeapGraph, spot: Spot) -> Spot {
    let (Stage::Variant, Some(node)) = (&spot.stage, spot.found.node) else { return spot };
    let is_single = graph.shape(node).record().is_some_and(|it| it.fields.len() == 1 && graph.is_positional(it));
    is_single.then(|| graph.field(node, 0)).flatten().map_or(Spot::at(node), Spot::of_part)
}

#[derive(Clone, Copy)]
pub(super) struct Unfolder<'a>(Speller<'a>);

impl<'a> Unfolder<'a> {
    pub fn new(speller: Speller<'a>) -> Self {
        Self(speller)
    }

    /// What `step` gives from a spot or else, as near as can be, from behind the steps that a readable path leaves out.
    pub fn unfolding(self, spot: Spot, step: &dyn Fn(&Spot) -> Vec<Spot>) -> Vec<Spot> {
        let graph = self.0.graph;
        if spot.stage == Stage::Variant {
            let found = self.unfolding(finish(graph, spot.clone()), step);
            return if found.is_empty() { step(&spot) } else { found };
        }
        let spot = spot.settled(graph);
        let direct = step(&spot);
        let Some(node) = spot.found.node else { return direct };
        // `<task serve>.state` is rather the program's variable than the task's own state.
        if !direct.is_empty() && (!graph.shape(node).is_task() || direct.iter().any(|spot| spot.found.node.is_some())) {
            return direct;
        }
        let (mut queue, mut next, mut own, mut others) = (vec![(node, false)], 0, Vec::new(), Vec::new());
        while let Some(&(holder, is_polled)) = queue.get(next) {
            let is_polled = is_polled || self.polls(holder);
            let found = if next == 0 { Vec::new() } else { step(&Spot::at(holder)) };
            // The futures of one task are told apart later, by which of them ogo would print so.
            match is_polled && self.is_library(holder) {
                true if others.is_empty() => others = found,
                true => {}
                false if !found.is_empty() && !is_polled => return found,
                false => own.extend(found),
            }
            let silent =
                graph.edges.of(holder).take(MOST_UNFOLDED).filter(|&edge| self.is_left_out(holder, edge, is_polled));
            let inside = silent.filter_map(|edge| Spot::at(graph.edges.target(edge)).settled(graph).found.node);
            let room = MOST_UNFOLDED - queue.len();
            queue.extend(inside.take(room).map(|node| (node, is_polled)));
            next += 1;
        }
        [own, direct, others].into_iter().find(|found| !found.is_empty()).unwrap_or_default()
    }

    fn polls(self, node: NodeId) -> bool {
        self.0.graph.shape(node).record().is_some_and(|record| record.is_future() || record.kind == RecordKind::Task)
    }

    fn is_library(self, node: NodeId) -> bool {
        self.0.is_library(self.0.graph.shape_id(node)) || crate_of(&self.0.graph.shape(node).name).is_empty()
    }

    /// Between two futures of the program, a library's combinators are left out too.
    fn is_left_out(self, holder: NodeId, edge: EdgeId, is_polled: bool) -> bool {
        let kind = self.0.graph.edges.kind(edge);
        let is_combinator = is_polled && self.is_library(holder) && matches!(kind, EdgeKind::Inline | EdgeKind::Box);
        is_combinator || !self.0.graph.edges.label(edge).is_element() && self.0.step(holder, edge).is_empty()
    }
}
