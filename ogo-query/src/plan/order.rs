//! Choosing the order in which a pattern is matched, by estimated numbers of rows.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Statistics;
use super::ops::Source;
use super::terms::{Term, needs};
use crate::program::expr::Expr;
use crate::program::{Link, Pattern, Program, Slot};
use crate::syntax::ast::{Arrow, Length, PathMode, Shortest};

/// How many of the likeliest starts are followed through to compare them.
const STARTS_TRIED: usize = 6;

/// The ratio of two labels' counts that tells a few containers from their many items.
const FAR_RARER: f64 = 16.0;

#[derive(Clone, Copy)]
pub(super) enum Move {
    Start(Slot),
    Follow { link: usize, backwards: bool },
}

/// A pattern, with what is known about it.
pub(super) struct Problem<'a> {
    pub pattern: &'a Pattern,
    /// With their lengths narrowed by the predicates that this replaces.
    pub links: Vec<Link>,
    pub terms: Vec<Term<'a>>,
    /// The terms that read each slot.
    readers: FxHashMap<Slot, Vec<usize>>,
    program: &'a Program,
    statistics: &'a Statistics,
}

/// How far a match has come.
#[derive(Clone)]
pub(super) struct Progress {
    /// The pattern's own slots that have values.
    pub bound: FxHashSet<Slot>,
    pub followed: Vec<bool>,
    pub moves: Vec<Move>,
    rows: f64,
    pub cost: f64,
}

/// A way to bind a node from nothing.
pub(super) struct Access {
    pub source: Source,
    /// The term that the source makes needless.
    pub replaces: Option<usize>,
    cost: f64,
}

impl<'a> Problem<'a> {
    pub fn new(pattern: &'a Pattern, program: &'a Program, statistics: &'a Statistics) -> Self {
        let mut terms: Vec<_> = pattern.predicates.iter().map(|expr| Term::new(expr, pattern)).collect();
        let mut links = pattern.links.clone();
        for (index, link) in links.iter_mut().enumerate().filter(|(_, it)| !statistics.tuning.plain && it.period() == 1)
        {
            let Some(Length { min, max }) = link.repeat.as_mut().map(|repeat| &mut repeat.length) else { continue };
            terms.retain(|term| {
                let bounds = term.length_bounds(pattern, index..index + 1);
                bounds.inspect(|bounds| (*min, *max) = (bounds.min.max(*min), bounds.max.min(*max))).is_none()
            });
        }
        let mut readers = FxHashMap::<_, Vec<_>>::default();
        for (index, term) in terms.iter().enumerate() {
            term.needs.iter().for_each(|slot| readers.entry(*slot).or_default().push(index));
        }
        Self { pattern, links, terms, readers, program, statistics }
    }

    pub fn beginning(&self) -> Progress {
        let followed = vec![false; self.links.len()];
        Progress { bound: FxHashSet::default(), followed, moves: Vec::new(), rows: 1.0, cost: 0.0 }
    }

    /// A cheap order: each connected part in turn, from the start that makes it cheapest.
    pub fn solve(&self) -> Progress {
        let mut progress = self.follow_all(self.beginning());
        loop {
            let unbound = self.pattern.nodes.iter().filter(|slot| !self.is_bound(**slot, &progress));
            let mut starts: Vec<_> = unbound.map(|slot| (self.access(*slot, &progress).cost, *slot)).collect();
            if self.statistics.tuning.plain {
                starts.truncate(1);
            }
            starts.sort_by(|a, b| a.0.total_cmp(&b.0));
            let outcomes = starts.into_iter().take(STARTS_TRIED).map(|(cost, slot)| {
                let mut next = progress.clone();
                next.cost += next.rows * cost;
                next.rows *= self.rows(slot, &progress);
                self.apply(Move::Start(slot), &mut next);
                self.follow_all(next)
            });
            match outcomes.min_by(|a, b| a.cost.total_cmp(&b.cost)) {
                Some(best) => progress = best,
                None => return progress,
            }
        }
    }

    pub fn apply(&self, next: Move, progress: &mut Progress) {
        match next {
            Move::Start(slot) => progress.bound.extend([slot]),
            Move::Follow { link, .. } => {
                let Link { start, end, slot, repeat, .. } = self.links[link];
                progress.bound.extend([start, end].into_iter().chain(repeat.is_none().then_some(slot)));
                progress.bound.extend(self.links[link].selection().into_iter().flat_map(|it| it.pattern.fresh.clone()));
                progress.followed[link] = true;
            }
        }
        progress.moves.push(next);
    }

