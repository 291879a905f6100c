//! Asking a graph whether a part of a query could ever match.

use std::fmt;

use crate::error::Span;

/// A graph's knowledge of what it could ever hold.
pub trait Schema: Sync {
    /// What is wrong with one part of a query, if anything.
    fn review(&self, question: &Question<'_>) -> Vec<Warning>;

    /// A label, in a notation of the schema's own, for all that a relationship of this type leads to from nodes with
    /// these labels. Questions about the node at its end then include it.
    fn label_of_end(&self, _start: &[&str], _name: &str) -> Option<String> {
        None
    }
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
    /// `owner.a.b`, or a key of a pattern's map.
    Property {
        /// What the first key is read from.
        owner: Owner<'a>,
        /// The chain of keys.
        keys: &'a [&'a str],
    },
    /// A property that is compared with a string by `=`, `<>`, `IN`, `CASE` or a pattern's map.
    Comparison {
        /// What the first key is read from.
        owner: Owner<'a>,
        /// The chain of keys.
        keys: &'a [&'a str],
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
