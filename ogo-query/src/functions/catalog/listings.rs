//! The rows of `SHOW FUNCTIONS` and `SHOW PROCEDURES`.

use super::{BUILT_IN, PROCEDURES, Rows};
use crate::error::Result;
use crate::functions::aggregate::Aggregator;
use crate::functions::{ALIASES, Context};
use crate::graph::Signature;
use crate::value::Value;

/// A line `# Category`, and then a line `name(parameters) RESULT: description` for each function in it.
const DESCRIPTIONS: &str = include_str!("functions.txt");

#[derive(Clone, Copy)]
struct Described {
    name: &'static str,
    category: &'static str,
    parameters: &'static str,
    result: &'static str,
    description: &'static str,
}

fn described() -> impl Iterator<Item = Described> {
    let mut category = "";
    DESCRIPTIONS.lines().filter_map(move |line| {
        category = line.strip_prefix("# ").unwrap_or(category);
        let (name, rest) = line.split_once('(')?;
        let (parameters, rest) = rest.split_once(") ")?;
        let (result, description) = rest.split_once(": ")?;
        Some(Described { name, category, parameters, result, description })
    })
}

pub(super) fn functions(context: Context<'_>) -> Result<Rows> {
    let aliases = ALIASES.iter().filter_map(|(alias, usual)| Some((*alias, described().find(|it| it.name == *usual)?)));
    let built_in = described().map(|it| (it.name, it)).chain(aliases).map(|(name, it)| {
        let signature = format!("{name}({}) :: {}", it.parameters, it.result);
        let aggregates = Aggregator::named(it.name).is_some();
        [name, it.category, it.description, &signature].map(Value::from).into_iter().chain([
            true.into(),
            it.result.into(),
            aggregates.into(),
        ])
    });
    let own = context.graph.extensions().into_iter().flat_map(|it| it.functions()).map(|it| {
        let texts = [it.name(), "Graph", &of_the_graph(it), &it.to_string()].map(Value::from);
        texts.into_iter().chain([false.into(), "ANY".into(), false.into()])
    });
    Ok(by_name(built_in.chain(own).map(Iterator::collect).collect()))
}

pub(super) fn procedures(context: Context<'_>) -> Result<Rows> {
    let row = |it: &Signature, description: &str, is_built_in: bool| {
        vec![
            it.name().into(),
            description.into(),
            "READ".into(),
            false.into(),
            it.to_string().into(),
            is_built_in.into(),
        ]
    };
    let built_in = PROCEDURES.iter().zip(BUILT_IN).map(|(signature, it)| row(signature, it.description, true));
    let own = context.graph.extensions().into_iter().flat_map(|it| it.procedures());
    Ok(by_name(built_in.chain(own.map(|it| row(it, &of_the_graph(it), false))).collect()))
}

fn of_the_graph(signature: &Signature) -> String {
    format!("This graph's own {signature}.")
}

fn by_name(mut rows: Rows) -> Rows {
    rows.sort_by(|a, b| a[0].order(&b[0]));
    rows
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    #[test]
    fn every_function_is_described() {
        let described: BTreeSet<_> = super::described().map(|it| it.name).collect();
        assert_eq!(described, crate::functions::names().collect());
    }
}
