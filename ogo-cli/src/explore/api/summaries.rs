//! What `ogo leaks`, `ogo locks` and `ogo tasks` print, with links to the values.

use ogo_agent::internal::{Cycles, Leak, Lock, Page, Party, TaskGroup};
use serde_json::{Value as Json, json};

use super::{Question, Stage, cypher};
use crate::error::{Error, Result};
use crate::summary::leaks;

/// Of the cycles that a root still reaches.
const MOST_CYCLES: usize = 20;
/// Of a lock's holders and of its waiters, like ones counted as one; and of the deadlocks.
const MOST_PARTIES: usize = 20;

pub(super) fn leaks(stage: &Stage, question: &Question) -> Result<Json> {
    let (summaries, browser) = (stage.summaries()?, stage.capture.browser()?);
    let kinds = summaries.leaks.as_ref().map_err(Error::clone)?;
    let leak = |leak: &Leak| json!({"type": leak.name, "bytes": leak.bytes, "title": leaks::title(leak), "notes": leaks::notes(leak)});
    let cycle = |Cycles { types, count, bytes, nodes, .. }: &Cycles| json!({"types": types, "count": count, "bytes": bytes, "example": nodes.first().map(|&it| browser.brief(it))});
    let cycles = summaries.cycles.iter().filter(|cycles| !cycles.is_leaked).take(MOST_CYCLES);
    Ok(json!({
        "page": Page::of(kinds, question.page(), leak),
        "bytes": kinds.iter().map(|leak| leak.bytes).sum::<u64>(),
        "unproved": Page::of(&summaries.unproved, 0..super::PAGE, leak),
        "doubts": stage.capture.heap()?.leak_doubts(),
        "cycles": cycles.map(cycle).collect::<Vec<_>>(),
        "cypher": cypher::LEAKS,
    }))
}

pub(super) fn locks(stage: &Stage, question: &Question) -> Result<Json> {
    let (locks, browser) = (stage.summaries()?.locks.as_ref().map_err(Error::clone)?, stage.capture.browser()?);
    let grouped = |parties: &[Party]| {
        let groups: Vec<_> = parties.chunk_by(|a, b| Party { id: b.id, ..a.clone() } == *b).collect();
        Page::of(&groups, 0..MOST_PARTIES, |group| json!({"count": group.len(), "party": group[0]}))
    };
    let lock = |Lock { path, type_name, state, holders, waiters, deadlocked, node, .. }: &Lock| {
        json!({
            "path": path, "type": type_name, "state": state, "deadlocked": deadlocked,
            "holders": grouped(holders), "waiters": grouped(waiters), "value": node.map(|node| browser.brief(node)),
        })
    };
    Ok(json!({
        "page": Page::of(&locks.locks, question.page(), lock),
        "deadlocks": Page::of(&locks.deadlocks, 0..MOST_PARTIES, |steps| json!(steps)),
        "stuck": Page::of(&locks.stuck, 0..MOST_PARTIES, |thread| json!(thread)),
        "doubts": locks.doubts,
        "cypher": cypher::LOCKS,
    }))
}

pub(super) fn tasks(stage: &Stage, question: &Question) -> Result<Json> {
    let groups: Vec<_> = stage.summaries()?.tasks.iter().enumerate().collect();
    let group = |&(id, group): &(usize, &TaskGroup)| {
        let TaskGroup { name, state, count, bytes, awaits, inside, unreaped, .. } = group;
        let stalls: Vec<_> = group.stalls.iter().map(|(stall, count)| (count, stall.explanation())).collect();
        json!({
            "id": id, "name": name, "state": state, "count": count, "bytes": bytes, "awaits": awaits,
            "inside": inside, "stalls": stalls, "unreaped": unreaped,
        })
    };
    let doubt = stage.capture.heap()?.task_doubt();
    Ok(json!({"page": Page::of(&groups, question.page(), group), "doubt": doubt, "cypher": cypher::TASKS}))
}

/// The tasks of one group.
pub(super) fn task_values(stage: &Stage, question: &Question) -> Result<Json> {
    let browser = stage.capture.browser()?;
    let group = stage.summaries()?.tasks.get(question.id as usize);
    let group = group.ok_or_else(|| Error::usage("there is no such group of tasks"))?;
    Ok(json!(Page::of(&group.tasks, question.page(), |task| browser.brief(task.node))))
}
