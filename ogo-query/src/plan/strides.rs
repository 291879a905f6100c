//! Strides: one repetition of a group, with each condition placed after the first hop that can decide it.

use super::ops::HopFilter;
use crate::program::expr::Expr;
use crate::program::{Group, Link, Slot};
use crate::syntax::ast::Arrow;

/// A condition on some of the nodes and relationships of a stride.
#[derive(Clone, Debug)]
pub(crate) struct Check {
    /// A slot of the stride, and the variable by which the condition knows its value.
    pub alias: Option<(Slot, Slot)>,
    pub condition: Expr,
}

impl Check {
    pub fn of(condition: &Expr) -> Self {
        Self { alias: None, condition: condition.clone() }
    }

    /// A hop filter, on the node or the relationship in one slot.
    pub fn on(slot: Slot, filter: &HopFilter) -> Self {
        Self { alias: Some((slot, filter.slot)), condition: filter.condition.clone() }
    }

    pub fn reads(&self) -> Vec<Slot> {
        self.condition.reads().into_iter().chain(self.alias.map(|(slot, _)| slot)).collect()
    }
}

/// A fixed number of hops, in the direction that a plan takes them.
#[derive(Debug)]
pub(crate) struct Stride {
    pub first: Slot,
    /// The checks that need no more than the first node.
    pub entry: Vec<Check>,
    pub legs: Vec<Leg>,
}

#[derive(Debug)]
pub(crate) struct Leg {
    pub relationship: Slot,
    pub to: Slot,
    pub arrow: Arrow,
    pub types: Vec<usize>,
    pub checks: Vec<Check>,
}

impl Stride {
    /// `filters` hold of every hop.
    pub fn new(links: &[Link], checks: &[Check], filters: &[HopFilter], backwards: bool) -> Self {
        let mut links: Vec<_> = links.iter().collect();
        if backwards {
            links.reverse();
        }
        let leg = |link: &&Link| {
            let (_, to, arrow) = link.oriented(backwards);
            let checks = filters.iter().map(|filter| Check::on(if filter.on_nodes { to } else { link.slot }, filter));
            Leg { relationship: link.slot, to, arrow, types: link.types.clone(), checks: checks.collect() }
        };
        let (mut entry, mut legs) = (Vec::new(), links.iter().map(leg).collect::<Vec<_>>());
        for check in checks {
            let reads = check.reads();
            let last = legs.iter_mut().rfind(|leg| reads.contains(&leg.relationship) || reads.contains(&leg.to));
            last.map_or(&mut entry, |leg| &mut leg.checks).push(check.clone());
        }
        Self { first: links[0].oriented(backwards).0, entry, legs }
    }
}

/// A group, ready to be followed from either end.
#[derive(Debug)]
pub(crate) struct Strides {
    /// In the direction of its traversal.
    pub onwards: Stride,
    pub back: Stride,
    /// Whether the shortest way to each node surely takes no relationship twice.
    pub is_searchable: bool,
}

impl Strides {
    /// `checks` include the group's own predicates.
    pub fn new(group: &Group, checks: &[Check], filters: &[HopFilter], backwards: bool) -> Self {
        let links = &group.pattern.links;
        let [onwards, back] = [backwards, !backwards].map(|backwards| Stride::new(links, checks, filters, backwards));
        Self { onwards, back, is_searchable: is_searchable(group, checks) }
    }
}

fn is_searchable(group: &Group, checks: &[Check]) -> bool {
    let (links, own) = (&group.pattern.links, &group.pattern.fresh);
    let reads_only =
        |check: &Check, slots: &[Slot]| check.reads().iter().all(|it| !own.contains(it) || slots.contains(it));
    if let [link] = &links[..] {
        // Without a direction, a search takes any relationship that it can follow one way to lead back too.
        return link.arrow != Arrow::Either || checks.iter().all(|check| reads_only(check, &[link.slot]));
    }
    let has_own_relationships = |(index, link): (usize, &Link)| {
        link.arrow != Arrow::Either && links[..index].iter().all(|earlier| !earlier.shares_a_type_with(link))
    };
    // Two strides that share an inner hop can be cut short there, unless a check ties its two sides together.
    let is_local = |check: &Check| links.iter().any(|link| reads_only(check, &[link.start, link.slot, link.end]));
    links.iter().enumerate().all(has_own_relationships) && (links.len() == 2 || checks.iter().all(is_local))
}

impl Group {
    pub(super) fn checks(&self) -> Vec<Check> {
        self.pattern.predicates.iter().map(Check::of).collect()
    }
}
