//! Which slots an operator reads and binds.

use super::ops::{Op, OpKind, Part, Source, Step, Strategy};
use crate::program::expr::Expr;
use crate::program::{RowOp, Slot};

impl Op {
    /// The slots whose values alone decide its rows, if it is that simple. What it must avoid is not among them.
    pub fn inputs(&self) -> Option<Vec<Slot>> {
        let ends = |step: &Step| [step.from].into_iter().chain(step.to_is_bound.then_some(step.to)).collect();
        Some(match &self.kind {
            OpKind::Require(slot) => vec![*slot],
            OpKind::Scan(scan) => scan.source.value().map(Expr::free_reads).unwrap_or_default(),
            OpKind::Expand(expand) => ends(&expand.step),
            OpKind::Repeat(traversal, strategy) => {
                let can_put_off_avoiding = match strategy {
                    Strategy::Trails => traversal.fence.is_none(),
                    Strategy::Reach { shared: false, guarded: false } => {
                        traversal.step.avoid.is_empty() || traversal.group.is_none() && traversal.fence.is_none()
                    }
                    _ => false,
                };
                let reads = traversal.inputs.iter().filter_map(Expr::as_variable);
                return can_put_off_avoiding.then(|| [ends(&traversal.step), reads.collect()].concat());
            }
            OpKind::EarlyFilter(condition) => condition.free_reads(),
            OpKind::Rows(op @ (RowOp::Filter(_) | RowOp::Project(_) | RowOp::Unwind { .. })) => {
                op.expressions().into_iter().flat_map(Expr::free_reads).collect()
            }
            _ => return None,
        })
    }

    /// The slots that it gives values to, unless it updates.
    pub fn outputs(&self) -> Vec<Slot> {
        let end = |step: &Step| (!step.to_is_bound).then_some(step.to);
        match &self.kind {
            OpKind::Scan(scan) => vec![scan.slot],
            OpKind::Expand(expand) => [expand.slot].into_iter().chain(end(&expand.step)).collect(),
            OpKind::Repeat(traversal, Strategy::Select(route)) => {
                let parts = route.layout.iter().flat_map(|(_, parts)| parts).flat_map(|part| match *part {
                    Part::One { relationship, end } => vec![relationship, end],
                    Part::Trail { end, .. } => vec![end],
                });
                let derived =
                    route.outputs.iter().map(|it| it.slot).chain(route.conditions.iter().flat_map(Self::outputs));
                parts.chain(derived).chain(route.length_slot).chain(end(&traversal.step)).collect()
            }
            OpKind::Repeat(traversal, Strategy::Shortest { conditions, .. }) => {
                conditions.iter().flat_map(Self::outputs).chain(end(&traversal.step)).collect()
            }
            OpKind::Repeat(traversal, _) => end(&traversal.step).into_iter().collect(),
            OpKind::HashJoin(join) => join.ops.iter().flat_map(Self::outputs).collect(),
            OpKind::Derive(derive) => vec![derive.slot],
            OpKind::Subquery { branches, .. } => branches.iter().flatten().flat_map(Self::outputs).collect(),
            OpKind::Rows(RowOp::Unwind { slot, .. }) => vec![*slot],
            OpKind::Rows(RowOp::Project(items)) => items.iter().map(|(slot, _)| *slot).collect(),
            OpKind::Rows(RowOp::Call(call)) => call.yields.clone(),
            OpKind::Rows(RowOp::Aggregate(it)) => {
                it.keys.iter().map(|(slot, _)| *slot).chain(it.aggregates.iter().map(|one| one.slot)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Whether it may give many rows for one.
    pub fn multiplies(&self) -> bool {
        match &self.kind {
            OpKind::Expand(expand) => !expand.step.to_is_bound,
            kind => matches!(kind, OpKind::Scan(_) | OpKind::Repeat(..) | OpKind::Rows(RowOp::Unwind { .. })),
        }
    }

    /// Whether what it makes of a row depends on the other rows, or shows in the graph.
    pub fn is_barrier(&self) -> bool {
        matches!(self.kind, OpKind::Rows(_)) && !self.is_stateless() || self.updates()
    }

    pub fn condition(&self) -> Option<&Expr> {
        if let OpKind::EarlyFilter(it) | OpKind::Rows(RowOp::Filter(it)) = &self.kind { Some(it) } else { None }
    }

    /// The expressions of a filter or of a step that needs no planning.
    pub fn expressions(&self) -> Vec<&Expr> {
        if let OpKind::Rows(op) = &self.kind { op.expressions() } else { self.condition().into_iter().collect() }
    }
}

impl Source {
    pub fn value(&self) -> Option<&Expr> {
        match self {
            Self::All => None,
            Self::Seek { value, .. }
            | Self::Given { value, .. }
            | Self::Labelled { names: value, .. }
            | Self::Ends(value) => Some(value),
        }
    }
}

pub(super) fn overlap(some: &[Slot], others: &[Slot]) -> bool {
    some.iter().any(|slot| others.contains(slot))
}
