//! Checking calls of functions, aggregates, methods and procedures.

use std::ops::RangeInclusive;

use super::patterns::implied_call;
use super::types::{Inferred, Typed, untyped};
use super::{Aggregates, Checker};
use crate::error::{Error, Result, Span, did_you_mean};
use crate::functions::aggregate::Aggregator;
use crate::functions::{self, Function};
use crate::graph::Signature;
use crate::program::expr::{Call, Callee, Expr, Op};
use crate::program::{Aggregate, ExtensionUse, ProcedureCall};
use crate::syntax::ast::{self, ExprKind, Name, Operator, Shortest};
use crate::value::{Type, Types, Value, WideInt, temporal};

impl Checker<'_> {
    pub(super) fn call(
        &mut self,
        namespace: Option<&Name>,
        name: &Name,
        distinct: bool,
        arguments: &[ast::Expr],
        span: &Span,
    ) -> Result<Typed> {
        let full = namespace.map_or_else(
            || name.clone(),
            |prefix| Name { text: format!("{}.{}", prefix.text, name.text), span: prefix.span.start..name.span.end },
        );
        let full = Name { text: functions::usual_name(&full.text).to_owned(), ..full };
        if let Some(aggregator) = Aggregator::named(&full.text) {
            return self.aggregate(aggregator, distinct, arguments, span);
        }
        if distinct {
            return Err(Error::syntax("UnexpectedSyntax", "only an aggregate takes DISTINCT", span));
        }
        if let Some(special) = self.special_form(&full, arguments, span)? {
            return Ok(special);
        }
        let mut arguments = self.expressions(arguments)?;
        if let Some(function) = Function::named(&full.text) {
            return self.builtin(function, arguments, span);
        }
        if let Some(function) = temporal::Function::named(&full.text) {
            check_count(&full.text, function.arity(), arguments.len(), span)?;
            return Ok(Typed::new(
                call(&full.text.to_lowercase(), Callee::Temporal(function), arguments, span),
                Types::ANY,
            ));
        }
        match namespace {
            Some(receiver) if self.known(namespace).is_some() => {
                arguments.insert(0, self.variable(&receiver.text, &receiver.span)?);
                Ok(self.method(name, arguments, span))
            }
            Some(_) => {
                let callee = Callee::Extension(self.program.functions.len());
                self.program.functions.push(extension_use(&full, Some(&arguments), Vec::new()));
                Ok(Typed::new(call(&full.text, callee, arguments, span), Types::ANY))
            }
            None => {
                let message =
                    format!("there is no function `{}`{}", name.text, did_you_mean(&name.text, functions::names()));
                Err(Error::syntax("UnknownFunction", message, &name.span))
            }
        }
    }

    /// A receiver such as `a.b` as the namespace of a function, if `a` is no variable.
    pub(super) fn namespace(&self, receiver: &ast::Expr) -> Option<Name> {
        let text = match &receiver.kind {
            ExprKind::Variable(name) if !self.level.scope.contains_key(name) => name.clone(),
            ExprKind::Property(base, key) => format!("{}.{}", self.namespace(base)?.text, key.text),
            _ => return None,
        };
        Some(Name { text, span: receiver.span.clone() })
    }

    pub(super) fn method(&mut self, name: &Name, arguments: Vec<Typed>, span: &Span) -> Typed {
        self.program.calls_methods = true;
        Typed::new(call(&name.text, Callee::Method, arguments, span), Types::ANY)
    }

    /// What looks like a function, but does not simply take the values of its arguments.
    fn special_form(&mut self, name: &Name, arguments: &[ast::Expr], span: &Span) -> Result<Option<Typed>> {
        let form = name.text.to_lowercase();
        let only = || check_count(&name.text, 1..=1, arguments.len(), span).map(|()| &arguments[0]);
        Ok(Some(match &*form {
            "coalesce" => {
                check_count(&name.text, 1..=usize::MAX, arguments.len(), span)?;
                Typed::new(Expr::new(Op::Coalesce, untyped(self.expressions(arguments)?), span), Types::ANY)
            }
            "exists" if matches!(only()?.kind, ExprKind::Pattern(_)) => {
                Typed::new(self.condition(only()?)?, Types::BOOLEAN)
            }
            "exists" => {
                let value = self.expression(only()?)?.expr;
                Typed::new(Expr::new(Op::Apply(Operator::IsNotNull), vec![value], span), Types::BOOLEAN)
            }
            "allshortestpaths" => {
                self.comprehension(pattern_of(name, only()?)?, Some(Shortest::All), None, |_, path| Ok(path), span)?
            }
            "shortestpath" => {
                Typed::new(self.shortest_path(pattern_of(name, only()?)?, |path| path, span)?, Types::PATH)
            }
            // A path need not be built to be measured.
            "length" => match arguments {
                [ast::Expr { kind: ExprKind::Call { namespace: None, name, distinct: false, arguments }, .. }]
                    if name.text.eq_ignore_ascii_case("shortestPath") && arguments.len() == 1 =>
                {
                    let length = |path| implied_call("length", vec![path], span);
                    Typed::new(self.shortest_path(pattern_of(name, &arguments[0])?, length, span)?, Types::INTEGER)
                }
                _ => return Ok(None),
            },
            _ => return Ok(None),
        }))
    }

    /// What `item` makes of a shortest path, or `null` if there is none.
    fn shortest_path(&mut self, path: &ast::Path, item: impl FnOnce(Expr) -> Expr, span: &Span) -> Result<Expr> {
        let items = self.comprehension(path, Some(Shortest::One), None, |_, path| Ok(item(path)), span)?;
        Ok(Expr::new(Op::Apply(Operator::Index), vec![items.expr, Expr::constant(0, span)], span))
    }

    fn builtin(&mut self, function: &'static Function, arguments: Vec<Typed>, span: &Span) -> Result<Typed> {
        let most = function.parameters.len();
        check_count(function.name, most - function.optional..=most, arguments.len(), span)?;
        arguments.iter().zip(function.parameters).try_for_each(|(argument, types)| argument.expect(*types))?;
        // This is how a wide integer is written, so it is a constant.
        if let ("ogo.int", Some(Value::String(digits))) =
            (function.name, arguments.first().and_then(|it| it.expr.as_constant()))
        {
            let value = digits.parse::<WideInt>().map_err(|error| error.at(span))?;
            return Ok(Typed::new(Expr::constant(value, span), Types::INTEGER));
        }
        self.program.is_random |= function.is_random();
        Ok(Typed::new(call(function.name, Callee::Builtin(function), arguments, span), function.result))
    }

    pub(super) fn count_rows(&mut self, span: &Span) -> Result<Typed> {
        self.collect_aggregate(Aggregator::Count, false, Vec::new(), span)
    }

    fn aggregate(
        &mut self,
        aggregator: Aggregator,
        distinct: bool,
        arguments: &[ast::Expr],
        span: &Span,
    ) -> Result<Typed> {
        let parameters = aggregator.parameters();
        check_count(aggregator.name(), parameters.len()..=parameters.len(), arguments.len(), span)?;
        self.collected(span)?;
        let arguments = self.with_aggregates(Aggregates::Nested, |checker| checker.expressions(arguments))?;
        for (argument, types) in arguments.iter().zip(parameters) {
            argument.expect(*types)?;
            if argument.expr.is_random() {
                let message = "an aggregate cannot take a random value; compute it in a WITH first";
                return Err(Error::syntax("NonConstantExpression", message, &argument.expr.span));
            }
        }
        self.collect_aggregate(aggregator, distinct, arguments, span)
    }

    /// Notes an aggregate for the projection around it, and gives the variable that will hold its result.
    fn collect_aggregate(
        &mut self,
        aggregator: Aggregator,
        distinct: bool,
        arguments: Vec<Typed>,
        span: &Span,
    ) -> Result<Typed> {
        let inferred = match aggregator {
            Aggregator::Count => Types::INTEGER.into(),
            Aggregator::Collect => Inferred::list_of(arguments[0].types()),
            _ => Types::ANY.into(),
        };
        let (new_slot, arguments) = (self.new_slot(), untyped(arguments));
        let collected = self.collected(span)?;
        let same = collected
            .iter()
            .find(|old| (old.aggregator, old.distinct, &old.arguments) == (aggregator, distinct, &arguments));
        let slot = same.map_or(new_slot, |same| same.slot);
        if slot == new_slot {
            collected.push(Aggregate { slot, aggregator, distinct, arguments, span: span.clone() });
        }
        Ok(Typed::new(Expr::variable(slot, span), inferred))
    }

    fn collected(&mut self, span: &Span) -> Result<&mut Vec<Aggregate>> {
        match &mut self.level.aggregates {
            Aggregates::Collected(collected) => Ok(collected),
            Aggregates::Nested => {
                Err(Error::syntax("NestedAggregation", "an aggregate cannot be inside another", span))
            }
            Aggregates::Forbidden => {
                let message = "an aggregate cannot be used here; compute it in a WITH or RETURN first";
                Err(Error::syntax("InvalidAggregation", message, span))
            }
        }
    }

    pub(super) fn procedure_call(&mut self, call: &ast::Call) -> Result<ProcedureCall> {
        let arguments = call.arguments.as_deref().map(|arguments| self.expressions(arguments)).transpose()?;
        let columns = call.yields.iter().map(|(column, _)| column.clone()).collect();
        self.program.procedures.push(extension_use(&call.name, arguments.as_deref(), columns));
        Ok(ProcedureCall {
            procedure: self.program.procedures.len() - 1,
            arguments: untyped(arguments.unwrap_or_default()),
            yields: call.yields.iter().map(|(_, name)| self.declare(Some(name), Types::ANY)).collect::<Result<_>>()?,
        })
    }
}

