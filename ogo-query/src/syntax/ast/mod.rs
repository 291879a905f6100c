//! The syntax tree: a statement as it was written.

mod patterns;

use std::sync::Arc;

pub(crate) use self::patterns::*;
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

impl Query {
    pub fn of(clauses: Vec<Clause>) -> Self {
        Self { branches: vec![clauses], distinct: false }
    }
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
    Match {
        optional: bool,
        paths: Vec<Path>,
        filter: Option<Expr>,
    },
    Unwind {
        list: Expr,
        variable: Name,
    },
    With(Box<Projection>),
    Return(Box<Projection>),
    Create(Vec<Path>),
    Merge {
        path: Box<Path>,
        on_create: Vec<Change>,
        on_match: Vec<Change>,
    },
    Set(Vec<Change>),
    Delete {
        detach: bool,
        targets: Vec<Expr>,
    },
    Foreach {
        variable: Name,
        list: Expr,
        body: Vec<Clause>,
    },
    Subquery {
        optional: bool,
        imports: Imports,
        query: Query,
    },
    Call(Call),
    Let(Vec<(Name, Expr)>),
    Filter(Expr),
    Finish,
    /// The queries that `NEXT` joins, or one in braces. It is the only clause of its branch.
    Sequence(Vec<Query>),
    /// The condition and query of each `WHEN`, and `true` for the `ELSE`. It is the only clause of its branch.
    Conditional(Vec<(Expr, Query)>),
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
    pub optional: bool,
    pub name: Name,
    /// `None` without parentheses.
    pub arguments: Option<Vec<Expr>>,
    pub yields_all: bool,
    /// Each column, and the variable that it becomes.
    pub yields: Vec<(Name, Name)>,
    pub filter: Option<Expr>,
}

#[derive(Debug, Default)]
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
        labels: Labels,
        add: bool,
    },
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
