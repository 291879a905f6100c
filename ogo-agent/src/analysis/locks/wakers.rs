//! What a resting future waits for. Where any of it is not understood, it may wake at any time.

use ogo_query::NodeId;

use super::census::ACQUIRE;
use super::owners::{Ownership, parent};
use super::parties::{Parties, Thread, children};
use crate::analysis::futures::{follow, has_begun, number, rests, type_path};
use crate::graph::{EdgeKind, Flags, HeapGraph};
use crate::shape::{Layout, Name, RecordKind, Shape, bare_name, crate_of, has_join_handle};

/// The most futures in one task that are looked at.
const MOST_FUTURES: usize = 4096;

const CHANNEL: &str = "tokio::sync::mpsc::chan::Chan";
const JOIN_HANDLE: &str = "tokio::runtime::task::join::JoinHandle";
const NOTIFIED: [&str; 2] = ["tokio::sync::notify::Notified", "tokio::sync::notify::OwnedNotified"];

/// Combinators that wait for nothing but the futures in these fields.
const COMBINATORS: [(&str, &str); 4] = [
    ("tokio::future::maybe_done::MaybeDone", "future"),
    ("futures_util::future::maybe_done::MaybeDone", "0"),
    ("tracing::instrument::Instrumented", "inner"),
    ("tokio::task::coop::Coop", "fut"),
];

/// Something that can wake a future.
#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    /// This request gets its permits.
    Permits(NodeId),
    /// This task ends.
    Join(NodeId),
    /// Whoever can reach this value uses it, as a sender does its channel.
    Signal(NodeId),
}

/// By its chain of `.await`s if that is plain, since a waker may be left over from an earlier wait. Else by its wakers.
pub(super) fn of_task(graph: &HeapGraph, parties: &Parties, task: NodeId) -> Option<Vec<Source>> {
    follow(graph, task, &["future"])
        .and_then(|future| of_future(graph, future))
        .or_else(|| by_wakers(graph, parties, task))
}

/// The future that a thread rests on in `block_on`.
pub(in crate::analysis) fn blocking_future(graph: &HeapGraph, thread: &Thread) -> Option<NodeId> {
    let frames = thread.waiting_frames().filter(|frame| frame.function.contains("::block_on"));
    let locals = frames.flat_map(|frame| children(graph, frame.node, Name::LOCAL).rev());
    let mut values = locals.filter_map(|local| graph.field_target(local, Name::VALUE));
    values.find(|&value| has_begun(graph, value) || type_path(graph.shape(value)) == JOIN_HANDLE)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum ChannelEnd {
    Sender,
    Receiver,
}

impl ChannelEnd {
    pub fn of(shape: &Shape) -> Option<Self> {
        match bare_name(&shape.name) {
            "Sender" | "SyncSender" => Some(Self::Sender),
            "Receiver" => Some(Self::Receiver),
            _ => None,
        }
    }
}

/// The channel of std's or crossbeam's on which a thread sends or receives without a timeout.
pub(super) fn blocking_channel(graph: &HeapGraph, thread: &Thread) -> Option<(NodeId, ChannelEnd)> {
    const METHODS: [&str; 4] = [
        "std::sync::mpsc::Receiver::recv",
        "std::sync::mpsc::SyncSender::send",
        "crossbeam_channel::channel::Receiver::recv",
        "crossbeam_channel::channel::Sender::send",
    ];
    thread.waiting_frames().find(|frame| frame.function.ends_with("::park"))?;
    let frame = thread.waiting_frames().find(|frame| METHODS.contains(&frame.function))?;
    let end = follow(graph, children(graph, frame.node, Name::LOCAL).next()?, &["value"])?;
    follow(graph, end, &["channel"]).zip(ChannelEnd::of(graph.shape(end)))
}

pub(super) fn of_future(graph: &HeapGraph, future: NodeId) -> Option<Vec<Source>> {
    let (mut pending, mut sources) = (vec![future], Vec::new());
    for _ in 0..MOST_FUTURES {
        let Some(node) = pending.pop() else { return Some(sources) };
        let (shape, path) = (graph.shape(node), type_path(graph.shape(node)));
        let field = |name| follow(graph, node, &[name]);
        match shape.record().map(|record| record.kind) {
            _ if graph.nodes.has(node, Flags::BLANK) => return None,
            Some(RecordKind::Future { .. }) if rests(graph, node) => pending.push(field("awaiting")?),
            // One that has not begun may be waiting for the task's next turn.
            Some(RecordKind::Future { .. }) => is_variant(graph, node, "Returned").then_some(())?,
            None if matches!(shape.layout, Layout::Pointer(_)) => pending.push(field("value")?),
            _ if path == ACQUIRE => sources.push(Source::Permits(node)),
            _ if path == JOIN_HANDLE => sources.push(Source::Join(field("task")?)),
            _ if NOTIFIED.contains(&path) => sources.push(notified(graph, node)?),
            _ if path == "tokio::sync::oneshot::Receiver" => {
                // Without a sender it has its answer.
                sources.push(Source::Signal(field("channel").filter(|&it| graph.counts(it) == Some((2, 0)))?));
            }
            _ if bare_name(&shape.name) == "PollFn" => match polled_by_closure(graph, field("f")?)? {
                Polled::Channel(channel) => sources.push(Source::Signal(channel)),
                Polled::Futures(futures) => pending.extend(futures),
            },
            kind => {
                let (_, inner) = COMBINATORS.iter().find(|(combinator, _)| *combinator == path)?;
                if kind != Some(RecordKind::Variant) || is_variant(graph, node, "Future") {
                    pending.push(field(inner)?);
                }
            }
        }
    }
    None
}

fn is_variant(graph: &HeapGraph, node: NodeId, variant: &str) -> bool {
    graph.variant(node).is_some_and(|name| **graph.shapes.text(name) == *variant)
}

enum Polled {
    Channel(NodeId),
    Futures(Vec<NodeId>),
}

/// The closures of tokio's `recv`, and those of its `join!` and `select!`, which keep their futures in a tuple.
fn polled_by_closure(graph: &HeapGraph, closure: NodeId) -> Option<Polled> {
    if graph.shape(closure).name.starts_with("tokio::sync::mpsc::") {
        let mut captures = graph.edges.of(closure).map(|edge| graph.edges.target(edge));
        let channel = captures.find(|&capture| type_path(graph.shape(capture)) == CHANNEL)?;
        let is_parked = follow(graph, channel, &["rx_waker"]).is_some() && number(graph, channel, "len") == Some(0);
        return is_parked.then_some(Polled::Channel(channel));
    }
    let tuple = follow(graph, closure, &["futures"]).filter(|&it| bare_name(&graph.shape(it).name) == "tuple")?;
    let has_state =
        |name: &&str| graph.shape(closure).fields().iter().any(|field| **graph.shapes.text(field.name) == **name);
    ["disabled", "rotator", "skip_next_time"].iter().any(has_state).then_some(())?;
    let futures = graph.shape(tuple).fields().iter().map(|field| graph.field_target(tuple, field.name));
    futures.collect::<Option<_>>().map(Polled::Futures)
}

fn notified(graph: &HeapGraph, future: NodeId) -> Option<Source> {
    follow(graph, future, &["waiter", "waker"])?;
    follow(graph, future, &["notify"]).map(Source::Signal)
}

/// A task counts its wakers, so it is certain when all of them have been found.
fn by_wakers(graph: &HeapGraph, parties: &Parties, task: NodeId) -> Option<Vec<Source>> {
    let (count, _) = graph.counts(task).filter(|_| crate_of(&graph.shape(task).name) == "tokio")?;
    let holders = graph.incoming().of(task).iter().filter(|(edge, _)| graph.edges.kind(*edge) == EdgeKind::Raw);
    let named = |name: &'static str| {
        holders.clone().map(|&(_, holder)| holder).filter(move |&it| bare_name(&graph.shape(it).name) == name)
    };
    // A variable's copy of a handle may be a leftover.
    let aborters = named("AbortHandle").filter(|&handle| !graph.nodes.has(handle, Flags::LOOSE)).count();
    // The runtime's list has one.
    let known = 1 + usize::from(has_handle(graph, task)) + aborters + named("Waker").count();
    (known as u64 == count).then_some(())?;
    let sources: Option<Vec<_>> = named("Waker").map(|waker| of_waker(graph, parties, waker)).collect();
    Some(sources?.concat())
}

