//! Choosing how to follow a variable-length link: by enumerating its trails, or by something cheaper.

use super::Emitter;
use crate::plan::ops::{Avoid, Fence, HopFilter, Op, OpKind, Step, Strategy, Traversal, Wanted};
use crate::plan::terms::needs;
use crate::program::{Link, Repeat, Slot};
use crate::syntax::ast::{Arrow, Length, Shortest};

impl Emitter<'_, '_> {
    pub(super) fn take_hop_filters(&mut self, link: usize) -> Vec<HopFilter> {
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

    pub(super) fn repeat(&mut self, link: usize, repeat: Repeat, step: Step, filters: Vec<HopFilter>) -> OpKind {
        let mut traversal = Traversal { step, length: repeat.length, trail: repeat.trail, filters, fence: None };
        let strategy = match repeat.shortest {
            Some(shortest) => Strategy::Shortest { all: shortest == Shortest::All, conditions: self.conditions(link) },
            None => self.strategy(link, &traversal),
        };
        if !self.plain && !matches!(strategy, Strategy::Reach { shared: true, .. }) {
            traversal.fence = self.fence(link, &traversal);
        }
        OpKind::Repeat(traversal, strategy)
    }

    fn strategy(&mut self, link: usize, traversal: &Traversal) -> Strategy {
        let (step, is_alone) = (&traversal.step, self.competitors(link).next().is_none());
        // Components alone answer this, in one pass for all rows.
        let is_lone_cycle = is_alone && self.must_return(step) && traversal.length.min > 0 && has_components(traversal);
        if !self.demand.distinct || self.needs_trails(link, traversal) || is_lone_cycle {
            return Strategy::Trails;
        }
        if step.to_is_bound && is_alone && traversal.filters.iter().all(is_self_contained) {
            return Strategy::Connected;
        }
        let guarded = self.has_later_competitor(link);
        if guarded {
            self.guarded.push((link, traversal.clone(), Avoid::default()));
        }
        let shared = is_same_for_all_rows(traversal) && is_alone && !step.to_is_bound && self.forgets_all_but(step.to);
        Strategy::Reach { shared, guarded }
    }

    fn fence(&self, link: usize, traversal: &Traversal) -> Option<Fence> {
        let step = &traversal.step;
        let wanted = match () {
            () if self.problem.links[link].is_shortest() => Wanted::Trails,
            () if self.needs_trails(link, traversal) || self.has_later_competitor(link) => Wanted::Trails,
            () if self.demand.distinct => Wanted::Existence,
            () => Wanted::Number,
        };
        match () {
            () if !has_components(traversal) => None,
            () if step.to_is_bound => Some(Fence { anchor: step.to, wanted }),
            () if self.must_return(step) => Some(Fence { anchor: step.from, wanted }),
            () => self.is_led_back(link, traversal).then_some(Fence { anchor: step.from, wanted: Wanted::Trails }),
        }
    }

    /// The other links that could take the same relationships.
    fn competitors(&self, link: usize) -> impl Iterator<Item = usize> {
        let links = &self.problem.links;
        (0..links.len()).filter(move |other| links[*other].competes_with(&links[link]))
    }

    fn has_later_competitor(&self, link: usize) -> bool {
        self.competitors(link).any(|other| !self.progress.followed[other])
    }

    /// Whether anything depends on which trails lead to an end.
    fn needs_trails(&self, link: usize, traversal: &Traversal) -> bool {
        traversal.length.min > 1
            || self.problem.derived_from(link).any(|slot| self.is_read(slot))
            || self.competitors(link).any(|other| self.is_guarded(other))
    }

    /// Whether a step ends where it starts, by its variable or by a term such as `n = m`.
    fn must_return(&self, step: &Step) -> bool {
        let mut equalities = self.problem.terms_reading(step.to).flat_map(|(_, term)| term.equalities());
        let ends = (Some(step.to), Some(step.from), false);
        step.from == step.to
            || !step.to_is_bound
                && equalities.any(|(left, right, many)| (left.as_variable(), right.as_variable(), many) == ends)
    }

    /// Whether another link, of the pattern or of one that it tests, goes from a traversal's end to its start, over
    /// relationships that the traversal could follow too.
    fn is_led_back(&self, link: usize, Traversal { step, filters, .. }: &Traversal) -> bool {
        let leads_back = |other: &Link| {
            let is_within = !other.types.is_empty() && other.types.iter().all(|name| step.types.contains(name));
            (step.types.is_empty() || is_within)
                && [false, true].map(|backwards| other.oriented(backwards)).contains(&(step.to, step.from, step.arrow))
        };
        let others = self.problem.links.iter().enumerate().filter(|(index, _)| *index != link).map(|(_, other)| other);
        let tested =
            self.problem.terms_reading(step.to).flat_map(|(_, term)| term.required_links(self.planner.program));
        filters.is_empty() && others.chain(tested).any(leads_back)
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
}

/// Whether its relationships form one directed graph for all rows, whose components tell what can reach what.
fn has_components(traversal: &Traversal) -> bool {
    traversal.step.arrow != Arrow::Either && is_same_for_all_rows(traversal)
}

fn is_same_for_all_rows(traversal: &Traversal) -> bool {
    traversal.length.max == Length::UNBOUNDED && traversal.filters.iter().all(is_self_contained)
}

/// Whether a filter reads no variable from outside itself.
fn is_self_contained(filter: &HopFilter) -> bool {
    filter.condition.reads().into_iter().all(|slot| slot >= filter.slot)
}
