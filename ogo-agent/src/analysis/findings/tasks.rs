//! Threads and tasks that are stuck, and tasks that are over and still hold memory.

use super::words::{agreeing, counted};
use super::{Evidence, Finding, FindingKind};
use crate::analysis::locks::Step;
use crate::analysis::summary::TaskGroup;

/// The most parties of a deadlock that are named.
const MOST_PARTIES: usize = 3;

pub(super) fn find(evidence: &Evidence<'_>) -> Vec<Finding> {
    let analysis = evidence.analysis;
    // A heap that does not tell who waits for what has no such findings. `ogo locks` says why.
    let deadlocks = analysis.locks().map(|locks| locks.deadlocks).unwrap_or_default();
    let has_large_tasks = evidence.weighty().any(|(_, node)| analysis.graph.shape(node).is_task());
    let groups = if has_large_tasks { analysis.tasks() } else { Vec::new() };
    let stuck = groups.iter().filter_map(stuck).filter(|finding| finding.bytes >= evidence.least);
    deadlock(&deadlocks).into_iter().chain(stuck).chain(unreaped(evidence)).collect()
}

fn deadlock(deadlocks: &[Vec<Step>]) -> Option<Finding> {
    let party = |Step { party, lock, .. }: &Step| {
        let file = party.location.as_deref().and_then(|location| location.rsplit('/').next());
        let place = file.map(|file| format!(" at {file}")).unwrap_or_default();
        let lock = lock.as_ref().map(|lock| format!(" for `{lock}`")).unwrap_or_default();
        format!("{} `{}` waits{lock}{place}", party.kind.as_str(), party.name)
    };
    let first = deadlocks.first()?;
    let mut parties: Vec<_> = first.iter().take(MOST_PARTIES).map(party).collect();
    parties.extend((first.len() > MOST_PARTIES).then(|| "and so on".into()));
    let opening = match deadlocks.len() as u64 {
        1 => "A deadlock".into(),
        count => format!("{}. In the first", counted(count, "deadlock", "deadlocks")),
    };
    Some(Finding::new(FindingKind::Deadlock, 0, format!("{opening}: {}.", parties.join("; ")), &["locks"]))
}

fn stuck(group: &TaskGroup) -> Option<Finding> {
    let &(stall, _) = group.stalls.iter().max_by_key(|&&(_, count)| count)?;
    let stalled = || group.tasks.iter().filter(|task| task.stuck == Some(stall));
    let count = stalled().count() as u64;
    let message = format!(
        "{} of `{}` can never wake{} {}.",
        counted(count, "task", "tasks"),
        group.name,
        agreeing(count, ":", ". Each is stuck because"),
        stall.explanation(),
    );
    Some(Finding::new(FindingKind::StuckTasks, stalled().map(|task| task.bytes).sum(), message, &["tasks"]))
}

/// A task that has not finished is a landmark, and so never shares an owner with those that have.
fn unreaped(evidence: &Evidence<'_>) -> impl Iterator<Item = Finding> {
    let graph = &evidence.analysis.graph;
    let state = graph.shapes.find_name("state");
    let is_finished = move |task| state.is_some_and(|state| graph.property(task, state).as_str() == Some("finished"));
    let is_held = move |entry: usize| !evidence[entry].is_leaked && evidence[entry].parent != 0;
    let finished = evidence
        .weighty()
        .filter(move |&(entry, node)| graph.shape(node).is_task() && is_held(entry) && is_finished(node));
    finished.map(move |(entry, _)| {
        let (count, path) = (evidence[entry].count, evidence.tree.display(entry));
        let message = format!(
            "{} finished, but `{path}` still has {}. A task's memory is freed when its handle is awaited or dropped.",
            counted(count, "task has", "tasks have"),
            agreeing(count, "its handle", "their handles"),
        );
        Finding::new(FindingKind::UnreapedTasks, evidence[entry].retained, message, &["tasks"]).about(evidence, entry)
    })
}
