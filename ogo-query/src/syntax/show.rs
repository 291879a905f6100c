//! Building `SHOW FUNCTIONS` and `SHOW PROCEDURES`, as calls of the procedures that list them.

use super::Rule;
use super::ast::{Call, Clause, ClauseKind, Expr, ExprKind, Item, Name, Operator, Projection, Query};
use super::tree::{Builder, Pair, Parts, literal, span};
use crate::error::Result;

/// What one `SHOW` lists.
pub(crate) struct Listing {
    pub procedure: &'static str,
    pub columns: &'static [&'static str],
    /// How many of the columns are given without a `YIELD`.
    shown: usize,
}

pub(crate) const FUNCTIONS: Listing = Listing {
    procedure: "dbms.functions",
    columns: &["name", "category", "description", "signature", "isBuiltIn", "returnDescription", "aggregating"],
    shown: 3,
};

pub(crate) const PROCEDURES: Listing = Listing {
    procedure: "dbms.procedures",
    columns: &["name", "description", "mode", "worksOnSystem", "signature", "isBuiltIn"],
    shown: 4,
};

impl Builder {
    pub fn show(&mut self, pair: Pair<'_>) -> Result<Query> {
        let (span, mut parts) = (span(&pair), Parts::of(pair));
        let listing = if parts.has(Rule::FUNCTIONS) { FUNCTIONS } else { PROCEDURES };
        let name = |text: &str| Name { text: text.to_owned(), span: span.clone() };
        let variable = |text: &str| Expr { kind: ExprKind::Variable(text.to_owned()), span: span.clone(), height: 0 };
        let items = |columns: &[&str]| -> Vec<_> {
            columns.iter().map(|column| Item { value: variable(column), alias: None, text: name(column) }).collect()
        };
        let mut filter = None;
        if parts.has(Rule::built_in) || parts.has(Rule::user_defined) {
            let operands = vec![variable("isBuiltIn"), literal(parts.has(Rule::built_in), span.clone())];
            filter = Some(self.operation(Operator::equal(), operands, span.clone())?);
        }
        let call = ClauseKind::Call(Call {
            optional: false,
            name: name(listing.procedure),
            arguments: Some(Vec::new()),
            yields_all: false,
            yields: listing.columns.iter().map(|column| (name(column), name(column))).collect(),
            filter,
        });
        let filter = self.optional(&mut parts, Rule::filter)?;
        let mut yielded = match parts.take(Rule::projection) {
            Some(projection) => self.projection(Parts::of(projection), filter)?,
            None => {
                Box::new(Projection { items: items(&listing.columns[..listing.shown]), filter, ..Default::default() })
            }
        };
        // `*` would put the columns in the order of their names.
        if yielded.star.take().is_some() {
            yielded.items.splice(..0, items(listing.columns));
        }
        let last = parts.take(Rule::return_clause).map(|pair| self.clause(pair)).transpose()?;
        let yielded = if last.is_some() { ClauseKind::With(yielded) } else { ClauseKind::Return(yielded) };
        let clauses = [call, yielded].map(|kind| Clause { kind, span: span.clone() });
        Ok(Query::of(clauses.into_iter().chain(last).collect()))
    }
}
