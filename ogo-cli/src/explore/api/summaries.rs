//! What `ogo leaks` and `ogo tasks` print, with links to the values.

use ogo_agent::internal::{Cycles, Leak, Page, TaskGroup};
use serde_json::{Value as Json, json};

use super::{Question, Stage, cypher};
use crate::error::{Error, Result};
use crate::summary::leaks;

/// Of the cycles that a root still reaches.
const MOST_CYCLES: usize = 20;

pub(super) fn leaks(stage: &Stage, question: &Question) -> Result<Json> {
    let (summaries, browser) = (stage.summaries()?, stage.capture.browser()?);
    let kinds = summaries.leaks.as_ref().map_err(Error::clone)?;
    let leak = |leak: &Leak| json!({"type": leak.name, "bytes": leak.bytes, "title": leaks::title(leak), "notes": leaks::notes(leak)});
    let cycle = |Cycles { types, count, bytes, nodes, .. }: &Cycles| json!({"types": types, "count": count, "bytes": bytes, "example": nodes.first().map(|&it| browser.brief(it))});
    let cycles = summaries.cycles.iter().filter(|cycles| !cycles.is_leaked).take(MOST_CYCLES);
    Ok(json!({
        "page": Page::of(kinds, question.page(), leak),
        "bytes": kinds.iter().map(|leak| leak.bytes).sum::<u64>(),
        "doubts": stage.capture.heap()?.leak_doubts(),
        "cycles": cycles.map(cycle).collect::<Vec<_>>(),
        "cypher": cypher::LEAKS,
    }))
}

pub(super) fn tasks(stage: &Stage, question: &Question) -> Result<Json> {
    let groups: Vec<_> = stage.summaries()?.tasks.iter().enumerate().collect();
    let group = |&(id, TaskGroup { name, state, count, bytes, awaits, .. }): &(usize, &TaskGroup)| json!({"id": id, "name": name, "state": state, "count": count, "bytes": bytes, "awaits": awaits});
    Ok(json!({"page": Page::of(&groups, question.page(), group), "cypher": cypher::TASKS}))
}

/// The tasks of one group.
pub(super) fn task_values(stage: &Stage, question: &Question) -> Result<Json> {
    let browser = stage.capture.browser()?;
    let group = stage.summaries()?.tasks.get(question.id as usize);
    let group = group.ok_or_else(|| Error::usage("there is no such group of tasks"))?;
    Ok(json!(Page::of(&group.tasks, question.page(), |task| browser.brief(task.node))))
}
