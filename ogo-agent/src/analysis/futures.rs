//! Futures and tasks: their names and states, and the fields of the libraries' types around them.

use ogo_query::{NodeId, Value};

use crate::graph::{Flags, HeapGraph, display_name};
use crate::shape::{Record, Shape, arguments, bare_name, split_top_level};

/// The threads of tokio's own workers are blocking tasks too.
const WORKER: &str = "tokio::runtime::scheduler::multi_thread::worker::";

/// Wrappers nest no deeper than this unless they loop.
const MOST_WRAPPERS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TaskState {
    Idle,
    Scheduled,
    Running,
    Finished,
}

impl TaskState {
    pub fn of(graph: &HeapGraph, task: NodeId) -> Option<Self> {
        let state = property(graph, task, "state");
        [Self::Idle, Self::Scheduled, Self::Running, Self::Finished]
            .into_iter()
            .find(|it| state.as_str() == Some(it.as_str()))
    }

    pub fn as_str(self) -> &'static str {
        ["idle", "scheduled", "running", "finished"][self as usize]
    }
}

pub(super) fn property(graph: &HeapGraph, node: NodeId, name: &str) -> Value {
    graph.shapes.find_name(name).map_or(Value::Null, |name| graph.property(node, name))
}

pub(super) fn number(graph: &HeapGraph, node: NodeId, name: &str) -> Option<i64> {
    if let Value::Int(number) = property(graph, node, name) { Some(number) } else { None }
}

/// Where a chain of fields leads.
pub(super) fn follow(graph: &HeapGraph, node: NodeId, fields: &[&str]) -> Option<NodeId> {
    fields.iter().try_fold(node, |node, field| graph.field_target(node, graph.shapes.find_name(field)?))
}

/// The path of a type, without its generic arguments.
pub(super) fn type_path(shape: &Shape) -> &str {
    shape.name.split('<').next().unwrap_or_default()
}

/// Whether it is an `async` future that has been polled, and has not ended.
pub(super) fn has_begun(graph: &HeapGraph, node: NodeId) -> bool {
    graph.shape(node).record().is_some_and(Record::is_suspended)
}

/// The state of a future that is being polled is that of its previous rest.
pub(super) fn rests(graph: &HeapGraph, node: NodeId) -> bool {
    has_begun(graph, node) && !graph.nodes.has(node, Flags::BLANK)
}

pub(super) fn is_worker(graph: &HeapGraph, task: NodeId) -> bool {
    graph.shape(task).name.contains(WORKER) && task_title(graph, task).starts_with(WORKER)
}

/// What a task runs or ran. Only its future knows what is behind a `dyn`.
pub(super) fn task_title(graph: &HeapGraph, task: NodeId) -> String {
    let (shapes, shape) = (&graph.shapes, graph.shape(task));
    let slot = shape.fields().iter().find(|field| **shapes.text(field.name) == *"future");
    let declared = slot.map(|field| &shapes[field.slot.shape]);
    let inner = |shape: &&Shape| shape.parts().first().filter(|_| shape.record().is_none()).map(|&id| &shapes[id]);
    let first = follow(graph, task, &["future"]).map(|future| graph.shape(future)).or(declared);
    let innermost = std::iter::successors(first, inner).take(MOST_WRAPPERS).last().unwrap_or(shape);
    match arguments(&innermost.name).first() {
        Some(closure) if bare_name(&innermost.name) == "BlockingTask" => plain_path(closure),
        _ => title(innermost),
    }
}

/// `app::serve` for the future of an `async fn`. Other futures go by their types.
pub(super) fn title(shape: &Shape) -> String {
    plain_path(shape.record().and_then(|record| record.function.as_deref()).unwrap_or(&shape.name))
}

/// The path of a function or a future, as its source spells it.
pub(super) fn plain_path(name: &str) -> String {
    if name.starts_with("dyn ") || name.starts_with('(') {
        return display_name(name);
    }
    split_top_level(name, "::").into_iter().filter_map(readable).collect::<Vec<_>>().join("::")
}

/// A segment of a path without its generic arguments, and without the compiler's numbers.
fn readable(segment: &str) -> Option<&str> {
    match segment {
        _ if segment.starts_with("{async_block") => Some("{async block}"),
        _ if segment.starts_with("{closure") => Some("{closure}"),
        _ if segment.starts_with('{') => None,
        _ => segment.split('<').next(),
    }
}

#[cfg(test)]
mod tests {
    use super::plain_path;

    #[test]
    fn a_future_is_called_after_its_function() {
        assert_eq!(plain_path("app::serve::{async_fn_env#0}<app::Db>"), "app::serve");
        assert_eq!(plain_path("app::main::{async_fn#0}::{async_block_env#1}"), "app::main::{async block}");
    }
}
