//! The tasks that can never wake, each with the reason.

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::Scene;
use super::needs::Vertex;
use super::parties::Actor;
use super::sites::Kind;
use super::wait_graph::Stuck;
use super::wakers::{ChannelEnd, Source};
use crate::analysis::futures::{number, type_path};

/// Why a task can never go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case", tag = "cause")]
pub enum Stall {
    /// Nothing has its waker.
    NoWaker,
    /// It has every sender of the channel that it waits on.
    OwnSenders {
        /// How many those are, if the channel counts them.
        senders: Option<i64>,
    },
    /// Only it can reach the other value that it waits on, such as a `Notify`.
    OwnSignal,
    /// All who could send to it, or notify it, are stuck.
    StuckSenders,
    /// The receiver of its full channel is stuck.
    FullChannel,
    /// The holder of its lock is stuck.
    Lock,
    /// The task or the thread whose end it waits for is stuck.
    Join,
    /// Every thread that could poll it is stuck.
    NoWorker,
}

impl Stall {
    /// The reason, said of one task.
    pub fn explanation(self) -> String {
        match self {
            Self::NoWaker => "nothing holds its waker".into(),
            Self::OwnSenders { senders: Some(count @ 2..) } => {
                format!("it owns all {count} senders of the channel that it waits on")
            }
            Self::OwnSenders { senders: Some(1) } => "it owns the only sender of the channel that it waits on".into(),
            Self::OwnSenders { .. } => "it owns every sender of the channel that it waits on".into(),
            Self::OwnSignal => "it alone can signal what it waits on".into(),
            Self::StuckSenders => "all that could send to it or notify it are stuck too".into(),
            Self::FullChannel => "its channel is full, and the receiver is stuck".into(),
            Self::Lock => "it waits for a lock that will never be released; see `ogo locks`".into(),
            Self::Join => "it waits for the end of a task or thread that is stuck".into(),
            Self::NoWorker => "every thread of its runtime is blocked for ever; see `ogo locks`".into(),
        }
    }
}

impl Scene<'_> {
    /// Those of `tasks` that can never go on.
    pub fn stalls(&self, tasks: &[NodeId]) -> FxHashMap<NodeId, Stall> {
        let vertex = |task: NodeId| Vertex::Actor(Actor::Task(task));
        let stuck = Stuck::find(tasks.iter().map(|&task| vertex(task)), |vertex| self.needs(vertex));
        tasks
            .iter()
            .filter_map(|&task| {
                Some((task, self.stall(&stuck, Actor::Task(task), *stuck.causes(vertex(task))?.first()?)))
            })
            .collect()
    }

    pub(super) fn stall(&self, stuck: &Stuck<Vertex>, actor: Actor, cause: Vertex) -> Stall {
        let causes = if let Vertex::Woken(_) = cause { stuck.causes(cause).unwrap_or_default() } else { &[cause] };
        let lock = causes
            .iter()
            .find_map(|it| if let Vertex::Lock(lock, _) = it { self.ledger.sites.0.get(lock) } else { None });
        match (causes.first(), lock) {
            (None, _) => Stall::NoWaker,
            (_, Some(site)) if site.kind == Kind::Channel => Stall::FullChannel,
            (_, Some(_)) => Stall::Lock,
            (Some(Vertex::End(_)), _) => Stall::Join,
            (Some(Vertex::Workers(_)), _) => Stall::NoWorker,
            (Some(Vertex::Peers(_, ChannelEnd::Sender)), _) => Stall::FullChannel,
            _ if causes.iter().all(|&it| leads_only_to(stuck, it, actor)) => match cause {
                Vertex::Peers(..) => Stall::OwnSenders { senders: None },
                _ => self.own_signal(actor),
            },
            _ => Stall::StuckSenders,
        }
    }

    fn own_signal(&self, actor: Actor) -> Stall {
        let sources = self.sources(actor).unwrap_or_default();
        let is_channel = |node| {
            ["::mpsc::", "::oneshot::", "::broadcast::"].iter().any(|it| type_path(self.graph.shape(node)).contains(it))
        };
        match sources[..] {
            [Source::Signal(node)] if is_channel(node) => {
                Stall::OwnSenders { senders: number(self.graph, node, "tx_count") }
            }
            _ => Stall::OwnSignal,
        }
    }
}

/// Whether one party has every handle on the way from a vertex.
fn leads_only_to(stuck: &Stuck<Vertex>, start: Vertex, actor: Actor) -> bool {
    let (mut pending, mut seen) = (vec![start], FxHashSet::default());
    let is_handle = |vertex: &Vertex| matches!(vertex, Vertex::Shared(_) | Vertex::Peers(..));
    let is_own = |vertex: &Vertex| is_handle(vertex) || *vertex == Vertex::Actor(actor);
    while let Some(vertex) = pending.pop() {
        let causes = stuck.causes(vertex).filter(|_| is_handle(&vertex)).unwrap_or_default();
        if !is_own(&vertex) || !causes.iter().all(is_own) {
            return false;
        }
        pending.extend(causes.iter().filter(|&&cause| seen.insert(cause)));
    }
    true
}
