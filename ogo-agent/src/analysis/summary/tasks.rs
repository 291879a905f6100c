//! What each async task waits on, with like tasks grouped.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::awaits::{self, Await, Chains, parts};
use crate::analysis::Analysis;
use crate::analysis::futures::{TaskState, follow, has_begun, is_worker, number, task_title, title};
use crate::analysis::locks::{Parties, Stall, Thread, blocking_future, has_handle, owning_thread};
use crate::graph::{Flags, HeapGraph};

/// Tasks that run the same code and rest at the same places.
#[derive(Debug, Serialize)]
pub struct TaskGroup {
    /// The function or the type of the outermost future.
    pub name: String,
    /// `idle`, `scheduled`, `running` or `finished`; `unspawned` for a future that is in no task.
    pub state: String,
    /// How many there are.
    pub count: u64,
    /// The sum of their bytes.
    pub bytes: u64,
    /// From the outermost future in.
    pub awaits: Vec<Await>,
    /// For those that are running, the function of a library that they are in.
    pub inside: Option<String>,
    /// How many can never wake, for each reason.
    pub stalls: Vec<(Stall, u64)>,
    /// How many have finished, and have a `JoinHandle` that nobody is awaiting.
    pub unreaped: u64,
    /// The path of one of those handles.
    pub handle: Option<String>,
    /// Each of them, the largest first.
    pub tasks: Vec<Task>,
}

/// One member of a [`TaskGroup`].
#[derive(Debug, Serialize)]
pub struct Task {
    /// As tokio's `task::id()` gives it.
    pub id: Option<i64>,
    /// Its `ogo.address`.
    pub address: Option<String>,
    /// Its `ogo.retained`, less that of the other tasks that it keeps alive.
    pub bytes: u64,
    /// Why it can never wake.
    pub stuck: Option<Stall>,
    /// The task, or the future that is in none.
    #[serde(skip)]
    pub node: NodeId,
}

/// What the tasks of a group have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Likeness {
    name: String,
    state: &'static str,
    awaits: Vec<Await>,
    inside: Option<String>,
}

impl Analysis {
    /// The largest first.
    pub fn tasks(&self) -> Vec<TaskGroup> {
        let graph = &self.graph;
        let [tasks, futures] = ["ogo::Task", "ogo::Future"].map(|label| graph.nodes_with_label(graph.label(label)));
        if tasks.is_empty() && futures.is_empty() {
            return Vec::new();
        }
        let tasks: Vec<_> = tasks.iter().copied().filter(|&task| !is_worker(graph, task)).collect();
        let (scene, parties) = (self.scene().ok(), Parties::new(graph, None));
        let stalls = scene.as_ref().map(|scene| scene.stalls(&tasks)).unwrap_or_default();
        let mut chains = Chains::new(graph, scene.as_ref().map_or(&[], |scene| &scene.evidence.pollable));
        let listed = tasks.iter().copied().chain(unspawned(graph, &parties, &tasks, futures));
        let mut listed: Vec<_> = listed.map(|node| (node, likeness(graph, &parties, &mut chains, node))).collect();
        listed.retain(|(node, _)| !chains.shown.contains(node));

        let bytes = self.own_bytes(listed.iter().map(|&(node, _)| node));
        let mut groups = BTreeMap::<_, Vec<Task>>::new();
        for (node, likeness) in listed {
            let id = graph.shape(node).is_task().then(|| number(graph, node, "id")).flatten();
            let address = graph.address(node).map(|address| format!("{address:#x}"));
            groups.entry(likeness).or_default().push(Task {
                id,
                address,
                bytes: bytes[&node],
                stuck: stalls.get(&node).copied(),
                node,
            });
        }
        let mut groups: Vec<_> = groups.into_iter().map(|(likeness, tasks)| self.task_group(likeness, tasks)).collect();
        groups.sort_by_key(|group| Reverse(group.bytes));
        groups
    }

    /// Why [`tasks`](Self::tasks) may flag fewer tasks than can never wake.
    pub fn task_doubt(&self) -> Option<String> {
        let has_tasks = self.graph.label_count(self.graph.label("ogo::Task")) > 0;
        self.lack_of_evidence().filter(|_| has_tasks).map(|error| format!("no task is flagged as stuck: {error}"))
    }

    fn task_group(&self, Likeness { name, state, awaits, inside }: Likeness, mut tasks: Vec<Task>) -> TaskGroup {
        tasks.sort_by_key(|task| (Reverse(task.bytes), task.id));
        let mut stalls = BTreeMap::<_, u64>::new();
        tasks.iter().filter_map(|task| task.stuck).for_each(|stall| *stalls.entry(stall).or_default() += 1);
        let unreaped: Vec<_> =
            tasks.iter().map(|task| task.node).filter(|&task| is_unreaped(&self.graph, task)).collect();
        TaskGroup {
            name,
            state: state.into(),
            count: tasks.len() as u64,
            bytes: tasks.iter().map(|task| task.bytes).sum(),
            awaits,
            inside,
            stalls: stalls.into_iter().collect(),
            unreaped: unreaped.len() as u64,
            handle: unreaped
                .first()
                .and_then(|&task| self.retention().dominator(task))
                .map(|handle| self.readable_path(handle)),
            tasks,
        }
    }

