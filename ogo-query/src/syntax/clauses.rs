//! Building clauses.

use super::Rule;
use super::ast::{Call, Change, Clause, ClauseKind, Expr, ExprKind, Imports, Item, Name, Operator, Projection};
use super::tree::{Builder, Pair, Parts, joined_name, last_child, literal, name, source, span};
use crate::error::{Error, Result};
use crate::value::Value;

impl Builder {
    pub fn clauses(&mut self, pair: Pair<'_>) -> Result<Vec<Clause>> {
        pair.into_inner().map(|clause| self.clause(last_child(clause))).collect()
    }

    pub fn clause(&mut self, pair: Pair<'_>) -> Result<Clause> {
        let (rule, span) = (pair.as_rule(), span(&pair));
        let mut parts = Parts::of(pair);
        let kind = match rule {
            Rule::match_clause => self.match_clause(&mut parts)?,
            Rule::return_clause => ClauseKind::Return(self.projection(Parts::of(parts.one(Rule::projection)), None)?),
            Rule::with_clause => {
                let filter = self.optional(&mut parts, Rule::filter)?;
                ClauseKind::With(self.projection(Parts::of(parts.one(Rule::projection)), filter)?)
            }
            Rule::order_clause => {
                ClauseKind::With(Box::new(Projection { star: Some(span.clone()), ..*self.projection(parts, None)? }))
            }
            Rule::unwind_clause => ClauseKind::Unwind {
                list: self.expression(parts.one(Rule::expression))?,
                variable: name(parts.one(Rule::name)),
            },
            Rule::create_clause => ClauseKind::Create(self.pattern(parts.one(Rule::pattern), false)?),
            Rule::let_clause => ClauseKind::Let(self.each(&mut parts, Rule::definition, Self::definition)?),
            Rule::filter_clause => ClauseKind::Filter(self.expression(parts.one(Rule::expression))?),
            Rule::finish_clause => ClauseKind::Finish,
            Rule::merge_clause => self.merge(parts)?,
            Rule::set_clause => ClauseKind::Set(self.each(&mut parts, Rule::set_item, Self::set_item)?),
            Rule::remove_clause => ClauseKind::Set(self.each(&mut parts, Rule::target, Self::remove_item)?),
            Rule::delete_clause => ClauseKind::Delete {
                detach: parts.has(Rule::DETACH),
                targets: self.each(&mut parts, Rule::expression, Self::expression)?,
            },
            Rule::foreach_clause => ClauseKind::Foreach {
                variable: name(parts.one(Rule::name)),
                list: self.expression(parts.one(Rule::expression))?,
                body: self.nested(&span, |builder| builder.clauses(parts.one(Rule::clauses)))?.0,
            },
            Rule::subquery_clause => ClauseKind::Subquery {
                optional: parts.has(Rule::OPTIONAL),
                imports: parts.take(Rule::imports).map_or(Imports::ByWith, imports),
                query: self.nested(&span, |builder| builder.query(parts.one(Rule::query)))?.0,
            },
            _ => ClauseKind::Call(self.procedure_call(parts)?),
        };
        Ok(Clause { kind, span })
    }

    pub fn match_clause(&mut self, parts: &mut Parts<'_>) -> Result<ClauseKind> {
        let repeatable = parts.take(Rule::match_mode).is_some_and(|mode| Parts::of(mode).has(Rule::REPEATABLE));
        Ok(ClauseKind::Match {
            optional: parts.has(Rule::OPTIONAL),
            paths: self.pattern(parts.one(Rule::pattern), repeatable)?,
            filter: self.optional(parts, Rule::filter)?,
        })
    }

    pub fn projection(&mut self, mut parts: Parts<'_>, filter: Option<Expr>) -> Result<Box<Projection>> {
        Ok(Box::new(Projection {
            distinct: parts.has(Rule::DISTINCT),
            star: parts.take(Rule::star).as_ref().map(span),
            items: self.each(&mut parts, Rule::item, Self::item)?,
            order: self.each(&mut parts, Rule::sort_key, Self::sort_key)?,
            skip: self.optional(&mut parts, Rule::skip_rows)?,
            limit: self.optional(&mut parts, Rule::limit)?,
            filter,
        }))
    }

