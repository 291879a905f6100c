//! Evaluating Cypher's operators, with its three-valued logic.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Listed, unexpected};
use crate::error::Result;
use crate::exec::{Frame, Runtime};
use crate::graph::collections::Form;
use crate::program::expr::Expr;
use crate::syntax::ast::Operator;
use crate::value::{Arithmetic, Comparator, Map, Types, Value};

impl Runtime<'_> {
    pub(super) fn apply(&self, operator: &Operator, args: &[Expr], frame: &mut Frame) -> Result<Value> {
        match operator {
            Operator::Compare(comparators) => self.compare(comparators, args, frame).map(Value::from),
            Operator::And => self.decide(false, args, frame).map(Value::from),
            Operator::Or => self.decide(true, args, frame).map(Value::from),
            Operator::Arithmetic(operators) => self.arithmetic(operators, args, frame),
            Operator::Not => Ok(self.truth(&args[0], frame)?.map(|value| !value).into()),
            Operator::IsNull | Operator::IsNotNull => {
                let is_null = self.is_null(&args[0], frame)?;
                Ok((is_null == matches!(operator, Operator::IsNull)).into())
            }
            Operator::HasType(test) => Ok(test.accepts(&*self.operand(&args[0], frame)?).into()),
            Operator::Subject => Ok(frame.subject.clone()),
            Operator::Case { has_subject: false } => self.case(args, frame),
            Operator::Case { has_subject: true } => self.case_with_subject(args, frame),
            Operator::Xor => {
                let each = |so_far: Option<bool>, arg| Ok(so_far.zip(self.truth(arg, frame)?).map(|(a, b)| a != b));
                args.iter().try_fold(Some(false), each).map(Value::from)
            }
            Operator::In => self.membership(args, frame).map(Value::from),
            Operator::Slice => self.slice_of(args, frame),
            Operator::Text(test) => {
                Ok(test.apply(&*self.operand(&args[0], frame)?, &*self.operand(&args[1], frame)?).into())
            }
            Operator::Matches => {
                let (text, pattern) = (self.operand(&args[0], frame)?, self.operand(&args[1], frame)?);
                frame.memo.matches(&text, &pattern, self.session.budget).map(Value::from)
            }
            _ => self.construct(operator, args, frame),
        }
    }

    fn is_null(&self, expr: &Expr, frame: &mut Frame) -> Result<bool> {
        if !self.session.bindings.has_long_lists {
            return Ok(self.eval(expr, frame)?.is_null());
        }
        Ok(match self.listed(expr, frame)? {
            Listed::Sequence(list) => list.form == Form::List && self.collections().len(list).is_none(),
            Listed::Value(value) => value.is_null(),
        })
    }

    /// The operators that simply take the values of all their operands.
    fn construct(&self, operator: &Operator, args: &[Expr], frame: &mut Frame) -> Result<Value> {
        let (values, budget) = (self.eval_all(args, frame)?, self.session.budget);
        match operator {
            Operator::Negate => values[0].negated(),
            Operator::Positive if Types::NUMBER.or(Types::TEMPORAL).admits(&values[0]) => Ok(values[0].clone()),
            Operator::Positive => Err(unexpected(Types::NUMBER, &values[0])),
            Operator::Map(keys) => budget.admit(keys.iter().cloned().zip(values).collect::<Map>().into()),
            Operator::MapProjection { .. } if values[0].is_null() => Ok(Value::Null),
            Operator::MapProjection { .. } if !Types::KEYED.admits(&values[0]) => {
                Err(unexpected(Types::KEYED, &values[0]))
            }
            Operator::MapProjection { keys, all } => {
                let whole = if *all { self.context().entries(&values[0])? } else { None };
                let mut map = whole.map(Arc::unwrap_or_clone).unwrap_or_default();
                map.extend(keys.iter().cloned().zip(values.into_iter().skip(1)));
                budget.admit(map.into())
            }
            _ => budget.admit(Value::List(values.into_vec().into())),
        }
    }

    /// `AND` or `OR`: the first operand that equals `decisive` decides.
    pub(super) fn decide(&self, decisive: bool, args: &[Expr], frame: &mut Frame) -> Result<Option<bool>> {
        let mut result = Some(!decisive);
        for arg in args {
            match self.truth(arg, frame)? {
                Some(value) if value == decisive => return Ok(Some(decisive)),
                Some(_) => {}
                None => result = None,
            }
        }
        Ok(result)
    }

    fn compare(&self, comparators: &[Comparator], args: &[Expr], frame: &mut Frame) -> Result<Option<bool>> {
        if let Some(result) = self.against_literal(comparators[0], args, frame) {
            return result;
        }
        let (mut left, mut result) = (self.operand(&args[0], frame)?, Some(true));
        for (comparator, right) in comparators.iter().zip(&args[1..]) {
            let (span, right) = (&right.span, self.operand(right, frame)?);
            match self.comparison(*comparator, &left, &right, span)? {
                Some(true) => {}
                Some(false) => return Ok(Some(false)),
                None => result = None,
            }
            left = right;
        }
        Ok(result)
    }

    fn arithmetic(&self, operators: &[Arithmetic], args: &[Expr], frame: &mut Frame) -> Result<Value> {
        let bytes = |value: &Value| value.as_str().map_or_else(|| value.as_list().map_or(0, size_of_val), str::len);
        let mut result = self.operand(&args[0], frame)?;
        let mut joins_collections = false;
        for (operator, operand) in operators.iter().zip(&args[1..]) {
            let mut right = self.operand(operand, frame)?;
            // `list + node` appends the node, even a collection's. Where that cannot be meant, its items join.
            joins_collections |= *operator == Arithmetic::Concatenate
                || *operator == Arithmetic::Add && right.as_list().is_none() && self.items_of(&result).is_some();
            if joins_collections {
                (result, right) = (self.as_list(result, &args[0].span)?, self.as_list(right, &operand.span)?);
            }
            let is_sequence = |value: &Value| matches!(value, Value::String(_) | Value::List(_));
            result = Cow::Owned(if is_sequence(&result) || is_sequence(&right) {
                self.session.budget.check_room(2 * (bytes(&result) + bytes(&right)))?;
                self.session.budget.admit(operator.apply(&result, &right)?)?
            } else {
                operator.apply(&result, &right)?
            });
        }
        Ok(result.into_owned())
    }

    fn case_with_subject(&self, args: &[Expr], frame: &mut Frame) -> Result<Value> {
        let subject = self.eval(&args[0], frame)?;
        let outer = std::mem::replace(&mut frame.subject, subject);
        let value = self.case(&args[1..], frame);
        frame.subject = outer;
        value
    }

    fn case(&self, args: &[Expr], frame: &mut Frame) -> Result<Value> {
        for arm in args.chunks_exact(2) {
            if self.holds(&arm[0], frame)? {
                return self.eval(&arm[1], frame);
            }
        }
        self.eval(&args[args.len() - 1], frame)
    }
}
