//! The first view: what the memory is used for, and what deserves a look.

use ogo_agent::Heap;
use ogo_agent::internal::{Finding, FindingKind, Usage};
use serde_json::{Value as Json, json};

use super::{Question, Stage, cypher};
use crate::error::Result;
use crate::summary::tree::Tree;
use crate::summary::{Split, leaks};
use crate::terminal::size;

/// More would push the flame graph off the screen. The view of leaks has them all.
const MOST_LEAKS: usize = 3;

pub(super) fn overview(stage: &Stage, _: &Question) -> Result<Json> {
    let (heap, usage) = (stage.capture.heap()?, &stage.capture.index()?.usage);
    let kinds = stage.summaries()?.leaks.as_deref().unwrap_or_default();
    let leaks = kinds.iter().take(MOST_LEAKS).map(|leak| {
        let title = format!("{} leaked in {}", size(leak.bytes), leaks::title(leak));
        let advice = (!leak.closed_by.is_empty()).then(|| format!("closed by {}", leak.closed_by.join(", ")));
        json!({"title": title, "advice": advice, "leaked_type": leak.name})
    });
    Ok(json!({
        "memory": Split::of(heap),
        "bytes": usage.weight(0),
        "findings": leaks.chain(findings(heap, usage)).collect::<Vec<_>>(),
        "cypher": cypher::OVERVIEW,
    }))
}

/// Those about leaks have cards of their own.
fn findings(heap: &Heap, usage: &Usage) -> Vec<Json> {
    let is_leak = |finding: &Finding| finding.owner.is_some_and(|owner| usage.owners[owner].is_leaked);
    let card = |Finding { kind, bytes, message, owner, .. }: Finding| {
        let message = message.replace('`', "");
        let title = if kind == FindingKind::Deadlock { message } else { format!("{}: {message}", size(bytes)) };
        json!({"title": title, "advice": null, "owner": owner})
    };
    heap.findings(usage).into_iter().filter(|finding| !is_leak(finding)).map(card).collect()
}
