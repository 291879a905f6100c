//! Applying precedence to a flat list of operands and operators.

use std::collections::VecDeque;

use super::ast::{Expr, ExprKind, Operator};
use super::tree::{Builder, Pair, Parts, last_child, literal, name, span};
use super::{Rule, literals};
use crate::error::{Error, Result};
use crate::value::{Arithmetic, Comparator, TextTest};

type Tokens<'a> = VecDeque<Pair<'a>>;
type Level = fn(&mut Builder, &mut Tokens<'_>) -> Result<Expr>;

const COMPARATORS: &[(Rule, Comparator)] = &[
    (Rule::equal, Comparator::Equal),
    (Rule::not_equal, Comparator::NotEqual),
    (Rule::less, Comparator::Less),
    (Rule::at_most, Comparator::AtMost),
    (Rule::greater, Comparator::Greater),
    (Rule::at_least, Comparator::AtLeast),
];
const SUMS: &[(Rule, Arithmetic)] =
    &[(Rule::plus, Arithmetic::Add), (Rule::minus, Arithmetic::Subtract), (Rule::bars, Arithmetic::Concatenate)];
const PRODUCTS: &[(Rule, Arithmetic)] =
    &[(Rule::star, Arithmetic::Multiply), (Rule::slash, Arithmetic::Divide), (Rule::percent, Arithmetic::Remainder)];
const PREDICATES: &[(Rule, Operator)] = &[
    (Rule::IN, Operator::In),
    (Rule::matches, Operator::Matches),
    (Rule::starts_with, Operator::Text(TextTest::StartsWith)),
    (Rule::ends_with, Operator::Text(TextTest::EndsWith)),
    (Rule::CONTAINS, Operator::Text(TextTest::Contains)),
];
const UNARY_TESTS: &[(Rule, ())] = &[(Rule::null_test, ()), (Rule::type_test, ())];

/// Takes the next token if it is in the table.
fn next_of<'a, T: Clone>(tokens: &mut Tokens<'a>, table: &[(Rule, T)]) -> Option<(T, Pair<'a>)> {
    Some((meaning(tokens.front()?.as_rule(), table)?, tokens.pop_front()?))
}

fn meaning<T: Clone>(token: Rule, table: &[(Rule, T)]) -> Option<T> {
    table.iter().find(|(rule, _)| *rule == token).map(|(_, meaning)| meaning.clone())
}

/// The comparison or other test of two operands that a token stands for.
pub(super) fn binary_test(token: Rule) -> Option<Operator> {
    meaning(token, COMPARATORS).map(|how| Operator::Compare(vec![how])).or_else(|| meaning(token, PREDICATES))
}

/// `a = 'x' || b = 'y'` would compare `a` with `'x' || b`, and quietly be false.
fn refuse_bars_between_tests(tokens: &Tokens<'_>) -> Result<()> {
    let (mut follows_test, mut bars) = (false, None);
    for token in tokens {
        match (token.as_rule(), &bars) {
            (Rule::AND | Rule::OR | Rule::XOR, _) => (follows_test, bars) = (false, None),
            (Rule::bars, _) if follows_test => bars = Some(span(token)),
            (rule, _) if binary_test(rule).is_none() && meaning(rule, UNARY_TESTS).is_none() => {}
            (_, Some(bars)) => {
                return Err(Error::syntax(
                    "UnexpectedSyntax",
                    "`||` joins strings or lists; between conditions, write OR",
                    bars,
                ));
            }
            (_, None) => follows_test = true,
        }
    }
    Ok(())
}

fn is_postfix(pair: &Pair<'_>) -> bool {
    matches!(pair.as_rule(), Rule::method | Rule::property | Rule::subscript | Rule::label_test)
}

impl Builder {
    pub fn expression(&mut self, pair: Pair<'_>) -> Result<Expr> {
        self.tokens(pair.into_inner().collect())
    }

    pub fn tokens(&mut self, mut tokens: Tokens<'_>) -> Result<Expr> {
        refuse_bars_between_tests(&tokens)?;
        let expr = self.disjunction(&mut tokens)?;
        match tokens.front() {
            None => Ok(expr),
            Some(extra) => {
                Err(Error::syntax("UnexpectedSyntax", "put the IS test before this in parentheses", &span(extra)))
            }
        }
    }

    /// Operands of the next level, joined by operators of this one.
    fn series<T: Clone>(
        &mut self,
        tokens: &mut Tokens<'_>,
        table: &[(Rule, T)],
        operand: Level,
        operator: fn(Vec<T>) -> Operator,
    ) -> Result<Expr> {
        let first = operand(self, tokens)?;
        let (mut operators, mut operands) = (Vec::new(), Vec::new());
        while let Some((next, _)) = next_of(tokens, table) {
            operators.push(next);
            operands.push(operand(self, tokens)?);
        }
        let Some(last) = operands.last() else { return Ok(first) };
        let span = first.span.start..last.span.end;
        operands.insert(0, first);
        self.operation(operator(operators), operands, span)
    }

    fn disjunction(&mut self, tokens: &mut Tokens<'_>) -> Result<Expr> {
        self.series(tokens, &[(Rule::OR, ())], Self::exclusion, |_| Operator::Or)
    }

