//! Routes: a whole path as a run of strides, for a search that goes by length.

use super::ops::{Derive, HopFilter, Op, OpKind, Part};
use super::strides::{Check, Stride};
use super::terms::{Term, needs};
use crate::program::expr::Expr;
use crate::program::{Derived, DerivedKind, Link, Pattern, RowOp, Selection, Slot};
use crate::syntax::ast::Length;

#[derive(Debug)]
pub(crate) struct Route {
    /// From the start of its traversal, and from the end.
    pub courses: [Course; 2],
    /// How many paths are kept for each pair of ends, or with `counts_lengths`, of how many lengths.
    pub count: Expr,
    pub counts_lengths: bool,
    /// Of the whole path, in relationships.
    pub length: Length,
    /// Whether an end that one row has reached need not be given for another.
    pub is_shared: bool,
    /// The slot of its first node and its links, as written. `None` if nothing reads them.
    pub layout: Option<(Slot, Vec<Part>)>,
    pub length_slot: Option<Slot>,
    /// The operators that tell whether a path passes the predicates that no stride could check.
    pub conditions: Vec<Op>,
    /// What else is read of a path that is kept.
    pub outputs: Vec<Derive>,
}

/// A route in one direction.
#[derive(Debug)]
pub(crate) struct Course {
    /// Whether it runs against the order in which the path is written.
    pub is_reversed: bool,
    pub start: Junction,
    pub segments: Vec<Segment>,
}

/// A node between two segments, or at an end.
#[derive(Debug)]
pub(crate) struct Junction {
    pub slot: Slot,
    pub checks: Vec<Check>,
}

#[derive(Debug)]
pub(crate) struct Segment {
    pub stride: Stride,
    pub repetitions: Length,
    /// Whether a search must count repetitions past the least, since the route's length does not bound them.
    pub is_counted: bool,
    pub end: Junction,
}

/// A path whose predicates have been sorted by where a search can apply them.
struct Sorted<'a> {
    nodes: Vec<(Slot, Vec<Check>)>,
    links: Vec<(&'a Link, Vec<Check>)>,
    /// Those on every node or relationship.
    filters: Vec<HopFilter>,
    length: Length,
    rest: Vec<Term<'a>>,
}

impl Route {
    /// One path to each end of a group, of which nothing else is read.
    pub(super) fn for_ends(
        link: &Link,
        checks: Vec<Check>,
        filters: &[HopFilter],
        backwards: bool,
        is_shared: bool,
    ) -> Self {
        let inner = link.inner().map_or(link.start, |group| group.nodes[0]);
        let (nodes, links) = (vec![(inner, Vec::new()); 2], vec![(link, checks)]);
        let sorted = Sorted { nodes, links, filters: filters.to_vec(), length: total_length([link]), rest: Vec::new() };
        Self { is_shared, ..sorted.route(Expr::constant(1, &link.span), backwards) }
    }

    /// `is_read` tells which of the path's slots the rest of the query reads, and `number` makes an operator.
    pub(super) fn selecting(
        selection: &Selection,
        backwards: bool,
        is_read: &dyn Fn(Slot) -> bool,
        number: &mut dyn FnMut(OpKind) -> Op,
    ) -> Self {
        let (path, sorted) = (&selection.pattern, Sorted::new(&selection.pattern));
        let mut route = sorted.route(selection.count.clone(), backwards);
        route.counts_lengths = selection.counts_lengths;
        let whole = path.derived.iter().rfind(|it| it.kind == DerivedKind::Length);
        route.length_slot = whole.map(|length| length.slot);
        let is_tested = |slot: Slot| sorted.rest.iter().any(|term| term.needs.contains(&slot));
        let parts = |links: &[Link]| links.iter().map(|link| Part::of(link, false)).collect::<Vec<_>>();
        let derive = |it: &Derived| Derive {
            slot: it.slot,
            kind: it.kind,
            start: it.start,
            parts: parts(&path.links[it.links.clone()]),
        };
        let derived = || path.derived.iter().filter(|it| Some(it.slot) != whole.map(|length| length.slot));
        let tested = derived().filter(|it| is_tested(it.slot)).map(|it| OpKind::Derive(derive(it)));
        let tests = sorted.rest.iter().map(|term| OpKind::Rows(RowOp::Filter(term.expr.clone())));
        route.conditions = tested.chain(tests).map(number).collect();
        route.outputs = derived().filter(|it| is_read(it.slot) && !is_tested(it.slot)).map(derive).collect();
        let mut others = path.fresh.clone().filter(|slot| Some(*slot) != route.length_slot);
        route.layout = others.any(|slot| is_read(slot) || is_tested(slot)).then(|| (path.nodes[0], parts(&path.links)));
        route
    }
}

