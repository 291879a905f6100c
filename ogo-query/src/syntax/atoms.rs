//! Building the operands of expressions.

use std::sync::Arc;

use super::ast::{Clause, Expr, ExprKind, Gather, Loop, Name, Operator, Path, Quantifier, Query};
use super::tree::{Builder, Pair, Parts, last_child, name, span};
use super::{Rule, literals};
use crate::error::{Error, Result, Span};
use crate::value::Value;

impl Builder {
    pub fn atom(&mut self, pair: Pair<'_>) -> Result<Expr> {
        let span = span(&pair);
        let kind = match pair.as_rule() {
            Rule::number => ExprKind::Literal(literals::number(pair.as_str(), false, &span)?),
            Rule::string => ExprKind::Literal(literals::string(pair.as_str(), &span)?.into()),
            Rule::TRUE => ExprKind::Literal(true.into()),
            Rule::FALSE => ExprKind::Literal(false.into()),
            Rule::NULL => ExprKind::Literal(Value::Null),
            Rule::parameter => ExprKind::Parameter(name(last_child(pair)).text),
            Rule::variable => ExprKind::Variable(name(pair).text),
            Rule::count_rows => ExprKind::CountRows,
            _ => {
                let (kind, height) = self.nested(&span, |builder| builder.compound(pair, &span))?;
                return self.expr(kind, span, height);
            }
        };
        self.expr(kind, span, 0)
    }

    fn compound(&mut self, pair: Pair<'_>, span: &Span) -> Result<ExprKind> {
        match pair.as_rule() {
            Rule::group => Ok(self.expression(last_child(pair))?.kind),
            Rule::chain => Ok(ExprKind::Pattern(Box::new(self.chain(pair)?))),
            Rule::brackets => self.brackets(Parts::of(pair), span),
            Rule::map => {
                let entries = pair.into_inner().map(|entry| self.entry(entry));
                let (keys, values) = entries.collect::<Result<_>>()?;
                Ok(ExprKind::Operation(Operator::Map(keys), values))
            }
            Rule::map_projection => self.map_projection(Parts::of(pair)),
            Rule::case => self.case(Parts::of(pair), span),
            Rule::subquery => self.subquery(Parts::of(pair), span),
            Rule::call => self.call(Parts::of(pair)),
            Rule::trim => self.trim(Parts::of(pair), span),
            _ => self.repeat(Parts::of(pair), span),
        }
    }

    fn brackets(&mut self, mut parts: Parts<'_>, span: &Span) -> Result<ExprKind> {
        let mut items = parts.all(Rule::expression).into_iter();
        let Some(first) = items.next() else { return Ok(ExprKind::Operation(Operator::List, Vec::new())) };
        let binder = parts.take(Rule::binder);
        let (filter, mapping) = (self.optional(&mut parts, Rule::filter)?, self.optional(&mut parts, Rule::mapping)?);
        match (binder, filter, mapping) {
            (Some(binder), filter, mapping) if items.len() == 0 => {
                let (variable, list) = (bound_name(binder), self.expression(first)?);
                let repeated = Loop { quantifier: None, accumulator: None, variable, list, filter, mapping };
                Ok(ExprKind::Loop(Box::new(repeated)))
            }
            (binder, None, None) => {
                // In `[x IN xs, y]`, what looked like a comprehension's start belongs to the first item.
                let first = self.tokens(binder.into_iter().chain([first]).flat_map(Pair::into_inner).collect());
                let items = std::iter::once(first).chain(items.map(|item| self.expression(item)));
                Ok(ExprKind::Operation(Operator::List, items.collect::<Result<_>>()?))
            }
            (_, filter, mapping) => match (as_path(self.expression(first)?), mapping) {
                (Some(path), Some(mapping)) => Ok(ExprKind::PatternComprehension {
                    path,
                    filter: filter.map(Box::new),
                    mapping: Box::new(mapping),
                }),
                _ => {
                    let usage = "a comprehension is `[x IN list WHERE … | …]` or `[(a)-->(b) WHERE … | …]`";
                    Err(Error::syntax("UnexpectedSyntax", usage, span))
                }
            },
        }
    }

    fn entry(&mut self, pair: Pair<'_>) -> Result<(Arc<str>, Expr)> {
        let mut parts = Parts::of(pair);
        Ok((name(parts.one(Rule::key)).text.into(), self.expression(parts.one(Rule::expression))?))
    }

    fn map_projection(&mut self, mut parts: Parts<'_>) -> Result<ExprKind> {
        let source = parts.one(Rule::variable);
        let (mut keys, mut operands, mut all) = (Vec::new(), vec![self.atom(source.clone())?], false);
        for selector in parts.all(Rule::selector).into_iter().map(last_child) {
            let (key, value) = match selector.as_rule() {
                Rule::entry => self.entry(selector)?,
                Rule::variable => (name(selector.clone()).text.into(), self.atom(selector)?),
                Rule::property => {
                    let (span, key) = (span(&selector), name(last_child(selector)));
                    let text = key.text.as_str().into();
                    let kind = ExprKind::Property(Box::new(self.atom(source.clone())?), key);
                    (text, self.expr(kind, span, 1)?)
                }
                _ => {
                    all = true;
                    continue;
                }
            };
            keys.push(key);
            operands.push(value);
        }
        Ok(ExprKind::Operation(Operator::MapProjection { keys, all }, operands))
    }

