//! The first view: what the memory is used for, and what deserves a look.

use ogo_agent::internal::Usage;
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
        "findings": leaks.chain(findings(usage)).collect::<Vec<_>>(),
        "cypher": cypher::OVERVIEW,
    }))
}

fn findings(_: &Usage) -> Vec<Json> {
    Vec::new()
}
