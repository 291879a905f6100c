//! Checking `WITH` and `RETURN`: grouping, `DISTINCT`, and what `ORDER BY` and `WHERE` can see.

use rustc_hash::FxHashSet;

use super::{Aggregates, Checker, Variable};
use crate::error::{Error, ErrorKind, Result};
use crate::program::expr::{Expr, Op};
use crate::program::{Aggregate, Aggregation, Clause, RowOp, Slice, Slot, Sort};
use crate::syntax::ast::{self, ExprKind, Name};
use crate::value::{Types, Value};

/// Where a projection's columns go.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    With,
    /// To the caller.
    Result,
    /// Out of `CALL { }`.
    Subquery,
    /// Into `EXISTS`, `COUNT` or `COLLECT`.
    Expression,
}

#[derive(Clone)]
pub(super) struct Column {
    pub name: Name,
    pub variable: Variable,
}

/// A column, and how it is computed. One that is just a variable keeps that variable's slot.
struct Item {
    column: Column,
    value: Expr,
    aggregates: bool,
}

impl Item {
    fn slot(&self) -> Slot {
        self.column.variable.slot
    }
}

/// What is known of a projection once its items are checked.
struct Items {
    list: Vec<Item>,
    /// Whether rows are merged, by aggregation or `DISTINCT`, so that earlier variables have no one value.
    merges_rows: bool,
    first_new_slot: Slot,
}

