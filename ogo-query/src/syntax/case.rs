//! Building `CASE`. With a subject, each `WHEN` becomes a condition on it.

use super::Rule;
use super::ast::{Expr, ExprKind, Operator};
use super::operators::binary_test;
use super::tree::{Builder, Pair, Parts, literal, span};
use crate::error::{Error, Result, Span};
use crate::value::Value;

impl Builder {
    pub fn case(&mut self, mut parts: Parts<'_>, span: &Span) -> Result<ExprKind> {
        let mut operands = self.each(&mut parts, Rule::expression, Self::expression)?;
        let has_subject = !operands.is_empty();
        for mut arm in parts.all(Rule::arm).into_iter().map(Parts::of) {
            let candidates = arm.all(Rule::candidate);
            operands.push(if has_subject {
                self.tests_of_subject(candidates)
            } else {
                self.lone_condition(candidates)
            }?);
            operands.push(self.expression(arm.one(Rule::expression))?);
        }
        operands
            .push(self.optional(&mut parts, Rule::otherwise)?.unwrap_or_else(|| literal(Value::Null, span.clone())));
        Ok(ExprKind::Operation(Operator::Case { has_subject }, operands))
    }

    fn lone_condition(&mut self, candidates: Vec<Pair<'_>>) -> Result<Expr> {
        let place = span(&candidates[0]);
        match &candidates.into_iter().flat_map(Pair::into_inner).collect::<Vec<_>>()[..] {
            [condition] if condition.as_rule() == Rule::expression => self.expression(condition.clone()),
            _ => Err(Error::syntax(
                "UnexpectedSyntax",
                "after a CASE with no subject, WHEN takes one whole condition",
                &place,
            )),
        }
    }

    fn tests_of_subject(&mut self, candidates: Vec<Pair<'_>>) -> Result<Expr> {
        let mut tests = candidates.into_iter().map(|pair| self.test_of_subject(pair)).collect::<Result<Vec<_>>>()?;
        let span = tests[0].span.start..tests[tests.len() - 1].span.end;
        if tests.len() == 1 { Ok(tests.remove(0)) } else { self.operation(Operator::Or, tests, span) }
    }

    fn test_of_subject(&mut self, candidate: Pair<'_>) -> Result<Expr> {
        let span = span(&candidate);
        let subject = self.operation(Operator::Subject, Vec::new(), span.clone())?;
        let mut parts = Parts::of(candidate.clone());
        if let Some(test) = parts.take(Rule::null_test).or_else(|| parts.take(Rule::type_test)) {
            return self.unary_test(subject, test);
        }
        let operator =
            candidate.into_inner().find_map(|pair| binary_test(pair.as_rule())).unwrap_or_else(Operator::equal);
        let value = self.expression(parts.one(Rule::expression))?;
        self.operation(operator, vec![subject, value], span)
    }
}
