//! Turning an order of matching into operators, with each predicate as early as it can run.

mod repeat;

use super::ops::{Avoid, Derive, Expand, Op, OpKind, Part, Scan, Source, Step, Traversal};
use super::order::{Move, Problem, Progress};
use super::{Demand, Planner, next};
use crate::program::{Derived, Link, Pattern, RowOp, Slot};
use crate::syntax::ast::Arrow;

impl Planner<'_> {
    pub(super) fn pattern(&mut self, pattern: &Pattern, demand: &Demand<'_>) -> Vec<Op> {
        let problem = Problem::new(pattern, self.program, self.statistics);
        let solution = problem.solve();
        let mut emitter = Emitter {
            plain: self.statistics.tuning.plain,
            planner: self,
            progress: problem.beginning(),
            pending: vec![true; problem.terms.len()],
            backwards: vec![false; pattern.links.len()],
            problem: &problem,
            demand,
            guarded: Vec::new(),
            ops: Vec::new(),
        };
        emitter.ops.extend(
            pattern.nodes.iter().filter(|slot| !pattern.fresh.contains(slot)).map(|slot| OpKind::Require(*slot)),
        );
        for step in solution.moves {
            if !emitter.plain {
                emitter.filters(false);
            }
            match step {
                Move::Start(slot) => emitter.start(slot, solution.cost),
                Move::Follow { link, backwards } => emitter.follow(link, backwards),
            }
        }
        emitter.finish().into_iter().map(|kind| self.op(kind)).collect()
    }
}

struct Emitter<'a, 'p> {
    planner: &'a mut Planner<'p>,
    plain: bool,
    problem: &'a Problem<'a>,
    demand: &'a Demand<'a>,
    progress: Progress,
    /// Whether each term has yet to be applied.
    pending: Vec<bool>,
    /// Whether each link was followed from its end.
    backwards: Vec<bool>,
    /// The links that were searched without regard to later ones, each with what those have taken.
    guarded: Vec<(usize, Traversal, Avoid)>,
    ops: Vec<OpKind>,
}

impl Emitter<'_, '_> {
    fn start(&mut self, slot: Slot, work: f64) {
        let access = self.problem.access(slot, &self.progress);
        let mut source = access.source;
        if let Source::Seek { site, .. } = &mut source {
            *site = next(&mut self.planner.counts.seeks);
        }
        access.replaces.into_iter().for_each(|term| self.pending[term] = false);
        let mut tests = Vec::new();
        for (index, term) in self.problem.terms_reading(slot).filter(|_| !self.plain) {
            if let Some(test) = term.test(slot) {
                tests.push(test);
                self.pending[index] = false;
            }
        }
        let label = self.take_label(slot);
        self.ops.push(OpKind::Scan(Scan { slot, label, source, tests, count_only: false, work }));
        self.problem.apply(Move::Start(slot), &mut self.progress);
    }

    /// A label of a node, which the operator that binds it will check.
    fn take_label(&mut self, slot: Slot) -> Option<usize> {
        let (label, term) = self.problem.label(slot)?;
        self.pending[term] = false;
        Some(label)
    }

    fn follow(&mut self, index: usize, backwards: bool) {
        let link = &self.problem.links[index];
        let (from, to, arrow) = link.oriented(backwards);
        let to_is_bound = self.problem.is_bound(to, &self.progress);
        let step = Step { from, to, to_is_bound, arrow, types: link.types.clone(), avoid: self.taken_before(link) };
        let conditions = link.repeat.map(|repeat| (repeat, self.take_hop_conditions(index)));
        self.backwards[index] = backwards;
        self.problem.apply(Move::Follow { link: index, backwards }, &mut self.progress);
        let op = match conditions {
            None => self.expand(link.slot, step),
            Some((repeat, conditions)) => self.repeat(index, repeat, step, conditions),
        };
        self.ops.push(op);
    }

    /// What a link must avoid. Guarded links have no one trail, and are told to avoid this link instead.
    fn taken_before(&mut self, link: &Link) -> Avoid {
        let mut avoid = Avoid::default();
        for (index, earlier) in self.problem.links.iter().enumerate() {
            if self.progress.followed[index] && earlier.competes_with(link) {
                match self.guarded.iter_mut().find(|(guarded, ..)| *guarded == index) {
                    Some((_, _, later)) => later.add(link),
                    None => avoid.add(earlier),
                }
            }
        }
        avoid
    }