impl Checker<'_> {
    pub(super) fn projection(
        &mut self,
        projection: &ast::Projection,
        role: Role,
        out: &mut Vec<Clause>,
    ) -> Result<Vec<Column>> {
        self.level.aggregates = Aggregates::Collected(Vec::new());
        let mut items = self.items(projection, role)?;
        let is_aggregation = !self.aggregates().is_empty();
        for index in 0..items.list.len() {
            if items.list[index].aggregates {
                items.list[index].value = self.after_merging(items.list[index].value.clone(), &items, true)?;
            }
        }
        if !is_aggregation {
            self.level.aggregates = Aggregates::Forbidden;
        }
        let columns: Vec<_> = items.list.iter().map(|item| item.column.clone()).collect();
        let named = || columns.iter().map(|column| (column.name.text.clone(), column.variable));
        self.level.scope.extend(named());
        let keys = projection.order.iter().map(|(key, descends)| Ok((self.sort_key(key, &items)?, *descends)));
        let keys = keys.collect::<Result<Vec<_>>>()?;
        let aggregates = self.aggregates().to_vec();
        self.level.aggregates = Aggregates::Forbidden;
        let slice =
            Slice { skip: self.bound(projection.skip.as_ref())?, limit: self.bound(projection.limit.as_ref())? };
        let filter = projection.filter.as_ref().map(|filter| self.condition(filter)).transpose()?;
        let filter = filter.map(|filter| self.after_merging(filter, &items, false)).transpose()?;
        if matches!(role, Role::With | Role::Subquery) {
            require_aliases(projection)?;
        }

        let mut ops = self.computations(items.list, aggregates);
        let slots: Vec<_> = columns.iter().map(|column| column.variable.slot).collect();
        ops.extend(projection.distinct.then(|| RowOp::Distinct(slots.clone())));
        if !keys.is_empty() {
            let carried = slots.into_iter().chain(filter.iter().flat_map(Expr::reads)).collect();
            ops.push(RowOp::Sort(Sort { keys, carried, slice }));
        } else if slice.bounds().next().is_some() {
            ops.push(RowOp::Slice(slice));
        }
        out.extend(ops.into_iter().chain(filter.map(RowOp::Filter)).map(Clause::Rows));
        self.level.scope = self.level.outer.clone().into_iter().chain(named()).collect();
        self.level.lengths.clear();
        Ok(columns)
    }

    fn aggregates(&self) -> &[Aggregate] {
        if let Aggregates::Collected(collected) = &self.level.aggregates { collected } else { &[] }
    }

    fn is_aggregate(&self, slot: Slot) -> bool {
        self.aggregates().iter().any(|aggregate| aggregate.slot == slot)
    }

    fn has_aggregate(&self, expr: &Expr) -> bool {
        !self.aggregates().is_empty() && expr.reads().into_iter().any(|slot| self.is_aggregate(slot))
    }

    fn items(&mut self, projection: &ast::Projection, role: Role) -> Result<Items> {
        let first_new_slot = self.program.slots;
        let mut list = self.star(projection, role)?;
        for item in &projection.items {
            let value = self.expression(&item.value)?;
            let name = match (&item.alias, &item.value.kind) {
                (Some(alias), _) => alias.clone(),
                (None, ExprKind::Variable(name)) => Name { text: name.clone(), span: item.text.span.clone() },
                (None, _) => item.text.clone(),
            };
            let slot = value.expr.as_variable().unwrap_or_else(|| self.new_slot());
            let column = Column { name, variable: Variable { slot, inferred: value.inferred } };
            list.push(Item { column, aggregates: self.has_aggregate(&value.expr), value: value.expr });
        }
        let mut names = FxHashSet::default();
        if let Some(name) = list.iter().map(|item| &item.column.name).find(|name| !names.insert(&name.text)) {
            let message = format!("two columns are named `{}`; rename one with AS", name.text);
            return Err(Error::syntax("ColumnNameConflict", message, &name.span));
        }
        Ok(Items { list, merges_rows: projection.distinct || !self.aggregates().is_empty(), first_new_slot })
    }

    /// The items that `*` stands for, by name.
    fn star(&self, projection: &ast::Projection, role: Role) -> Result<Vec<Item>> {
        let Some(span) = &projection.star else { return Ok(Vec::new()) };
        let is_redefined =
            |name: &str| projection.items.iter().filter_map(|item| item.alias.as_ref()).any(|alias| alias.text == name);
        let mut variables: Vec<_> = self.level.scope.iter().collect();
        variables.retain(|(name, _)| !self.level.outer.contains_key(*name) && !is_redefined(name));
        variables.sort_unstable_by_key(|(name, _)| *name);
        if variables.is_empty() && projection.items.is_empty() && matches!(role, Role::Result | Role::Subquery) {
            return Err(Error::syntax("NoVariablesInScope", "RETURN * has no variables to return", span));
        }
        let item = |(name, variable): (&String, &Variable)| Item {
            column: Column { name: Name { text: name.clone(), span: span.clone() }, variable: *variable },
            value: Expr::variable(variable.slot, span),
            aggregates: false,
        };
        Ok(variables.into_iter().map(item).collect())
    }

    fn sort_key(&mut self, key: &ast::Expr, items: &Items) -> Result<Expr> {
        let is_variable = matches!(key.kind, ExprKind::Variable(_));
        let is_repeated = |item: &&Item| self.text[item.value.span.clone()] == self.text[key.span.clone()];
        if let Some(item) = items.list.iter().find(is_repeated).filter(|_| items.merges_rows && !is_variable) {
            return Ok(Expr::variable(item.slot(), &key.span));
        }
        let (known, first_local) = (self.aggregates().len(), self.program.slots);
        let key = self.expression(key)?.expr;
        // An aggregate that is only in ORDER BY can read only variables that are kept as they are.
        let is_kept = |slot| items.list.iter().any(|item| !item.aggregates && item.value.as_variable() == Some(slot));
        let mut arguments = self.aggregates()[known..].iter().flat_map(|aggregate| &aggregate.arguments);
        let mut is_hidden = |part: &Expr| part.as_variable().is_some_and(|slot| slot < first_local && !is_kept(slot));
        if let Some(hidden) = arguments.find_map(|argument| argument.find(&mut is_hidden)) {
            return Err(self.not_kept(hidden));
        }
        self.after_merging(key, items, false)
    }

    /// Makes an expression read the grouping keys, and fails if it still needs a variable that has no one value.
    fn after_merging(&self, mut expr: Expr, items: &Items, is_item: bool) -> Result<Expr> {
        if !items.merges_rows {
            return Ok(expr);
        }
        let aggregates = self.has_aggregate(&expr);
        let keys = || items.list.iter().filter(|item| !item.aggregates);
        expr.replace(&|part| {
            keys().find(|key| key.value == *part && (!aggregates || is_property_chain(part))).map(Item::slot)
        });
        let is_visible = |slot| {
            slot >= items.first_new_slot
                || keys().any(|key| key.slot() == slot)
                || self.level.outer.values().any(|variable| variable.slot == slot)
        };
        let Some(hidden) = expr.find(&mut |part| part.as_variable().is_some_and(|slot| !is_visible(slot))) else {
            return Ok(expr);
        };
        if is_item || aggregates && keys().any(|key| key.value.find(&mut |part| part == hidden).is_some()) {
            let message = "beside an aggregate, this must also be a column of its own; compute it in an earlier WITH";
            return Err(Error::syntax("AmbiguousAggregationExpression", message, &hidden.span));
        }
        Err(self.not_kept(hidden))
    }

    fn not_kept(&self, variable: &Expr) -> Error {
        let name = &self.text[variable.span.clone()];
        let message = format!("`{name}` is not available after DISTINCT or aggregation; make what you need a column");
        Error::syntax("UndefinedVariable", message, &variable.span)
    }

    /// The operators that fill the columns' slots.
    fn computations(&self, items: Vec<Item>, mut aggregates: Vec<Aggregate>) -> Vec<RowOp> {
        let (mut keys, mut computed) = (Vec::new(), Vec::new());
        for mut item in items {
            if !item.aggregates {
                self.use_known_lengths(&mut item.value);
            }
            if !aggregates.is_empty() && !item.aggregates {
                keys.push((item.slot(), item.value));
            } else if item.value.as_variable() != Some(item.slot()) {
                computed.push((item.slot(), item.value));
            }
        }
        aggregates
            .iter_mut()
            .flat_map(|aggregate| &mut aggregate.arguments)
            .for_each(|arg| self.use_known_lengths(arg));
        let aggregation = (!aggregates.is_empty()).then_some(RowOp::Aggregate(Aggregation { keys, aggregates }));
        aggregation.into_iter().chain((!computed.is_empty()).then_some(RowOp::Project(computed))).collect()
    }

    /// The argument of `SKIP` or `LIMIT`.
    fn bound(&mut self, expr: Option<&ast::Expr>) -> Result<Option<Expr>> {
        let Some(expr) = expr else { return Ok(None) };
        let first_local = self.program.slots;
        let bound = self.typed(expr, Types::INTEGER)?;
        if bound.reads().into_iter().any(|slot| slot < first_local) {
            return Err(Error::syntax("NonConstantExpression", "SKIP and LIMIT cannot use variables", &expr.span));
        }
        bound.as_constant().map(row_count).transpose().map_err(|error| error.at(&expr.span))?;
        Ok(Some(bound))
    }
}

/// The value of `SKIP` or `LIMIT`.
pub(crate) fn row_count(value: &Value) -> Result<usize> {
    let fail =
        |detail| Error::new(ErrorKind::Syntax, detail, format!("SKIP and LIMIT take an integer from 0, not {value}"));
    let count = value.as_wide_int().ok_or_else(|| fail("InvalidArgumentType"))?;
    Ok(count.to_u128().ok_or_else(|| fail("NegativeIntegerArgument"))?.try_into().unwrap_or(usize::MAX))
}

fn is_property_chain(expr: &Expr) -> bool {
    matches!(expr.op, Op::Variable(_)) || matches!(expr.op, Op::Property { .. }) && is_property_chain(&expr.args[0])
}

fn require_aliases(projection: &ast::Projection) -> Result<()> {
    let is_unnamed = |item: &&ast::Item| item.alias.is_none() && !matches!(item.value.kind, ExprKind::Variable(_));
    projection.items.iter().find(is_unnamed).map_or(Ok(()), |item| {
        Err(Error::syntax("NoExpressionAlias", "this needs a name; add `AS name`", &item.text.span))
    })
}
