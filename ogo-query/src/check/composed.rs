//! Checking the queries that `NEXT` and `WHEN` make of others.

use super::clauses::Body;
use super::projection::Role;
use super::{Checker, Level, Scope};
use crate::error::{Result, Span};
use crate::functions::aggregate::Aggregator;
use crate::program::expr::{Expr, Op};
use crate::program::{Aggregate, Aggregation, Clause, Join, RowOp, Slot};
use crate::syntax::ast::{self, Operator};

impl Checker<'_> {
    /// Each query takes the whole table that the one before it returns.
    pub(super) fn sequence(&mut self, stages: &[ast::Query], role: Role, span: &Span) -> Result<Body> {
        let mut whole = Body { clauses: Vec::new(), columns: None };
        for (index, stage) in stages.iter().enumerate() {
            let is_last = index + 1 == stages.len();
            if index > 0 {
                let returned = whole.columns.iter().flatten().map(|column| (column.name.text.clone(), column.variable));
                self.level.scope = self.level.outer.clone().into_iter().chain(returned).collect();
                if whole.columns.is_none() {
                    // A query that returns nothing hands on one empty row, however many it had.
                    whole.clauses.push(self.aggregate_of_all(Aggregator::Count, Vec::new(), span).1);
                }
            }
            let mut body = self.part(stage, if is_last { role } else { Role::With })?;
            // The branches of a union are a subquery, which would run apart for each row.
            if let ([_, _, ..], Some(Clause::Subquery { branches, .. })) =
                (&stage.branches[..], body.clauses.first_mut())
            {
                whole.clauses.extend(self.share_table(branches, span));
            }
            whole.clauses.append(&mut body.clauses);
            whole.columns = body.columns;
        }
        Ok(whole)
    }

    /// For each row, the query of the first condition that holds.
    pub(super) fn conditional(&mut self, arms: &[(ast::Expr, ast::Query)], role: Role, span: &Span) -> Result<Body> {
        let (chosen, mut case, mut branches) = (self.new_slot(), Vec::new(), Vec::new());
        for (number, (condition, query)) in arms.iter().enumerate() {
            let number = Expr::constant(number, &condition.span);
            case.extend([self.condition(condition)?, number.clone()]);
            let operands = vec![Expr::variable(chosen, span), number];
            let filter = RowOp::Filter(Expr::new(Op::Apply(Operator::equal()), operands, &condition.span));
            // In a subquery of its own, an aggregate gives no row unless its arm is chosen.
            let Body { clauses, columns } = self.part(query, role)?;
            let body = Clause::Subquery { branches: vec![clauses], join: Join::Inner };
            branches.push(Body { clauses: vec![Clause::Rows(filter), body], columns });
        }
        case.push(Expr::constant(-1, span));
        let choice = Expr::new(Op::Apply(Operator::Case { has_subject: false }), case, span);
        let mut body = self.union(branches, arms.iter().map(|(condition, _)| &condition.span), false)?;
        body.clauses.insert(0, Clause::Rows(RowOp::Project(vec![(chosen, choice)])));
        Ok(body)
    }

    /// A query that starts with the variables of this level.
    fn part(&mut self, query: &ast::Query, role: Role) -> Result<Body> {
        let (scope, outer, read_only) = (self.level.scope.clone(), self.level.outer.clone(), self.level.read_only);
        self.query(query, role, &|_| Level {
            scope: scope.clone(),
            outer: outer.clone(),
            read_only,
            ..Level::default()
        })
    }

    /// Makes each branch start by unpacking all the rows so far, and gives the clause that packs them into one.
    fn share_table(&mut self, branches: &mut [Vec<Clause>], span: &Span) -> Option<Clause> {
        let slots = own_slots(&self.level.scope, &self.level.outer);
        if slots.is_empty() {
            return None;
        }
        let values = slots.iter().map(|slot| Expr::variable(*slot, span)).collect();
        let packed = Expr::new(Op::Apply(Operator::List), values, span);
        let ((table, packing), row) = (self.aggregate_of_all(Aggregator::Collect, vec![packed], span), self.new_slot());
        let value_at = |index: usize| {
            Expr::new(Op::Apply(Operator::Index), vec![Expr::variable(row, span), Expr::constant(index, span)], span)
        };
        for branch in branches {
            let unwind = RowOp::Unwind { list: Expr::variable(table, span), slot: row };
            let project = RowOp::Project(slots.iter().enumerate().map(|(at, slot)| (*slot, value_at(at))).collect());
            branch.splice(..0, [unwind, project].map(Clause::Rows));
        }
        Some(packing)
    }

    /// A clause that makes one row of all, and the slot of its result.
    fn aggregate_of_all(&mut self, aggregator: Aggregator, arguments: Vec<Expr>, span: &Span) -> (Slot, Clause) {
        let slot = self.new_slot();
        let aggregates = vec![Aggregate { slot, aggregator, distinct: false, arguments, span: span.clone() }];
        (slot, Clause::Rows(RowOp::Aggregate(Aggregation { keys: Vec::new(), aggregates })))
    }
}

fn own_slots(scope: &Scope, outer: &Scope) -> Vec<Slot> {
    let is_own = |(name, slot): &(&String, Slot)| outer.get(*name).is_none_or(|variable| variable.slot != *slot);
    scope.iter().map(|(name, variable)| (name, variable.slot)).filter(is_own).map(|(_, slot)| slot).collect()
}