    fn item(&mut self, pair: Pair<'_>) -> Result<Item> {
        let mut parts = Parts::of(pair);
        let value = parts.one(Rule::expression);
        Ok(Item { text: source(&value), value: self.expression(value)?, alias: parts.take(Rule::name).map(name) })
    }

    fn definition(&mut self, pair: Pair<'_>) -> Result<(Name, Expr)> {
        let mut parts = Parts::of(pair);
        Ok((name(parts.one(Rule::name)), self.expression(parts.one(Rule::expression))?))
    }

    fn sort_key(&mut self, pair: Pair<'_>) -> Result<(Expr, bool)> {
        let mut parts = Parts::of(pair);
        Ok((self.expression(parts.one(Rule::expression))?, parts.has(Rule::DESC)))
    }

    fn merge(&mut self, mut parts: Parts<'_>) -> Result<ClauseKind> {
        let (mut on_create, mut on_match) = (Vec::new(), Vec::new());
        for mut action in parts.all(Rule::merge_action).into_iter().map(Parts::of) {
            let changes = self.each(&mut Parts::of(action.one(Rule::set_clause)), Rule::set_item, Self::set_item)?;
            if action.has(Rule::CREATE) { &mut on_create } else { &mut on_match }.extend(changes);
        }
        Ok(ClauseKind::Merge { path: Box::new(self.path(parts.one(Rule::path), false)?), on_create, on_match })
    }

    fn set_item(&mut self, pair: Pair<'_>) -> Result<Change> {
        let span = span(&pair);
        let mut parts = Parts::of(pair);
        let target = self.expression(parts.one(Rule::target))?;
        let replace = !parts.has(Rule::add_assign);
        let change = match parts.take(Rule::expression).map(|value| self.expression(value)).transpose()? {
            None => label_change(target, true),
            Some(map) if matches!(target.kind, ExprKind::Variable(_)) => {
                Some(Change::Properties { entity: target, map, replace })
            }
            Some(value) => property_change(target, value).filter(|_| replace),
        };
        let usage = "SET takes `n.key = value`, `n = map`, `n += map` or `n:Label`";
        change.ok_or_else(|| Error::syntax("UnexpectedSyntax", usage, &span))
    }

    fn remove_item(&mut self, pair: Pair<'_>) -> Result<Change> {
        let target = self.expression(pair)?;
        let span = target.span.clone();
        let change = match target.kind {
            ExprKind::HasLabels(..) => label_change(target, false),
            _ => property_change(target, literal(Value::Null, span.clone())),
        };
        change.ok_or_else(|| Error::syntax("UnexpectedSyntax", "REMOVE takes `n.key` or `n:Label`", &span))
    }

    fn procedure_call(&mut self, mut parts: Parts<'_>) -> Result<Call> {
        let yields = parts.all(Rule::yield_item).into_iter().map(Parts::of).map(|mut item| {
            let column = name(item.one(Rule::name));
            (column.clone(), item.take(Rule::name).map_or(column, name))
        });
        Ok(Call {
            optional: parts.has(Rule::OPTIONAL),
            yields: yields.collect(),
            name: joined_name(parts.one(Rule::dotted_name), "."),
            arguments: parts.take(Rule::arguments).map(|pair| self.plain_arguments(pair)).transpose()?,
            yields_all: parts.has(Rule::star),
            filter: self.optional(&mut parts, Rule::filter)?,
        })
    }
}

fn imports(pair: Pair<'_>) -> Imports {
    let mut parts = Parts::of(pair);
    if parts.has(Rule::star) {
        Imports::All
    } else {
        Imports::Listed(parts.all(Rule::name).into_iter().map(name).collect())
    }
}

fn label_change(target: Expr, add: bool) -> Option<Change> {
    let ExprKind::HasLabels(node, labels) = target.kind else { return None };
    labels.is_list().then_some(Change::Labels { node: *node, labels, add })
}

fn property_change(target: Expr, value: Expr) -> Option<Change> {
    let [entity, key] = match target.kind {
        ExprKind::Property(entity, key) => [*entity, literal(key.text, key.span)],
        ExprKind::Operation(Operator::Index, operands) => operands.try_into().ok()?,
        _ => return None,
    };
    Some(Change::Property { entity, key, value })
}
