//! Tasks that are over, or stuck, and still hold memory.

use super::words::{agreeing, counted};
use super::{Evidence, Finding, FindingKind};

pub(super) fn find(evidence: &Evidence<'_>) -> Vec<Finding> {
    unreaped(evidence).collect()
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
