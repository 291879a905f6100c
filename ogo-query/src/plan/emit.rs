//! Turning an order of matching into operators, with each predicate as early as it can run.

use super::ops::{Avoid, Derive, Expand, HopFilter, Op, OpKind, Part, Scan, Source, Step, Strategy, Traversal};
use super::order::{Move, Problem, Progress};
use super::terms::needs;
use super::{Demand, Planner, next};
use crate::program::{Derived, Link, Pattern, Repeat, RowOp, Slot};
use crate::syntax::ast::{Arrow, Length, Shortest};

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
        let filters = if link.repeat.is_some() && !self.plain { self.take_hop_filters(index) } else { Vec::new() };
        self.backwards[index] = backwards;
        self.problem.apply(Move::Follow { link: index, backwards }, &mut self.progress);
        let op = match link.repeat {
            None => self.expand(link.slot, step),
            Some(repeat) => {
                let traversal = Traversal { step, length: repeat.length, trail: repeat.trail, filters };
                let strategy = self.strategy(index, repeat, &traversal);
                OpKind::Repeat(traversal, strategy)
            }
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

    fn take_hop_filters(&mut self, link: usize) -> Vec<HopFilter> {
        let (pattern, mut filters) = (self.problem.pattern, Vec::new());
        for (index, term) in self.problem.terms.iter().enumerate() {
            let is_ready = |filter: &HopFilter| {
                needs(&filter.condition, pattern).iter().all(|slot| self.progress.bound.contains(slot))
            };
            if let Some(filter) = term.hop_filter(pattern, link).filter(is_ready) {
                filters.push(filter);
                self.pending[index] = false;
            }
        }
        filters
    }

    fn strategy(&mut self, index: usize, repeat: Repeat, traversal: &Traversal) -> Strategy {
        if let Some(shortest) = repeat.shortest {
            return Strategy::Shortest { all: shortest == Shortest::All, conditions: self.conditions(index) };
        }
        let (links, step, Length { min, max }) = (&self.problem.links, &traversal.step, traversal.length);
        let competitors = || (0..links.len()).filter(|other| links[*other].competes_with(&links[index]));
        let is_alone = competitors().next().is_none();
        let needs_trails = min > 1 || self.problem.derived_from(index).any(|slot| self.is_read(slot));
        let has_fixed_filters = traversal.filters.iter().all(is_self_contained);
        let is_same_for_all_rows = max == Length::UNBOUNDED && has_fixed_filters;
        let can_search = self.demand.distinct && !needs_trails && !competitors().any(|other| self.is_guarded(other));
        let is_cycle = self.must_return(step) && min > 0 && step.arrow != Arrow::Either && is_same_for_all_rows;
        if is_cycle && !self.plain && (is_alone || !can_search) {
            return Strategy::Cycles { needs_trails: needs_trails || !is_alone, distinct: self.demand.distinct };
        }
        if !can_search {
            return Strategy::Trails;
        }
        if step.to_is_bound && is_alone && has_fixed_filters {
            return Strategy::Connected;
        }
        let guarded = competitors().any(|other| !self.progress.followed[other]);
        if guarded {
            self.guarded.push((index, traversal.clone(), Avoid::default()));
        }
        let shared = is_same_for_all_rows && is_alone && !step.to_is_bound && self.forgets_all_but(step.to);
        Strategy::Reach { shared, guarded }
    }

    /// Whether a step ends where it starts, by its variable or by a term such as `n = m`.
    fn must_return(&self, step: &Step) -> bool {
        let mut equalities = self.problem.terms_reading(step.to).flat_map(|(_, term)| term.equalities());
        let ends = (Some(step.to), Some(step.from), false);
        step.from == step.to
            || !step.to_is_bound
                && equalities.any(|(left, right, many)| (left.as_variable(), right.as_variable(), many) == ends)
    }

    fn is_guarded(&self, link: usize) -> bool {
        self.guarded.iter().any(|(guarded, ..)| *guarded == link)
    }

    /// Whether a pending term or a later clause reads a slot.
    fn is_read(&self, slot: Slot) -> bool {
        self.demand.reads(slot) || self.problem.terms_reading(slot).any(|(term, _)| self.pending[term])
    }

    /// Whether the pattern ends here, and of all that has been bound so far only this slot is read again.
    fn forgets_all_but(&self, kept: Slot) -> bool {
        let (pattern, terms) = (self.problem.pattern, self.problem.terms.iter().zip(&self.pending));
        let by_terms = terms.filter(|(_, pending)| **pending).flat_map(|(term, _)| term.expr.reads());
        self.progress.followed.iter().all(|followed| *followed)
            && pattern.nodes.iter().all(|slot| self.problem.is_bound(*slot, &self.progress))
            && self.guarded.is_empty()
            // An early filter's error belongs to its row.
            && !self.ops.iter().any(|op| matches!(op, OpKind::EarlyFilter(_)))
            && self.demand.slots_read().chain(by_terms).all(|slot| slot == kept || slot >= pattern.fresh.end)
    }

    /// The operators that tell whether a candidate for a shortest path passes the terms that read it.
    fn conditions(&mut self, link: usize) -> Vec<Op> {
        let (problem, before) = (self.problem, self.ops.len());
        for (index, term) in problem.derived_from(link).flat_map(|slot| problem.terms_reading(slot)) {
            if self.pending[index] && term.needs.iter().all(|slot| self.is_available(*slot)) {
                self.filter(index, false);
            }
        }
        self.ops.split_off(before).into_iter().map(|kind| self.planner.op(kind)).collect()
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
        let parts = derived.links.clone().map(|index| match self.problem.links[index] {
            Link { repeat: Some(repeat), end, .. } => {
                Part::Trail { trail: repeat.trail, backwards: self.backwards[index], end }
            }
            Link { slot, end, .. } => Part::One { relationship: slot, end },
        });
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

/// Whether a filter reads no variable from outside itself.
fn is_self_contained(filter: &HopFilter) -> bool {
    filter.condition.reads().into_iter().all(|slot| slot >= filter.slot)
}