fn pattern_of<'a>(function: &Name, argument: &'a ast::Expr) -> Result<&'a ast::Path> {
    match &argument.kind {
        ExprKind::Pattern(path) => Ok(path),
        _ => Err(Error::syntax("InvalidArgumentType", format!("{}() takes a pattern", function.text), &argument.span)),
    }
}

fn call(name: &str, callee: Callee, arguments: Vec<Typed>, span: &Span) -> Expr {
    Expr::new(Op::Call(Call { name: name.into(), callee }), untyped(arguments), span)
}

fn extension_use(name: &Name, arguments: Option<&[Typed]>, yields: Vec<Name>) -> ExtensionUse {
    let describe = |argument: &Typed| (argument.types(), argument.expr.span.clone());
    ExtensionUse { name: name.clone(), arguments: arguments.map(|all| all.iter().map(describe).collect()), yields }
}

fn check_count(name: &str, allowed: RangeInclusive<usize>, given: usize, span: &Span) -> Result<()> {
    let expected = match (*allowed.start(), *allowed.end()) {
        _ if allowed.contains(&given) => return Ok(()),
        (1, 1) => "1 argument".to_owned(),
        (least, usize::MAX) => format!("{least} or more arguments"),
        (least, most) if least == most => format!("{least} arguments"),
        (least, most) => format!("{least} to {most} arguments"),
    };
    Err(Error::syntax("InvalidNumberOfArguments", format!("{name}() takes {expected}, not {given}"), span))
}

/// Checks a use of one of the graph's functions or procedures against its signature.
pub(crate) fn check_arguments(used: &ExtensionUse, signature: &Signature) -> Result<()> {
    let Some(arguments) = &used.arguments else { return Ok(()) };
    check_count(&signature.name, signature.required..=signature.parameters.len(), arguments.len(), &used.name.span)?;
    for ((types, span), (_, expected)) in arguments.iter().zip(&signature.parameters) {
        let expected = Types::of(if *expected == Type::Float { Type::Number } else { *expected });
        Typed::new(Expr::constant(0, span), *types).expect(expected)?;
    }
    Ok(())
}
