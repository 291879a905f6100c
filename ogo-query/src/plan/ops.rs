//! The operators that a plan is made of. Each takes the rows of the one before it.

use std::sync::Arc;

use super::joins::HashJoin;
use super::routes::Route;
use super::strides::Strides;
use crate::error::Span;
use crate::program::expr::Expr;
use crate::program::{DerivedKind, Join, Link, Merge, RowOp, Slot, Update};
use crate::syntax::ast::{Arrow, Length, PathMode};
use crate::value::{Comparator, TextTest};

#[derive(Debug)]
pub(crate) struct Op {
    /// Its number within the plan.
    pub id: usize,
    pub kind: OpKind,
}

#[derive(Debug)]
pub(crate) enum OpKind {
    /// Drops rows in which a variable from before the pattern is not a node.
    Require(Slot),
    Scan(Scan),
    Expand(Expand),
    Repeat(Traversal, Strategy),
    /// Checks that a guarded [`Strategy::Reach`] can do without the relationships that later links took.
    Recheck {
        traversal: Traversal,
        later: Avoid,
    },
    HashJoin(HashJoin),
    /// Drops the rows in which one link has a relationship that another has taken, where a join made it too early to tell.
    Unique {
        link: Avoid,
        others: Avoid,
    },
    Derive(Derive),
    /// A filter that runs before its pattern is complete. It keeps a row on which it fails, with the error, so
    /// that the order of a plan does not decide whether a query fails.
    EarlyFilter(Expr),
    /// Raises the error of an early filter, on a row that matched all the rest.
    Settle,
    Rows(RowOp),
    Subquery {
        branches: Vec<Vec<Op>>,
        join: Join,
    },
    Merge(Vec<Op>, Arc<Merge>),
    Update(Arc<Update>),
}

impl Op {
    pub fn updates(&self) -> bool {
        match &self.kind {
            OpKind::Subquery { branches, .. } => branches.iter().flatten().any(Self::updates),
            kind => matches!(kind, OpKind::Merge(..) | OpKind::Update(_)),
        }
    }

    /// Whether it treats each row on its own, so that threads can share its input.
    pub fn is_stateless(&self) -> bool {
        match &self.kind {
            OpKind::Repeat(_, strategy) if strategy.is_shared() => false,
            OpKind::Repeat(traversal, Strategy::Trails) => traversal.fence.is_none(),
            OpKind::HashJoin(join) => join.ops.iter().all(Self::is_stateless),
            OpKind::Rows(op) => {
                !matches!(op, RowOp::Aggregate(_) | RowOp::Distinct(_) | RowOp::Sort(_) | RowOp::Slice(_))
            }
            _ => true,
        }
    }
}

/// Binds a node from nothing.
#[derive(Debug)]
pub(crate) struct Scan {
    pub slot: Slot,
    pub label: Option<usize>,
    pub source: Source,
    pub tests: Vec<Test>,
    /// Gives one row that weighs as many as there are nodes.
    pub count_only: bool,
    /// The estimated cost of the whole pattern, in rows.
    pub work: f64,
}

