//! Building statements, and the queries that `UNION`, `NEXT` and `WHEN` make of others.

use super::Rule;
use super::ast::{Clause, ClauseKind, Item, Mode, Projection, Query, Statement};
use super::tree::{Builder, Pair, Parts, last_child, literal, source, span};
use crate::error::{Error, Result};

impl Builder {
    pub fn statement(&mut self, mut parts: Parts<'_>) -> Result<Statement> {
        parts.all(Rule::version).into_iter().try_for_each(check_version)?;
        let mode = match () {
            () if parts.has(Rule::EXPLAIN) => Mode::Explain,
            () if parts.has(Rule::PROFILE) => Mode::Profile,
            () => Mode::Run,
        };
        let query = match (parts.take(Rule::index_command), parts.take(Rule::show)) {
            // Indexes are built when a query needs them, so there is nothing to do.
            (Some(command), _) => Query::of(vec![Clause { kind: ClauseKind::Finish, span: span(&command) }]),
            (_, Some(show)) => self.show(show)?,
            _ => self.query(parts.one(Rule::query))?,
        };
        Ok(Statement { mode, query, height: self.tallest })
    }

    pub fn lone_expression(&mut self, mut parts: Parts<'_>) -> Result<Statement> {
        let pair = parts.one(Rule::expression);
        let (text, span) = (source(&pair), span(&pair));
        let items = vec![Item { value: self.expression(pair)?, alias: None, text }];
        let kind = ClauseKind::Return(Box::new(Projection { items, ..Projection::default() }));
        Ok(Statement { mode: Mode::Run, query: Query::of(vec![Clause { kind, span }]), height: self.tallest })
    }

    pub fn query(&mut self, pair: Pair<'_>) -> Result<Query> {
        let span = span(&pair);
        let mut stages = self.each(&mut Parts::of(pair), Rule::stage, Self::stage)?;
        Ok(match stages.len() {
            1 => stages.remove(0),
            _ => Query::of(vec![Clause { kind: ClauseKind::Sequence(stages), span }]),
        })
    }

    fn stage(&mut self, pair: Pair<'_>) -> Result<Query> {
        let mut parts = Parts::of(pair);
        if let Some(conditional) = parts.take(Rule::conditional) {
            return Ok(self.nested(&span(&conditional), |builder| builder.conditional(conditional))?.0);
        }
        let unions: Vec<_> =
            parts.all(Rule::union).into_iter().map(|u| (span(&u), Parts::of(u).has(Rule::ALL))).collect();
        if let Some((span, _)) = unions.iter().find(|(_, all)| *all != unions[0].1) {
            let message = "UNION and UNION ALL cannot be mixed; put one of the unions in `{ }`";
            return Err(Error::syntax("InvalidClauseComposition", message, span));
        }
        let distinct = unions.first().is_some_and(|(_, all)| !all);
        Ok(Query { branches: self.each(&mut parts, Rule::branch, Self::branch)?, distinct })
    }

    fn conditional(&mut self, pair: Pair<'_>) -> Result<Query> {
        let (span, mut parts) = (span(&pair), Parts::of(pair));
        let mut conditions = self.each(&mut parts, Rule::expression, Self::expression)?;
        conditions.extend(parts.has(Rule::ELSE).then(|| literal(true, span.clone())));
        let queries = self.each(&mut parts, Rule::branch, Self::branch)?.into_iter().map(Query::of);
        let kind = ClauseKind::Conditional(conditions.into_iter().zip(queries).collect());
        Ok(Query::of(vec![Clause { kind, span }]))
    }

    fn branch(&mut self, pair: Pair<'_>) -> Result<Vec<Clause>> {
        let (span, inner) = (span(&pair), last_child(pair));
        if inner.as_rule() == Rule::clauses {
            return self.clauses(inner);
        }
        let (query, _) = self.nested(&span, |builder| builder.query(inner))?;
        Ok(vec![Clause { kind: ClauseKind::Sequence(vec![query]), span }])
    }
}

/// There is one language here for both of Neo4j's versions, and its options change no answer.
fn check_version(pair: Pair<'_>) -> Result<()> {
    match Parts::of(pair).take(Rule::version_number) {
        Some(number) if !matches!(number.as_str(), "5" | "25") => {
            Err(Error::syntax("UnexpectedSyntax", "the versions of Cypher are 5 and 25", &span(&number)))
        }
        _ => Ok(()),
    }
}
