//! Expressions that go through many items or rows.

use std::ops::ControlFlow;

use super::{Listed, unexpected};
use crate::error::Result;
use crate::exec::pipeline::Input;
use crate::exec::{Frame, Runtime, was_stopped};
use crate::limits::Reservation;
use crate::program::Slot;
use crate::program::expr::{Expr, LoopKind};
use crate::syntax::ast::{Gather, Quantifier};
use crate::value::{Types, Value};

impl Runtime<'_> {
    pub(super) fn repeat_over(&self, kind: LoopKind, slot: Slot, args: &[Expr], frame: &mut Frame) -> Result<Value> {
        let (list, span) = (self.listed(&args[0], frame)?, &args[0].span);
        let (mut tally, mut mapped) = (None, self.new_list());
        match (&list, kind) {
            (Listed::Value(list), _) if list.is_null() => return Ok(Value::Null),
            (_, LoopKind::Quantifier(quantifier)) => tally = Some(Tally::new(quantifier)),
            (_, LoopKind::Reduce(accumulator)) => frame.row[accumulator] = self.eval(&args[3], frame)?,
            (_, LoopKind::List) => {}
        }
        let mut step = |frame: &mut Frame| -> Result<ControlFlow<()>> {
            match (&mut tally, kind, self.truth(&args[1], frame)?) {
                (Some(tally), _, truth) => return Ok(tally.add(truth)),
                (_, LoopKind::Reduce(accumulator), _) => frame.row[accumulator] = self.eval(&args[2], frame)?,
                (_, _, Some(true)) => mapped.push(self.eval(&args[2], frame)?)?,
                _ => {}
            }
            Ok(ControlFlow::Continue(()))
        };
        match &list {
            Listed::Sequence(items) if self.bind_each((*items, span), slot, frame, &mut step)? => {}
            Listed::Sequence(_) => return Ok(Value::Null),
            Listed::Value(list) => {
                for item in list.as_list().ok_or_else(|| unexpected(Types::LIST, list).at(span))? {
                    self.tick(frame)?;
                    frame.row[slot] = item.clone();
                    if step(frame)?.is_break() {
                        break;
                    }
                }
            }
        }
        match (tally, kind) {
            (Some(tally), _) => Ok(tally.result().into()),
            (_, LoopKind::Reduce(accumulator)) => Ok(std::mem::take(&mut frame.row[accumulator])),
            _ => self.finish_list(mapped),
        }
    }

    /// The value of `EXISTS`, `COUNT`, `COLLECT` or a pattern.
    pub(super) fn gathered(&self, index: usize, frame: &mut Frame) -> Result<Value> {
        // The subquery's rows are its own: they have neither the weight nor the doubt of the row that asks.
        let outer = (std::mem::replace(&mut frame.weight, 1), frame.doubt.take());
        let value = self.gather_subquery(index, frame);
        (frame.weight, frame.doubt) = outer;
        value
    }

    /// Like [`gathered`](Self::gathered), for a subquery that reads nothing of the row.
    pub(super) fn gathered_once(&self, index: usize, frame: &mut Frame) -> Result<Value> {
        if let Some(known) = frame.memo.subqueries.get(&index) {
            return Ok(known.clone());
        }
        let (value, program) = (self.gathered(index, frame)?, self.session.program);
        if !program.is_random && !program.calls_methods {
            frame.memo.subqueries.insert(index, value.clone());
        }
        Ok(value)
    }

    fn gather_subquery(&self, index: usize, frame: &mut Frame) -> Result<Value> {
        let (subquery, ops) = (&self.session.program.subqueries[index], &self.session.plan.subqueries[index]);
        if subquery.gather == Gather::Exists {
            return self.exists(index, frame).map(Value::from);
        }
        let (mut count, mut list) = (0_u64, self.new_list());
        was_stopped(self.produce(Input::of(ops), frame, &mut |frame| {
            count += 1;
            Ok(subquery.output.map_or(Ok(()), |slot| list.push(frame.row[slot].clone()))?)
        }))?;
        if subquery.gather == Gather::Count { Ok(count.into()) } else { self.finish_list(list) }
    }

    fn new_list(&self) -> GrowingList<'_> {
        GrowingList { items: Vec::new(), memory: Reservation::new(self.session.budget) }
    }

    fn finish_list(&self, GrowingList { mut items, memory }: GrowingList<'_>) -> Result<Value> {
        drop(memory);
        items.shrink_to_fit();
        self.session.budget.admit(Value::List(items.into()))
    }
}

struct GrowingList<'a> {
    items: Vec<Value>,
    memory: Reservation<'a>,
}

impl GrowingList<'_> {
    fn push(&mut self, item: Value) -> Result<()> {
        self.memory.add_row(std::slice::from_ref(&item)).map(|()| self.items.push(item))
    }
}

/// The truths that a quantifier has seen so far.
pub(super) struct Tally {
    quantifier: Quantifier,
    trues: usize,
    has_null: bool,
    decided: Option<bool>,
}

impl Tally {
    pub fn new(quantifier: Quantifier) -> Self {
        Self { quantifier, trues: 0, has_null: false, decided: None }
    }

    /// Breaks once no later truth can change the result.
    #[inline]
    pub fn add(&mut self, truth: Option<bool>) -> ControlFlow<()> {
        match (self.quantifier, truth) {
            (_, None) => self.has_null = true,
            (Quantifier::All, Some(false)) | (Quantifier::None, Some(true)) => self.decided = Some(false),
            (Quantifier::Any, Some(true)) => self.decided = Some(true),
            (Quantifier::Single, Some(true)) if self.trues == 1 => self.decided = Some(false),
            (_, Some(value)) => self.trues += usize::from(value),
        }
        if self.decided.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub fn result(&self) -> Option<bool> {
        self.decided.or((!self.has_null).then_some(match self.quantifier {
            Quantifier::All | Quantifier::None => true,
            Quantifier::Any | Quantifier::Single => self.trues == 1,
        }))
    }
}
