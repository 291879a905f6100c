//! Why the values with a label may not be just its nodes. Every command and macro asks here.

use std::cell::LazyCell;
use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::needs::Needs;
use super::reach::{Reach, is_put_on_heap, may_be_in_cycle, parts, within};
use super::wording::{counted, sentence};
use crate::graph::{
    BlindSpot, BlindSpots, Cause, HeapGraph, Hidden, RootRecord, Site, Traces, Undeclared, matches_label,
};
use crate::shape::{Layout, PointerKind, RecordKind, Shape, ShapeId, bare_name, crate_of, split_top_level};

/// More places than this help nobody.
const MOST_PLACES: usize = 3;

/// The question about one label.
struct Question<'a> {
    graph: &'a HeapGraph,
    survey: &'a BlindSpots,
    /// The shapes that have the label, with what their values need.
    wanted: FxHashMap<ShapeId, Needs>,
    /// The shapes that were found to lead to none of those.
    barren: FxHashSet<(ShapeId, Reach)>,
}

/// A sentence for each place where values with the label may be missed or miscounted.
pub(crate) fn doubts(graph: &HeapGraph, survey: &BlindSpots, label: &str) -> Vec<String> {
    let has_roots = LazyCell::new(|| records_present(graph));
    let is_present = |spot: &&BlindSpot| match spot.site {
        _ if !graph.facts.is_bounded && graph.facts.coverage.is_some() && graph.facts.left_out.is_empty() => true,
        Site::Heap => !graph.facts.is_bounded,
        Site::Type(ShapeId::BLOCK) if graph.facts.is_bounded => false,
        Site::Root(record) => has_roots.contains(&record),
        Site::Field(holder, _) | Site::Type(holder) => classes_present(graph).any(|class| class.shape == holder),
    };
    let mut spots: Vec<_> = survey.spots.iter().filter(is_present).collect();
    // An old pointer can lead from one container into another, but to less of it than its own holder does.
    spots.sort_by_key(|spot| Reverse(spot.count));
    if spots.is_empty() && graph.facts.hidden.is_empty() {
        return Vec::new();
    }
    let shapes = &*graph.shapes;
    if spots.iter().any(|spot| spot.undeclared != Undeclared::None) {
        split_top_level(label, "::").iter().rev().take(2).for_each(|name| shapes.compile_named(Some(bare_name(name))));
    }
    let is_wanted = |&(id, shape): &(ShapeId, &Shape)| {
        id > ShapeId::BLOCK && !shape.is_zero_sized() && matches_label(label, shapes, id)
    };
    let wanted = shapes.iter().filter(is_wanted).map(|(id, _)| (id, Needs::of(shapes, id))).collect();
    let mut question = Question { graph, survey, wanted, barren: FxHashSet::default() };

    let mut found: Vec<(Option<Site>, String)> = Vec::new();
    for spot in spots {
        let is_new = !found.iter().any(|(site, _)| *site == Some(spot.site));
        if let Some(shape) = is_new.then(|| question.possible_at(spot)).flatten() {
            found.push((Some(spot.site), sentence(graph, spot, label, crate_of(&shapes[shape].name))));
        }
    }
    for variable in graph.facts.hidden.iter().filter(|variable| question.may_lie_in(variable)) {
        let sentence = format!("`{}` is optimised out, and may hide values of `{label}`", variable.path);
        found.extend((!found.iter().any(|(_, known)| *known == sentence)).then_some((None, sentence)));
    }
    let rest = found.split_off(if found.len() > MOST_PLACES + 1 { MOST_PLACES } else { found.len() });
    let rest =
        (!rest.is_empty()).then(|| format!("`{label}` is in doubt in {}", counted(rest.len() as u64, "more place")));
    found.into_iter().map(|(_, sentence)| sentence).chain(rest).collect()
}

fn classes_present(graph: &HeapGraph) -> impl Iterator<Item = &crate::graph::Class> {
    graph.nodes.classes.iter().zip(&graph.facts.census).filter(|(_, count)| **count > 0).map(|(class, _)| class)
}

/// The numbers of the records of the roots that a bounded graph still has.
fn records_present(graph: &HeapGraph) -> FxHashSet<u32> {
    let roots = graph.node_ids().take_while(|&node| graph.shape_id(node) < ShapeId::BLOCK);
    roots.map(|node| graph.nodes.address(node) as u32).collect()
}