    /// Follows links from bound nodes, the one that gives the fewest rows first, until none is left.
    fn follow_all(&self, mut progress: Progress) -> Progress {
        loop {
            let open = (0..self.links.len()).filter(|link| !progress.followed[*link]);
            let options = open.flat_map(|link| [(link, false), (link, true)]);
            let mut options = options
                .filter(|(link, backwards)| self.can_follow(*link, *backwards, &progress))
                .map(|(link, backwards)| (Move::Follow { link, backwards }, self.estimate(link, backwards, &progress)));
            let total = |(cost, rows): &(f64, f64)| cost + 2.0 * rows;
            let best = if self.statistics.tuning.plain {
                options.next()
            } else {
                options.min_by(|a, b| total(&a.1).total_cmp(&total(&b.1)))
            };
            let Some((next, (cost, rows))) = best else { return progress };
            (progress.cost, progress.rows) = (progress.cost + cost, rows);
            self.apply(next, &mut progress);
        }
    }

    fn can_follow(&self, index: usize, backwards: bool, progress: &Progress) -> bool {
        let link = &self.links[index];
        let (from, to, _) = link.oriented(backwards);
        if let Some(selection) = link.selection() {
            let reads_far_end = selection.pattern.all_predicates().into_iter().flat_map(Expr::reads).any(|it| it == to);
            return self.can_search(from, to, !reads_far_end, progress);
        }
        let Some((repeat, shortest)) = link.repeat.and_then(|repeat| Some((repeat, repeat.shortest?))) else {
            return self.is_bound(from, progress);
        };
        if self.has_conditions(index) {
            // Its conditions may read anything else in the pattern.
            let is_done = |other: usize| progress.followed[other] || other >= index && self.has_conditions(other);
            return self.pattern.nodes.iter().all(|slot| self.is_bound(*slot, progress))
                && (0..self.links.len()).all(is_done);
        }
        self.can_search(from, to, shortest == Shortest::One && repeat.length.min <= 1, progress)
    }

    /// A search that can serve every end is left to find them, unless they are few and can be looked up.
    fn can_search(&self, from: Slot, to: Slot, serves_all_ends: bool, progress: &Progress) -> bool {
        let serves_all_ends = serves_all_ends && !self.statistics.tuning.plain;
        self.is_bound(from, progress)
            && (self.is_bound(to, progress)
                || serves_all_ends && matches!(self.access(to, progress).source, Source::All))
    }

