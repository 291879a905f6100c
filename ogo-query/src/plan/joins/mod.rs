//! Hash joins, for an equality between what some operators bind and what was bound before them.
//!
//! The operators move into a [`HashJoin`], and the filter stays where it is. So a join need only give at least the
//! rows that pass, and is free to run its operators plainly whenever a table would not pay or could not tell.

mod keys;

use std::ops::Range;

use self::keys::{Equality, equalities};
pub(crate) use self::keys::{Keys, Side};
use super::flow::overlap;
use super::ops::{Avoid, Op, OpKind, Scan, Source, Strategy};
use super::{Planner, next};
use crate::program::expr::{self, Expr};
use crate::program::{RowOp, Slot};
use crate::syntax::ast::Operator;

/// How many operators are looked at on either side of a filter, which keeps planning linear in a long pattern.
const REACH: usize = 24;

#[derive(Debug)]
pub(crate) struct HashJoin {
    pub ops: Vec<Op>,
    /// Where a table may take the place of the rest of the operators. Only running shows which is worth it.
    pub stages: Vec<Stage>,
    pub keys: Keys,
}

#[derive(Debug)]
pub(crate) struct Stage {
    /// Its number in the plan.
    pub site: usize,
    /// Those up to the next stage.
    pub ops: Range<usize>,
    /// What the operators from here on depend on. Rows that agree on these share a table.
    pub inputs: Vec<Expr>,
    pub outputs: Vec<Slot>,
    pub trails: Vec<usize>,
}

/// The operators that a join is made of, by their positions. The others among them move ahead of it.
struct Candidate {
    members: Vec<usize>,
    keys: Keys,
}

impl Planner<'_> {
    pub(super) fn with_joins(&mut self, mut ops: Vec<Op>) -> Vec<Op> {
        if self.statistics.tuning.plain || self.program.is_random {
            return ops;
        }
        // Counting from the end, positions stay as they are while the operators before them are replaced.
        for from_end in (1..=ops.len()).rev() {
            let filter = ops.len() - from_end;
            let found = equalities(&ops, filter).into_iter().filter_map(|equality| candidate(&ops, &equality));
            let staged = |candidate: Candidate| Some((stage_starts(&ops, &candidate)?, candidate));
            if let Some((starts, candidate)) = found.filter_map(staged).next() {
                self.join(&mut ops, candidate, &starts);
            }
        }
        ops
    }

    /// `starts` are the positions among the members at which stages start.
    fn join(&mut self, ops: &mut Vec<Op>, Candidate { members, keys }: Candidate, starts: &[usize]) {
        let span = members[0]..members[members.len() - 1] + 1;
        let (inside, mut ahead): (Vec<_>, Vec<_>) =
            span.clone().zip(ops.drain(span.clone())).partition(|(at, _)| members.contains(at));
        let mut inside: Vec<_> = inside.into_iter().map(|(_, op)| op).collect();
        let mut joined = inside.split_off(starts[0]);
        let checks: Vec<_> =
            ahead.iter_mut().map(|(_, op)| op).chain(&mut joined).filter_map(put_off_uniqueness).collect();
        let ends = starts[1..].iter().map(|start| start - starts[0]).chain([joined.len()]);
        let stage = |(start, end): (usize, usize)| {
            let rest: Vec<_> = joined[start..].iter().collect();
            let trail =
                |op: &&Op| if let OpKind::Repeat(traversal, _) = &op.kind { Some(traversal.trail) } else { None };
            Stage {
                site: next(&mut self.counts.join_stages),
                ops: start..end,
                inputs: inputs(&rest, &keys),
                outputs: rest.iter().flat_map(|op| op.outputs()).collect(),
                trails: rest.iter().filter_map(trail).collect(),
            }
        };
        let stages = starts.iter().map(|start| start - starts[0]).zip(ends).map(stage).collect();
        let added = [OpKind::HashJoin(HashJoin { ops: joined, stages, keys })].into_iter().chain(checks);
        let added: Vec<_> = added.map(|kind| self.op(kind)).collect();
        ops.splice(span.start..span.start, ahead.into_iter().map(|(_, op)| op).chain(inside).chain(added));
    }
}

/// The longest run of operators that leads to one side of an equality and not to the other.
fn candidate(ops: &[Op], equality: &Equality) -> Option<Candidate> {
    let last = equality.binder;
    let simple = ops[..=last].iter().rev().take(REACH).take_while(|op| op.inputs().is_some()).count();
    let mut firsts = (last + 1 - simple..=last).filter(|first| ops[*first].multiplies());
    firsts.find_map(|first| {
        let mut members = members(ops, first, last)?;
        let outputs: Vec<_> = members.iter().flat_map(|at| ops[*at].outputs()).collect();
        // The simple tests that follow keep rows out of the table.
        let narrows = |at: &usize| {
            let is_own = |test: &Expr| test.free_reads().iter().all(|slot| outputs.contains(slot));
            matches!(&ops[*at].kind, OpKind::Rows(RowOp::Filter(test)) if is_own(test)) && can_move(&ops[*at])
        };
        members.extend((last + 1..ops.len()).take_while(narrows));
        Some(Candidate { keys: Keys::new(ops, equality, &outputs)?, members })
    })
}

