//! Evaluating expressions.

mod calls;
mod exists;
mod integers;
mod loops;
mod memo;
mod operators;

use std::borrow::Cow;

use smallvec::SmallVec;

pub(super) use self::exists::Answers;
pub(super) use self::memo::Memo;
use super::{Frame, Runtime};
use crate::error::{Error, Result};
use crate::graph::Entity;
use crate::program::expr::{Expr, LabelTest, Op};
use crate::syntax::ast::Operator;
use crate::value::{NodeId, Types, Value};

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
        exprs.iter().map(|expr| self.eval(expr, frame)).collect()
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
        match &expr.op {
            Op::Constant(_) | Op::Parameter(_) | Op::Variable(_) => self.operand(expr, frame).map(Cow::into_owned),
            Op::Property { key, column } => match args[0].op {
                Op::Variable(slot) => self.property(&frame.row[slot], *key, *column, &mut frame.memo),
                _ => self.property(&self.eval(&args[0], frame)?, *key, None, &mut frame.memo),
            },
            Op::Apply(operator) => self.apply(operator, args, frame),
            Op::HasLabels(test) => self.has_labels(&self.eval(&args[0], frame)?, test),
            Op::Call(call) => match expr.as_call("size").and_then(|args| self.list_len(&args[0], frame)) {
                Some(length) => Ok(length.into()),
                None => self.call(call, &mut self.eval_all(args, frame)?),
            },
            Op::Coalesce => {
                let mut values = args.iter().map(|arg| self.eval(arg, frame));
                values.find(|value| !matches!(value, Ok(Value::Null))).unwrap_or(Ok(Value::Null))
            }
            Op::Loop(kind, slot) => self.repeat_over(*kind, *slot, args, frame),
            Op::Subquery(index) if args.is_empty() => self.gathered_once(*index, frame),
            Op::Subquery(index) => self.gathered(*index, frame),
        }
    }

    #[inline]
    fn property(&self, base: &Value, key: usize, column: Option<usize>, memo: &mut Memo) -> Result<Value> {
        let Some(entity) = Entity::of(base) else { return self.field(base, self.session.program.keys.text(key)) };
        memo.property(entity, key, || match self.context().alive(entity)? {
            Entity::Node(node) => self.node_property(node, key, column),
            _ => self.session.bindings.keys[key].map_or(Ok(Value::Null), |key| self.context().property(entity, key)),
        })
    }

    #[inline]
    pub(super) fn node_property(&self, node: NodeId, key: usize, column: Option<usize>) -> Result<Value> {
        let Some(key) = self.session.bindings.keys[key] else { return Ok(Value::Null) };
        let cached = column.and_then(|column| self.column(column, 1)?.get(node));
        cached.map_or_else(|| self.context().property(Entity::Node(node), key), Ok)
    }

    /// The length of `variable.key`, if that is a list which the graph can measure without reading it.
    fn list_len(&self, expr: &Expr, frame: &Frame) -> Option<usize> {
        let (slot, key) = expr.as_property().filter(|_| self.session.bindings.has_long_lists)?;
        let entity = self.context().alive(Entity::of(&frame.row[slot])?).ok()?;
        self.graph.list_len(entity, self.session.bindings.keys[key]?)
    }

    /// `base[name]`.
    fn field(&self, base: &Value, name: &str) -> Result<Value> {
        match (base, Entity::of(base)) {
            (Value::Null, _) => Ok(Value::Null),
            (Value::Map(map), _) => Ok(map.get(name).cloned().into()),
            (Value::Temporal(temporal), _) => temporal.field(name),
            (_, Some(entity)) => {
                self.context().alive(entity)?;
                self.graph.key_id(name).map_or(Ok(Value::Null), |key| self.context().property(entity, key))
            }
            _ => Err(Error::wrong_type(format!(
                "cannot read `{name}` of {}{}",
                base.value_type(),
                self.advice(base, name)
            ))),
        }
    }

    /// What to write in place of a property of something that has none.
    fn advice(&self, base: &Value, name: &str) -> &'static str {
        let functions = self.graph.extensions().map_or(&[][..], |extensions| extensions.functions());
        match (base, name) {
            (Value::List(_) | Value::String(_), "len" | "length" | "size") => "; write size(…)",
            _ if functions.iter().any(|function| function.name == "ogo.node") => {
                "; where a field reads as data, ogo.node(n, 'field') gives its node"
            }
            _ => "",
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