    fn subquery(&mut self, mut parts: Parts<'_>, span: &Span) -> Result<ExprKind> {
        let gather = match () {
            () if parts.has(Rule::EXISTS) => Gather::Exists,
            () if parts.has(Rule::COUNT) => Gather::Count,
            () => Gather::Collect,
        };
        let query = match parts.take(Rule::query) {
            Some(query) => self.query(query)?,
            None => {
                let clause = Clause { kind: self.match_clause(&mut parts)?, span: span.clone() };
                Query::of(vec![clause])
            }
        };
        Ok(ExprKind::Subquery(gather, query))
    }

    fn call(&mut self, mut parts: Parts<'_>) -> Result<ExprKind> {
        let first = name(parts.one(Rule::name));
        let (namespace, name) = match parts.take(Rule::name) {
            Some(second) => (Some(first), name(second)),
            None => (None, first),
        };
        let mut arguments = Parts::of(parts.one(Rule::arguments));
        let distinct = arguments.has(Rule::DISTINCT);
        let arguments = self.each(&mut arguments, Rule::expression, Self::expression)?;
        Ok(ExprKind::Call { namespace, name, distinct, arguments })
    }

    /// Reads `trim(LEADING 'x' FROM text)` as `ltrim(text, 'x')`.
    fn trim(&mut self, mut parts: Parts<'_>, span: &Span) -> Result<ExprKind> {
        let side = parts.take(Rule::trim_side).map(Parts::of);
        let function = match &side {
            Some(side) if side.has(Rule::LEADING) => "ltrim",
            Some(side) if side.has(Rule::TRAILING) => "rtrim",
            _ => "trim",
        };
        let mut arguments = self.each(&mut parts, Rule::expression, Self::expression)?;
        if parts.has(Rule::FROM) {
            arguments.reverse();
        } else if side.is_some() {
            return Err(Error::syntax(
                "UnexpectedSyntax",
                "this needs FROM, as in `trim(LEADING 'x' FROM text)`",
                span,
            ));
        }
        let name = Name { text: function.into(), span: span.clone() };
        Ok(ExprKind::Call { namespace: None, name, distinct: false, arguments })
    }

    /// Arguments where `DISTINCT` has no meaning.
    pub fn plain_arguments(&mut self, pair: Pair<'_>) -> Result<Vec<Expr>> {
        let mut parts = Parts::of(pair);
        if let Some(distinct) = parts.take(Rule::DISTINCT) {
            return Err(Error::syntax("UnexpectedSyntax", "only an aggregate takes DISTINCT", &span(&distinct)));
        }
        self.each(&mut parts, Rule::expression, Self::expression)
    }

    /// A quantifier, or `reduce`.
    fn repeat(&mut self, mut parts: Parts<'_>, span: &Span) -> Result<ExprKind> {
        let quantifiers = [
            (Rule::ALL, Quantifier::All),
            (Rule::ANY_OF, Quantifier::Any),
            (Rule::NONE, Quantifier::None),
            (Rule::SINGLE, Quantifier::Single),
        ];
        let quantifier = quantifiers.into_iter().find(|(rule, _)| parts.has(*rule)).map(|(_, quantifier)| quantifier);
        if quantifier.is_some() && !parts.has(Rule::filter) {
            return Err(Error::syntax(
                "UnexpectedSyntax",
                "this needs a WHERE, as in `all(x IN xs WHERE x > 0)`",
                span,
            ));
        }
        let accumulator = match parts.take(Rule::variable) {
            Some(variable) => Some((name(variable), self.expression(parts.one(Rule::expression))?)),
            None => None,
        };
        Ok(ExprKind::Loop(Box::new(Loop {
            quantifier,
            accumulator,
            variable: bound_name(parts.one(Rule::binder)),
            list: self.expression(parts.one(Rule::expression))?,
            filter: self.optional(&mut parts, Rule::filter)?,
            mapping: self.optional(&mut parts, Rule::mapping)?,
        })))
    }
}

fn bound_name(binder: Pair<'_>) -> Name {
    name(Parts::of(binder).one(Rule::variable))
}

/// Reads `(a)-->(b)` or `p = (a)-->(b)`, which parsed as an expression, as a path.
fn as_path(expr: Expr) -> Option<Box<Path>> {
    match expr.kind {
        ExprKind::Pattern(path) => Some(path),
        ExprKind::Operation(operator, operands) if operator == Operator::equal() => {
            let [left, right] = operands.try_into().ok()?;
            let (ExprKind::Variable(text), ExprKind::Pattern(mut path)) = (left.kind, right.kind) else { return None };
            path.variables.push(Name { text, span: left.span });
            Some(path)
        }
        _ => None,
    }
}
