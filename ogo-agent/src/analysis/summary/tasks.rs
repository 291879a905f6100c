//! What each async task waits on, with like tasks grouped.

use std::collections::BTreeMap;

use ogo_query::{NodeId, Value};
use rustc_hash::FxHashSet;
use serde::Serialize;

use crate::analysis::Analysis;
use crate::graph::{EdgeId, EdgeKind, Flags, HeapGraph, display_name};
use crate::shape::{Layout, Name, Record, Shape, arguments, bare_name, split_top_level};

/// A recursive `async fn` may await itself without end.
const MOST_DEPTH: u32 = 200;

/// How many values inside a hand-written future are searched for the futures that it polls.
const MOST_SEARCHED: usize = 256;

/// The threads of tokio's own workers are blocking tasks too.
const WORKER: &str = "tokio::runtime::scheduler::multi_thread::worker::";

/// Tasks that run the same code and rest at the same places.
#[derive(Debug, Serialize)]
pub struct TaskGroup {
    /// The function or the type of the outermost future.
    pub name: String,
    /// `idle`, `scheduled`, `running` or `finished`; `unspawned` for a future that is in no task.
    pub state: String,
    /// How many there are.
    pub count: u64,
    /// The sum of their `ogo.retained`.
    pub bytes: u64,
    /// From the outermost future in.
    pub awaits: Vec<Await>,
    /// Each of them, the largest first.
    pub tasks: Vec<Task>,
}

/// One future of a task.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Await {
    /// Its function, or the type of a hand-written one.
    pub future: String,
    /// The `file:line` of the `.await` at which it rests.
    pub location: Option<String>,
    /// How many futures lie around it. Those that one future polls side by side have the same depth.
    pub depth: u32,
}

/// One member of a [`TaskGroup`].
#[derive(Debug, Serialize)]
pub struct Task {
    /// The task, or the future that is in none.
    #[serde(skip)]
    pub node: NodeId,
    /// As tokio's `task::id()` gives it.
    pub id: Option<i64>,
    /// Its `ogo.address`.
    pub address: Option<String>,
    /// Its `ogo.retained`.
    pub bytes: u64,
}

impl Analysis {
    /// The largest first.
    pub fn tasks(&self) -> Vec<TaskGroup> {
        let graph = &self.graph;
        let mut groups = BTreeMap::<_, Vec<Task>>::new();
        for node in outermost(graph) {
            let is_task = graph.shape(node).is_task();
            let field = |name| graph.shapes.find_name(name).filter(|_| is_task);
            let property = |name| field(name).map_or(Value::Null, |name| graph.property(node, name));
            let future =
                if is_task { field("future").and_then(|name| graph.field_target(node, name)) } else { Some(node) };
            let state = match property("state") {
                Value::String(state) => state.to_string(),
                _ if graph.nodes.has(node, Flags::BLANK) => "running".into(),
                _ => "unspawned".into(),
            };
            let task = Task {
                node,
                id: if let Value::Int(id) = property("id") { Some(id) } else { None },
                address: graph.address(node).map(|address| format!("{address:#x}")),
                bytes: self.retention().bytes(node),
            };
            let awaits = future.map_or_else(Vec::new, |future| awaits(graph, future, 0, &mut FxHashSet::default()));
            let name = if is_task { task_title(graph, node, future) } else { title(graph.shape(node)) };
            groups.entry((name, state, awaits)).or_default().push(task);
        }
        let group = |((name, state, awaits), mut tasks): (_, Vec<Task>)| {
            tasks.sort_by_key(|task| (std::cmp::Reverse(task.bytes), task.id));
            let bytes = tasks.iter().map(|task| task.bytes).sum();
            TaskGroup { name, state, count: tasks.len() as u64, bytes, awaits, tasks }
        };
        let mut groups: Vec<_> = groups.into_iter().map(group).collect();
        groups.sort_by_key(|group| std::cmp::Reverse(group.bytes));
        groups
    }
}

/// The tasks, and the futures that have begun and lie in no task or other future, as that of `block_on` does.
fn outermost(graph: &HeapGraph) -> Vec<NodeId> {
    let tasks = graph.nodes_with_label(graph.label("ogo::Task"));
    let futures = graph.nodes_with_label(graph.label("ogo::Future"));
    let (mut inside, mut pending) = (FxHashSet::default(), [tasks, futures].concat());
    while let Some(node) = pending.pop() {
        let owned = parts(graph, node, false);
        pending.extend(owned.filter(|&part| inside.insert(part)));
    }
    // One that is being polled has no fields, so only its address tells what lies inside it.
    let polled: Vec<_> = futures.iter().copied().filter(|&future| graph.nodes.has(future, Flags::BLANK)).collect();
    let lies_in = |inner: NodeId, outer: NodeId| {
        let offset = graph.nodes.address(inner).wrapping_sub(graph.nodes.address(outer));
        offset < graph.shape(outer).size && graph.shape(inner).size < graph.shape(outer).size
    };
    let is_inside = |future| inside.contains(&future) || polled.iter().any(|&outer| lies_in(future, outer));
    let unspawned = futures.iter().filter(|&&future| has_begun(graph, future) && !is_inside(future));
    let is_worker = |task: NodeId| task_title(graph, task, None).starts_with(WORKER);
    tasks.iter().filter(|&&task| !is_worker(task)).chain(unspawned).copied().collect()
}

