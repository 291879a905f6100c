//! Building patterns and label expressions.

use super::Rule;
use super::ast::{Arrow, Expr, Labels, Length, Node, Operator, Path, Relationship, Shortest};
use super::tree::{Builder, Pair, Parts, joined_name, last_child, name, span};
use crate::error::{Error, Result};

impl Builder {
    pub fn pattern(&mut self, pair: Pair<'_>) -> Result<Vec<Path>> {
        pair.into_inner().map(|path| self.path(path)).collect()
    }

    pub fn path(&mut self, pair: Pair<'_>) -> Result<Path> {
        let mut parts = Parts::of(pair);
        let mut path = self.chain(parts.one(Rule::chain))?;
        path.variable = parts.take(Rule::name).map(name);
        path.shortest = parts.has(Rule::SHORTEST_PATH).then_some(Shortest::One);
        path.shortest = path.shortest.or(parts.has(Rule::ALL_SHORTEST_PATHS).then_some(Shortest::All));
        Ok(path)
    }

    pub fn chain(&mut self, pair: Pair<'_>) -> Result<Path> {
        let span = span(&pair);
        let (mut nodes, mut relationships) = (Vec::new(), Vec::<Relationship>::new());
        for part in pair.into_inner() {
            match (part.as_rule(), relationships.last_mut()) {
                (Rule::node, _) => nodes.push(self.node(part)?),
                (Rule::repetition, Some(last)) if last.length.is_none() => last.length = Some(repetition(part)?),
                (Rule::repetition, _) => return Err(bad_length(&part)),
                _ => relationships.push(self.relationship(part)?),
            }
        }
        let start = nodes.remove(0);
        Ok(Path { variable: None, shortest: None, start, steps: relationships.into_iter().zip(nodes).collect(), span })
    }

    fn node(&mut self, pair: Pair<'_>) -> Result<Node> {
        let span = span(&pair);
        let mut parts = Parts::of(pair);
        let parameter = |pair| {
            let inner = last_child(pair);
            name(if inner.as_rule() == Rule::parameter { last_child(inner) } else { inner })
        };
        let identity = parts.take(Rule::identity).map(|pair| (Operator::equal(), parameter(pair)));
        Ok(Node {
            variable: parts.take(Rule::name).map(name),
            labels: parts.take(Rule::node_labels).map(|pair| labels(last_child(pair))),
            among: identity.or(parts.take(Rule::membership).map(|pair| (Operator::In, parameter(pair)))),
            properties: self.properties(&mut parts)?,
            filter: self.optional(&mut parts, Rule::filter)?,
            span,
        })
    }

    fn relationship(&mut self, pair: Pair<'_>) -> Result<Relationship> {
        let span = span(&pair);
        let mut parts = Parts::of(pair);
        if let Some(pair) = parts.take(Rule::bad_length) {
            return Err(bad_length(&pair));
        }
        Ok(Relationship {
            variable: parts.take(Rule::name).map(name),
            types: parts.take(Rule::types).into_iter().flat_map(Pair::into_inner).map(name).collect(),
            type_test: parts.take(Rule::node_labels).map(|pair| labels(last_child(pair))),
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
}

fn bad_length(pair: &Pair<'_>) -> Error {
    Error::syntax("InvalidRelationshipPattern", "a length is written `*`, `*2`, `*1..3`, `*..3` or `*2..`", &span(pair))
}

/// `+`, `*` or `{m,n}` after a relationship.
fn repetition(pair: Pair<'_>) -> Result<Length> {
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

pub(super) fn labels(pair: Pair<'_>) -> Labels {
    let combine = match pair.as_rule() {
        Rule::label_name => return Labels::Name(joined_name(pair, "::")),
        Rule::wildcard => return Labels::Wildcard,
        Rule::type_of => return Labels::TypeOf(name(last_child(pair))),
        Rule::label => {
            let negations = pair.clone().into_inner().len() - 1;
            let inner = labels(last_child(pair));
            return if negations % 2 == 1 { Labels::Not(Box::new(inner)) } else { inner };
        }
        Rule::all_labels => Labels::All,
        _ => Labels::Any,
    };
    let mut parts: Vec<_> = pair.into_inner().map(labels).collect();
    if parts.len() == 1 { parts.remove(0) } else { combine(parts) }
}
