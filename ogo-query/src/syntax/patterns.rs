//! Building nodes, relationships and label expressions.

use super::Rule;
use super::ast::{Arrow, Expr, ExprKind, Labels, Length, Name, Node, Operator, Relationship};
use super::tree::{Builder, Pair, Parts, joined_name, last_child, name, span};
use crate::error::{Error, Result};
use crate::value::Value;

impl Builder {
    pub fn node(&mut self, pair: Pair<'_>) -> Result<Node> {
        let span = span(&pair);
        let mut parts = Parts::of(pair);
        let parameter = |pair| {
            let inner = last_child(pair);
            name(if inner.as_rule() == Rule::parameter { last_child(inner) } else { inner })
        };
        let identity = parts.take(Rule::identity).map(|pair| (Operator::equal(), parameter(pair)));
        Ok(Node {
            variable: parts.take(Rule::name).map(name),
            labels: self.element_labels(&mut parts)?,
            among: identity.or(parts.take(Rule::membership).map(|pair| (Operator::In, parameter(pair)))),
            properties: self.properties(&mut parts)?,
            filter: self.optional(&mut parts, Rule::filter)?,
            span,
        })
    }

    pub fn relationship(&mut self, pair: Pair<'_>) -> Result<Relationship> {
        let span = span(&pair);
        let mut parts = Parts::of(pair);
        if let Some(pair) = parts.take(Rule::bad_length) {
            return Err(bad_length(&pair));
        }
        Ok(Relationship {
            variable: parts.take(Rule::name).map(name),
            types: parts
                .take(Rule::types)
                .into_iter()
                .flat_map(|types| Parts::of(types).all(Rule::key))
                .map(name)
                .collect(),
            type_test: self.element_labels(&mut parts)?,
            arrow: match (parts.has(Rule::left_arrow), parts.has(Rule::right_arrow)) {
                (false, true) => Arrow::Out,
                (true, false) => Arrow::In,
                _ => Arrow::Either,
            },
            length: parts.take(Rule::length).map(|pair| bounds(Parts::of(pair), Rule::dots, 1)).transpose()?,
            properties: self.properties(&mut parts)?,
            filter: self.optional(&mut parts, Rule::filter)?,
            span,
        })
    }

    fn properties(&mut self, parts: &mut Parts<'_>) -> Result<Option<Expr>> {
        parts.take(Rule::map).or_else(|| parts.take(Rule::parameter)).map(|pair| self.atom(pair)).transpose()
    }

    fn element_labels(&mut self, parts: &mut Parts<'_>) -> Result<Option<Labels>> {
        parts.take(Rule::node_labels).map(|pair| self.labels(last_child(pair))).transpose()
    }

    pub fn labels(&mut self, pair: Pair<'_>) -> Result<Labels> {
        let (rule, mut parts) = (pair.as_rule(), Parts::of(pair.clone()));
        let negated_if = |negates, inner| if negates { Labels::Not(Box::new(inner)) } else { inner };
        let (combine, part): (fn(_) -> _, _) = match rule {
            Rule::label_name => return Ok(Labels::Name(joined_name(pair, "::"))),
            Rule::wildcard => return Ok(Labels::Wildcard),
            Rule::type_of => return Ok(Labels::TypeOf(name(last_child(pair)))),
            Rule::dynamic => {
                let (names, _) = self.nested(&span(&pair), |builder| builder.expression(last_child(pair)))?;
                return Ok(dynamic(names, parts.has(Rule::ANY_OF)));
            }
            Rule::label => return Ok(negated_if(parts.all(Rule::bang).len() % 2 == 1, self.labels(last_child(pair))?)),
            Rule::all_labels => (Labels::All, Rule::label),
            _ => (Labels::Any, Rule::all_labels),
        };
        let mut operands = self.each(&mut parts, part, Self::labels)?;
        Ok(negated_if(parts.has(Rule::NOT), if operands.len() == 1 { operands.remove(0) } else { combine(operands) }))
    }
}

pub(super) fn bad_length(pair: &Pair<'_>) -> Error {
    Error::syntax("InvalidRelationshipPattern", "a length is written `*`, `*2`, `*1..3`, `*..3` or `*2..`", &span(pair))
}

/// `+`, `*` or `{m,n}` after a relationship or a group.
pub(super) fn repetition(pair: Pair<'_>) -> Result<Length> {
    let parts = Parts::of(pair);
    let min = usize::from(parts.has(Rule::plus));
    bounds(parts, Rule::comma, min)
}

fn bounds(mut parts: Parts<'_>, separator: Rule, default_min: usize) -> Result<Length> {
    let mut bound =
        |rule| parts.take(rule).map(|pair| pair.as_str().parse().map_err(|_| bad_length(&pair))).transpose();
    let (lower, upper) = (bound(Rule::lower)?, bound(Rule::upper)?);
    let max = if parts.has(separator) { upper } else { lower };
    Ok(Length { min: lower.unwrap_or(default_min), max: max.unwrap_or(Length::UNBOUNDED) })
}

/// Names that are written out are ordinary labels, which a plan can use and a schema can review.
fn dynamic(names: Expr, any: bool) -> Labels {
    let label = |expr: &Expr| match &expr.kind {
        ExprKind::Literal(Value::String(text)) if !text.is_empty() => {
            Some(Labels::Name(Name { text: text.to_string(), span: expr.span.clone() }))
        }
        _ => None,
    };
    let fixed = match &names.kind {
        ExprKind::Operation(Operator::List, items) if !items.is_empty() => {
            items.iter().map(label).collect::<Option<_>>().map(if any { Labels::Any } else { Labels::All })
        }
        _ => label(&names),
    };
    fixed.unwrap_or_else(|| Labels::Dynamic { names: Box::new(names), any })
}