impl<'a> Sorted<'a> {
    fn new(path: &'a Pattern) -> Self {
        let mut sorted = Self {
            nodes: path.nodes.iter().map(|slot| (*slot, Vec::new())).collect(),
            links: path
                .links
                .iter()
                .map(|link| (link, link.group().map(|it| it.checks()).unwrap_or_default()))
                .collect(),
            filters: Vec::new(),
            length: total_length(&path.links),
            rest: Vec::new(),
        };
        for term in path.predicates.iter().map(|expr| Term::new(expr, path)) {
            if term.is_random || sorted.place(&term, path).is_none() {
                sorted.rest.push(term);
            }
        }
        sorted
    }

    /// `None` if only a whole path can decide the term.
    fn place(&mut self, term: &Term<'_>, path: &Pattern) -> Option<()> {
        let (everything, is_ready) = (0..path.links.len(), |condition: &Expr| needs(condition, path).is_empty());
        let is_within = |slots: &[Slot]| term.needs.iter().all(|slot| slots.contains(slot));
        if let Some(bounds) = term.length_bounds(path, everything.clone()) {
            self.length = Length { min: self.length.min.max(bounds.min), max: self.length.max.min(bounds.max) };
        } else if let Some(filter) = term.hop_filter(path, everything).filter(|it| is_ready(&it.condition)) {
            self.filters.push(filter);
        } else if let Some((_, checks)) = self.nodes.iter_mut().find(|(slot, _)| is_within(&[*slot])) {
            checks.push(Check::of(term.expr));
        } else {
            let check_on = |link: &Link| match link.group() {
                Some(group) => term.group_check(group).filter(|check| is_ready(&check.condition)),
                None => is_within(&[link.start, link.slot, link.end]).then(|| Check::of(term.expr)),
            };
            let (check, checks) = self.links.iter_mut().find_map(|(link, checks)| Some((check_on(link)?, checks)))?;
            checks.push(check);
        }
        Some(())
    }

    fn route(&self, count: Expr, backwards: bool) -> Route {
        Route {
            courses: [self.course(backwards), self.course(!backwards)],
            count,
            counts_lengths: false,
            length: self.length,
            is_shared: false,
            layout: None,
            length_slot: None,
            conditions: Vec::new(),
            outputs: Vec::new(),
        }
    }

    fn course(&self, is_reversed: bool) -> Course {
        let junction = |index: usize| Junction { slot: self.nodes[index].0, checks: self.nodes[index].1.clone() };
        let varies = |link: &Link| repetitions(link).min != repetitions(link).max;
        let varying = self.links.iter().filter(|(link, _)| varies(link)).count();
        let segment = |(index, (link, checks)): (usize, &(&Link, Vec<Check>))| {
            let links = link.inner().map_or(std::slice::from_ref(*link), |group| &group.links);
            Segment {
                stride: Stride::new(links, checks, &self.filters, is_reversed),
                repetitions: repetitions(link),
                is_counted: repetitions(link).max != Length::UNBOUNDED && (!varies(link) || varying > 1),
                end: junction(if is_reversed { index } else { index + 1 }),
            }
        };
        let mut segments: Vec<_> = self.links.iter().enumerate().map(segment).collect();
        let mut start = junction(if is_reversed { self.links.len() } else { 0 });
        start.checks.extend(self.filters.iter().filter(|it| it.on_nodes).map(|filter| Check::on(start.slot, filter)));
        if is_reversed {
            segments.reverse();
        }
        Course { is_reversed, start, segments }
    }
}

fn repetitions(link: &Link) -> Length {
    link.repeat.map_or(Length::ONCE, |repeat| repeat.length)
}

fn total_length<'l>(links: impl IntoIterator<Item = &'l Link>) -> Length {
    links.into_iter().fold(Length { min: 0, max: 0 }, |total, link| {
        let add = |total: usize, repetitions: usize| total.saturating_add(repetitions.saturating_mul(link.period()));
        Length { min: add(total.min, repetitions(link).min), max: add(total.max, repetitions(link).max) }
    })
}