    fn expand(&mut self, slot: Slot, step: Step) -> OpKind {
        let label = if step.to_is_bound { None } else { self.take_label(step.to) };
        let near = self.problem.likely_label(step.from).filter(|_| label.is_some() && step.arrow != Arrow::Either);
        let cached = near.map(|near| (near, next(&mut self.planner.counts.cached_expansions)));
        OpKind::Expand(Expand { step, slot, label, cached, count_only: false })
    }

    fn derived(&self, slot: Slot) -> Option<&Derived> {
        self.problem.pattern.derived.iter().find(|derived| derived.slot == slot)
    }

    fn is_available(&self, slot: Slot) -> bool {
        let can_derive = |derived: &Derived| {
            self.problem.is_bound(derived.start, &self.progress)
                && derived.links.clone().all(|link| self.progress.followed[link])
        };
        self.progress.bound.contains(&slot) || self.derived(slot).is_some_and(can_derive)
    }

    /// Applies the terms that are ready: first those that need no path built, and no subquery run.
    fn filters(&mut self, is_last: bool) {
        let terms = &self.problem.terms;
        let is_ready = |index: &usize| {
            self.pending[*index]
                && (is_last || !terms[*index].is_random)
                && terms[*index].needs.iter().all(|slot| self.is_available(*slot))
        };
        let mut ready: Vec<_> = (0..terms.len()).filter(is_ready).collect();
        ready.sort_by_cached_key(|index| terms[*index].expense(|slot| self.progress.bound.contains(&slot)));
        for index in ready {
            self.filter(index, !terms[index].is_infallible(self.problem.pattern));
        }
    }

    fn filter(&mut self, index: usize, defers_errors: bool) {
        let term = &self.problem.terms[index];
        term.needs.iter().for_each(|slot| self.derive(*slot));
        self.pending[index] = false;
        let condition = term.expr.clone();
        self.ops.push(if defers_errors {
            OpKind::EarlyFilter(condition)
        } else {
            OpKind::Rows(RowOp::Filter(condition))
        });
    }

    /// Makes a derived value, unless the slot has its value already.
    fn derive(&mut self, slot: Slot) {
        let Some(derived) = self.derived(slot).filter(|_| !self.progress.bound.contains(&slot)) else { return };
        let parts = derived.links.clone().map(|index| Part::of(&self.problem.links[index], self.backwards[index]));
        self.ops.push(OpKind::Derive(Derive {
            slot,
            kind: derived.kind,
            start: derived.start,
            parts: parts.collect(),
        }));
        self.progress.bound.insert(slot);
    }

    fn finish(mut self) -> Vec<OpKind> {
        self.filters(true);
        for (_, mut traversal, later) in std::mem::take(&mut self.guarded) {
            traversal.step.to_is_bound = true;
            traversal.step.avoid.slots.extend(&later.slots);
            traversal.step.avoid.trails.extend(&later.trails);
            self.ops.push(OpKind::Recheck { traversal, later });
        }
        // The last operator is not early.
        match self.ops.pop() {
            Some(OpKind::EarlyFilter(condition)) => self.ops.push(OpKind::Rows(RowOp::Filter(condition))),
            last => self.ops.extend(last),
        }
        if self.ops.iter().any(|op| matches!(op, OpKind::EarlyFilter(_))) {
            self.ops.push(OpKind::Settle);
        }
        let demand = self.demand;
        self.problem.pattern.derived.iter().filter(|it| demand.reads(it.slot)).for_each(|it| self.derive(it.slot));
        match self.ops.last_mut().filter(|_| demand.counted) {
            Some(OpKind::Scan(scan)) => scan.count_only = !demand.reads(scan.slot),
            Some(OpKind::Expand(it)) => it.count_only = !demand.reads(it.slot) && !demand.reads(it.step.to),
            _ => {}
        }
        self.ops
    }
}

impl Avoid {
    fn add(&mut self, link: &Link) {
        match link.repeat {
            Some(repeat) => self.trails.push(repeat.trail),
            None => self.slots.push(link.slot),
        }
    }
}
