//! Where a plan may pair every row of one large set with every row of another.

use super::Plan;
use super::flow::overlap;
use super::ops::{Op, OpKind};
use crate::program::expr::{self, Expr};
use crate::program::{Program, RowOp, Slot};
use crate::syntax::ast::Gather;

/// Two sets of this many rows make a million pairs, which is about where a query stops feeling instant.
pub(crate) const LARGE: usize = 1000;

/// The operators of a long pattern that are looked at, since each pair of them is.
const MOST_OPS: usize = 32;

/// Two sets of rows that are paired, and that the counts of labels allow to be large. Operators go by their ids.
#[derive(Debug)]
pub(crate) struct Product {
    /// The operators that both sets depend on.
    pub shared: Vec<usize>,
    /// The outer set, and the one that is gone through for each of its rows.
    pub sets: [Vec<usize>; 2],
    pub slots: [Slot; 2],
}

pub(super) fn suspects(program: &Program, plan: &Plan) -> Vec<Product> {
    let mut finder = Finder { program, plan, found: Vec::new() };
    // Telling whether a set is large runs its conditions, and a method may have effects.
    if !program.calls_methods {
        finder.query(&plan.ops, &[], false);
    }
    finder.found
}

struct Finder<'a> {
    program: &'a Program,
    plan: &'a Plan,
    found: Vec<Product>,
}

impl<'a> Finder<'a> {
    /// `outer` are the operators for each of whose rows these run.
    fn query(&mut self, ops: &'a [Op], outer: &[&'a Op], needs_one_row: bool) {
        for segment in ops.split_inclusive(Op::is_barrier) {
            let all: Vec<_> = outer.iter().copied().chain(segment).take(MOST_OPS).collect();
            let stops_early = match segment.last().filter(|last| last.is_barrier()).map(|last| &last.kind) {
                Some(kind) => matches!(kind, OpKind::Rows(RowOp::Slice(slice)) if slice.limit.is_some()),
                None => needs_one_row,
            };
            for inner in outer.len()..all.len() {
                if !stops_early || all[inner..].iter().any(|op| op.condition().is_some()) {
                    let products: Vec<_> = (0..inner).filter_map(|first| self.product(&all, [first, inner])).collect();
                    self.found.extend(products);
                }
                self.subqueries(all[inner], &all[..inner]);
            }
        }
    }

    fn subqueries(&mut self, op: &'a Op, outer: &[&'a Op]) {
        if let OpKind::Subquery { branches, .. } = &op.kind {
            branches.iter().for_each(|branch| self.query(branch, outer, false));
        }
        for expression in op.expressions() {
            expression.find(&mut |part: &Expr| {
                if let expr::Op::Subquery(index) = part.op {
                    // It runs again only for a row in which what it reads has changed.
                    let reads = if self.plan.bulk[index].is_some() { Vec::new() } else { part.reads() };
                    let needs_one_row = self.program.subqueries[index].gather == Gather::Exists;
                    self.query(&self.plan.subqueries[index], &leading_to(outer, reads), needs_one_row);
                }
                false
            });
        }
    }

    fn product(&self, ops: &[&Op], pair: [usize; 2]) -> Option<Product> {
        let most = self.most_rows(ops[pair[0]])?.min(self.most_rows(ops[pair[1]])?);
        let [outer, inner] = [sources(ops, pair[0])?, sources(ops, pair[1])?];
        let shared: Vec<_> = outer.iter().copied().filter(|at| inner.contains(at)).collect();
        let scans = shared.iter().filter(|at| matches!(ops[**at].kind, OpKind::Scan(_)));
        let owners = scans.filter_map(|at| self.most_rows(ops[*at])).fold(1, usize::saturating_mul).max(1);
        // A plan also serves graphs of twice the size that it was made for.
        if inner.contains(&pair[0]) || most / owners < LARGE / 2 {
            return None;
        }
        let ids = |positions: &[usize], skipped: &[usize]| {
            positions.iter().filter(|at| !skipped.contains(at)).map(|at| ops[*at].id).collect()
        };
        let slots = [*ops[pair[0]].outputs().last()?, *ops[pair[1]].outputs().last()?];
        Some(Product { shared: ids(&shared, &[]), sets: [ids(&outer, &shared), ids(&inner, &shared)], slots })
    }

    /// `None` for an operator that makes no set.
    fn most_rows(&self, op: &Op) -> Option<usize> {
        let statistics = &self.plan.statistics;
        let label = match &op.kind {
            OpKind::Scan(scan) if !scan.is_just_a_count() => scan.label,
            OpKind::Expand(expand) if op.multiplies() && !expand.count_only => expand.label,
            OpKind::Rows(RowOp::Unwind { .. }) => return Some(statistics.nodes.max(LARGE)),
            _ => return None,
        };
        Some(label.map_or(statistics.nodes, |label| statistics.label_counts[label]))
    }
}

/// The filters, and the operators that some slots depend on.
fn leading_to<'a>(ops: &[&'a Op], mut slots: Vec<Slot>) -> Vec<&'a Op> {
    let mut kept = Vec::new();
    for op in ops.iter().rev() {
        let is_source = overlap(&op.outputs(), &slots);
        slots.extend(op.inputs().filter(|_| is_source).unwrap_or_default());
        kept.extend((is_source || op.condition().is_some()).then_some(*op));
    }
    kept.reverse();
    kept
}

/// The positions of an operator, of all that it depends on, and of their filters. `None` unless all are cheap to run.
fn sources(ops: &[&Op], last: usize) -> Option<Vec<usize>> {
    let is_cheap =
        |op: &Op| !matches!(op.kind, OpKind::Repeat(..)) && !op.expressions().into_iter().any(Expr::has_subquery);
    let (mut positions, mut wanted, mut bound) = (Vec::new(), ops[last].outputs(), Vec::new());
    for (at, op) in ops[..=last].iter().enumerate().rev() {
        let outputs = op.outputs();
        if overlap(&outputs, &wanted) {
            wanted.retain(|slot| !outputs.contains(slot));
            wanted.extend(op.inputs().filter(|_| is_cheap(op))?);
            bound.extend(outputs);
            positions.push(at);
        }
    }
    let narrows = |op: &Op| {
        let is_test = op.condition().is_some() || matches!(op.kind, OpKind::Require(_));
        is_test && is_cheap(op) && op.inputs().is_some_and(|inputs| inputs.iter().all(|slot| bound.contains(slot)))
    };
    positions.extend((0..ops.len()).filter(|at| narrows(ops[*at])));
    positions.sort_unstable();
    wanted.is_empty().then_some(positions)
}
