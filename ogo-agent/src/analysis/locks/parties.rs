//! The threads and the tasks, and which thread is running which task.

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use crate::analysis::futures::{TaskState, follow, is_worker, number, plain_path, task_title, type_path};
use crate::graph::{HeapGraph, Locking, RootRecord};
use crate::roots::activity::{Activity, Site, is_program_code, runs_task};
use crate::shape::Name;

/// tokio's record of what a thread is doing.
const CONTEXT: &str = "tokio::runtime::context::Context";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Actor {
    /// By its position among the threads.
    Thread(usize),
    Task(NodeId),
}

pub(in crate::analysis) struct Frame<'a> {
    pub node: NodeId,
    pub function: &'a str,
    file: Option<&'a str>,
    line: Option<u32>,
}

impl Frame<'_> {
    pub fn site(&self) -> Site {
        Site {
            function: self.function.into(),
            location: self.file.zip(self.line).map(|(file, line)| format!("{file}:{line}")),
        }
    }
}

pub(in crate::analysis) struct Thread<'a> {
    pub id: u32,
    pub name: String,
    pub(super) activity: Option<&'a Activity>,
    /// Innermost first.
    pub frames: Vec<Frame<'a>>,
    pub(super) context: Option<NodeId>,
    /// The task that it is polling.
    pub task: Option<NodeId>,
}

impl<'a> Thread<'a> {
    fn new(graph: &'a HeapGraph, node: NodeId, activities: &FxHashMap<u32, &'a Activity>) -> Option<Self> {
        let RootRecord::Thread { id, name, .. } = graph.root_record(node)? else { return None };
        let frame = |node| match graph.root_record(node)? {
            RootRecord::Frame { function, file, line, .. } => {
                Some(Frame { node, function, file: file.as_deref(), line: *line })
            }
            _ => None,
        };
        let mut thread_locals = children(graph, node, Name::TLS).filter_map(|it| graph.field_target(it, Name::VALUE));
        Some(Self {
            id: *id,
            name: name.clone().unwrap_or_else(|| id.to_string()),
            activity: activities.get(id).copied(),
            frames: children(graph, node, Name::FRAME).filter_map(frame).collect(),
            context: thread_locals.find(|&value| type_path(graph.shape(value)) == CONTEXT),
            task: None,
        })
    }

    /// The frames of the task that it is polling.
    pub fn task_frames(&self) -> &[Frame<'a>] {
        &self.frames[..self.frames.iter().position(|frame| runs_task(frame.function)).unwrap_or(0)]
    }

    /// The same, or else those inside its outermost `block_on`.
    pub fn polling_frames(&self) -> &[Frame<'a>] {
        let block_on = || self.frames.iter().rposition(|frame| frame.function.contains("::block_on"));
        if self.task.is_some() { self.task_frames() } else { &self.frames[..block_on().unwrap_or(0)] }
    }

    /// The frames of the futures that it is polling, and of what those call.
    pub fn frames_in_futures(&self) -> &[Frame<'a>] {
        let is_future =
            |frame: &Frame| frame.function.rsplit("::").next().is_some_and(|name| name.starts_with("{async"));
        &self.frames[..self.frames.iter().rposition(is_future).map_or(0, |outermost| outermost + 1)]
    }

    /// The frames inside the innermost of the program's own.
    pub(super) fn waiting_frames(&self) -> impl Iterator<Item = &Frame<'a>> {
        self.frames.iter().take_while(|frame| !is_program_code(frame.function))
    }

    pub(super) fn has_frame(&self, part_of_name: &str) -> bool {
        self.frames.iter().any(|frame| frame.function.contains(part_of_name))
    }

    /// tokio notes the id of the task. Another executor's is known by its function, unless two such tasks run.
    fn find_task(&self, graph: &HeapGraph, running: &[NodeId]) -> Option<NodeId> {
        let id = self.context.and_then(|context| number(graph, context, "current_task_id"));
        let functions: Vec<_> = self.task_frames().iter().map(|frame| plain_path(frame.function)).collect();
        let is_it = |&&task: &&NodeId| match (number(graph, task, "id"), id) {
            (Some(own), Some(current)) => own == current,
            _ => functions.contains(&task_title(graph, task)),
        };
        let mut tasks = running.iter().filter(is_it);
        tasks.next().filter(|_| tasks.next().is_none()).copied()
    }
}

