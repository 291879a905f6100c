//! The first view: what the memory is used for, and what deserves a look.

use ogo_agent::internal::{BrowseIndex, Finding, FindingKind};
use serde_json::{Value as Json, json};

use super::stage::Summaries;
use super::{Question, Stage, cypher};
use crate::error::Result;
use crate::summary::tree::Tree;
use crate::summary::{Split, leaks, process};
use crate::terminal::{counted, size};

/// More would push the flame graph off the screen. The view of leaks has them all.
const MOST_LEAKS: usize = 3;
const MOST_FINDINGS: usize = 6;

pub(super) fn overview(stage: &Stage, _: &Question) -> Result<Json> {
    let (heap, index) = (stage.capture.heap()?, stage.capture.index()?);
    let kinds = stage.summaries()?.leaks.as_deref().unwrap_or_default();
    let leaks = kinds.iter().take(MOST_LEAKS).map(|leak| {
        let title = format!("{} leaked in {}", size(leak.bytes), leaks::title(leak));
        let advice = (!leak.closed_by.is_empty()).then(|| format!("closed by {}", leak.closed_by.join(", ")));
        json!({"title": title, "advice": advice, "leaked_type": leak.name})
    });
    Ok(json!({
        "memory": Split::of(heap),
        "process": heap.resident().into_iter().flat_map(process::figures).map(|(_, name, bytes)| (name, bytes)).collect::<Vec<_>>(),
        "bytes": index.usage.weight(0),
        "findings": hangs(stage.summaries()?).into_iter().chain(leaks).chain(findings(index)).collect::<Vec<_>>(),
        "cypher": cypher::OVERVIEW,
    }))
}

/// Those of `ogo top`, but for leaks and hangs, which have views of their own.
fn findings(index: &BrowseIndex) -> impl Iterator<Item = Json> {
    let has_view = |finding: &Finding| {
        matches!(finding.kind, FindingKind::Deadlock | FindingKind::StuckTasks)
            || finding.owner.is_some_and(|owner| index.usage.owners[owner].is_leaked)
    };
    let card = |Finding { bytes, message, path, owner, .. }: &Finding| {
        let title = path.as_ref().map_or_else(|| size(*bytes), |path| format!("{} at {path}", size(*bytes)));
        json!({"title": title, "advice": message, "owner": owner})
    };
    index.findings.iter().filter(move |finding| !has_view(finding)).take(MOST_FINDINGS).map(card)
}

fn hangs(Summaries { locks, tasks, .. }: &Summaries) -> Vec<Json> {
    let deadlocks = locks.as_ref().map_or(0, |locks| locks.deadlocks.len());
    let stuck: u64 = tasks.iter().flat_map(|group| &group.stalls).map(|(_, count)| count).sum();
    let deadlocks = (deadlocks > 0).then(|| json!({"title": counted(deadlocks, "deadlock"), "view": "locks"}));
    let title = format!("{} can never wake", counted(stuck as usize, "task"));
    deadlocks.into_iter().chain((stuck > 0).then(|| json!({"title": title, "view": "tasks"}))).collect()
}
