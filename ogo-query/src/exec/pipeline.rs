//! Pushing rows through operators.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering;

use super::eval::Listed;
use super::key_table::KeyTable;
use super::paths::Walker;
use super::{Consumer, Flow, Frame, Runtime, Stop, was_stopped};
use crate::check::row_count;
use crate::error::{Error, Result};
use crate::functions::list::integers;
use crate::graph::Entity;
use crate::limits::Reservation;
use crate::plan::ops::{Op, OpKind};
use crate::program::expr::Expr;
use crate::program::{Join, ProcedureCall, RowOp, Slice, Slot};
use crate::value::Value;

/// A run of operators, and the rows that it starts from.
#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    pub ops: &'a [Op],
    pub start: Start<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Start<'a> {
    /// The frame's row.
    Once,
    /// The frame's row, where the first operator is a scan that takes only one of so many parts.
    Part(usize, usize),
    Rows(&'a [Vec<Value>]),
}

impl<'a> Input<'a> {
    pub fn of(ops: &'a [Op]) -> Self {
        Self { ops, start: Start::Once }
    }
}

impl Runtime<'_> {
    /// The columns and rows of a statement that only reads.
    pub fn read(&self) -> Result<(Vec<String>, Vec<Vec<Value>>)> {
        let (program, frame) = (self.session.program, &mut Frame::new(self.session.program));
        if let Some(call) = &program.lone_call {
            let (signature, rows) = self.call_procedure(call, frame)?;
            let columns: Vec<_> = signature.outputs.iter().map(|(name, _)| name.clone()).collect();
            return Ok(if columns.is_empty() { Default::default() } else { (columns, rows) });
        }
        let new = || (Vec::new(), Reservation::new(self.session.budget));
        let parts = self.gather(Input::of(&self.session.plan.ops), frame, new, |(rows, memory), frame| {
            let row = program.result_of(&frame.row);
            memory.add_row(&row)?;
            rows.extend((!row.is_empty()).then_some(row));
            Ok(())
        })?;
        let rows = parts.into_iter().map(|(rows, _)| rows).reduce(|mut rows, mut later| {
            rows.append(&mut later);
            rows
        });
        Ok((program.column_names(), rows.unwrap_or_default()))
    }

    /// Calls `consume` for each row of the last operator.
    pub(super) fn produce(&self, input: Input<'_>, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let Some((op, ops)) = input.ops.split_last() else {
            let Start::Rows(rows) = input.start else { return consume(frame) };
            return rows.iter().try_for_each(|row| {
                self.tick(frame)?;
                frame.row.clone_from(row);
                consume(frame)
            });
        };
        let input = Input { ops, ..input };
        match self.session.profile.get(op.id) {
            None => self.operate(&op.kind, input, frame, consume),
            Some(rows) => self.operate(&op.kind, input, frame, &mut |frame| {
                rows.fetch_add(frame.weight, Ordering::Relaxed);
                consume(frame)
            }),
        }
    }

    /// Whether some operators give any row.
    pub(super) fn any_row(&self, ops: &[Op], frame: &mut Frame) -> Result<bool> {
        was_stopped(self.produce(Input::of(ops), frame, &mut |_| Err(Stop::Enough)))
    }

    /// Passes on the rows of `input` that pass a test, which may also fill slots.
    pub(super) fn keep(
        &self,
        input: Input<'_>,
        frame: &mut Frame,
        consume: Consumer<'_>,
        mut test: impl FnMut(&mut Frame) -> Result<bool>,
    ) -> Flow {
        self.produce(input, frame, &mut |frame| if test(frame)? { consume(frame) } else { Ok(()) })
    }

    fn operate(&self, kind: &OpKind, input: Input<'_>, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        match kind {
            OpKind::Require(slot) => self.keep(input, frame, consume, |frame| self.is_live_node(&frame.row[*slot])),
            OpKind::Scan(scan) => self.scan(scan, input, frame, consume),
            OpKind::Expand(expand) => self.expand(expand, input, frame, consume),
            OpKind::Repeat(traversal, strategy) => Walker::new(self, traversal).follow(strategy, input, frame, consume),
            OpKind::Recheck { traversal, later } => Walker::new(self, traversal).recheck(later, input, frame, consume),
            OpKind::HashJoin(join) => self.hash_join(join, input, frame, consume),
            OpKind::Unique { link, others } => {
                self.keep(input, frame, consume, |frame| Ok(!link.taken(frame).any(|it| others.forbids(it, frame))))
            }
            OpKind::Derive(derive) => {
                self.keep(input, frame, consume, |frame| self.derive(derive, frame).map(|()| true))
            }
            OpKind::EarlyFilter(condition) => self.early_filter(condition, input, frame, consume),
            OpKind::Settle => self.keep(input, frame, consume, |frame| frame.doubt.clone().map_or(Ok(true), Err)),
            OpKind::Subquery { branches, join } => {
                self.produce(input, frame, &mut |frame| self.subquery(branches, join, frame, consume))
            }
            OpKind::Rows(op) => self.row_op(op, input, frame, consume),
            OpKind::Merge(..) | OpKind::Update(_) => unreachable!("the writer runs the operators that update"),
        }
    }

    fn row_op(&self, op: &RowOp, input: Input<'_>, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        match op {
            RowOp::Filter(condition) => self.keep(input, frame, consume, |frame| self.holds(condition, frame)),
            RowOp::Project(items) => self.keep(input, frame, consume, |frame| {
                for (slot, item) in items {
                    frame.row[*slot] = match self.integer(item, frame) {
                        Some(integer) => Value::Int(integer),
                        None => self.eval(item, frame)?,
                    };
                }
                Ok(true)
            }),
            RowOp::Unwind { list, slot } => {
                self.produce(input, frame, &mut |frame| self.unwind(list, *slot, frame, consume))
            }
            RowOp::Call(call) => self.produce(input, frame, &mut |frame| self.yield_rows(call, frame, consume)),
            RowOp::Distinct(slots) => {
                let (mut seen, mut key) = (KeyTable::new(slots.len(), self.session.budget), Vec::new());
                self.keep(input, frame, consume, |frame| {
                    key.extend(slots.iter().map(|slot| frame.row[*slot].clone()));
                    Ok(seen.insert(&mut key)?.1)
                })
            }
            RowOp::Slice(slice) => self.slice(slice, input, frame, consume),
            RowOp::Sort(sort) => self.sort(sort, input, frame, consume),
            RowOp::Aggregate(aggregation) => self.aggregate(aggregation, input, frame, consume),
        }
    }

    fn is_live_node(&self, value: &Value) -> Result<bool> {
        match value {
            Value::Node(node) => Ok(!self.session.deleted.contains(Entity::Node(*node))),
            Value::Null => Ok(false),
            other => Err(Error::wrong_type(format!("a pattern uses {} as a node", other.value_type()))),
        }
    }

    fn early_filter(&self, condition: &Expr, input: Input<'_>, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        self.produce(input, frame, &mut |frame| match self.holds(condition, frame) {
            Ok(false) => Ok(()),
            Err(error) if error.is_limit() => Err(error.into()),
            Err(error) if frame.doubt.is_none() => {
                frame.doubt = Some(error);
                let flow = consume(frame);
                frame.doubt = None;
                flow
            }
            _ => consume(frame),
        })
    }

    fn subquery(&self, branches: &[Vec<Op>], join: &Join, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let mut has_rows = false;
        for branch in branches {
            self.produce(Input::of(branch), frame, &mut |frame| {
                has_rows = true;
                if *join == Join::Unit { Ok(()) } else { consume(frame) }
            })?;
        }
        if join.adds_row(has_rows, &mut frame.row) { consume(frame) } else { Ok(()) }
    }

    fn unwind(&self, list: &Expr, slot: Slot, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let mut each = |item: Value, frame: &mut Frame| {
            self.tick(frame)?;
            frame.row[slot] = item;
            consume(frame)
        };
        // A range need not be built to be walked.
        if let Some(bounds) = list.as_call("range") {
            let bounds = self.eval_all(bounds, frame)?;
            if bounds.iter().any(Value::is_null) {
                return Ok(());
            }
            return integers(&bounds)
                .map_err(|error| error.at(&list.span))?
                .try_for_each(|item| each(item.into(), frame));
        }
        match self.listed(list, frame)? {
            Listed::Sequence(items) => self
                .bind_each((items, &list.span), slot, frame, |frame| consume(frame).map(ControlFlow::Continue))
                .map(drop),
            Listed::Value(value) => match value.into_owned() {
                Value::Null => Ok(()),
                Value::List(items) => items.iter().try_for_each(|item| each(item.clone(), frame)),
                single => each(single, frame),
            },
        }
    }

    fn yield_rows(&self, call: &ProcedureCall, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let (signature, rows) = self.call_procedure(call, frame)?;
        if signature.outputs.is_empty() {
            return consume(frame);
        }
        let columns = &self.session.bindings.procedures[call.procedure].columns;
        rows.into_iter().try_for_each(|row| {
            self.tick(frame)?;
            call.yields
                .iter()
                .zip(columns)
                .for_each(|(slot, column)| frame.row[*slot] = row.get(*column).cloned().into());
            consume(frame)
        })
    }

    /// How many rows to skip, and the position at which to stop.
    pub(super) fn bounds(&self, slice: &Slice, frame: &mut Frame) -> Result<(usize, usize)> {
        let mut count = |bound: &Option<Expr>, default| match bound {
            Some(bound) => row_count(&self.eval(bound, frame)?).map_err(|error| error.at(&bound.span)),
            None => Ok(default),
        };
        let skip = count(&slice.skip, 0)?;
        Ok((skip, skip.saturating_add(count(&slice.limit, usize::MAX)?)))
    }

    fn slice(&self, slice: &Slice, input: Input<'_>, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let ((skip, end), mut seen, mut is_full) = (self.bounds(slice, frame)?, 0, false);
        if skip == end {
            return Ok(());
        }
        let flow = self.produce(input, frame, &mut |frame| {
            seen += 1;
            if seen > skip {
                consume(frame)?;
            }
            is_full = seen == end;
            if is_full { Err(Stop::Enough) } else { Ok(()) }
        });
        if is_full { Ok(()) } else { flow }
    }
}

impl Join {
    /// Whether the outer row goes on by itself after a subquery. If so, this makes it ready.
    pub(super) fn adds_row(&self, had_rows: bool, row: &mut [Value]) -> bool {
        match self {
            Self::Optional(slots) if !had_rows => {
                slots.iter().for_each(|slot| row[*slot] = Value::Null);
                true
            }
            _ => *self == Self::Unit,
        }
    }
}
