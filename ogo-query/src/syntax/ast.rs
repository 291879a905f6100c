//! The syntax tree: a statement as it was written.

use std::sync::Arc;

use crate::error::Span;
use crate::value::{Arithmetic, Comparator, TextTest, TypeTest, Value};

#[derive(Debug)]
pub(crate) struct Statement {
    pub mode: Mode,
    pub query: Query,
    /// How deep the tree is.
    pub height: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mode {
    Run,
    Explain,
    Profile,
}

/// Lists of clauses that `UNION` joins.
#[derive(Debug)]
pub(crate) struct Query {
    pub branches: Vec<Vec<Clause>>,
    pub distinct: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Clause {
    pub kind: ClauseKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum ClauseKind {
    Match { optional: bool, paths: Vec<Path>, filter: Option<Expr> },
    Unwind { list: Expr, variable: Name },
    With(Box<Projection>),
    Return(Box<Projection>),
    Create(Vec<Path>),
    Merge { path: Box<Path>, on_create: Vec<Change>, on_match: Vec<Change> },
    Set(Vec<Change>),
    Delete { detach: bool, targets: Vec<Expr> },
    Foreach { variable: Name, list: Expr, body: Vec<Clause> },
    Subquery { optional: bool, imports: Imports, query: Query },
    Call(Call),
}

/// Which outer variables `CALL { }` sees.
#[derive(Debug)]
pub(crate) enum Imports {
    /// Those that its first clause, a `WITH`, takes.
    ByWith,
    All,
    Listed(Vec<Name>),
}

#[derive(Debug)]
pub(crate) struct Call {
    pub name: Name,
    /// `None` without parentheses.
    pub arguments: Option<Vec<Expr>>,
    pub yields_all: bool,
    /// Each column, and the variable that it becomes.
    pub yields: Vec<(Name, Name)>,
    pub filter: Option<Expr>,
}

#[derive(Debug)]
pub(crate) struct Projection {
    pub distinct: bool,
    pub star: Option<Span>,
    pub items: Vec<Item>,
    /// Each key, and whether it descends.
    pub order: Vec<(Expr, bool)>,
    pub skip: Option<Expr>,
    pub limit: Option<Expr>,
    pub filter: Option<Expr>,
}

#[derive(Debug)]
pub(crate) struct Item {
    pub value: Expr,
    pub alias: Option<Name>,
    /// The expression as written, which names the column when there is no alias.
    pub text: Name,
}

/// An item of `SET` or `REMOVE`.
#[derive(Debug)]
pub(crate) enum Change {
    /// Removing a property is setting it to `null`.
    Property {
        entity: Expr,
        key: Expr,
        value: Expr,
    },
    Properties {
        entity: Expr,
        map: Expr,
        replace: bool,
    },
    Labels {
        node: Expr,
        labels: Vec<Name>,
        add: bool,
    },
}

#[derive(Debug)]
pub(crate) struct Path {
    pub variable: Option<Name>,
    pub shortest: Option<Shortest>,
    pub start: Node,
    pub steps: Vec<(Relationship, Node)>,
    pub span: Span,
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
}

#[derive(Debug)]
pub(crate) enum Labels {
    Name(Name),
    /// `%`
    Wildcard,
    /// `@1`
    TypeOf(Name),
    Not(Box<Labels>),
    All(Vec<Labels>),
    Any(Vec<Labels>),
}

impl Labels {
    /// The names, if this is only `:A:B`.
    pub fn plain(&self) -> Option<Vec<Name>> {
        match self {
            Self::Name(name) => Some(vec![name.clone()]),
            Self::All(parts) => Some(parts.iter().map(Self::plain).collect::<Option<Vec<_>>>()?.concat()),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    pub height: usize,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    Literal(Value),
    Parameter(String),
    Variable(String),
    Operation(Operator, Vec<Expr>),
    Property(Box<Expr>, Name),
    HasLabels(Box<Expr>, Labels),
    /// A function, or a method of the variable that is written like a namespace.
    Call {
        namespace: Option<Name>,
        name: Name,
        distinct: bool,
        arguments: Vec<Expr>,
    },
    /// The first argument is the receiver.
    Method(Name, Vec<Expr>),
    CountRows,
    Loop(Box<Loop>),
    Pattern(Box<Path>),
    PatternComprehension {
        path: Box<Path>,
        filter: Option<Box<Expr>>,
        mapping: Box<Expr>,
    },
    Subquery(Gather, Query),
}

/// A list comprehension, a quantifier or `reduce`.
#[derive(Debug)]
pub(crate) struct Loop {
    pub quantifier: Option<Quantifier>,
    /// The variable and first value of `reduce`.
    pub accumulator: Option<(Name, Expr)>,
    pub variable: Name,
    pub list: Expr,
    pub filter: Option<Expr>,
    pub mapping: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantifier {
    All,
    Any,
    None,
    Single,
}

/// What a subquery in an expression makes of its rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Gather {
    Exists,
    Count,
    Collect,
}

/// An operation on values. Chains such as `a OR b OR c` are one operation, so that they add no depth.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Operator {
    Or,
    Xor,
    And,
    Not,
    /// The comparison between each operand and the next.
    Compare(Vec<Comparator>),
    /// Applied from the left.
    Arithmetic(Vec<Arithmetic>),
    Negate,
    Positive,
    IsNull,
    IsNotNull,
    HasType(TypeTest),
    In,
    Text(TextTest),
    Matches,
    Index,
    /// The list, and both bounds.
    Slice,
    List,
    /// An operand for each key.
    Map(Vec<Arc<str>>),
    /// The source, and an operand for each key.
    MapProjection {
        keys: Vec<Arc<str>>,
        all: bool,
    },
    /// The subject of the `CASE` around it.
    Subject,
    /// The subject if there is one, the condition and value of each `WHEN`, and the `ELSE`.
    Case {
        has_subject: bool,
    },
}

impl Operator {
    pub fn equal() -> Self {
        Self::Compare(vec![Comparator::Equal])
    }
}
