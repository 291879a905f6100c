//! Choosing how to follow a variable-length link: by enumerating its trails, or by something cheaper.

use std::sync::Arc;

use super::Emitter;
use crate::plan::ops::{Avoid, Fence, HopFilter, Op, OpKind, Step, Strategy, Traversal, Wanted};
use crate::plan::routes::Route;
use crate::plan::strides::{Check, Strides};
use crate::plan::terms::needs;
use crate::program::expr::Expr;
use crate::program::{DerivedKind, Group, Link, Pattern, Repeat, Selection, Slot};
use crate::syntax::ast::{Arrow, Length, Shortest};

/// What a link can test as it goes.
#[derive(Default)]
pub(super) struct HopConditions {
    filters: Vec<HopFilter>,
    /// On each repetition, if it is a group.
    checks: Vec<Check>,
}

impl Emitter<'_, '_> {
    pub(super) fn take_hop_conditions(&mut self, link: usize) -> HopConditions {
        let (pattern, group) = (self.problem.pattern, self.problem.links[link].group());
        let mut taken = HopConditions { checks: group.map(Group::checks).unwrap_or_default(), ..Default::default() };
        let is_ready = |condition: &Expr| needs(condition, pattern).iter().all(|it| self.progress.bound.contains(it));
        for (index, term) in self.problem.terms.iter().enumerate().filter(|_| !self.plain) {
            if let Some(filter) = term.hop_filter(pattern, link..link + 1).filter(|it| is_ready(&it.condition)) {
                taken.filters.push(filter);
            } else if let Some(check) = group.and_then(|it| term.group_check(it)).filter(|it| is_ready(&it.condition)) {
                taken.checks.push(check);
            } else {
                continue;
            }
            self.pending[index] = false;
        }
        taken
    }

    pub(super) fn repeat(&mut self, link: usize, repeat: Repeat, step: Step, conditions: HopConditions) -> OpKind {
        let (problem, HopConditions { filters, checks }) = (self.problem, conditions);
        let (written, backwards) = (&problem.links[link], self.backwards[link]);
        let mut lists = problem.pattern.derived.iter().filter(|it| it.kind != DerivedKind::Length);
        let mut traversal = Traversal {
            length: repeat.length,
            mode: written.mode,
            trail: repeat.trail,
            group: written.group().map(|it| Arc::new(Strides::new(it, &checks, &filters, backwards))),
            inputs: self.inputs(written, &filters, &checks),
            filters,
            fence: None,
            end_conditions: self.end_conditions(&step),
            lists_hops: lists.any(|list| list.links.contains(&link) && self.is_read(list.slot)),
            written: written.inner().map(|_| written.span.clone()),
            step,
        };
        let strategy = match (written.selection(), repeat.shortest) {
            (Some(selection), _) => return OpKind::Repeat(traversal, self.select(selection, backwards)),
            (_, Some(kind)) => Strategy::Shortest { all: kind == Shortest::All, conditions: self.conditions(link) },
            _ if self.needs_a_route(link, &traversal) => {
                let is_shared = self.can_share_ends(link, &traversal);
                Strategy::Select(Box::new(Route::for_ends(written, checks, &traversal.filters, backwards, is_shared)))
            }
            _ => self.strategy(link, &traversal),
        };
        if !self.plain && !strategy.is_shared() {
            traversal.fence = self.fence(link, &traversal);
        }
        OpKind::Repeat(traversal, strategy)
    }

    /// The variables of the row that a link's conditions read.
    fn inputs(&self, link: &Link, filters: &[HopFilter], checks: &[Check]) -> Vec<Expr> {
        let inner = link.selection().map(|selection| &selection.pattern);
        let conditions = filters.iter().map(|it| &it.condition).chain(checks.iter().map(|it| &it.condition));
        let reads = conditions.chain(inner.into_iter().flat_map(Pattern::all_predicates)).flat_map(Expr::reads);
        let is_of_row =
            |slot: &Slot| *slot < self.problem.pattern.fresh.end && inner.is_none_or(|it| !it.fresh.contains(slot));
        reads.filter(is_of_row).map(|slot| Expr::variable(slot, &link.span)).collect()
    }

