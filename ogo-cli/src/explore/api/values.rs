//! Types, their values, and one value with its fields and holders.

use std::cmp::Reverse;

use ogo_agent::internal::{Page, TypeTotals};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::{Question, Stage, cypher};
use crate::error::Result;

/// What types are sorted by. Figures go from the largest down.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Order {
    #[default]
    Bytes,
    Retained,
    Count,
    Name,
}

/// The types whose names hold each of the words.
pub(super) fn types(stage: &Stage, question: &Question) -> Result<Json> {
    let (catalog, words) = (stage.catalog(), question.text.to_lowercase());
    let all = catalog.types();
    let is_wanted = |totals: &&TypeTotals| {
        let name = totals.name.to_lowercase();
        totals.count > 0 && words.split_whitespace().all(|word| name.contains(word))
    };
    let mut found: Vec<_> = all.iter().filter(is_wanted).collect();
    match question.order {
        Order::Bytes => found.sort_by_key(|it| (Reverse((it.bytes, it.count)), &it.name)),
        Order::Retained => found.sort_by_key(|it| (Reverse((it.retained, it.count)), &it.name)),
        Order::Count => found.sort_by_key(|it| (Reverse((it.count, it.bytes)), &it.name)),
        Order::Name => found.sort_by_cached_key(|it| crate::summary::short_type(&it.name).to_lowercase()),
    }
    Ok(json!({
        "page": Page::of(&found, question.page(), |&totals| totals),
        "bytes": all.iter().map(|totals| totals.bytes).sum::<u64>(),
        "cypher": if stage.capture.heap().is_ok() { cypher::TYPES } else { cypher::LABELS },
    }))
}

pub(super) fn of_type(stage: &Stage, question: &Question) -> Result<Json> {
    let (catalog, name) = (stage.catalog(), question.text.as_str());
    let page = Page::of(&catalog.values_of_type(name, question.leaked), question.page(), |&node| catalog.brief(node));
    let totals = catalog.types().iter().find(|totals| *totals.name == *name).cloned();
    let cypher = match (stage.capture.heap(), &totals) {
        (Ok(heap), Some(totals)) => Some(cypher::values_of_type(heap, name, totals.count as usize, question.leaked)),
        (Ok(_), None) => None,
        (Err(_no_heap), _) => Some(cypher::nodes_with_label(name)),
    };
    let mut doubts = stage.capture.heap().map(|heap| heap.doubts(&[name])).unwrap_or_default();
    doubts.retain(|doubt| !stage.capture.warnings.contains(doubt));
    Ok(json!({"page": page, "totals": totals, "doubts": doubts, "cypher": cypher}))
}

pub(super) fn value(stage: &Stage, question: &Question) -> Result<Json> {
    let (catalog, node) = (stage.catalog(), stage.node(question.id)?);
    Ok(json!({
        "brief": catalog.brief(node),
        "details": catalog.details(node),
        "rows": catalog.rows(node, question.page()),
        "holders": catalog.holders(node, question.page()),
        "cypher": cypher::value(node.0, stage.capture.heap().is_ok()),
    }))
}

pub(super) fn rows(stage: &Stage, question: &Question) -> Result<Json> {
    Ok(json!(stage.catalog().rows(stage.node(question.id)?, question.page())))
}

pub(super) fn holders(stage: &Stage, question: &Question) -> Result<Json> {
    Ok(json!(stage.catalog().holders(stage.node(question.id)?, question.page())))
}
