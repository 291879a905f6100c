//! Expressions that go through many items or rows.

use super::unexpected;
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
        let list = self.operand(&args[0], frame)?;
        let Some(items) = list.as_list() else {
            return if list.is_null() {
                Ok(Value::Null)
            } else {
                Err(unexpected(Types::LIST, &list).at(&args[0].span))
            };
        };
        let test = |item: &Value, frame: &mut Frame| {
            self.tick(frame)?;
            frame.row[slot] = item.clone();
            self.truth(&args[1], frame)
        };
        match kind {
            LoopKind::Quantifier(quantifier) => {
                quantify(quantifier, items.iter().map(|item| test(item, frame))).map(Value::from)
            }
            LoopKind::Reduce(accumulator) => {
                frame.row[accumulator] = self.eval(&args[3], frame)?;
                for item in items {
                    test(item, frame)?;
                    frame.row[accumulator] = self.eval(&args[2], frame)?;
                }
                Ok(std::mem::take(&mut frame.row[accumulator]))
            }
            LoopKind::List => {
                let mut list = self.new_list();
                for item in items {
                    if test(item, frame)? == Some(true) {
                        list.push(self.eval(&args[2], frame)?)?;
                    }
                }
                self.finish_list(list)
            }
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

pub(super) fn quantify(
    quantifier: Quantifier,
    truths: impl Iterator<Item = Result<Option<bool>>>,
) -> Result<Option<bool>> {
    let (mut trues, mut has_null) = (0, false);
    for truth in truths {
        match (quantifier, truth?) {
            (_, None) => has_null = true,
            (Quantifier::All, Some(false)) | (Quantifier::None, Some(true)) => return Ok(Some(false)),
            (Quantifier::Any, Some(true)) => return Ok(Some(true)),
            (Quantifier::Single, Some(true)) if trues == 1 => return Ok(Some(false)),
            (_, Some(value)) => trues += usize::from(value),
        }
    }
    Ok((!has_null).then_some(match quantifier {
        Quantifier::All | Quantifier::None => true,
        Quantifier::Any | Quantifier::Single => trues == 1,
    }))
}
