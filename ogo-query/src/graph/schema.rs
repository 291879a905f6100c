//! Asking a graph whether a part of a query could ever match.

use std::fmt;

use crate::error::Span;
use crate::value::Type;

/// A graph's knowledge of what it could ever hold.
pub trait Schema: Sync {
    /// What is wrong with one part of a query, if anything.
    fn review(&self, question: &Question<'_>) -> Vec<Warning>;

    /// All that some steps from a node or a relationship can read as. `None` if it could be anything.
    fn readings(&self, _owner: Owner<'_>, _steps: &[Step<'_>], _search: Search) -> Option<Vec<Reading>> {
        None
    }

    /// A label, in a notation of the schema's own, for all that one relationship of these types, or any number of
    /// them, leads to from nodes with these labels. Questions about the node at its end then include it.
    fn label_of_end(&self, _start: &[&str], _names: &[&str], _is_repeated: bool) -> Option<String> {
        None
    }

    /// A label, in that notation, for the nodes that have any of these.
    fn label_of_any(&self, _labels: &[&str]) -> Option<String> {
        None
    }

    /// The labels of what a function or a procedure gives for a node with these labels, if it gives nodes. `detail` is
    /// the function's second argument, or the procedure's column.
    fn labels_of_result(&self, _function: &str, _labels: &[&str], _detail: &str) -> Option<Vec<String>> {
        None
    }

    /// What one of the graph's functions gives.
    fn type_of_result(&self, _function: &str) -> Type {
        Type::Any
    }
}

/// One step from a value to a part of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step<'a> {
    /// `.key`
    Key(&'a str),
    /// `['text']`
    Entry(&'a str),
    /// `[…]` with anything but a fixed string.
    Index,
    /// Each item, as `UNWIND` and `IN` see them.
    Item,
}

impl<'a> Step<'a> {
    /// The property that it may read.
    pub fn key(self) -> Option<&'a str> {
        match self {
            Self::Key(key) | Self::Entry(key) => Some(key),
            Self::Index | Self::Item => None,
        }
    }
}

/// What a property can read as, besides `null`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reading {
    /// `true` or `false`.
    Boolean,
    /// An integer.
    Integer {
        /// The least that its type can hold.
        least: i128,
        /// The most.
        most: i128,
    },
    /// A float.
    Float,
    /// Any string.
    Text,
    /// One of a few strings.
    Name,
    /// A duration.
    Duration,
    /// A list.
    List,
    /// A node that also serves as a list.
    Sequence,
    /// A node that also serves as a map.
    Map,
    /// Any other node.
    Node,
}

/// How hard a schema looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Search {
    /// Among what it has at hand, which is quick and may miss something.
    Present,
    /// Among all that the graph could ever hold.
    Everything,
}

/// One part of a query. Names that the statement itself writes are never asked about.
///
/// A list of labels holds those that a node is known to have all of, and may be empty. Labels that never match
/// are left out of later questions, so that a typo is reported once.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Question<'a> {
    /// A label, as spelled.
    Label(&'a str),
    /// Several labels of one node, each of which can match.
    Labels(&'a [&'a str]),
    /// `(start)-[:name]->(end)`. Each type of `[:a|b]` is asked about in turn. For `*`, `end` is empty, and so
    /// is `start` unless the first hop must have this type.
    Hop {
        /// The labels of the node that it starts at.
        start: &'a [&'a str],
        /// The relationship type; `None` for any.
        name: Option<&'a str>,
        /// The labels of the node that it ends at.
        end: &'a [&'a str],
        /// If false, `start` and `end` may be the other way round.
        directed: bool,
    },
    /// `owner.a[0].b`, or a key of a pattern's map.
    Property {
        /// What the first step starts from.
        owner: Owner<'a>,
        /// The way from there.
        steps: &'a [Step<'a>],
    },
    /// A property that is compared with a string by `=`, `<>`, `IN`, `CASE` or a pattern's map.
    Comparison {
        /// What the first step starts from.
        owner: Owner<'a>,
        /// The way from there.
        steps: &'a [Step<'a>],
        /// The string.
        text: &'a str,
    },
    /// A string that is the second argument of one of the graph's own functions of a node.
    Argument {
        /// The function's full name.
        function: &'a str,
        /// The labels of its first argument.
        labels: &'a [&'a str],
        /// The string.
        text: &'a str,
    },
    /// The result of one of the graph's own functions of a node, compared with a string.
    Result {
        /// The function's full name.
        function: &'a str,
        /// The labels of its first argument.
        labels: &'a [&'a str],
        /// The string.
        text: &'a str,
    },
}

/// What a query reads a property of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner<'a> {
    /// A node with all of these labels.
    Node(&'a [&'a str]),
    /// A relationship.
    Relationship,
}

/// A doubt about a statement that does not stop it. It displays as its message.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Warning {
    /// What is wrong, and what to write instead.
    pub message: String,
    /// Whether that part of the statement can never match, as opposed to deserving care.
    pub never_matches: bool,
    /// The part of the statement's text that it is about.
    pub span: Option<Span>,
}

impl Warning {
    /// A part that can never match.
    #[doc(hidden)]
    pub fn never_matches(message: impl Into<String>) -> Self {
        Self { message: message.into(), never_matches: true, span: None }
    }

    /// A part whose answer deserves care.
    #[doc(hidden)]
    pub fn advisory(message: impl Into<String>) -> Self {
        Self { message: message.into(), never_matches: false, span: None }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
