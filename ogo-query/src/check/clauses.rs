//! Checking queries: the order of clauses, unions and subqueries.

use super::elements::add_terms;
use super::projection::{Column, Role};
use super::{Checker, Level, Scope, Variable};
use crate::error::{Error, Result, Span};
use crate::program::expr::Expr;
use crate::program::{Clause, Join, RowOp, Slot};
use crate::syntax::ast::{self, ClauseKind, Gather, Imports};
use crate::value::Types;

/// A checked query.
pub(super) struct Body {
    pub clauses: Vec<Clause>,
    /// `None` if it has no `RETURN`.
    pub columns: Option<Vec<Column>>,
}

fn misplaced(message: &str, span: &Span) -> Error {
    Error::syntax("InvalidClauseComposition", message, span)
}

impl Checker<'_> {
    pub(super) fn statement(&mut self, query: &ast::Query) -> Result<()> {
        let body = match (&query.branches[..], &query.branches[0][..]) {
            ([_], [ast::Clause { kind: ClauseKind::Call(call), .. }]) => self.lone_call(call)?,
            _ => self.query(query, Role::Result, &|_| Level::default())?,
        };
        let columns = body.columns.into_iter().flatten();
        self.program.columns = columns.map(|column| (column.name.text, column.variable.slot)).collect();
        self.program.query = body.clauses;
        Ok(())
    }

    /// A `CALL` on its own needs no `RETURN`, nor a `YIELD` or arguments.
    fn lone_call(&mut self, call: &ast::Call) -> Result<Body> {
        let mut clauses = Vec::new();
        if call.yields.is_empty() {
            self.program.lone_call = Some(self.procedure_call(call)?);
            return Ok(Body { clauses, columns: None });
        }
        self.call_clause(call, &mut clauses)?;
        let column =
            |name: &ast::Name| Ok(Column { name: name.clone(), variable: self.lookup(&name.text, &name.span)? });
        Ok(Body { clauses, columns: Some(call.yields.iter().map(|(_, name)| column(name)).collect::<Result<_>>()?) })
    }

    /// Checks each branch at the level that `start` gives for it.
    pub(super) fn query(
        &mut self,
        query: &ast::Query,
        role: Role,
        start: &dyn Fn(&[ast::Clause]) -> Level,
    ) -> Result<Body> {
        let mut branches = Vec::new();
        for clauses in &query.branches {
            branches.push(self.with_level(start(clauses), |checker| checker.branch(clauses, role))?);
        }
        if branches.len() == 1 && role != Role::Subquery {
            return Ok(branches.remove(0));
        }
        let ends = query.branches.iter().filter_map(|clauses| Some(&clauses.last()?.span));
        self.union(branches, ends, query.distinct)
    }

    /// The rows of all the branches, in columns of its own. `ends` are the places to blame for each branch's columns.
    pub(super) fn union<'s>(
        &mut self,
        branches: Vec<Body>,
        ends: impl Iterator<Item = &'s Span>,
        distinct: bool,
    ) -> Result<Body> {
        let mut columns = branches[0].columns.clone();
        for column in columns.iter_mut().flatten() {
            let inferred = if branches.len() == 1 { column.variable.inferred } else { Types::ANY.into() };
            column.variable = Variable { slot: self.new_slot(), inferred };
        }
        let branches = branches.into_iter().zip(ends).map(|(branch, end)| branch.into_columns(columns.as_deref(), end));
        let mut branches = branches.collect::<Result<Vec<_>>>()?;
        let mut clauses = match branches.len() {
            1 => branches.remove(0),
            _ => vec![Clause::Subquery { branches, join: Join::Inner }],
        };
        if let (true, Some(columns)) = (distinct, &columns) {
            clauses.push(Clause::Rows(RowOp::Distinct(columns.iter().map(|column| column.variable.slot).collect())));
        }
        Ok(Body { clauses, columns })
    }

    pub(super) fn branch(&mut self, clauses: &[ast::Clause], role: Role) -> Result<Body> {
        let mut body = Body { clauses: Vec::new(), columns: None };
        for clause in clauses {
            if body.columns.is_some() {
                return Err(misplaced(
                    "RETURN must be the last clause; use WITH, or put `;` between statements",
                    &clause.span,
                ));
            }
            match &clause.kind {
                ClauseKind::Return(projection) => {
                    body.columns = Some(self.projection(projection, role, &mut body.clauses)?)
                }
                ClauseKind::Sequence(stages) => return self.sequence(stages, role, &clause.span),
                ClauseKind::Conditional(arms) => return self.conditional(arms, role, &clause.span),
                ClauseKind::Finish if std::ptr::eq(clause, &clauses[clauses.len() - 1]) => return Ok(body),
                ClauseKind::Finish => return Err(misplaced("FINISH must be the last clause", &clause.span)),
                _ => self.clause(clause, &mut body.clauses)?,
            }
        }
        let has_effect = match body.clauses.last() {
            Some(Clause::Rows(RowOp::Call(call))) => call.yields.is_empty(),
            last => {
                matches!(last, Some(Clause::Update(_) | Clause::Merge(..) | Clause::Subquery { join: Join::Unit, .. }))
            }
        };
        match clauses.last() {
            Some(last) if body.columns.is_none() && role != Role::Expression => match last.kind {
                ClauseKind::With(_) => Err(misplaced("a query cannot end with WITH; use RETURN", &last.span)),
                _ if has_effect => Ok(body),
                _ => Err(misplaced("a query must end with RETURN, FINISH or an update", &last.span)),
            },
            _ => Ok(body),
        }
    }

    fn clause(&mut self, clause: &ast::Clause, out: &mut Vec<Clause>) -> Result<()> {
        let checked = match &clause.kind {
            ClauseKind::Match { optional, paths, filter } => {
                Clause::Match { pattern: self.pattern(paths, filter.as_ref())?, optional: *optional }
            }
            ClauseKind::Unwind { list, variable } => {
                let list = self.expression(list)?;
                let items = if list.types() == Types::LIST { list.inferred.items } else { Types::ANY };
                Clause::Rows(RowOp::Unwind { list: list.expr, slot: self.declare(Some(variable), items)? })
            }
            ClauseKind::Let(definitions) => Clause::Rows(self.definitions(definitions)?),
            ClauseKind::Filter(condition) => {
                let mut condition = self.condition(condition)?;
                self.use_known_lengths(&mut condition);
                // It is as good as a WHERE of the MATCH before it, unless that would steer a `shortestPath`.
                if let Some(Clause::Match { pattern, optional: false }) = out.last_mut()
                    && pattern.links.iter().all(|link| link.repeat.is_none_or(|repeat| repeat.shortest.is_none()))
                {
                    add_terms(condition, &mut pattern.predicates);
                    return Ok(());
                }
                Clause::Rows(RowOp::Filter(condition))
            }
            ClauseKind::With(projection) => return self.projection(projection, Role::With, out).map(drop),
            ClauseKind::Subquery { optional, imports, query } => self.subquery_clause(*optional, imports, query)?,
            ClauseKind::Call(call) if call.yields_all => {
                return Err(Error::syntax(
                    "UnexpectedSyntax",
                    "YIELD * needs a CALL on its own; name the columns",
                    &clause.span,
                ));
            }
            ClauseKind::Call(call) if call.arguments.is_none() => {
                let message = "only a CALL on its own can leave out its parentheses";
                return Err(Error::syntax("InvalidArgumentPassingMode", message, &call.name.span));
            }
            ClauseKind::Call(call) => return self.call_clause(call, out),
            _ if self.level.read_only => {
                return Err(misplaced("a subquery in an expression cannot update", &clause.span));
            }
            _ => self.update(clause)?,
        };
        out.push(checked);
        Ok(())
    }

    /// `LET`, whose expressions see only the variables from before it.
    fn definitions(&mut self, definitions: &[(ast::Name, ast::Expr)]) -> Result<RowOp> {
        let values = definitions.iter().map(|(_, value)| self.expression(value)).collect::<Result<Vec<_>>>()?;
        let items = definitions.iter().zip(values).map(|((name, _), mut value)| {
            self.use_known_lengths(&mut value.expr);
            Ok((self.declare(Some(name), value.inferred)?, value.expr))
        });
        items.collect::<Result<_>>().map(RowOp::Project)
    }

    fn call_clause(&mut self, call: &ast::Call, out: &mut Vec<Clause>) -> Result<()> {
        let checked = self.procedure_call(call)?;
        let optional = (call.optional && !checked.yields.is_empty()).then(|| Join::Optional(checked.yields.clone()));
        let mut clauses = vec![Clause::Rows(RowOp::Call(checked))];
        if let Some(filter) = &call.filter {
            clauses.push(Clause::Rows(RowOp::Filter(self.condition(filter)?)));
        }
        match optional {
            Some(join) => out.push(Clause::Subquery { branches: vec![clauses], join }),
            None => out.extend(clauses),
        }
        Ok(())
    }

    fn subquery_clause(&mut self, optional: bool, imports: &Imports, query: &ast::Query) -> Result<Clause> {
        let (everything, read_only) = (self.level.scope.clone(), self.level.read_only);
        let outer: Scope = match imports {
            Imports::ByWith => Scope::default(),
            Imports::All => everything.clone(),
            Imports::Listed(names) => names
                .iter()
                .map(|name| Ok((name.text.clone(), self.lookup(&name.text, &name.span)?)))
                .collect::<Result<_>>()?,
        };
        let body = self.query(query, Role::Subquery, &|clauses| {
            let takes_by_with = matches!((imports, &clauses[0].kind), (Imports::ByWith, ClauseKind::With(_)));
            let scope = if takes_by_with { &everything } else { &outer }.clone();
            Level { scope, outer: outer.clone(), read_only, ..Level::default() }
        })?;
        body.columns.iter().flatten().try_for_each(|column| self.bind(&column.name, column.variable))?;
        let join = match body.columns {
            None => Join::Unit,
            Some(columns) if optional => Join::Optional(columns.iter().map(|column| column.variable.slot).collect()),
            Some(_) => Join::Inner,
        };
        Ok(Clause::Subquery { branches: vec![body.clauses], join })
    }

    /// The query of `EXISTS`, `COUNT` or `COLLECT`, and the slot that `COLLECT` gathers.
    pub(super) fn gathered_query(
        &mut self,
        gather: Gather,
        query: &ast::Query,
        span: &Span,
    ) -> Result<(Vec<Clause>, Option<Slot>)> {
        let scope = self.level.scope.clone();
        let start = |_: &[ast::Clause]| Level {
            scope: scope.clone(),
            outer: scope.clone(),
            read_only: true,
            ..Level::default()
        };
        let body = self.query(query, Role::Expression, &start)?;
        match (gather, body.columns.as_deref()) {
            (Gather::Collect, Some([column])) => Ok((body.clauses, Some(column.variable.slot))),
            (Gather::Collect, _) => Err(misplaced("COLLECT { } must end with a RETURN of one column", span)),
            _ => Ok((body.clauses, None)),
        }
    }
}

impl Body {
    /// Its clauses, ending with one that copies its columns to those of the same names.
    fn into_columns(mut self, shared: Option<&[Column]>, span: &Span) -> Result<Vec<Clause>> {
        let (own, shared) = (self.columns.unwrap_or_default(), shared.unwrap_or_default());
        let copy = |to: &Column| {
            let from = own.iter().find(|from| from.name.text == to.name.text)?;
            Some((to.variable.slot, Expr::variable(from.variable.slot, &from.name.span)))
        };
        let copies = shared.iter().map(copy).collect::<Option<Vec<_>>>().filter(|copies| copies.len() == own.len());
        let message = "the parts of a UNION must return columns of the same names";
        self.clauses.push(Clause::Rows(RowOp::Project(
            copies.ok_or_else(|| Error::syntax("DifferentColumnsInUnion", message, span))?,
        )));
        Ok(self.clauses)
    }
}
