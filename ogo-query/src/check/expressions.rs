//! Checking expressions.

use super::types::{self, Inferred, Typed, untyped};
use super::{Aggregates, Checker};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::program::expr::{Expr, LoopKind, Op};
use crate::program::{Clause, RowOp, Slot, Subquery};
use crate::syntax::ast::{self, ExprKind, Gather, Name, Operator};
use crate::value::{Map, Types, Value};

impl Checker<'_> {
    pub(super) fn expression(&mut self, expr: &ast::Expr) -> Result<Typed> {
        let span = &expr.span;
        match &expr.kind {
            ExprKind::Literal(value) => {
                Ok(Typed::new(Expr::constant(value.clone(), span), Types::of(value.value_type())))
            }
            ExprKind::Parameter(name) => {
                let index = self.program.parameters.intern(&Name { text: name.clone(), span: span.clone() });
                Ok(Typed::new(Expr::new(Op::Parameter(index), Vec::new(), span), Types::ANY))
            }
            ExprKind::Variable(name) => self.variable(name, span),
            ExprKind::Operation(operator, operands) => self.operation(operator, operands, span),
            ExprKind::Property(base, key) => {
                let base = self.expression(base)?;
                // The TCK has a syntax error for a path, and a type error for the rest.
                let kind = if base.types() == Types::PATH { ErrorKind::Syntax } else { ErrorKind::Type };
                if key.text != "len" || !base.types().overlaps(Types::LIST.or(Types::STRING)) {
                    base.expect_or(Types::KEYED.or(Types::TEMPORAL), kind)?;
                }
                Ok(Typed::new(self.property(base.expr, key, span), Types::ANY))
            }
            ExprKind::HasLabels(base, labels) => {
                let base = self.typed(base, Types::ENTITY)?;
                Ok(Typed::new(self.label_condition(base, labels, span)?, Types::BOOLEAN))
            }
            ExprKind::Call { namespace, name, distinct, arguments } => {
                self.call(namespace.as_ref(), name, *distinct, arguments, span)
            }
            ExprKind::Method(name, arguments) => match self.namespace(&arguments[0]) {
                Some(namespace) => self.call(Some(&namespace), name, false, &arguments[1..], span),
                None => self.expressions(arguments).map(|all| self.method(name, all, span)),
            },
            ExprKind::CountRows => self.count_rows(span),
            ExprKind::Loop(repeated) => self.repeated(repeated, span),
            ExprKind::Pattern(_) => {
                let ways = "use EXISTS { … }, COUNT { … } or a comprehension such as [p = (a)-->(b) | p]";
                Err(Error::syntax("UnexpectedSyntax", format!("a pattern is a condition, not a value; {ways}"), span))
            }
            ExprKind::PatternComprehension { path, filter, mapping } => self.comprehension(
                path,
                path.shortest,
                filter.as_deref(),
                |it, _| Ok(it.expression(mapping)?.expr),
                span,
            ),
            ExprKind::Subquery(gather, query) => {
                self.subquery(*gather, span, |checker| checker.gathered_query(*gather, query, span))
            }
        }
    }

    pub(super) fn expressions(&mut self, exprs: &[ast::Expr]) -> Result<Vec<Typed>> {
        exprs.iter().map(|expr| self.expression(expr)).collect()
    }

    /// An expression that must be able to have one of these types.
    pub(super) fn typed(&mut self, expr: &ast::Expr, expected: Types) -> Result<Expr> {
        let typed = self.expression(expr)?;
        typed.expect(expected).map(|()| typed.expr)
    }

    /// A boolean, or a pattern that is true if it matches.
    pub(super) fn condition(&mut self, expr: &ast::Expr) -> Result<Expr> {
        let ExprKind::Pattern(path) = &expr.kind else { return self.typed(expr, Types::BOOLEAN) };
        let relationships = path.relationships().map(|relationship| &relationship.variable);
        for name in relationships.chain(path.nodes().map(|node| &node.variable)).flatten() {
            self.lookup(&name.text, &name.span)?;
        }
        let exists = self.subquery(Gather::Exists, &expr.span, |checker| {
            Ok((
                vec![Clause::Match { pattern: checker.pattern(std::slice::from_ref(path), None)?, optional: false }],
                None,
            ))
        });
        Ok(exists?.expr)
    }

    pub(super) fn variable(&self, name: &str, span: &Span) -> Result<Typed> {
        // Words that Cypher has for floats, unless they name variables.
        let float = match name {
            "NaN" => Some(f64::NAN),
            "Inf" | "Infinity" => Some(f64::INFINITY),
            _ => None,
        };
        match (self.lookup(name, span), float) {
            (Ok(variable), _) => Ok(Typed::new(Expr::variable(variable.slot, span), variable.inferred)),
            (Err(_), Some(float)) => Ok(Typed::new(Expr::constant(float, span), Types::FLOAT)),
            (Err(error), None) => Err(error),
        }
    }

    pub(super) fn property(&mut self, base: Expr, key: &Name, span: &Span) -> Expr {
        let key = self.program.keys.intern(key);
        let columns = &mut self.program.columns_read;
        let column = base.as_variable().and_then(|slot| self.program.likely_labels.get(&slot)).map(|label| {
            columns.iter().position(|column| *column == (*label, key)).unwrap_or_else(|| {
                columns.push((*label, key));
                columns.len() - 1
            })
        });
        Expr::new(Op::Property { key, column }, vec![base], span)
    }

    pub(super) fn typed_parameter(&mut self, name: &Name, types: Types) -> usize {
        let index = self.program.parameters.intern(name);
        self.program.parameter_types.push((index, types));
        index
    }

    fn operation(&mut self, operator: &Operator, operands: &[ast::Expr], span: &Span) -> Result<Typed> {
        let is_condition = |index: usize| match operator {
            Operator::Or | Operator::Xor | Operator::And | Operator::Not => true,
            Operator::Case { has_subject } => index % 2 == usize::from(*has_subject) && index + 1 < operands.len(),
            _ => false,
        };
        let mut checked = Vec::with_capacity(operands.len());
        for (index, operand) in operands.iter().enumerate() {
            checked.push(if is_condition(index) {
                Typed::new(self.condition(operand)?, Types::BOOLEAN)
            } else {
                self.expression(operand)?
            });
        }
        let inferred = types::operation(operator, &checked)?;
        Ok(Typed::new(folded(operator, untyped(checked), span), inferred))
    }

    fn repeated(&mut self, repeated: &ast::Loop, span: &Span) -> Result<Typed> {
        let list = self.expression(&repeated.list)?;
        list.expect(Types::LIST)?;
        let Some((name, first)) = &repeated.accumulator else {
            return self.loop_over(
                list,
                repeated.quantifier.map_or(LoopKind::List, LoopKind::Quantifier),
                repeated,
                span,
            );
        };
        let first = self.expression(first)?.expr;
        let mut reduce = self.with_local(name, Types::ANY.into(), |checker, accumulator| {
            checker.loop_over(list, LoopKind::Reduce(accumulator), repeated, span)
        })?;
        reduce.expr.args.push(first);
        Ok(reduce)
    }

    fn loop_over(&mut self, list: Typed, kind: LoopKind, repeated: &ast::Loop, span: &Span) -> Result<Typed> {
        self.with_aggregates(Aggregates::Forbidden, |checker| {
            checker.with_local(&repeated.variable, list.inferred.items.into(), |checker, slot| {
                let filter = repeated.filter.as_ref().map(|filter| checker.condition(filter)).transpose()?;
                let mapping = match &repeated.mapping {
                    Some(mapping) => checker.expression(mapping)?,
                    None => checker.variable(&repeated.variable.text, span)?,
                };
                let inferred = match kind {
                    LoopKind::List => Inferred::list_of(mapping.types()),
                    LoopKind::Quantifier(_) => Types::BOOLEAN.into(),
                    LoopKind::Reduce(_) => Types::ANY.into(),
                };
                let args = vec![list.expr, filter.unwrap_or_else(|| Expr::constant(true, span)), mapping.expr];
                Ok(Typed::new(Expr::new(Op::Loop(kind, slot), args, span), inferred))
            })
        })
    }

    /// The list of what `item` makes of each match of a path. It is given the variable of the whole path.
    pub(super) fn comprehension(
        &mut self,
        path: &ast::Path,
        shortest: Option<ast::Shortest>,
        filter: Option<&ast::Expr>,
        item: impl FnOnce(&mut Self, Expr) -> Result<Expr>,
        span: &Span,
    ) -> Result<Typed> {
        self.subquery(Gather::Collect, span, |checker| {
            let (pattern, whole) = checker.lone_path(path, shortest, filter)?;
            let (mut item, output) = (item(checker, Expr::variable(whole, span))?, checker.new_slot());
            checker.use_known_lengths(&mut item);
            let project = RowOp::Project(vec![(output, item)]);
            Ok((vec![Clause::Match { pattern, optional: false }, Clause::Rows(project)], Some(output)))
        })
    }

    fn subquery(
        &mut self,
        gather: Gather,
        span: &Span,
        check: impl FnOnce(&mut Self) -> Result<(Vec<Clause>, Option<Slot>)>,
    ) -> Result<Typed> {
        let first_local = self.program.slots;
        let (clauses, output) = self.with_level(self.inner_level(true), check)?;
        let mut outer: Vec<_> =
            clauses.iter().flat_map(Clause::reads).chain(output).filter(|slot| *slot < first_local).collect();
        outer.sort_unstable();
        outer.dedup();
        self.program.subqueries.push(Subquery { clauses, gather, output });
        let op = Op::Subquery(self.program.subqueries.len() - 1);
        let types = match gather {
            Gather::Exists => Types::BOOLEAN,
            Gather::Count => Types::INTEGER,
            Gather::Collect => Types::LIST,
        };
        Ok(Typed::new(Expr::new(op, outer.into_iter().map(|slot| Expr::variable(slot, span)).collect(), span), types))
    }
}

/// An operation, or its value if it is a list or map of constants.
fn folded(operator: &Operator, args: Vec<Expr>, span: &Span) -> Expr {
    let constants = || args.iter().map(|arg| arg.as_constant().cloned()).collect::<Option<Vec<Value>>>();
    let value = match operator {
        Operator::List => constants().map(Value::from),
        Operator::Map(keys) => constants().map(|values| keys.iter().cloned().zip(values).collect::<Map>().into()),
        _ => None,
    };
    value.map_or_else(|| Expr::new(Op::Apply(operator.clone()), args, span), |value| Expr::constant(value, span))
}