    /// Whether a link is a shortest path that must satisfy more than fixed conditions on each hop.
    fn has_conditions(&self, link: usize) -> bool {
        let is_simple = |term: &Term<'_>| {
            let filter = term.hop_filter(self.pattern, link..link + 1).filter(|_| !self.statistics.tuning.plain);
            filter.is_some_and(|filter| needs(&filter.condition, self.pattern).is_empty())
        };
        self.links[link].is_shortest()
            && self.derived_from(link).flat_map(|slot| self.terms_reading(slot)).any(|(_, term)| !is_simple(term))
    }

    /// The slots of the paths, lists and lengths that a link is part of.
    pub fn derived_from(&self, link: usize) -> impl Iterator<Item = Slot> {
        self.pattern.derived.iter().filter(move |derived| derived.links.contains(&link)).map(|derived| derived.slot)
    }

    /// The cost of following a link, and the rows after it.
    fn estimate(&self, index: usize, backwards: bool, progress: &Progress) -> (f64, f64) {
        let link = &self.links[index];
        let (from, to, arrow) = link.oriented(backwards);
        let nodes = self.statistics.nodes as f64 + 1.0;
        let are_labelled = self.likely_label(from).is_some() && self.label(to).is_some();
        let (visited, found) = match link.repeat {
            Some(repeat) => {
                let visited = 3_f64.powf(repeat.length.max as f64).min(10.0 + nodes / 10.0);
                (visited, visited * self.count(to) / nodes)
            }
            None if are_labelled => [(self.count(to) / self.count(from)).max(1.0); 2].into(),
            None => (2.0, 2.0),
        };
        let setup = match () {
            () if arrow == Arrow::Out || self.statistics.has_incoming_index => 0.0,
            () if !self.statistics.has_cache => self.statistics.relationships as f64,
            () if are_labelled && link.repeat.is_none() && arrow == Arrow::In => self.count(to) / 4.0,
            () => self.statistics.relationships as f64 / 4.0,
        };
        let kept = if self.is_bound(to, progress) { 1.0 / self.count(to) } else { self.selectivity(to, progress) };
        // Between two known nodes, trails are best followed towards the rarer label: a value has few holders.
        let is_unbounded = link.repeat.is_some_and(|it| it.length.max == Length::UNBOUNDED);
        let fans_out =
            is_unbounded && !link.is_shortest() && self.is_bound(to, progress) && self.is_far_rarer(from, to);
        let detours = if fans_out { self.statistics.relationships as f64 } else { 0.0 };
        (setup + detours + progress.rows * visited, progress.rows * (found * kept).max(0.1))
    }

    fn is_far_rarer(&self, slot: Slot, other: Slot) -> bool {
        self.likely_label(other).is_some() && self.count(slot) * FAR_RARER < self.count(other)
    }

    /// The best way to bind a node from nothing.
    pub fn access(&self, slot: Slot, progress: &Progress) -> Access {
        let scan = Access {
            source: Source::All,
            replaces: None,
            cost: (0.3 * self.count(slot)).max(self.rows(slot, progress)),
        };
        if self.statistics.tuning.plain {
            return scan;
        }
        let is_known = |value: &Expr| needs(value, self.pattern).iter().all(|slot| progress.bound.contains(slot));
        let by_terms = self.terms_reading(slot).filter_map(|(index, term)| match term.source(slot, &is_known)? {
            // An index over every node pays only for a join.
            Source::Seek { value, .. } if self.label(slot).is_none() && value.is_fixed() => None,
            source @ Source::Seek { .. } => Some(Access { source, replaces: None, cost: self.count(slot).powf(0.25) }),
            source @ Source::Labelled { .. } => {
                self.label(slot).is_none().then(|| Access { source, replaces: None, cost: 0.1 * self.count(slot) })
            }
            source => Some(Access { source, replaces: Some(index), cost: 0.5 }),
        });
        let touching =
            self.links.iter().filter(|link| link.repeat.is_none() && (link.start == slot || link.end == slot));
        let by_relationships = touching.filter_map(|link| {
            let mut equalities = self.terms_reading(link.slot).flat_map(|(_, term)| term.equalities());
            let is_given = |(subject, value, many): &(&Expr, &Expr, bool)| {
                !many && subject.as_variable() == Some(link.slot) && value.as_variable().is_some() && is_known(value)
            };
            equalities.find(is_given).map(|(_, value, _)| Access {
                source: Source::Ends(value.clone()),
                replaces: None,
                cost: 1.0,
            })
        });
        by_terms.chain(by_relationships).min_by(|a, b| a.cost.total_cmp(&b.cost)).unwrap_or(scan)
    }

    /// The rarest label that a node of this pattern must have, and the term that says so.
    pub fn label(&self, slot: Slot) -> Option<(usize, usize)> {
        let labels = self.terms_reading(slot).filter_map(|(index, term)| Some((term.expr.as_label_test()?.1, index)));
        labels.min_by_key(|(label, _)| self.statistics.label_counts[*label]).filter(|_| !self.statistics.tuning.plain)
    }

    pub fn likely_label(&self, slot: Slot) -> Option<usize> {
        self.label(slot).map(|(label, _)| label).or_else(|| self.program.likely_labels.get(&slot).copied())
    }

    /// The nodes that a slot could hold, and at least one.
    fn count(&self, slot: Slot) -> f64 {
        self.likely_label(slot).map_or(self.statistics.nodes, |label| self.statistics.label_counts[label]).max(1) as f64
    }

    fn rows(&self, slot: Slot, progress: &Progress) -> f64 {
        (self.count(slot) * self.selectivity(slot, progress)).max(1.0)
    }

    /// The share of a slot's nodes that pass the terms which binding it makes ready.
    fn selectivity(&self, slot: Slot, progress: &Progress) -> f64 {
        let is_ready = |term: &&Term<'_>| term.needs.iter().all(|need| *need == slot || progress.bound.contains(need));
        let terms = self.terms_reading(slot).map(|(_, term)| term).filter(is_ready);
        let share = |term: &Term<'_>| match term.equalities().next() {
            _ if term.expr.as_label_test().is_some() => 1.0,
            Some(_) => self.count(slot).powf(-0.75),
            None => 0.25,
        };
        terms.map(share).product()
    }

    pub fn terms_reading(&self, slot: Slot) -> impl Iterator<Item = (usize, &Term<'a>)> {
        self.readers.get(&slot).into_iter().flatten().map(|index| (*index, &self.terms[*index]))
    }

    pub fn is_bound(&self, slot: Slot, progress: &Progress) -> bool {
        !self.pattern.fresh.contains(&slot) || progress.bound.contains(&slot)
    }
}

impl Link {
    /// Where it is followed from and to, and which way it points from there.
    pub(super) fn oriented(&self, backwards: bool) -> (Slot, Slot, Arrow) {
        if backwards { (self.end, self.start, self.arrow.reversed()) } else { (self.start, self.end, self.arrow) }
    }

    pub(super) fn is_shortest(&self) -> bool {
        self.repeat.is_some_and(|repeat| repeat.shortest.is_some()) || self.selection().is_some()
    }

    pub(super) fn shares_a_type_with(&self, other: &Self) -> bool {
        self.types.is_empty() || other.types.is_empty() || self.types.iter().any(|it| other.types.contains(it))
    }

    /// Whether the two could take the same relationship, which a pattern forbids except to a walk or a shortest path.
    pub(super) fn competes_with(&self, other: &Self) -> bool {
        let is_exclusive = |link: &Self| !link.is_shortest() && link.mode != PathMode::Walk;
        self.shares_a_type_with(other) && self.slot != other.slot && is_exclusive(self) && is_exclusive(other)
    }
}