    /// A task that keeps another alive, as by the handle of one that has finished, does not count that one's bytes.
    fn own_bytes(&self, listed: impl Iterator<Item = NodeId>) -> FxHashMap<NodeId, u64> {
        let retention = self.retention();
        let mut bytes: FxHashMap<_, _> = listed.map(|node| (node, retention.bytes(node))).collect();
        // For each node on the way up, the nearest listed one that dominates it.
        let mut keepers: FxHashMap<_, _> = bytes.keys().map(|&node| (node, Some(node))).collect();
        for node in bytes.keys().copied().collect::<Vec<_>>() {
            let above = std::iter::successors(retention.dominator(node), |&it| retention.dominator(it));
            let way: Vec<_> = above.take_while(|it| !keepers.contains_key(it)).collect();
            let keeper = retention.dominator(way.last().copied().unwrap_or(node)).and_then(|known| keepers[&known]);
            keepers.extend(way.into_iter().map(|it| (it, keeper)));
            if let Some(own) = keeper.and_then(|keeper| bytes.get_mut(&keeper)) {
                *own = own.saturating_sub(retention.bytes(node));
            }
        }
        bytes
    }
}

fn likeness(graph: &HeapGraph, parties: &Parties, chains: &mut Chains, node: NodeId) -> Likeness {
    let (name, state, future, thread) = if graph.shape(node).is_task() {
        let state = TaskState::of(graph, node).map_or("unspawned", TaskState::as_str);
        (task_title(graph, node), state, follow(graph, node, &["future"]), parties.runner(node))
    } else {
        let is_polled = graph.nodes.has(node, Flags::BLANK);
        let thread = is_polled.then(|| owning_thread(graph, parties, node)).flatten();
        (
            title(graph.shape(node)),
            if is_polled { TaskState::Running.as_str() } else { "unspawned" },
            Some(node),
            thread,
        )
    };
    let (mut awaits, inside) = thread.map(|thread| awaits::of_frames(thread.polling_frames())).unwrap_or_default();
    match thread.filter(|_| !awaits.is_empty()) {
        Some(thread) => {
            let nested = blocking_future(graph, thread).filter(|&it| it != node);
            chains.shown.extend(nested);
            awaits.extend(nested.map(|future| chains.of(future, awaits.len() as u32)).unwrap_or_default());
        }
        None => awaits = future.map(|future| chains.of(future, 0)).unwrap_or_default(),
    }
    Likeness { name, state, awaits, inside }
}

/// The futures that have begun and lie in no task or other future, as that of `block_on` does.
fn unspawned(graph: &HeapGraph, parties: &Parties, tasks: &[NodeId], futures: &[NodeId]) -> Vec<NodeId> {
    // While a future is polled, its frames have its variables.
    let frames = parties.threads.iter().flat_map(Thread::frames_in_futures).map(|frame| frame.node);
    let (mut inside, mut pending) = (FxHashSet::default(), Vec::from_iter(frames));
    pending.extend(tasks.iter().chain(futures));
    while let Some(node) = pending.pop() {
        pending.extend(parts(graph, node, false).filter(|&part| inside.insert(part)));
    }
    // One that is being polled has no fields, so only its address tells what lies inside it.
    let polled: Vec<_> = futures.iter().copied().filter(|&future| graph.nodes.has(future, Flags::BLANK)).collect();
    // A frame's borrow of such a future may have made a second node of it.
    let rank = |node: NodeId| (graph.shape(node).size, inside.contains(&node), Reverse(node));
    let lies_in = |inner: NodeId, outer: NodeId| {
        let offset = graph.nodes.address(inner).wrapping_sub(graph.nodes.address(outer));
        offset < graph.shape(outer).size && rank(inner) < rank(outer)
    };
    let is_inside = |future| inside.contains(&future) || polled.iter().any(|&outer| lies_in(future, outer));
    futures.iter().copied().filter(|&future| has_begun(graph, future) && !is_inside(future)).collect()
}

/// A task that has just woken the one that awaits it is about to be reaped.
fn is_unreaped(graph: &HeapGraph, task: NodeId) -> bool {
    let is_awake = |waiter| matches!(TaskState::of(graph, waiter), Some(TaskState::Scheduled | TaskState::Running));
    graph.shape(task).is_task()
        && TaskState::of(graph, task) == Some(TaskState::Finished)
        && (follow(graph, task, &["output"]).is_some() || has_handle(graph, task))
        && !follow(graph, task, &["waker", "task"]).is_some_and(is_awake)
}
