//! Using a graph's collections as lists, without copying them.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};

use super::access::position;
use super::memo::SHORT;
use super::{Memo, unexpected};
use crate::error::{Error, Result, Span};
use crate::exec::{Frame, Runtime};
use crate::functions::Function;
use crate::graph::collections::{Form, Held, Sequence};
use crate::limits::Reservation;
use crate::program::Slot;
use crate::program::expr::{Expr, Op};
use crate::syntax::ast::Operator;
use crate::value::{Types, Value};

/// A list that many rows use is copied if it is no longer than this, since a copy is quicker to go through.
const LONGEST_COPY: usize = 1 << 16;

/// An operand that should be a list.
pub(in crate::exec) enum Listed<'e> {
    /// It may be anything but a collection's node.
    Value(Cow<'e, Value>),
    Sequence(Sequence),
}

impl Runtime<'_> {
    /// Like [`operand`](Self::operand), but a collection stays unread.
    pub(in crate::exec) fn listed<'e>(&'e self, expr: &'e Expr, frame: &mut Frame) -> Result<Listed<'e>> {
        let listed = match &expr.op {
            _ if self.graph.collections().is_none() => return self.operand(expr, frame).map(Listed::Value),
            Op::Property { key, column } => {
                let owner = self.held(&expr.args[0], frame)?;
                self.listed_property(&owner, *key, *column, &mut frame.memo)
            }
            Op::Apply(Operator::Index) => self.as_listed(self.held(expr, frame)?),
            _ => Ok(self.looked_into(self.operand(expr, frame)?)),
        };
        listed.map_err(|error| error.at(&expr.span))
    }

    fn listed_property(&self, owner: &Held, key: usize, column: Option<usize>, memo: &mut Memo) -> Result<Listed<'_>> {
        let known = self.cached(owner, column).or_else(|| memo.known_list(owner.entity()?, key).cloned());
        if let Some(value) = known {
            return Ok(self.looked_into(Cow::Owned(value)));
        }
        let unread = owner.entity().and_then(|entity| {
            let (collections, entity) = (self.collections(), self.context().alive(entity).ok()?);
            let sequence = collections.sequence(entity, self.session.bindings.keys[key]?)?;
            let is_worth_copying = sequence.form == Form::List
                && memo.is_in_demand(entity, key)
                && collections.len(sequence).is_some_and(|len| (SHORT + 1..=LONGEST_COPY).contains(&len));
            (!is_worth_copying).then_some(sequence)
        });
        match unread {
            Some(sequence) => Ok(Listed::Sequence(sequence)),
            None => Ok(self.looked_into(Cow::Owned(self.property_of(owner, key, column, memo)?))),
        }
    }

    pub(super) fn as_listed(&self, held: Held) -> Result<Listed<'_>> {
        let sequence = if let Held::Unread(node) = held { self.collections().items(node) } else { None };
        match sequence {
            Some(sequence) => Ok(Listed::Sequence(sequence)),
            None => Ok(self.looked_into(Cow::Owned(self.value_of(held)?))),
        }
    }

    fn looked_into<'e>(&self, value: Cow<'e, Value>) -> Listed<'e> {
        self.items_of(&value).map_or(Listed::Value(value), Listed::Sequence)
    }

    /// The items of a value that is a collection's node.
    pub(super) fn items_of(&self, value: &Value) -> Option<Sequence> {
        let node = value.as_node()?;
        self.graph.collections()?.items(node).filter(|_| !self.session.deleted.nodes.contains_key(&node))
    }

    /// Goes through a collection from a position on, until `each` gives an answer.
    ///
    /// A damaged collection ends early with a warning, and gives `unreadable`.
    pub(super) fn search<T, E: From<Error>>(
        &self,
        (sequence, from): (Sequence, usize),
        span: &Span,
        unreadable: T,
        mut each: impl FnMut(Held) -> Result<Option<T>, E>,
    ) -> Result<Option<T>, E> {
        const ITEMS_PER_CHECK: usize = 1024;
        let (mut outcome, mut seen) = (Ok(None), 0_usize);
        let is_readable = self.collections().visit(sequence, from, &mut |item| {
            seen += 1;
            let in_time = if seen.is_multiple_of(ITEMS_PER_CHECK) { self.session.budget.check_time() } else { Ok(()) };
            outcome = in_time.map_err(E::from).and_then(|()| each(item));
            if matches!(outcome, Ok(None)) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        if is_readable {
            return outcome;
        }
        self.session.warn(span, || "a collection here cannot be read to its end; `CALL ogo.gaps()` says why".into());
        Ok(Some(unreadable))
    }

    /// Binds each item to a slot until `each` says that it has enough. False if the collection cannot be read.
    pub(in crate::exec) fn bind_each<E: From<Error>>(
        &self,
        (sequence, span): (Sequence, &Span),
        slot: Slot,
        frame: &mut Frame,
        mut each: impl FnMut(&mut Frame) -> Result<ControlFlow<()>, E>,
    ) -> Result<bool, E> {
        let ended = self.search::<_, E>((sequence, 0), span, false, |item| {
            self.tick(frame)?;
            frame.row[slot] = match item {
                Held::Unread(node) if self.collections().is_variant(node) => {
                    frame.memo.remember(slot, node, self.value_of(item)?)
                }
                _ => self.value_of(item)?,
            };
            Ok(each(frame)?.is_break().then_some(true))
        });
        Ok(ended?.unwrap_or(true))
    }

    /// A copy of some items, or `null` if they cannot be read.
    fn copy(&self, sequence: Sequence, range: Range<usize>, span: &Span) -> Result<Value> {
        let budget = self.session.budget;
        budget.check_room(range.len().saturating_mul(size_of::<Value>()))?;
        let (mut items, mut memory) = (Vec::new(), Reservation::new(budget));
        let is_whole = range.is_empty()
            || self.search::<_, Error>((sequence, range.start), span, false, |item| {
                let item = self.value_of(item)?;
                memory.add_value(&item)?;
                items.push(item);
                Ok((items.len() == range.len()).then_some(true))
            })? != Some(false);
        Ok(if is_whole { Value::List(items.into()) } else { Value::Null })
    }

    /// The list of a collection's items, if the value is the node of one. Any other value stays as it is.
    pub(in crate::exec) fn as_list<'e>(&self, value: Cow<'e, Value>, span: &Span) -> Result<Cow<'e, Value>> {
        let Some(sequence) = self.items_of(&value) else { return Ok(value) };
        let len = self.collections().len(sequence);
        len.map_or(Ok(Value::Null), |len| self.copy(sequence, 0..len, span)).map(Cow::Owned)
    }

    /// `list[from..to]`.
    pub(super) fn slice_of(&self, args: &[Expr], frame: &mut Frame) -> Result<Value> {
        let (list, from, to) =
            (self.listed(&args[0], frame)?, self.eval(&args[1], frame)?, self.eval(&args[2], frame)?);
        let range = |len: usize| {
            let bound = |index| position(index, len).map(|at| usize::try_from(at).map_or(0, |at| at.min(len)));
            Ok::<_, Error>(bound(&from)?..bound(&to)?)
        };
        match list {
            _ if from.is_null() || to.is_null() => Ok(Value::Null),
            Listed::Sequence(sequence) => match self.collections().len(sequence) {
                Some(len) => self.copy(sequence, range(len)?, &args[0].span),
                None => Ok(Value::Null),
            },
            Listed::Value(list) if list.is_null() => Ok(Value::Null),
            Listed::Value(list) => {
                let items = list.as_list().ok_or_else(|| unexpected(Types::LIST, &list))?;
                Ok(items.get(range(items.len())?).unwrap_or_default().iter().cloned().collect())
            }
        }
    }

    /// Calls a built-in function. Where that takes a list and no node, a collection's node stands for its items.
    pub(super) fn call_builtin(&self, function: &Function, args: &[Expr], frame: &mut Frame) -> Result<Value> {
        let takes_items = |types: &Types| types.overlaps(Types::LIST) && !types.overlaps(Types::NODE);
        if self.graph.collections().is_none() || !function.parameters.iter().any(takes_items) {
            return function.call(self.context(), &self.eval_all(args, frame)?);
        }
        if let Some(glance) = Glance::of(function) {
            return match self.listed(&args[0], frame)? {
                Listed::Sequence(sequence) => self.glance(glance, sequence),
                Listed::Value(value) => function.call(self.context(), std::slice::from_ref(&value)),
            };
        }
        let mut values = self.eval_all(args, frame)?;
        for ((value, arg), _) in values.iter_mut().zip(args).zip(function.parameters).filter(|(_, it)| takes_items(it))
        {
            *value = self.as_list(Cow::Owned(std::mem::take(value)), &arg.span)?.into_owned();
        }
        function.call(self.context(), &values)
    }

    fn glance(&self, glance: Glance, sequence: Sequence) -> Result<Value> {
        let Some(len) = self.collections().len(sequence) else { return Ok(Value::Null) };
        match glance {
            Glance::Size => Ok(len.into()),
            Glance::IsEmpty => Ok((len == 0).into()),
            Glance::Head => self.value_of(self.collections().get(sequence, 0)),
            Glance::Last => self.value_of(self.collections().get(sequence, len.saturating_sub(1))),
        }
    }
}

/// The functions that need at most one item of their list.
#[derive(Clone, Copy)]
enum Glance {
    Size,
    IsEmpty,
    Head,
    Last,
}

impl Glance {
    fn of(function: &Function) -> Option<Self> {
        match function.name {
            "size" => Some(Self::Size),
            "isEmpty" => Some(Self::IsEmpty),
            "head" => Some(Self::Head),
            "last" => Some(Self::Last),
            _ => None,
        }
    }
}
