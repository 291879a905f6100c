//! A checked statement: variables are slots of a row, names are indexes, and patterns are graphs with predicates.

pub(crate) mod expr;
mod pattern;
mod reads;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::expr::Expr;
pub(crate) use self::pattern::*;
use crate::error::Span;
use crate::functions::aggregate::Aggregator;
use crate::syntax::ast::{Gather, Name};
use crate::value::{Types, Value};

/// A variable's place in a row. Each has its own, and later variables have higher ones.
pub(crate) type Slot = usize;

#[derive(Debug, Default)]
pub(crate) struct Program {
    pub query: Vec<Clause>,
    /// The queries inside expressions.
    pub subqueries: Vec<Subquery>,
    pub columns: Vec<(String, Slot)>,
    /// A `CALL` on its own that yields whatever the procedure has, in place of `query`.
    pub lone_call: Option<ProcedureCall>,
    pub slots: usize,
    /// The names of the variables that patterns and `UNWIND` declare.
    pub slot_names: FxHashMap<Slot, String>,
    /// The number of variable-length relationships.
    pub trails: usize,
    pub labels: Names,
    pub types: Names,
    pub keys: Names,
    pub parameters: Names,
    /// The parameters that must be nodes (`{$1}`, `:@1`) or lists (`{[]1}`).
    pub parameter_types: Vec<(usize, Types)>,
    pub functions: Vec<ExtensionUse>,
    pub procedures: Vec<ExtensionUse>,
    /// The pairs of a label and a key that may be worth caching as columns.
    pub columns_read: Vec<(usize, usize)>,
    /// A label that the node in a slot probably has.
    pub likely_labels: FxHashMap<Slot, usize>,
    pub written: Written,
    pub is_updating: bool,
    pub is_random: bool,
    pub calls_methods: bool,
    pub has_dynamic_labels: bool,
}

impl Program {
    pub fn column_names(&self) -> Vec<String> {
        self.columns.iter().map(|(name, _)| name.clone()).collect()
    }

    /// The columns of a whole row.
    pub fn result_of(&self, row: &[Value]) -> Vec<Value> {
        self.columns.iter().map(|(_, slot)| row[*slot].clone()).collect()
    }
}

#[derive(Debug)]
pub(crate) struct Subquery {
    pub clauses: Vec<Clause>,
    pub gather: Gather,
    /// What `COLLECT` gathers.
    pub output: Option<Slot>,
}

/// Distinct names, each with its first place in the text.
#[derive(Debug, Default)]
pub(crate) struct Names {
    pub list: Vec<Name>,
    indexes: FxHashMap<String, usize>,
}

impl Names {
    pub fn intern(&mut self, name: &Name) -> usize {
        *self.indexes.entry(name.text.clone()).or_insert_with(|| {
            self.list.push(name.clone());
            self.list.len() - 1
        })
    }

    pub fn text(&self, index: usize) -> &str {
        &self.list[index].text
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.list.iter().map(|name| &*name.text)
    }
}

/// The names that a statement may bring into being.
#[derive(Debug, Default)]
pub(crate) struct Written {
    pub labels: FxHashSet<String>,
    pub types: FxHashSet<String>,
    pub keys: FxHashSet<Arc<str>>,
    pub any_key: bool,
    /// Whether it writes a label or a type whose name is dynamic.
    pub any_name: bool,
}

impl Written {
    pub fn has_label(&self, name: &str) -> bool {
        self.any_name || self.labels.contains(name)
    }

    pub fn has_type(&self, name: &str) -> bool {
        self.any_name || self.types.contains(name)
    }

    pub fn has_types(&self) -> bool {
        self.any_name || !self.types.is_empty()
    }
}

/// A use of one of the graph's functions or procedures, to be checked once there is a graph.
#[derive(Debug)]
pub(crate) struct ExtensionUse {
    pub name: Name,
    /// `None` if they come from parameters of the same names.
    pub arguments: Option<Vec<(Types, Span)>>,
    pub yields: Vec<Name>,
}

#[derive(Debug)]
pub(crate) enum Clause {
    Match { pattern: Pattern, optional: bool },
    Rows(RowOp),
    Subquery { branches: Vec<Vec<Clause>>, join: Join },
    Merge(Pattern, Arc<Merge>),
    Update(Arc<Update>),
}

/// How the rows of a subquery join each row that it runs for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Join {
    Inner,
    /// If there are none, one with these slots `null`.
    Optional(Vec<Slot>),
    /// It returns nothing, and the outer row goes on.
    Unit,
}

/// A step that needs no planning.
#[derive(Clone, Debug)]
pub(crate) enum RowOp {
    Unwind { list: Expr, slot: Slot },
    Project(Vec<(Slot, Expr)>),
    Filter(Expr),
    Aggregate(Aggregation),
    Distinct(Vec<Slot>),
    Sort(Sort),
    Slice(Slice),
    Call(ProcedureCall),
}

#[derive(Clone, Debug)]
pub(crate) struct Aggregation {
    pub keys: Vec<(Slot, Expr)>,
    pub aggregates: Vec<Aggregate>,
}

#[derive(Clone, Debug)]
pub(crate) struct Aggregate {
    pub slot: Slot,
    pub aggregator: Aggregator,
    pub distinct: bool,
    /// None for `count(*)`.
    pub arguments: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Sort {
    /// Each key, and whether it descends.
    pub keys: Vec<(Expr, bool)>,
    /// The slots that are still needed afterwards.
    pub carried: Vec<Slot>,
    pub slice: Slice,
}

#[derive(Clone, Debug)]
pub(crate) struct Slice {
    pub skip: Option<Expr>,
    pub limit: Option<Expr>,
}

#[derive(Clone, Debug)]
pub(crate) struct ProcedureCall {
    /// An index into [`Program::procedures`].
    pub procedure: usize,
    pub arguments: Vec<Expr>,
    pub yields: Vec<Slot>,
}

#[derive(Debug)]
pub(crate) enum Update {
    Create(Vec<Creation>),
    Set(Vec<Change>),
    Delete { detach: bool, targets: Vec<Expr> },
}

#[derive(Debug)]
pub(crate) struct Merge {
    pub creations: Vec<Creation>,
    pub on_create: Vec<Change>,
    pub on_match: Vec<Change>,
}

#[derive(Debug)]
pub(crate) struct Creation {
    pub slot: Slot,
    pub kind: CreationKind,
    /// A map expression.
    pub properties: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum CreationKind {
    Node { labels: Vec<WrittenName> },
    Relationship { start: Slot, end: Slot, type_name: WrittenName, directed: bool },
    Path { nodes: Vec<Slot>, relationships: Vec<Slot> },
}

/// A label or a type that an update gives or takes.
#[derive(Debug)]
pub(crate) enum WrittenName {
    Fixed(Name),
    /// A string, or a list of them.
    Dynamic(Expr),
}

#[derive(Debug)]
pub(crate) struct Change {
    pub target: Expr,
    pub kind: ChangeKind,
}

#[derive(Debug)]
pub(crate) enum ChangeKind {
    Property { key: Expr, value: Expr },
    Properties { map: Expr, replace: bool },
    Labels { labels: Vec<WrittenName>, add: bool },
}
