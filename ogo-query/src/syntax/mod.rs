//! Text to a syntax tree.

pub(crate) mod ast;
mod atoms;
mod case;
mod clauses;
mod diagnose;
mod literals;
mod operators;
mod paths;
mod patterns;
mod queries;
pub(crate) mod script;
pub(crate) mod show;
mod tree;
mod types;
mod unsupported;

use pest::Parser;

use crate::error::Result;
use crate::limits::with_stack;
use grammar::{Grammar, Rule};
use tree::{Builder, Parts};

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "syntax/cypher.pest"]
    pub(super) struct Grammar;
}

/// The words that mean something to the grammar.
const KEYWORDS: &str = "ACYCLIC ALL AND ANY AS ASC ASCENDING BY CALL CASE COLLECT CONTAINS COUNT CREATE DELETE DESC \
    DESCENDING DETACH DIFFERENT DISTINCT ELEMENTS ELSE END ENDS EXISTS EXPLAIN FALSE FILTER FINISH FOREACH FUNCTIONS \
    GROUPS IN IS LET LIMIT MATCH MERGE NEXT NODETACH NONE NOT NULL OFFSET ON OPTIONAL OR ORDER PROCEDURES PROFILE REDUCE \
    REMOVE REPEATABLE RETURN SET SHORTEST SHOW SINGLE SKIP STARTS THEN TRUE TYPED UNION UNWIND WHEN WHERE WITH XOR YIELD";

/// The keywords of the language, in capitals.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    KEYWORDS.split(' ')
}

pub(crate) fn parse_statement(text: &str) -> Result<ast::Statement> {
    parse(Rule::statement, text, Builder::statement)
}

/// Parses an expression, as the statement that returns it.
pub(crate) fn parse_expression(text: &str) -> Result<ast::Statement> {
    parse(Rule::lone_expression, text, Builder::lone_expression)
}

fn parse(
    rule: Rule,
    text: &str,
    build: fn(&mut Builder, Parts<'_>) -> Result<ast::Statement>,
) -> Result<ast::Statement> {
    with_stack(diagnose::nesting(text)?, || {
        let pairs = Grammar::parse(rule, text).map_err(|error| diagnose::explain(text, &error))?;
        build(&mut Builder::default(), Parts::new(pairs.flat_map(|pair| pair.into_inner())))
    })
}