pub(in crate::analysis) struct Parties<'a> {
    pub threads: Vec<Thread<'a>>,
    by_task: FxHashMap<NodeId, usize>,
    /// Each frame's thread, and its position there.
    by_frame: FxHashMap<NodeId, (usize, usize)>,
    by_node: FxHashMap<NodeId, usize>,
}

impl<'a> Parties<'a> {
    pub fn new(graph: &'a HeapGraph, evidence: Option<&'a Locking>) -> Self {
        let activities =
            evidence.iter().flat_map(|it| &it.activities).map(|activity| (activity.thread, activity)).collect();
        let found = graph.entry_points().filter_map(|node| Some((node, Thread::new(graph, node, &activities)?)));
        let (nodes, mut threads): (Vec<_>, Vec<_>) = found.unzip();
        let tasks = graph.nodes_with_label(graph.label("ogo::Task")).iter().copied();
        let running: Vec<_> = tasks
            .filter(|&task| TaskState::of(graph, task) == Some(TaskState::Running) && !is_worker(graph, task))
            .collect();
        for thread in threads.iter_mut().filter(|_| !running.is_empty()) {
            thread.task = thread.find_task(graph, &running);
        }
        let frames = threads.iter().enumerate().flat_map(|(number, thread)| {
            thread.frames.iter().enumerate().map(move |(position, frame)| (frame.node, (number, position)))
        });
        Self {
            by_task: threads.iter().enumerate().filter_map(|(number, thread)| Some((thread.task?, number))).collect(),
            by_frame: frames.collect(),
            by_node: nodes.into_iter().zip(0..).collect(),
            threads,
        }
    }

    /// The thread that is polling a task.
    pub fn runner(&self, task: NodeId) -> Option<&Thread<'a>> {
        self.by_task.get(&task).map(|&thread| &self.threads[thread])
    }

    /// Whose code a thread is running.
    pub(super) fn innermost(&self, thread: usize) -> Actor {
        self.threads[thread].task.map_or(Actor::Thread(thread), Actor::Task)
    }

    pub(super) fn thread_of(&self, actor: Actor) -> Option<usize> {
        match actor {
            Actor::Thread(thread) => Some(thread),
            Actor::Task(task) => self.by_task.get(&task).copied(),
        }
    }

    pub(super) fn with_id(&self, id: u32) -> Option<usize> {
        self.threads.iter().position(|thread| thread.id == id)
    }

    /// Whose a frame or a thread is. For a frame, also the nearest place in the program's own code.
    pub(super) fn of_root(&self, node: NodeId) -> Option<(Actor, Option<&Frame<'a>>)> {
        let Some(&(number, position)) = self.by_frame.get(&node) else {
            return self.by_node.get(&node).map(|&number| (Actor::Thread(number), None));
        };
        let thread = &self.threads[number];
        let actor = if position < thread.task_frames().len() { self.innermost(number) } else { Actor::Thread(number) };
        Some((actor, thread.frames[position..].iter().find(|frame| is_program_code(frame.function))))
    }

    /// The threads that alone can poll the tasks of a scheduler, if all of them are known.
    pub(super) fn workers(&self, graph: &HeapGraph, scheduler: NodeId) -> Option<Vec<usize>> {
        let drives = |thread: &Thread| match thread.task {
            // Another thread takes over from one that says it will block.
            _ if thread.has_frame("::block_in_place") => false,
            Some(task) => follow(graph, task, &["scheduler"]) == Some(scheduler),
            None => {
                let current = thread.context.and_then(|context| follow(graph, context, &["current", "handle", "0"]));
                let is_polling = !thread.waiting_frames().any(|frame| frame.function.contains("CoreGuard::block_on"));
                current == Some(scheduler) && thread.has_frame("CoreGuard::block_on") && is_polling
            }
        };
        let workers: Vec<_> = (0..self.threads.len()).filter(|&thread| drives(&self.threads[thread])).collect();
        let all = match type_path(graph.shape(scheduler)) {
            path if path.contains("::multi_thread::") => {
                number(graph, follow(graph, scheduler, &["shared", "remotes"])?, "len")?
            }
            path if path.contains("::current_thread::") || path.contains("::task::local::") => 1,
            _ => return None,
        };
        (workers.len() as i64 == all).then_some(workers)
    }
}

pub(super) fn children(graph: &HeapGraph, node: NodeId, name: Name) -> impl DoubleEndedIterator<Item = NodeId> {
    graph
        .edges
        .of(node)
        .filter(move |&edge| graph.edges.label(edge).name() == name)
        .map(|edge| graph.edges.target(edge))
}