impl Scan {
    /// Whether the graph's own count of the label answers it.
    pub fn is_just_a_count(&self) -> bool {
        self.count_only && self.tests.is_empty() && matches!(self.source, Source::All)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Source {
    /// Every node with the label.
    All,
    /// At least the nodes whose property equals the value, or one of its items. `site` numbers it in the plan.
    Seek { key: usize, value: Expr, many: bool, site: usize },
    /// Exactly the node that the value, or one of its items, identifies.
    Given { value: Expr, by: Identity, many: bool },
    /// At least the nodes with all, or any, of the labels that the value names.
    Labelled { names: Expr, any: bool },
    /// The ends of a relationship.
    Ends(Expr),
}

/// What stands for a node.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Identity {
    Itself,
    Id,
    ElementId,
}

/// A comparison of a property with a constant or a parameter, which a scan applies to many nodes at once.
#[derive(Debug)]
pub(crate) struct Test {
    pub key: usize,
    pub column: Option<usize>,
    pub kind: TestKind,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum TestKind {
    Compare(Comparator),
    Text(TextTest),
}

/// A link of a pattern, in the direction that the plan takes it.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub from: Slot,
    pub to: Slot,
    pub to_is_bound: bool,
    pub arrow: Arrow,
    pub types: Vec<usize>,
    pub avoid: Avoid,
}

/// Where the relationships are that other links of the pattern have taken.
#[derive(Clone, Debug, Default)]
pub(crate) struct Avoid {
    pub slots: Vec<Slot>,
    pub trails: Vec<usize>,
}

impl Avoid {
    pub fn is_empty(&self) -> bool {
        self.slots.is_empty() && self.trails.is_empty()
    }
}

/// Follows one relationship.
#[derive(Debug)]
pub(crate) struct Expand {
    pub step: Step,
    pub slot: Slot,
    /// A label that the far node must have.
    pub label: Option<usize>,
    /// A label that the near node probably has, and a number in the plan, if its hops can be cached.
    pub cached: Option<(usize, usize)>,
    /// Gives one row that weighs as many as there are hops.
    pub count_only: bool,
}

/// What a variable-length link may follow.
#[derive(Clone, Debug)]
pub(crate) struct Traversal {
    pub step: Step,
    pub length: Length,
    pub mode: PathMode,
    pub trail: usize,
    pub filters: Vec<HopFilter>,
    /// What it repeats, if that is a group.
    pub group: Option<Arc<Strides>>,
    /// The variables of the row that its conditions read. Rows that agree on them can share searches.
    pub inputs: Vec<Expr>,
    pub fence: Option<Fence>,
    /// Conditions on its end alone, which later operators apply. It need not look for trails to a node that fails one.
    pub end_conditions: Vec<Expr>,
    /// Whether more is read of its hops than their number. [`Strategy::Reach`] then leaves one trail to each end.
    pub lists_hops: bool,
    /// The text of its group, or of its path with a selector.
    pub written: Option<Span>,
}

impl Traversal {
    /// Whether its conditions read nothing of the row.
    pub fn is_self_contained(&self) -> bool {
        self.inputs.is_empty()
    }

    /// Whether a breadth-first search finds exactly the ends of its trails.
    pub fn is_searchable(&self) -> bool {
        self.group.as_ref().is_none_or(|it| it.is_searchable && self.mode == PathMode::Trail)
    }
}

/// Keeps a traversal out of the strongly connected components that cannot lead to a bound node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fence {
    /// Where each trail ends, or where the rest of the pattern leads from its end.
    pub anchor: Slot,
    pub wanted: Wanted,
}

/// What the query needs of the trails to a fence's anchor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Wanted {
    Trails,
    /// Only how many there are.
    Number,
    /// Only whether there is one.
    Existence,
}

/// A condition on every relationship, or every node, of a trail.
#[derive(Clone, Debug)]
pub(crate) struct HopFilter {
    pub slot: Slot,
    pub on_nodes: bool,
    pub condition: Expr,
}

#[derive(Debug)]
pub(crate) enum Strategy {
    /// A row for each trail: the definition, which the others must agree with.
    Trails,
    /// A row for each distinct end, by breadth-first search.
    Reach {
        /// Whether an end that one row has reached need not be given for another.
        shared: bool,
        /// Whether an [`OpKind::Recheck`] follows.
        guarded: bool,
    },
    /// One row if there is any trail between two bound nodes. Rows that share an end share a search.
    Connected,
    /// The shortest trails on which the conditions give a row.
    Shortest { all: bool, conditions: Vec<Op> },
    /// Some of the shortest paths to each end, for a selector or where no simpler search is exact.
    Select(Box<Route>),
}

/// Makes a path, a list of relationships or a length from links that are bound.
#[derive(Debug)]
pub(crate) struct Derive {
    pub slot: Slot,
    pub kind: DerivedKind,
    pub start: Slot,
    pub parts: Vec<Part>,
}

/// A link as it was written, with the node after it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Part {
    One { relationship: Slot, end: Slot },
    Trail { trail: usize, backwards: bool, end: Slot },
}

impl Part {
    pub fn of(link: &Link, backwards: bool) -> Self {
        match link.repeat {
            Some(repeat) => Self::Trail { trail: repeat.trail, backwards, end: link.end },
            None => Self::One { relationship: link.slot, end: link.end },
        }
    }
}

impl Strategy {
    /// Whether an end that one row has reached need not be given for another.
    pub fn is_shared(&self) -> bool {
        matches!(self, Self::Reach { shared: true, .. }) || matches!(self, Self::Select(route) if route.is_shared)
    }
}
