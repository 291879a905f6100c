//! How the path of a variable begins: with its function, its thread or its task.

use std::collections::BTreeMap;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use super::names::{as_written, is_async, is_library, short_function, title};
use super::{Piece, Precision, Role};
use crate::analysis::rust_path::origin;
use crate::graph::{EdgeKind, HeapGraph, RootRecord};
use crate::shape::ShapeId;

/// The functions by which a runtime polls a task.
const TASK_POLLS: [&str; 2] = ["tokio::runtime::task::harness::", "async_task::raw::RawTask::run"];
/// The function that polls a future which is in no task.
const BLOCK_ON: &str = "::block_on";

/// Where a variable lives.
#[derive(Clone, Copy, Default)]
struct Site {
    thread: Option<NodeId>,
    frame: Option<NodeId>,
    /// The frame of the outermost future of the task that the thread is polling.
    task: Option<NodeId>,
}

#[derive(Default)]
pub(crate) struct Variables {
    sites: BTreeMap<NodeId, Site>,
    /// The threads that the program has named, with their names.
    names: FxHashMap<NodeId, String>,
    /// How many threads have each name, and each name without its last digits.
    namesakes: FxHashMap<String, u32>,
}

impl Variables {
    pub(super) fn new(graph: &HeapGraph) -> Self {
        let mut variables = Self::default();
        let mut process = None;
        for root in graph.entry_points() {
            match graph.root_record(root) {
                Some(RootRecord::Thread { name, .. }) => {
                    // A thread without a name of its own has the main thread's, which is the first.
                    let is_named = *process.get_or_insert(name) != name;
                    variables.add_thread(graph, root, name.as_deref().filter(|_| is_named));
                }
                Some(_) => _ = variables.sites.insert(root, Site::default()),
                None => {}
            }
        }
        variables
    }

    fn add_thread(&mut self, graph: &HeapGraph, thread: NodeId, name: Option<&str>) {
        if let Some(name) = name {
            self.names.insert(thread, name.into());
            [name.into(), pool_name(name)].into_iter().for_each(|name| *self.namesakes.entry(name).or_default() += 1);
        }
        let below = |node| {
            let edges = graph.edges.of(node).filter(|&edge| graph.edges.kind(edge) != EdgeKind::Guess);
            edges.map(|edge| graph.edges.target(edge))
        };
        let (mut is_in_task, mut task) = (false, None);
        for part in below(thread).rev() {
            let site = Site { thread: Some(thread), ..Site::default() };
            let Some(RootRecord::Frame { function, .. }) = graph.root_record(part) else {
                self.sites.insert(part, site);
                continue;
            };
            let polls_task = TASK_POLLS.iter().any(|poll| function.starts_with(poll));
            if polls_task || function.ends_with(BLOCK_ON) {
                (is_in_task, task) = (polls_task, None);
            } else if is_in_task && is_async(function) && !is_library(graph, function) {
                task = task.or(Some(part));
            }
            self.sites.extend(below(part).map(|local| (local, Site { frame: Some(part), task, ..site })));
        }
    }

    /// The statics, the thread-locals and the locals.
    pub(super) fn all(&self) -> impl Iterator<Item = NodeId> {
        self.sites.keys().copied()
    }

    /// How a path that starts at a root begins.
    pub(super) fn pieces(&self, graph: &HeapGraph, root: NodeId, precision: Precision) -> Vec<Piece> {
        let Some(RootRecord::Variable(variable)) = graph.root_record(root).filter(|_| is_own(graph, root)) else {
            return vec![Piece::new(Role::LibraryStart, origin(graph, root))];
        };
        let site = self.sites.get(&root).copied().unwrap_or_default();
        let function = variable.path.strip_suffix(&variable.name).and_then(|path| path.strip_suffix("::"));
        let function = function.filter(|_| graph.shape_id(root) == ShapeId::LOCAL);
        let lasting = |identity: String| (precision == Precision::Lasting).then_some(identity);
        let task = site.task.and_then(|frame| described(graph, frame));
        let holder = match (task, function) {
            (Some((body, location)), _) => {
                let text = title("task", &short_function(body), None, location.as_deref());
                Some(Piece { role: Role::Task, text, identity: lasting(body.into()) })
            }
            (None, Some(function)) if is_async(function) => Some(Piece::new(Role::Scope, as_written(function))),
            _ => site.thread.and_then(|thread| self.thread_name(graph, thread, precision)).map(|(name, number)| {
                let location = site.frame.and_then(|frame| described(graph, frame)?.1);
                let identity = lasting(format!("{name} {}", function.unwrap_or_default()));
                Piece { role: Role::Thread, text: title("thread", &name, number, location.as_deref()), identity }
            }),
        };
        match holder {
            Some(holder) => vec![holder, Piece::new(Role::Own, format!(".{}", variable.name))],
            None => vec![Piece::new(Role::Start, as_written(&variable.path))],
        }
    }

    /// With its id, if that is needed. In a pattern, the threads of a pool have one name: `worker-*`.
    fn thread_name(&self, graph: &HeapGraph, thread: NodeId, precision: Precision) -> Option<(String, Option<u64>)> {
        let (name, RootRecord::Thread { id, .. }) = (self.names.get(&thread)?, graph.root_record(thread)?) else {
            return None;
        };
        let (pool, is_common) = (pool_name(name), |name: &str| self.namesakes.get(name).is_some_and(|&it| it > 1));
        Some(match precision {
            Precision::Exact => (name.clone(), is_common(name).then_some(u64::from(*id))),
            _ if name.ends_with(|c: char| c.is_ascii_digit()) && is_common(&pool) => (pool, None),
            _ => (name.clone(), None),
        })
    }
}

/// Whether a root is a variable that the program's author declared, or that the user named.
pub(super) fn is_own(graph: &HeapGraph, root: NodeId) -> bool {
    let Some(RootRecord::Variable(variable)) = graph.root_record(root) else { return false };
    graph.shape_id(root) == ShapeId::ROOT || variable.value.is_some() && !is_library(graph, &variable.path)
}

fn pool_name(name: &str) -> String {
    format!("{}*", name.trim_end_matches(|c: char| c.is_ascii_digit()))
}

/// A frame's function and `file:line`.
pub(super) fn described(graph: &HeapGraph, frame: NodeId) -> Option<(&str, Option<String>)> {
    let RootRecord::Frame { function, file, line, .. } = graph.root_record(frame)? else { return None };
    Some((function, file.as_ref().zip(*line).map(|(file, line)| format!("{file}:{line}"))))
}
