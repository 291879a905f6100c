//! Patterns and label expressions, as they were written.

use super::{Expr, Name, Operator};
use crate::error::Span;

#[derive(Debug)]
pub(crate) struct Path {
    /// The names of the whole path. In `p = ANY (q = …)` it has two.
    pub variables: Vec<Name>,
    /// Of `shortestPath(…)` and `allShortestPaths(…)`.
    pub shortest: Option<Shortest>,
    pub selector: Option<Selector>,
    pub mode: PathMode,
    pub start: Node,
    pub steps: Vec<(Connection, Node)>,
    /// Each `WHERE` inside the parentheses around it.
    pub filters: Vec<Expr>,
    pub span: Span,
}

impl Path {
    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        [&self.start].into_iter().chain(self.steps.iter().map(|(_, node)| node))
    }

    /// Its relationships, without those inside groups.
    pub fn relationships(&self) -> impl Iterator<Item = &Relationship> {
        self.steps.iter().filter_map(|(connection, _)| match connection {
            Connection::Relationship(relationship) => Some(&**relationship),
            Connection::Group(_) => None,
        })
    }

    /// Whether it is only nodes and relationships, with no group, selector, mode or `WHERE` of its own.
    pub fn is_simple(&self) -> bool {
        (self.shortest, self.mode) == (None, PathMode::Trail)
            && self.selector.is_none()
            && self.filters.is_empty()
            && self.relationships().count() == self.steps.len()
    }
}

/// What leads from one node of a path to the next.
#[derive(Debug)]
pub(crate) enum Connection {
    Relationship(Box<Relationship>),
    Group(Box<Group>),
}

/// A path of fixed length that repeats, as in `((a)-->(b))+`.
#[derive(Debug)]
pub(crate) struct Group {
    pub body: Path,
    /// In repetitions.
    pub length: Length,
    pub span: Span,
}

/// What a path may come to twice, by its own mode and that of its `MATCH`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum PathMode {
    /// Anything.
    Walk,
    /// Nodes, but no relationship.
    #[default]
    Trail,
    /// Nothing.
    Acyclic,
}

/// Which of the paths between each pair of ends to keep. The shortest serve for `ANY` too.
#[derive(Debug)]
pub(crate) struct Selector {
    pub count: Expr,
    /// Whether it counts lengths, as `GROUPS` does, and not paths.
    pub counts_lengths: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shortest {
    One,
    All,
}

#[derive(Debug)]
pub(crate) struct Node {
    pub variable: Option<Name>,
    pub labels: Option<Labels>,
    /// A map or a parameter.
    pub properties: Option<Expr>,
    /// `{$1}` is [`Operator::equal`] and `{[]1}` is [`Operator::In`], with the parameter's name.
    pub among: Option<(Operator, Name)>,
    pub filter: Option<Expr>,
    pub span: Span,
}

impl Node {
    /// The `()` that stands where a group has no node beside it.
    pub fn anonymous(span: &Span) -> Self {
        Self { variable: None, labels: None, properties: None, among: None, filter: None, span: span.clone() }
    }
}

#[derive(Debug)]
pub(crate) struct Relationship {
    pub variable: Option<Name>,
    pub types: Vec<Name>,
    /// A test of its type that is no list of types, such as `:!guess`.
    pub type_test: Option<Labels>,
    pub arrow: Arrow,
    pub length: Option<Length>,
    pub properties: Option<Expr>,
    pub filter: Option<Expr>,
    pub span: Span,
}

/// Which way a relationship points, as seen from the node before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Arrow {
    Out,
    In,
    Either,
}

impl Arrow {
    pub fn reversed(self) -> Self {
        match self {
            Self::Out => Self::In,
            Self::In => Self::Out,
            Self::Either => Self::Either,
        }
    }
}

/// The bounds of `*`, both inclusive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Length {
    pub min: usize,
    pub max: usize,
}

impl Length {
    pub const UNBOUNDED: usize = usize::MAX;
    pub const ONCE: Self = Self { min: 1, max: 1 };
}

#[derive(Debug)]
pub(crate) enum Labels {
    Name(Name),
    /// `%`
    Wildcard,
    /// `@1`
    TypeOf(Name),
    /// `$(names)` and `$all(names)`, or with `any`, `$any(names)`.
    Dynamic {
        names: Box<Expr>,
        any: bool,
    },
    Not(Box<Labels>),
    All(Vec<Labels>),
    Any(Vec<Labels>),
}

impl Labels {
    /// The parts that must all hold: the two of `:A:B`, or else just this.
    pub fn conjuncts(&self) -> Vec<&Self> {
        if let Self::All(parts) = self { parts.iter().flat_map(Self::conjuncts).collect() } else { vec![self] }
    }

    /// The first name that must hold.
    pub fn first_required(&self) -> Option<&Name> {
        self.conjuncts().into_iter().find_map(|part| if let Self::Name(name) = part { Some(name) } else { None })
    }

    /// Whether it only lists names, which can then be given to a node.
    pub fn is_list(&self) -> bool {
        self.conjuncts().iter().all(|part| matches!(part, Self::Name(_) | Self::Dynamic { any: false, .. }))
    }
}