/// What a value has to itself. `FuturesUnordered` shares its futures only with their wakers.
fn parts(graph: &HeapGraph, node: NodeId, with_borrows: bool) -> impl Iterator<Item = NodeId> {
    let is_part = move |&edge: &EdgeId| match graph.edges.kind(edge) {
        EdgeKind::Inline | EdgeKind::Box => true,
        EdgeKind::Mut => with_borrows,
        EdgeKind::Arc => bare_name(&graph.shape(node).name) == "FuturesUnordered",
        _ => false,
    };
    graph.edges.of(node).filter(is_part).map(|edge| graph.edges.target(edge))
}

fn has_begun(graph: &HeapGraph, node: NodeId) -> bool {
    graph.shape(node).record().is_some_and(Record::is_suspended)
}

/// A future, and below it those that it waits on. Of those that wait in the same way, only the first is listed.
fn awaits(graph: &HeapGraph, node: NodeId, depth: u32, seen: &mut FxHashSet<NodeId>) -> Vec<Await> {
    let shape = graph.shape(node);
    if depth >= MOST_DEPTH || !seen.insert(node) {
        return Vec::new();
    } else if let Some(pointee) = graph.field_target(node, Name::VALUE).filter(|_| is_box(shape)) {
        return awaits(graph, pointee, depth, seen);
    }
    let state = shape.record().filter(|record| record.is_future());
    // The state of a future that is being polled is that of its previous rest.
    let rests = has_begun(graph, node) && !graph.nodes.has(node, Flags::BLANK);
    let location = state.filter(|_| rests).and_then(|state| state.location.clone());
    let inner = match state {
        Some(_) => graph.field_target(node, Name::AWAITING).into_iter().collect(),
        None => polled_by(graph, node),
    };
    let mut chains = vec![vec![Await { future: title(shape), location, depth }]];
    for future in inner {
        let chain = awaits(graph, future, depth + 1, seen);
        chains.extend((!chains.contains(&chain)).then_some(chain));
    }
    chains.into_iter().flatten().collect()
}

/// A box whose content is another pointer.
fn is_box(shape: &Shape) -> bool {
    matches!(shape.layout, Layout::Pointer(_))
}

/// The `async` futures that a combinator such as `timeout` or `select!` owns or borrows mutably, and has polled.
fn polled_by(graph: &HeapGraph, combinator: NodeId) -> Vec<NodeId> {
    let (mut found, mut queue, mut next) = (Vec::new(), vec![combinator], 0);
    while let Some(&node) = queue.get(next) {
        next += 1;
        if has_begun(graph, node) {
            found.push(node);
        } else {
            queue.extend(parts(graph, node, true).take(MOST_SEARCHED - queue.len()));
        }
    }
    found
}

/// What a task runs or ran. Only its future knows what is behind a `dyn`.
fn task_title(graph: &HeapGraph, task: NodeId, future: Option<NodeId>) -> String {
    let (shapes, shape) = (&graph.shapes, graph.shape(task));
    let slot = shape.fields().iter().find(|field| **shapes.text(field.name) == *"future");
    let declared = slot.map(|field| &shapes[field.slot.shape]);
    let inner = |shape: &&Shape| shape.parts().first().filter(|_| shape.record().is_none()).map(|&id| &shapes[id]);
    let first = future.map(|future| graph.shape(future)).or(declared);
    let innermost = std::iter::successors(first, inner).take(MOST_DEPTH as usize).last().unwrap_or(shape);
    match arguments(&innermost.name).first() {
        Some(closure) if bare_name(&innermost.name) == "BlockingTask" => path(closure),
        _ => title(innermost),
    }
}

/// `app::serve` for the future of an `async fn`. Other futures go by their types.
fn title(shape: &Shape) -> String {
    path(shape.record().and_then(|record| record.function.as_deref()).unwrap_or(&shape.name))
}

fn path(name: &str) -> String {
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
    use super::path;

    #[test]
    fn a_future_is_called_after_its_function() {
        assert_eq!(path("app::serve::{async_fn_env#0}<app::Db>"), "app::serve");
        assert_eq!(path("app::main::{async_fn#0}::{async_block_env#1}"), "app::main::{async block}");
    }
}
