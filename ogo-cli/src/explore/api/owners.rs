//! The tree of owners: as a flame graph, as rows, and the values at one of its paths.

use ogo_agent::internal::{Owner, Page, Trail, Usage};
use serde_json::{Value as Json, json};

use super::{Question, Stage, cypher};
use crate::error::{Error, Result};
use crate::summary::tree::Tree;

/// An owner with less than this part of the flame graph's width could not be seen or clicked.
const NARROWEST: u64 = 300;
const MOST_LEVELS: usize = 10;

pub(super) fn flame(stage: &Stage, question: &Question) -> Result<Json> {
    let (usage, entry) = find(stage, question)?;
    Ok(subtree(usage, entry, usage.weight(entry) / NARROWEST, MOST_LEVELS))
}

/// One owner, with those above it.
pub(super) fn owner(stage: &Stage, question: &Question) -> Result<Json> {
    let (usage, entry) = find(stage, question)?;
    let upwards = std::iter::successors(Some(entry), |&entry| (entry != 0).then(|| usage.parent(entry)));
    let mut lineage: Vec<_> = upwards.map(|entry| describe(usage, entry)).collect();
    lineage.reverse();
    let (browser, graph) = (stage.capture.browser()?, stage.capture.graph());
    let largest = browser.index().values_of_owner(entry).first();
    let cypher = largest.and_then(|&node| cypher::values_along(graph, &browser.path(node), browser.brief(node).leaked));
    Ok(json!({"lineage": lineage, "cypher": cypher.as_deref().unwrap_or(cypher::OWNERS)}))
}

pub(super) fn children(stage: &Stage, question: &Question) -> Result<Json> {
    let (usage, entry) = find(stage, question)?;
    Ok(json!(Page::of(weighty_children(usage, entry), question.page(), |&child| describe(usage, child))))
}

pub(super) fn values(stage: &Stage, question: &Question) -> Result<Json> {
    let ((_, entry), browser) = (find(stage, question)?, stage.capture.browser()?);
    Ok(json!(Page::of(browser.index().values_of_owner(entry), question.page(), |&node| browser.brief(node))))
}

fn find<'a>(stage: &'a Stage, question: &Question) -> Result<(&'a Usage, usize)> {
    let (usage, entry) = (&stage.capture.index()?.usage, question.id as usize);
    if entry < usage.owners.len() {
        Ok((usage, entry))
    } else {
        Err(Error::usage(format!("there is no owner {entry}")))
    }
}

/// Those that retain any bytes, the largest first.
fn weighty_children(usage: &Usage, entry: usize) -> &[usize] {
    let children = usage.children(entry);
    &children[..children.partition_point(|&child| usage.weight(child) > 0)]
}

fn describe(usage: &Usage, entry: usize) -> Json {
    let Owner { name, count, retained, unused, is_leaked, pieces, .. } = &usage.owners[entry];
    json!({
        "id": entry, "step": Trail::from_iter(pieces.iter().cloned()).pattern(), "path": usage.display(entry),
        "type": name, "count": count, "retained": retained, "unused": unused,
        "leaked": is_leaked, "unfolds": !weighty_children(usage, entry).is_empty(),
    })
}

fn subtree(usage: &Usage, entry: usize, least: u64, levels: usize) -> Json {
    let shown = weighty_children(usage, entry).iter().take_while(|&&child| levels > 1 && usage.weight(child) >= least);
    let mut owner = describe(usage, entry);
    owner["children"] = shown.map(|&child| subtree(usage, child, least, levels - 1)).collect();
    owner
}
