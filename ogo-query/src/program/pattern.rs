//! A checked pattern: a graph of slots, with predicates.

use std::ops::Range;
use std::sync::Arc;

use super::Slot;
use super::expr::Expr;
use crate::error::Span;
use crate::syntax::ast::{Arrow, Length, PathMode, Shortest};

#[derive(Clone, Debug, Default)]
pub(crate) struct Pattern {
    /// The slots that it binds. Any others were bound before it.
    pub fresh: Range<Slot>,
    pub nodes: Vec<Slot>,
    pub links: Vec<Link>,
    pub derived: Vec<Derived>,
    /// Its labels, its maps and the terms of its `WHERE`, which must all hold.
    pub predicates: Vec<Expr>,
}

impl Pattern {
    /// Its predicates, with those inside its links.
    pub fn all_predicates(&self) -> Vec<&Expr> {
        let inner = self.links.iter().filter_map(Link::inner).flat_map(Self::all_predicates);
        self.predicates.iter().chain(inner).collect()
    }
}

/// What joins two nodes of a pattern: a relationship, which may repeat, a group, or a path with a selector.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    /// The relationship, or the list of them.
    pub slot: Slot,
    pub start: Slot,
    pub end: Slot,
    /// With a body of several relationships this is `Out`: from the start to the end, wherever each of them points.
    pub arrow: Arrow,
    /// The types that it may take, or none for any.
    pub types: Vec<usize>,
    pub repeat: Option<Repeat>,
    pub mode: PathMode,
    pub body: Body,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Body {
    Relationship,
    Group(Arc<Group>),
    Selection(Arc<Selection>),
}

impl Link {
    pub fn inner(&self) -> Option<&Pattern> {
        match &self.body {
            Body::Relationship => None,
            Body::Group(group) => Some(&group.pattern),
            Body::Selection(selection) => Some(&selection.pattern),
        }
    }

    pub fn group(&self) -> Option<&Group> {
        if let Body::Group(group) = &self.body { Some(group) } else { None }
    }

    pub fn selection(&self) -> Option<&Selection> {
        if let Body::Selection(selection) = &self.body { Some(selection) } else { None }
    }

    /// The relationships in one repetition.
    pub fn period(&self) -> usize {
        self.group().map_or(1, |group| group.pattern.links.len())
    }
}

/// A path of fixed length that repeats.
#[derive(Debug)]
pub(crate) struct Group {
    /// One repetition, whose links and nodes are in order. Its slots come after those of the pattern around it.
    pub pattern: Pattern,
    /// The slot of each node and relationship, and that of its list outside the group.
    pub lists: Vec<(Slot, Slot)>,
    /// A condition that reads more of the pattern around it is a predicate of that pattern: a loop of this slot over
    /// the repetitions, and inside it a loop for each variable that it takes from `lists`.
    pub counter: Slot,
}

/// A path of which only the shortest matches between each pair of ends are kept.
#[derive(Debug)]
pub(crate) struct Selection {
    /// The path, whose links and nodes are in order. Its first and last nodes are slots of its own, which stand for
    /// the link's ends. Its predicates apply before the choice.
    pub pattern: Pattern,
    pub count: Expr,
    /// Whether `count` is of lengths, and not of paths.
    pub counts_lengths: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Repeat {
    /// In repetitions.
    pub length: Length,
    pub shortest: Option<Shortest>,
    /// Its number among the statement's [`Program::trails`].
    pub trail: usize,
}

/// A value that is made from a run of links, if anything reads it.
#[derive(Clone, Debug)]
pub(crate) struct Derived {
    pub slot: Slot,
    pub kind: DerivedKind,
    pub start: Slot,
    pub links: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DerivedKind {
    Path,
    Relationships,
    /// In relationships.
    Length,
    /// The node at this position in each repetition of a group of so many relationships.
    GroupNodes {
        position: usize,
        period: usize,
    },
    GroupRelationships {
        position: usize,
        period: usize,
    },
}

impl DerivedKind {
    pub fn is_of_group(self) -> bool {
        matches!(self, Self::GroupNodes { .. } | Self::GroupRelationships { .. })
    }
}