    fn exclusion(&mut self, tokens: &mut Tokens<'_>) -> Result<Expr> {
        self.series(tokens, &[(Rule::XOR, ())], Self::conjunction, |_| Operator::Xor)
    }

    fn conjunction(&mut self, tokens: &mut Tokens<'_>) -> Result<Expr> {
        self.series(tokens, &[(Rule::AND, ())], Self::comparison, |_| Operator::And)
    }

    fn comparison(&mut self, tokens: &mut Tokens<'_>) -> Result<Expr> {
        self.series(tokens, COMPARATORS, Self::predicate, Operator::Compare)
    }

    fn predicate(&mut self, tokens: &mut Tokens<'_>) -> Result<Expr> {
        let mut left = self.sum(tokens)?;
        loop {
            if let Some(((), test)) = next_of(tokens, UNARY_TESTS) {
                left = self.unary_test(left, test)?;
                continue;
            }
            let Some((operator, _)) = next_of(tokens, PREDICATES) else { return Ok(left) };
            let right = self.sum(tokens)?;
            let span = left.span.start..right.span.end;
            left = self.operation(operator, vec![left, right], span)?;
        }
    }

    /// `IS NULL` or `IS :: TYPE`, or their opposites.
    pub fn unary_test(&mut self, subject: Expr, test: Pair<'_>) -> Result<Expr> {
        let span = subject.span.start..span(&test).end;
        let mut parts = Parts::of(test);
        let is_negated = parts.has(Rule::NOT);
        let Some(types) = parts.take(Rule::any_type) else {
            return self.operation(
                if is_negated { Operator::IsNotNull } else { Operator::IsNull },
                vec![subject],
                span,
            );
        };
        let operator = Operator::HasType(self.type_test(types)?);
        let test = self.operation(operator, vec![subject], span.clone())?;
        if is_negated { self.operation(Operator::Not, vec![test], span) } else { Ok(test) }
    }

    fn sum(&mut self, tokens: &mut Tokens<'_>) -> Result<Expr> {
        self.series(tokens, SUMS, Self::product, Operator::Arithmetic)
    }

    fn product(&mut self, tokens: &mut Tokens<'_>) -> Result<Expr> {
        self.series(tokens, PRODUCTS, Self::power, Operator::Arithmetic)
    }

    fn power(&mut self, tokens: &mut Tokens<'_>) -> Result<Expr> {
        self.series(tokens, &[(Rule::caret, Arithmetic::Power)], Self::prefixed, Operator::Arithmetic)
    }

    fn prefixed(&mut self, tokens: &mut Tokens<'_>) -> Result<Expr> {
        let first = tokens.pop_front().expect("the grammar requires an operand here");
        let start = span(&first);
        let (operator, operand): (_, Level) = match first.as_rule() {
            Rule::NOT => (Operator::Not, Self::comparison),
            Rule::plus => (Operator::Positive, Self::prefixed),
            // The sign belongs to the number, or the least integer could not be written.
            Rule::minus => match next_of(tokens, &[(Rule::number, ())]) {
                Some(((), number)) => {
                    let span = start.start..span(&number).end;
                    let value = literals::number(number.as_str(), true, &span)?;
                    return self.postfixed(literal(value, span), tokens);
                }
                None => (Operator::Negate, Self::prefixed),
            },
            _ => return self.atom(first).and_then(|atom| self.postfixed(atom, tokens)),
        };
        let (operand, _) = self.nested(&start, |builder| operand(builder, tokens))?;
        let span = start.start..operand.span.end;
        self.operation(operator, vec![operand], span)
    }

    fn postfixed(&mut self, mut base: Expr, tokens: &mut Tokens<'_>) -> Result<Expr> {
        while let Some(pair) = tokens.front().is_some_and(is_postfix).then(|| tokens.pop_front()).flatten() {
            let (span, base_height) = (base.span.start..span(&pair).end, base.height);
            let (kind, height) = self.nested(&span, |builder| builder.postfix(base, pair))?;
            base = self.expr(kind, span, height.max(base_height + 1))?;
        }
        Ok(base)
    }

    fn postfix(&mut self, base: Expr, pair: Pair<'_>) -> Result<ExprKind> {
        let span = span(&pair);
        Ok(match pair.as_rule() {
            Rule::property => ExprKind::Property(Box::new(base), name(last_child(pair))),
            Rule::label_test => ExprKind::HasLabels(Box::new(base), self.labels(pair)?),
            Rule::method => {
                let mut parts = Parts::of(pair);
                let mut arguments = self.plain_arguments(parts.one(Rule::arguments))?;
                arguments.insert(0, base);
                ExprKind::Method(name(parts.one(Rule::name)), arguments)
            }
            _ => {
                let mut parts = Parts::of(pair);
                let from = parts.take(Rule::expression).map(|pair| self.expression(pair)).transpose()?;
                let from = from.unwrap_or_else(|| literal(0, span.clone()));
                if !parts.has(Rule::dots) {
                    return Ok(ExprKind::Operation(Operator::Index, vec![base, from]));
                }
                let to = self.optional(&mut parts, Rule::to)?.unwrap_or_else(|| literal(i64::MAX, span));
                ExprKind::Operation(Operator::Slice, vec![base, from, to])
            }
        })
    }
}