    /// The terms that read nothing but the node that a step binds.
    fn end_conditions(&self, step: &Step) -> Vec<Expr> {
        let is_about_end = |slot| slot == step.to || slot >= self.problem.pattern.fresh.end;
        let terms = self.problem.terms_reading(step.to).filter(|_| !self.plain && !step.to_is_bound);
        let terms = terms.filter(|(_, term)| !term.is_random && term.expr.reads().into_iter().all(is_about_end));
        terms.map(|(_, term)| term.expr.clone()).collect()
    }

    fn select(&mut self, selection: &Selection, backwards: bool) -> Strategy {
        let read: Vec<_> = selection.pattern.fresh.clone().filter(|slot| self.is_read(*slot)).collect();
        let number = &mut |kind| self.planner.op(kind);
        Strategy::Select(Box::new(Route::selecting(selection, backwards, &|slot| read.contains(&slot), number)))
    }

    /// Whether only the ends of a group matter, but a plain search for them would not be exact.
    fn needs_a_route(&self, link: usize, traversal: &Traversal) -> bool {
        let is_beyond_search = traversal.group.is_some() && (!traversal.is_searchable() || traversal.length.min > 1);
        is_beyond_search && self.demand.distinct && !self.shows_trails(link) && !self.has_later_competitor(link)
    }

    fn strategy(&mut self, link: usize, traversal: &Traversal) -> Strategy {
        let (step, is_alone) = (&traversal.step, self.competitors(link).next().is_none());
        // Components alone answer this, in one pass for all rows.
        let is_lone_cycle = is_alone && self.must_return(step) && traversal.length.min > 0 && has_components(traversal);
        if !self.demand.distinct || self.needs_trails(link, traversal) || is_lone_cycle {
            return Strategy::Trails;
        }
        if step.to_is_bound && is_alone {
            return Strategy::Connected;
        }
        let guarded = self.has_later_competitor(link);
        if guarded {
            self.guarded.push((link, traversal.clone(), Avoid::default()));
        }
        Strategy::Reach { shared: self.can_share_ends(link, traversal), guarded }
    }

    fn can_share_ends(&self, link: usize, traversal: &Traversal) -> bool {
        let (step, is_alone) = (&traversal.step, self.competitors(link).next().is_none());
        is_same_for_all_rows(traversal) && is_alone && !step.to_is_bound && self.forgets_all_but(step.to)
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

    fn needs_trails(&self, link: usize, traversal: &Traversal) -> bool {
        traversal.length.min > 1 || !traversal.is_searchable() || self.shows_trails(link)
    }

    /// Whether anything depends on which trails lead to an end.
    fn shows_trails(&self, link: usize) -> bool {
        self.problem.derived_from(link).any(|slot| self.is_read(slot))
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
    fn is_led_back(&self, link: usize, Traversal { step, filters, group, .. }: &Traversal) -> bool {
        let leads_back = |other: &Link| {
            let is_within = !other.types.is_empty() && other.types.iter().all(|name| step.types.contains(name));
            (step.types.is_empty() || is_within)
                && other.inner().is_none()
                && [false, true].map(|backwards| other.oriented(backwards)).contains(&(step.to, step.from, step.arrow))
        };
        let others = self.problem.links.iter().enumerate().filter(|(index, _)| *index != link).map(|(_, other)| other);
        let tested =
            self.problem.terms_reading(step.to).flat_map(|(_, term)| term.required_links(self.planner.program));
        filters.is_empty() && group.is_none() && others.chain(tested).any(leads_back)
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
    traversal.length.max == Length::UNBOUNDED && traversal.is_self_contained()
}
