//! Helpers for reading pest's tree.

use super::Rule;
use super::ast::{Expr, ExprKind, Name, Operator};
use super::script::{Piece, pieces};
use crate::error::{Result, Span};
use crate::limits::{MAX_NESTING, too_deep, with_stack};
use crate::value::Value;

pub(super) type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// The children of a pair, to be taken by their rules.
pub(super) struct Parts<'a>(Vec<Pair<'a>>);

impl<'a> Parts<'a> {
    pub fn new(pairs: impl Iterator<Item = Pair<'a>>) -> Self {
        Self(pairs.collect())
    }

    pub fn of(pair: Pair<'a>) -> Self {
        Self::new(pair.into_inner())
    }

    pub fn has(&self, rule: Rule) -> bool {
        self.0.iter().any(|pair| pair.as_rule() == rule)
    }

    pub fn take(&mut self, rule: Rule) -> Option<Pair<'a>> {
        let index = self.0.iter().position(|pair| pair.as_rule() == rule)?;
        Some(self.0.remove(index))
    }

    /// Takes a child that the grammar guarantees.
    pub fn one(&mut self, rule: Rule) -> Pair<'a> {
        self.take(rule).unwrap_or_else(|| unreachable!("the grammar requires {rule:?} here"))
    }

    pub fn all(&mut self, rule: Rule) -> Vec<Pair<'a>> {
        self.0.extract_if(.., |pair| pair.as_rule() == rule).collect()
    }
}

/// The last child of a pair that the grammar gives at least one.
pub(super) fn last_child(pair: Pair<'_>) -> Pair<'_> {
    pair.into_inner().next_back().expect("the grammar requires a child here")
}

pub(super) fn span(pair: &Pair<'_>) -> Span {
    let start = pair.as_span().start();
    start..start + pair.as_str().trim_end().len()
}

/// A pair's text, without the spaces and comments that pest leaves at its end.
pub(super) fn source(pair: &Pair<'_>) -> Name {
    let text = pair.as_str();
    let is_blank = |piece: &Piece<'_>| match piece {
        Piece::Symbol(c) => c.is_whitespace(),
        other => matches!(other, Piece::LineComment(_) | Piece::BlockComment),
    };
    let blank_from = pieces(text).fold(None, |from, (offset, piece)| is_blank(&piece).then(|| from.unwrap_or(offset)));
    let (start, length) = (pair.as_span().start(), blank_from.unwrap_or(text.len()));
    Name { text: text[..length].to_owned(), span: start..start + length }
}

/// A name, without its backticks.
pub(super) fn name(pair: Pair<'_>) -> Name {
    let text = pair.as_str();
    let quoted = text.strip_prefix('`').and_then(|text| text.strip_suffix('`'));
    Name { text: quoted.map_or_else(|| text.to_owned(), |text| text.replace("``", "`")), span: span(&pair) }
}

/// A name made of several.
pub(super) fn joined_name(pair: Pair<'_>, separator: &str) -> Name {
    let span = span(&pair);
    let parts: Vec<_> = pair.into_inner().map(|part| name(part).text).collect();
    Name { text: parts.join(separator), span }
}

pub(super) fn literal(value: impl Into<Value>, span: Span) -> Expr {
    Expr { kind: ExprKind::Literal(value.into()), span, height: 0 }
}

/// Builds the syntax tree, and keeps its height within the limit.
#[derive(Default)]
pub(super) struct Builder {
    depth: usize,
    /// The greatest height among what has been built at this depth.
    pub tallest: usize,
}

impl Builder {
    /// Builds something one level down, and gives its height too.
    pub fn nested<T>(&mut self, span: &Span, build: impl FnOnce(&mut Self) -> Result<T>) -> Result<(T, usize)> {
        if self.depth >= MAX_NESTING {
            return Err(too_deep("the query").at(span));
        }
        let beside = std::mem::take(&mut self.tallest);
        self.depth += 1;
        let built = with_stack(1, || build(self))?;
        self.depth -= 1;
        let height = self.tallest + 1;
        self.tallest = beside.max(height);
        Ok((built, height))
    }

    pub fn expr(&mut self, kind: ExprKind, span: Span, height: usize) -> Result<Expr> {
        if height > MAX_NESTING {
            return Err(too_deep("the query").at(&span));
        }
        self.tallest = self.tallest.max(height);
        Ok(Expr { kind, span, height })
    }

    pub fn operation(&mut self, operator: Operator, operands: Vec<Expr>, span: Span) -> Result<Expr> {
        let height = operands.iter().map(|operand| operand.height + 1).max().unwrap_or(0);
        self.expr(ExprKind::Operation(operator, operands), span, height)
    }

    /// Builds each child of one rule.
    pub fn each<T>(
        &mut self,
        parts: &mut Parts<'_>,
        rule: Rule,
        build: fn(&mut Self, Pair<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        parts.all(rule).into_iter().map(|pair| build(self, pair)).collect()
    }

    /// The expression that ends an optional part, such as `WHERE …`.
    pub fn optional(&mut self, parts: &mut Parts<'_>, rule: Rule) -> Result<Option<Expr>> {
        parts.take(rule).map(|pair| self.expression(last_child(pair))).transpose()
    }
}
