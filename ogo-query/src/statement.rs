//! A statement that is parsed and checked once, and run many times.

use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Graph, GraphMut};
use crate::value::Value;
use crate::{Options, Output};

/// A parsed and checked statement. It belongs to no graph, and can be shared between threads.
#[derive(Debug)]
pub struct Statement {}

fn unsupported<T>() -> Result<T> {
    Err(Error::new(ErrorKind::Syntax, "UnexpectedSyntax", "this build has no parser"))
}

impl Statement {
    /// Parses one statement, with an optional `;`, and checks all that can be checked without a graph.
    pub fn parse(_text: &str) -> Result<Self> {
        unsupported()
    }

    /// Whether it has updating clauses, and so needs [`run_mut`](Self::run_mut).
    pub fn is_updating(&self) -> bool {
        false
    }

    /// The labels that it names, as spelled.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        std::iter::empty()
    }

    /// Runs a statement that only reads.
    pub fn run(&self, _graph: &dyn Graph, _options: &Options<'_>) -> Result<Output> {
        unsupported()
    }

    /// Runs any statement. An updating one is atomic: this calls `begin`, and then `commit` or `rollback`.
    pub fn run_mut(&self, _graph: &mut dyn GraphMut, _options: &Options<'_>) -> Result<Output> {
        unsupported()
    }
}

/// Parses a Cypher literal, such as `[1, 'two', {three: 3.0}]` or `date('2020-01-31')`.
pub fn parse_literal(_text: &str) -> Result<Value> {
    unsupported()
}

/// The keywords of the language, in capitals.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    std::iter::empty()
}

/// The names of the built-in functions.
pub fn function_names() -> impl Iterator<Item = &'static str> {
    std::iter::empty()
}
