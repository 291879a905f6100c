//! Evaluating expressions.

mod access;
mod calls;
mod equality;
mod exists;
mod integers;
mod loops;
mod matcher;
mod memo;
mod operators;
mod sequences;

use std::borrow::Cow;

use smallvec::SmallVec;

pub(super) use self::exists::Answers;
pub(super) use self::memo::Memo;
pub(super) use self::sequences::Listed;
use super::{Frame, Runtime};
use crate::error::{Error, Result};
use crate::graph::Entity;
use crate::program::expr::{Call, Callee, Expr, LabelTest, Op};
use crate::syntax::ast::Operator;
use crate::value::{Types, Value};

pub(super) type Arguments = SmallVec<[Value; 3]>;

impl Runtime<'_> {
    #[inline]
    pub(super) fn eval(&self, expr: &Expr, frame: &mut Frame) -> Result<Value> {
        match &expr.op {
            Op::Variable(slot) => Ok(frame.row[*slot].clone()),
            _ => self.compute(expr, frame).map_err(|error| error.at(&expr.span)),
        }
    }

    /// Like [`eval`](Self::eval), without touching the count of a constant that threads share.
    #[inline]
    pub(super) fn operand<'e>(&'e self, expr: &'e Expr, frame: &mut Frame) -> Result<Cow<'e, Value>> {
        match &expr.op {
            Op::Constant(value) => Ok(Cow::Borrowed(value)),
            Op::Parameter(index) => Ok(Cow::Borrowed(&self.session.bindings.parameters[*index])),
            _ => self.eval(expr, frame).map(Cow::Owned),
        }
    }

    pub(super) fn eval_all(&self, exprs: &[Expr], frame: &mut Frame) -> Result<Arguments> {
        let mut held = 0;
        let each = |expr: &Expr| {
            let value = self.eval(expr, frame)?;
            // What a variable or a constant holds exists anyway.
            if !expr.args.is_empty() {
                self.session.budget.hold(&value, &mut held)?;
            }
            Ok(value)
        };
        exprs.iter().map(each).collect()
    }

    /// The value of a condition, where `None` is `null`.
    #[inline]
    fn truth(&self, expr: &Expr, frame: &mut Frame) -> Result<Option<bool>> {
        match &expr.op {
            Op::Apply(Operator::And) => self.decide(false, &expr.args, frame),
            Op::Apply(Operator::Or) => self.decide(true, &expr.args, frame),
            _ => self.integer_test(expr, frame).map_or_else(|| self.boolean(expr, frame), |truth| Ok(Some(truth))),
        }
    }

    fn boolean(&self, expr: &Expr, frame: &mut Frame) -> Result<Option<bool>> {
        match self.eval(expr, frame)? {
            Value::Bool(value) => Ok(Some(value)),
            Value::Null => Ok(None),
            other => Err(unexpected(Types::BOOLEAN, &other).at(&expr.span)),
        }
    }

    #[inline]
    pub(super) fn holds(&self, expr: &Expr, frame: &mut Frame) -> Result<bool> {
        Ok(self.truth(expr, frame)? == Some(true))
    }

    fn compute(&self, expr: &Expr, frame: &mut Frame) -> Result<Value> {
        let args = &expr.args[..];
        self.session.budget.poll()?;
        match &expr.op {
            Op::Constant(_) | Op::Parameter(_) | Op::Variable(_) => self.operand(expr, frame).map(Cow::into_owned),
            Op::Property { key, column } => match args[0].op {
                Op::Variable(slot) => self.property(&frame.row[slot], *key, *column, &mut frame.memo),
                _ => self.property_of(&self.held(&args[0], frame)?, *key, None, &mut frame.memo),
            },
            Op::Apply(Operator::Index) => self.value_of(self.index(expr, frame)?),
            Op::Apply(operator) => self.apply(operator, args, frame),
            Op::HasLabels(test) => self.has_labels(&self.eval(&args[0], frame)?, test),
            Op::Call(Call { callee: Callee::Builtin(function), .. }) => self.call_builtin(function, args, frame),
            Op::Call(call) => self.call(call, &mut self.eval_all(args, frame)?),
            Op::HasDynamicLabels { any } => self.has_dynamic_labels(*any, args, frame),
            Op::Coalesce => {
                let mut values = args.iter().map(|arg| self.eval(arg, frame));
                values.find(|value| !matches!(value, Ok(Value::Null))).unwrap_or(Ok(Value::Null))
            }
            Op::Loop(kind, slot) => self.recall(expr, frame, |frame| self.repeat_over(*kind, *slot, args, frame)),
            Op::Subquery(index) if args.is_empty() => self.gathered_once(*index, frame),
            Op::Subquery(index) => self.recall(expr, frame, |frame| self.gathered(*index, frame)),
        }
    }

    fn has_labels(&self, subject: &Value, test: &LabelTest) -> Result<Value> {
        match Entity::of(subject) {
            Some(entity) => Ok(self.passes(self.context().alive(entity)?, test).into()),
            None if subject.is_null() => Ok(Value::Null),
            None => Err(unexpected(Types::ENTITY, subject)),
        }
    }

    /// For a relationship, a label is its type.
    fn passes(&self, entity: Entity, test: &LabelTest) -> bool {
        let (graph, bindings) = (self.graph, &self.session.bindings);
        match (test, entity) {
            (LabelTest::Label(label), Entity::Node(node)) => {
                bindings.labels[*label].is_some_and(|label| graph.has_label(node, label))
            }
            (LabelTest::Label(label), Entity::Relationship(it)) => {
                *graph.type_name(it) == *self.session.program.labels.text(*label)
            }
            (LabelTest::Wildcard, Entity::Node(node)) => !graph.labels(node).is_empty(),
            (LabelTest::Wildcard, Entity::Relationship(_)) => true,
            (LabelTest::TypeOf(index), Entity::Node(node)) => {
                let example =
                    bindings.parameters[*index].as_node().filter(|example| graph.can_read(Entity::Node(*example)));
                example.is_some_and(|example| graph.same_type(node, example))
            }
            (LabelTest::TypeOf(_), Entity::Relationship(_)) => false,
            (LabelTest::Not(inner), _) => !self.passes(entity, inner),
            (LabelTest::All(parts), _) => parts.iter().all(|part| self.passes(entity, part)),
            (LabelTest::Any(parts), _) => parts.iter().any(|part| self.passes(entity, part)),
        }
    }
}

pub(super) fn unexpected(expected: Types, found: &Value) -> Error {
    Error::wrong_type(format!("expected {expected}, but this is {}", found.value_type()))
}