impl Question<'_> {
    /// A shape with the label that both the types and the bytes of a site allow.
    fn possible_at(&mut self, spot: &BlindSpot) -> Option<ShapeId> {
        let reach = match spot.cause {
            Cause::Dropped | Cause::UncheckedVariable | Cause::UnlistedVariable => Reach::Inline,
            _ => Reach::All,
        };
        let traces = spot.traces.as_ref();
        self.declared(spot.declared.iter().copied(), reach, traces)
            .or_else(|| self.undeclared(&spot.undeclared, traces))
    }

    fn fitting(&self, traces: Option<&Traces>) -> Vec<ShapeId> {
        let fitting = self.wanted.iter().filter(|(_, needs)| traces.is_none_or(|traces| needs.are_met_by(traces)));
        let mut fitting: Vec<_> = fitting.map(|(&id, _)| id).collect();
        fitting.sort_unstable();
        fitting
    }

    fn declared(
        &mut self,
        starts: impl IntoIterator<Item = ShapeId>,
        reach: Reach,
        traces: Option<&Traces>,
    ) -> Option<ShapeId> {
        let fitting = Some(self.fitting(traces)).filter(|fitting| !fitting.is_empty())?;
        let (mut pending, mut seen): (Vec<_>, _) = (starts.into_iter().collect(), FxHashSet::default());
        while let Some(id) = pending.pop() {
            if fitting.binary_search(&id).is_ok() {
                return Some(id);
            } else if !self.barren.contains(&(id, reach)) && seen.insert(id) {
                pending.extend(parts(&self.graph.shapes, &self.survey.stand_ins, id, reach));
            }
        }
        if !seen.iter().any(|id| self.wanted.contains_key(id)) {
            self.barren.extend(seen.into_iter().map(|id| (id, reach)));
        }
        None
    }

    fn undeclared(&self, undeclared: &Undeclared, traces: Option<&Traces>) -> Option<ShapeId> {
        let (graph, shapes) = (self.graph, &*self.graph.shapes);
        self.fitting(traces).into_iter().find(|&id| {
            let (shape, home) = (&shapes[id], crate_of(&shapes[id].name));
            match undeclared {
                Undeclared::None => false,
                Undeclared::OfCrate(name) => [name, "std", ""].contains(&home),
                Undeclared::Unseen => !classes_present(graph).any(|class| shapes[class.shape].name == shape.name),
                Undeclared::OfSize(size) => shape.size == *size,
                Undeclared::OnHeap => is_put_on_heap(shapes, &self.survey.stand_ins, id, None),
                Undeclared::Filling => is_put_on_heap(shapes, &self.survey.stand_ins, id, traces.map(|it| it.room)),
                Undeclared::InCycles => may_be_in_cycle(shapes, &self.survey.stand_ins, id),
                Undeclared::OutsideCrate(name) => home != name,
                Undeclared::All => true,
            }
        })
    }

    /// An optimised-out variable hides its own bytes. Its blocks are still there, as those that only frames point at.
    fn may_lie_in(&mut self, variable: &Hidden) -> bool {
        let (shapes, survey) = (&*self.graph.shapes, self.survey);
        let is_in_std = crate_of(variable.path.trim_start_matches('<')) == "std";
        // std's own frames hold the closures that start `main` and each thread, whose captures are in later frames.
        let is_closure = |id: ShapeId| shapes[id].record().is_some_and(|record| record.kind == RecordKind::Closure);
        if is_in_std && within(shapes, &survey.stand_ins, [variable.shape], Reach::Inline).any(is_closure) {
            return false;
        } else if self.declared([variable.shape], Reach::Inline, None).is_some() {
            return true;
        }
        // A variable that it was moved from may stand in for it, with a length that is out of date.
        let is_alike = |root: &RootRecord| matches!(root, RootRecord::Variable(it) if it.value.is_some_and(|(shape, _)| shape == variable.shape));
        let is_sole_owner =
            |id: ShapeId| !matches!(&shapes[id].layout, Layout::Pointer(it) if it.kind != PointerKind::Box);
        let has_stand_in = is_sole_owner(variable.shape) && self.graph.facts.roots.iter().any(is_alike);
        let traces = survey.held_by_frames.as_ref();
        if self.declared([variable.shape], Reach::All, traces.filter(|_| !has_stand_in)).is_some() {
            return true;
        }
        let is_erased = |id: ShapeId| matches!(&shapes[id].layout, Layout::Pointer(it) if it.kind.owns() && it.metadata.is_dynamic());
        !is_in_std
            && !self.fitting(traces).is_empty()
            && within(shapes, &survey.stand_ins, [variable.shape], Reach::All).any(is_erased)
            && self.undeclared(&Undeclared::OnHeap, traces).is_some()
    }
}