/// The operators from `first` to `last` that cannot move ahead of `first`, if `last` depends on it.
fn members(ops: &[Op], first: usize, last: usize) -> Option<Vec<usize>> {
    let (mut members, mut derived, mut held) = (vec![first], ops[first].outputs(), ops[first].outputs());
    for (at, op) in ops.iter().enumerate().take(last + 1).skip(first + 1) {
        let inputs = op.inputs()?;
        if overlap(&inputs, &derived) {
            derived.extend(op.outputs());
        } else if at == last {
            return None;
        }
        if overlap(&inputs, &held) || !can_move(op) {
            held.extend(op.outputs());
            members.push(at);
        }
    }
    Some(members)
}

/// Whether running an operator on more rows, or sooner, can change neither the errors nor the order of a list.
fn can_move(op: &Op) -> bool {
    let may_fail = &mut |part: &Expr| match &part.op {
        expr::Op::Apply(operator) => {
            !matches!(operator, Operator::Compare(_) | Operator::Text(_) | Operator::IsNull | Operator::IsNotNull)
        }
        expr::Op::Property { .. } | expr::Op::HasLabels(_) => part.args[0].as_variable().is_none(),
        _ => !part.is_fixed() && part.as_variable().is_none(),
    };
    match &op.kind {
        OpKind::Scan(scan) => matches!(scan.source, Source::All | Source::Seek { .. }),
        OpKind::Rows(RowOp::Filter(condition)) => condition.find(may_fail).is_none(),
        kind => matches!(kind, OpKind::Require(_) | OpKind::Expand(_) | OpKind::EarlyFilter(_)),
    }
}

/// The members from which on a table could serve rows with different keys, if there are any.
fn stage_starts(ops: &[Op], Candidate { members, keys }: &Candidate) -> Option<Vec<usize>> {
    let members: Vec<_> = members.iter().map(|at| &ops[*at]).collect();
    let is_useful = |start: &usize| {
        let inputs = inputs(&members[*start..], keys);
        let is_input = |slot| inputs.iter().any(|input| input.as_variable() == Some(slot));
        keys.probe.iter().any(|probe| !inputs.contains(probe) && !probe.free_reads().into_iter().all(is_input))
    };
    let starts: Vec<_> = (0..members.len()).filter(|start| members[*start].multiplies()).filter(is_useful).collect();
    (!starts.is_empty()).then_some(starts)
}

fn inputs(ops: &[&Op], keys: &Keys) -> Vec<Expr> {
    // A seek gives the same nodes to all rows for which it seeks the same value.
    let (sought, others) = match &ops[0].kind {
        OpKind::Scan(Scan { source: Source::Seek { value, .. }, .. }) => (Some(value.clone()), &ops[1..]),
        _ => (None, ops),
    };
    let outputs: Vec<_> = ops.iter().flat_map(|op| op.outputs()).collect();
    let reads = others.iter().filter_map(|op| op.inputs()).chain(keys.built.iter().map(Expr::free_reads));
    let mut slots: Vec<_> = reads.flatten().filter(|slot| !outputs.contains(slot)).collect();
    slots.sort_unstable();
    slots.dedup();
    slots.into_iter().map(|slot| Expr::variable(slot, &keys.span)).chain(sought).collect()
}

/// Frees an operator of what it must avoid, which differs from row to row, and gives one that checks that later.
fn put_off_uniqueness(op: &mut Op) -> Option<OpKind> {
    let (link, step) = match &mut op.kind {
        OpKind::Expand(expand) => (Avoid { slots: vec![expand.slot], trails: Vec::new() }, &mut expand.step),
        OpKind::Repeat(traversal, Strategy::Reach { .. }) if !traversal.step.avoid.is_empty() => {
            // The one trail that it leaves nearly always does; where it does not, another is searched for.
            let mut strict = traversal.clone();
            (strict.step.to_is_bound, traversal.lists_hops) = (true, true);
            return Some(OpKind::Recheck { traversal: strict, later: std::mem::take(&mut traversal.step.avoid) });
        }
        OpKind::Repeat(traversal, _) => {
            (Avoid { slots: Vec::new(), trails: vec![traversal.trail] }, &mut traversal.step)
        }
        _ => return None,
    };
    (!step.avoid.is_empty()).then(|| OpKind::Unique { link, others: std::mem::take(&mut step.avoid) })
}