/// Whether the `JoinHandle` of one of tokio's tasks still exists.
pub(in crate::analysis) fn has_handle(graph: &HeapGraph, task: NodeId) -> bool {
    let state = graph.shapes.find_name("state").and_then(|name| graph.named_part(task, name));
    state.and_then(|state| graph.memory.word(state.place.address)).is_some_and(has_join_handle)
}

fn of_waker(graph: &HeapGraph, parties: &Parties, waker: NodeId) -> Option<Vec<Source>> {
    let (_, holder) = parent(graph, waker)?;
    let future = || parent(graph, holder).map(|(_, future)| future);
    Some(vec![match type_path(graph.shape(holder)) {
        _ if graph.shape(holder).is_task() => Source::Join(holder),
        "tokio::sync::batch_semaphore::Waiter" => Source::Permits(future()?),
        "tokio::sync::notify::Waiter" => notified(graph, future()?)?,
        "tokio::util::idle_notified_set::ListsInner" => return join_set(graph, holder),
        "tokio::sync::broadcast::Waiter" => {
            Source::Signal(follow(graph, parent(graph, future()?)?.1, &["receiver", "channel"])?)
        }
        // The operating system wakes what waits for I/O.
        path if crate_of(path) == "tokio" && !path.starts_with("tokio::sync::") => return None,
        // A waker inside a future may be linked into a list that anybody has, as a timer's is.
        _ => Ownership::of(graph, parties, holder).is_counted.then_some(Source::Signal(holder))?,
    }])
}

fn join_set(graph: &HeapGraph, lists: NodeId) -> Option<Vec<Source>> {
    let entries =
        ["notified", "idle"].into_iter().map(|list| follow(graph, lists, &[list])).collect::<Option<Vec<_>>>()?;
    let entries = entries.into_iter().flat_map(|list| children(graph, list, Name::ITEM));
    let tasks: Vec<_> =
        entries.map(|entry| follow(graph, entry, &["value", "task"]).map(Source::Join)).collect::<Option<_>>()?;
    (!tasks.is_empty()).then_some(tasks)
}
