//! Values from their text.

use std::time::SystemTime;

use super::Statement;
use crate::error::{Error, Result, Span};
use crate::limits::with_stack;
use crate::program::expr::{Call, Callee, Expr, Op};
use crate::program::{Clause, RowOp};
use crate::syntax::ast::Operator;
use crate::value::{Map, Value};
use crate::{functions, syntax};

/// Parses a Cypher literal, such as `[1, 'two', {three: 3.0}]` or `date('2020-01-31')`.
pub fn parse_literal(text: &str) -> Result<Value> {
    let statement = Statement::checked(text, syntax::parse_expression(text)?)?;
    match &statement.program.query[..] {
        [Clause::Rows(RowOp::Project(items))] => with_stack(statement.height, || literal(&items[0].1)),
        _ => Err(not_a_literal(&(0..text.len()))),
    }
}

fn literal(expr: &Expr) -> Result<Value> {
    let parts = expr.args.iter().map(literal).collect::<Result<Vec<_>>>()?;
    match &expr.op {
        Op::Constant(value) => Ok(value.clone()),
        Op::Apply(Operator::Negate) => parts[0].negated(),
        Op::Apply(Operator::Positive) => Ok(parts[0].clone()),
        Op::Apply(Operator::List) => Ok(parts.into()),
        Op::Apply(Operator::Map(keys)) => Ok(keys.iter().cloned().zip(parts).collect::<Map>().into()),
        _ if expr.as_call("toFloat").is_some() => Ok(functions::to_float(&parts[0])),
        Op::Call(Call { callee: Callee::Temporal(function), .. }) => function.call(&parts, SystemTime::now()),
        _ => Err(not_a_literal(&expr.span)),
    }
}

fn not_a_literal(span: &Span) -> Error {
    Error::syntax("NonConstantExpression", "this is not a literal, such as 1, 'text', true, [1, 2] or {a: 1}", span)
}
