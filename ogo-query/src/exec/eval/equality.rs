//! `=` and `IN`, where a collection's node equals the list of its items. Two nodes are equal only if they are one.

use std::borrow::Cow;

use super::sequences::Listed;
use crate::error::{Error, Result, Span};
use crate::exec::{Frame, Runtime};
use crate::graph::collections::{Form, Held, Membership, Sequence};
use crate::program::expr::{Expr, Op};
use crate::syntax::ast::Operator;
use crate::value::{Comparator, Map, Value};

/// Whether a value could equal a node.
fn is_composite(value: &Value) -> bool {
    matches!(value, Value::List(_) | Value::Map(_))
}

impl Runtime<'_> {
    /// Whether `=` may hold between this and a value that an index or a hash table would keep apart from it.
    pub(in crate::exec) fn may_equal_a_collection(&self, value: &Value) -> bool {
        is_composite(value) && self.graph.collections().is_some()
    }

    #[inline]
    pub(in crate::exec) fn comparison(
        &self,
        how: Comparator,
        left: &Value,
        right: &Value,
        span: &Span,
    ) -> Result<Option<bool>> {
        let is_equality = matches!(how, Comparator::Equal | Comparator::NotEqual);
        if is_equality && (self.may_equal_a_collection(left) || self.may_equal_a_collection(right)) {
            return Ok(self.equals(left, right, span)?.map(|equal| equal == (how == Comparator::Equal)));
        }
        Ok(how.apply(left, right))
    }

    /// `a = b` or `a <> b` where one side is written as a list, so that a long list on the other need not be read.
    pub(super) fn against_literal(
        &self,
        how: Comparator,
        args: &[Expr],
        frame: &mut Frame,
    ) -> Option<Result<Option<bool>>> {
        let is_list = |expr: &Expr| matches!(expr.op, Op::Constant(Value::List(_)) | Op::Apply(Operator::List));
        let (subject, list) = match args {
            _ if !matches!(how, Comparator::Equal | Comparator::NotEqual) => return None,
            [subject, list] if is_list(list) => (subject, list),
            [list, subject] if is_list(list) => (subject, list),
            _ => return None,
        };
        let equal = self.listed(subject, frame).and_then(|listed| {
            let list = self.operand(list, frame)?;
            self.listed_equals(&listed, &list, &subject.span)
        });
        Some(equal.map(|equal| equal.map(|equal| equal == (how == Comparator::Equal))))
    }

    fn equals(&self, left: &Value, right: &Value, span: &Span) -> Result<Option<bool>> {
        match (left, right) {
            (Value::Node(_), Value::List(_) | Value::Map(_)) => {
                self.items_of(left).map_or(Ok(Some(false)), |items| self.sequence_equals(items, right, span))
            }
            (Value::List(_) | Value::Map(_), Value::Node(_)) => self.equals(right, left, span),
            (Value::List(a), Value::List(b)) if a.len() == b.len() => {
                all_hold(a.iter().zip(b.iter()).map(|(a, b)| self.equals(a, b, span)))
            }
            (Value::Map(a), Value::Map(b)) if a.keys().eq(b.keys()) => {
                all_hold(a.values().zip(b.values()).map(|(a, b)| self.equals(a, b, span)))
            }
            _ => Ok(left.equals(right)),
        }
    }

    fn held_equals(&self, held: Held, other: &Value, span: &Span) -> Result<Option<bool>> {
        if is_composite(other) {
            self.listed_equals(&self.as_listed(held)?, other, span)
        } else {
            self.equals(&self.value_of(held)?, other, span)
        }
    }

    fn listed_equals(&self, listed: &Listed<'_>, other: &Value, span: &Span) -> Result<Option<bool>> {
        match listed {
            Listed::Sequence(sequence) => self.sequence_equals(*sequence, other, span),
            Listed::Value(value) if self.graph.collections().is_some() => self.equals(value, other, span),
            Listed::Value(value) => Ok(value.equals(other)),
        }
    }

    fn sequence_equals(&self, sequence: Sequence, other: &Value, span: &Span) -> Result<Option<bool>> {
        let Some(len) = self.collections().len(sequence) else { return Ok(None) };
        let mut others = match other {
            Value::List(items) if items.len() == len => items.iter(),
            Value::Map(map) if map.len() == len && sequence.form == Form::Map => {
                return self.map_equals(sequence, map, span);
            }
            _ => return Ok(Some(false)),
        };
        let mut so_far = Some(true);
        let decided = self.search::<_, Error>((sequence, 0), span, None, |item| {
            let equal = others.next().map_or(Ok(Some(false)), |other| self.held_equals(item, other, span))?;
            so_far = equal.and(so_far);
            Ok((equal == Some(false)).then_some(equal))
        });
        Ok(decided?.unwrap_or(so_far))
    }

    fn map_equals(&self, map: Sequence, other: &Map, span: &Span) -> Result<Option<bool>> {
        all_hold(other.iter().map(|(key, value)| {
            let key = Held::Value(key.clone().into());
            if self.has_key(map, &key) {
                self.held_equals(self.entry(map, &key)?, value, span)
            } else {
                Ok(Some(false))
            }
        }))
    }

    /// `item IN list`.
    pub(super) fn membership(&self, args: &[Expr], frame: &mut Frame) -> Result<Option<bool>> {
        let (item, span): (Cow<'_, Value>, _) = (self.operand(&args[0], frame)?, &args[1].span);
        let sequence = match self.listed(&args[1], frame)? {
            Listed::Sequence(sequence) => sequence,
            Listed::Value(list) => return self.membership_in_value(&item, &list, span, frame),
        };
        let found = match self.collections().search(sequence, &item) {
            Some(Membership::Present) => Some(true),
            Some(Membership::Absent) => Some(false),
            Some(Membership::Unknown) => None,
            None => {
                let mut so_far = Some(false);
                let decided = self.search::<_, Error>((sequence, 0), span, None, |other| {
                    let equal = self.held_equals(other, &item, span)?;
                    so_far = equal.and(so_far);
                    Ok((equal == Some(true)).then_some(equal))
                });
                decided?.unwrap_or(so_far)
            }
        };
        if found != Some(true) && sequence.form == Form::Map && self.has_key(sequence, &Held::Value(item.into_owned()))
        {
            self.session.warn(span, || {
                "`IN` searches a map's values, and this is one of its keys; write `key IN map.keys` to search those"
                    .into()
            });
        }
        Ok(found)
    }

    fn membership_in_value(&self, item: &Value, list: &Value, span: &Span, frame: &mut Frame) -> Result<Option<bool>> {
        // Only in a short list is a collection compared with lists: a long one is searched as a set of nodes.
        let is_short = |items: &&[Value]| items.len() <= super::memo::SHORT && items.iter().any(is_composite);
        let one_by_one = list
            .as_list()
            .filter(|items| self.may_equal_a_collection(item) || item.as_node().is_some() && is_short(items));
        let Some(items) = one_by_one else { return frame.memo.contains(list, item) };
        let differs = |other| Ok(self.equals(item, other, span)?.map(|equal| !equal));
        Ok(all_hold(items.iter().map(differs))?.map(|all_differ| !all_differ))
    }
}

/// `AND`, in three-valued logic.
fn all_hold(truths: impl Iterator<Item = Result<Option<bool>>>) -> Result<Option<bool>> {
    let mut so_far = Some(true);
    for truth in truths {
        match truth? {
            Some(false) => return Ok(Some(false)),
            truth => so_far = truth.and(so_far),
        }
    }
    Ok(so_far)
}
