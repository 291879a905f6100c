//! The equalities that a hash join can go by.

use super::REACH;
use crate::error::Span;
use crate::plan::flow::overlap;
use crate::plan::ops::{Op, OpKind};
use crate::program::expr::{self, Expr};
use crate::program::{RowOp, Slot};
use crate::syntax::ast::Operator;

/// Each projection that is written out in a key may multiply its size.
const PROJECTIONS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    Built,
    Probe,
}

#[derive(Debug)]
pub(crate) struct Keys {
    /// Of the rows in a table.
    pub built: Vec<Expr>,
    /// Of the row that looks them up.
    pub probe: Vec<Expr>,
    /// For `IN`, the side whose only key is the list.
    pub list: Option<Side>,
    pub span: Span,
}

/// `left = right` or `left IN right`, as it can be computed right after an operator.
pub(super) struct Equality {
    operands: [Expr; 2],
    is_membership: bool,
    span: Span,
    /// The position of the last operator that binds something that it reads.
    pub binder: usize,
}

/// The equalities that the operator at a position requires, if it is a filter.
pub(super) fn equalities(ops: &[Op], filter: usize) -> Vec<Equality> {
    let Some(condition) = ops[filter].condition() else { return Vec::new() };
    let is_conjunction = condition.op == expr::Op::Apply(Operator::And);
    let terms = if is_conjunction { &condition.args[..] } else { std::slice::from_ref(condition) };
    terms.iter().filter_map(|term| Equality::of(term, &ops[..filter])).collect()
}

impl Equality {
    fn of(term: &Expr, before: &[Op]) -> Option<Self> {
        let is_membership = term.op == expr::Op::Apply(Operator::In);
        if !is_membership && term.op != expr::Op::Apply(Operator::equal()) {
            return None;
        }
        let (mut term, mut projections) = (term.clone(), 0);
        for (binder, op) in before.iter().enumerate().rev().take(REACH).take_while(|(_, op)| !op.is_barrier()) {
            match &op.kind {
                _ if !overlap(&op.outputs(), &term.free_reads()) => {}
                // A subquery reads the row itself, and not through its arguments.
                OpKind::Rows(RowOp::Project(items)) if projections < PROJECTIONS && !term.has_subquery() => {
                    write_out(&mut term, items);
                    projections += 1;
                }
                _ => {
                    return Some(Self { operands: term.args.try_into().ok()?, is_membership, span: term.span, binder });
                }
            }
        }
        None
    }

    /// The operand that reads some outputs and the one that reads only what came before, and where the list is.
    fn split(&self, outputs: &[Slot]) -> Option<(&Expr, &Expr, Option<Side>)> {
        let [left, right] = &self.operands;
        let (built, probe, list) = match [left, right].map(|operand| overlap(&operand.free_reads(), outputs)) {
            [true, false] => (left, right, Side::Probe),
            [false, true] => (right, left, Side::Built),
            _ => return None,
        };
        // A list in a variable tends to be the same for many rows, and `IN` makes a set of that by itself.
        let is_known_list = self.is_membership && list == Side::Probe && probe.as_variable().is_some();
        (!is_known_list && !probe.free_reads().is_empty()).then_some((built, probe, self.is_membership.then_some(list)))
    }
}

/// Puts a projection's expressions in place of its variables.
fn write_out(expr: &mut Expr, items: &[(Slot, Expr)]) {
    match items.iter().find(|(slot, _)| expr.as_variable() == Some(*slot)) {
        Some((_, item)) => *expr = item.clone(),
        None => expr.args.iter_mut().for_each(|arg| write_out(arg, items)),
    }
}

impl Keys {
    /// The keys for operators that bind `outputs`: one equality, and any others that are ready with it.
    pub(super) fn new(ops: &[Op], equality: &Equality, outputs: &[Slot]) -> Option<Self> {
        let (built, probe, list) = equality.split(outputs)?;
        let mut keys =
            Self { built: vec![built.clone()], probe: vec![probe.clone()], list, span: equality.span.clone() };
        let later =
            (equality.binder + 1..ops.len()).take(REACH).take_while(|at| list.is_none() && !ops[*at].is_barrier());
        for other in later.flat_map(|filter| equalities(ops, filter)).filter(|it| it.binder <= equality.binder) {
            if let Some((built, probe, None)) = other.split(outputs).filter(|_| other.operands != equality.operands) {
                keys.built.push(built.clone());
                keys.probe.push(probe.clone());
            }
        }
        Some(keys)
    }
}
