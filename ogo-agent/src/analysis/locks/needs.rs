//! What each thread, task and lock needs in order to go on. Whatever is not proved needs nothing.

use ogo_query::NodeId;

use super::Scene;
use super::census::Request;
use super::claims::{Claim, Claimant};
use super::owners::{Owner, Ownership, handles};
use super::parties::Actor;
use super::sites::Kind;
use super::wait_graph::Needs;
use super::wakers::{self, ChannelEnd, Source};
use crate::analysis::futures::{TaskState, follow, number};
use crate::roots::activity::{Access, Awaited, Status};
use crate::shape::{Occupancy, bare_name};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Vertex {
    Actor(Actor),
    /// The future of a task, or of a thread in `block_on`, is woken.
    Woken(Actor),
    /// The lock at this address lets a waiter in.
    Lock(u64, Access),
    End(Actor),
    /// Somebody uses the content of an `Rc` or `Arc`.
    Shared(NodeId),
    /// The other end of a channel of std's or crossbeam's acts.
    Peers(NodeId, ChannelEnd),
    /// A scheduler has a thread to poll with.
    Workers(NodeId),
    /// Stands for whatever may happen at any time.
    Free,
}

impl Scene<'_> {
    pub(super) fn needs(&self, vertex: Vertex) -> Needs<Vertex> {
        let needs = match vertex {
            Vertex::Actor(actor) => self.actor_needs(actor).map(Needs::All),
            Vertex::Woken(actor) => {
                self.sources(actor).map(|all| Needs::Any(all.into_iter().map(|it| self.vertex_of(it)).collect()))
            }
            Vertex::Lock(lock, access) => self.lock_needs(lock, access),
            Vertex::End(actor) => Some(Needs::All(vec![Vertex::Actor(actor)])),
            Vertex::Shared(node) => {
                handles(self.graph, node).map(|all| Needs::Any(all.into_iter().map(|it| self.user_of(it)).collect()))
            }
            Vertex::Workers(scheduler) => self.parties.workers(self.graph, scheduler).map(|workers| {
                Needs::Any(workers.into_iter().map(|thread| Vertex::Actor(self.parties.innermost(thread))).collect())
            }),
            Vertex::Peers(channel, end) => handles(self.graph, channel).and_then(|all| {
                let peers: Vec<_> =
                    all.into_iter().filter(|&it| ChannelEnd::of(self.graph.shape(it)) != Some(end)).collect();
                // The last peer to go is about to wake it.
                (!peers.is_empty()).then(|| Needs::Any(peers.into_iter().map(|peer| self.user_of(peer)).collect()))
            }),
            Vertex::Free => None,
        };
        needs.unwrap_or(Needs::NOTHING)
    }

    fn actor_needs(&self, actor: Actor) -> Option<Vec<Vertex>> {
        match (self.parties.thread_of(actor), actor) {
            (Some(thread), _) if self.parties.innermost(thread) != actor => {
                Some(vec![Vertex::Actor(self.parties.innermost(thread))])
            }
            (Some(thread), _) => self.thread_needs(thread),
            (None, Actor::Task(task)) => {
                let workers = follow(self.graph, task, &["scheduler"]).map(Vertex::Workers);
                match TaskState::of(self.graph, task)? {
                    TaskState::Idle => Some([Vertex::Woken(actor)].into_iter().chain(workers).collect()),
                    TaskState::Scheduled => Some(workers.into_iter().collect()),
                    TaskState::Running | TaskState::Finished => None,
                }
            }
            (None, Actor::Thread(_)) => None,
        }
    }

    fn thread_needs(&self, number: usize) -> Option<Vec<Vertex>> {
        let thread = &self.parties.threads[number];
        let activity = thread.activity?;
        let (is_blocked, wait) =
            (activity.status == Status::Blocked, activity.wait.as_ref().filter(|wait| !wait.is_timed));
        match wait.map(|wait| &wait.awaited) {
            Some(&Awaited::Lock { address, access, .. }) => {
                Some(vec![Vertex::Lock(self.ledger.sites.with_word(address)?, access)])
            }
            Some(Awaited::Join(threads)) => Some(
                threads.iter().filter_map(|&id| Some(Vertex::End(Actor::Thread(self.parties.with_id(id)?)))).collect(),
            ),
            _ if !is_blocked => None,
            _ if wakers::blocking_future(self.graph, thread).is_some() => {
                Some(vec![Vertex::Woken(self.parties.innermost(number))])
            }
            None if activity.wait.is_none() => {
                wakers::blocking_channel(self.graph, thread).map(|(channel, end)| vec![Vertex::Peers(channel, end)])
            }
            Some(&Awaited::Condvar(address)) => {
                Some(vec![self.user_of(self.ledger.sites.0.get(&address)?.home.as_ref()?.0)])
            }
            None => None,
        }
    }

    pub(super) fn sources(&self, actor: Actor) -> Option<Vec<Source>> {
        match (self.parties.thread_of(actor), actor) {
            (Some(thread), _) => {
                wakers::of_future(self.graph, wakers::blocking_future(self.graph, &self.parties.threads[thread])?)
            }
            (None, Actor::Task(task)) => wakers::of_task(self.graph, &self.parties, task),
            (None, Actor::Thread(_)) => None,
        }
    }

    fn vertex_of(&self, source: Source) -> Vertex {
        let lock = |node| {
            // Closing a semaphore takes the wakers, and gives no permits.
            let request =
                Request::of(self.graph, node).filter(|_| follow(self.graph, node, &["node", "waker"]).is_some())?;
            let lock = self.ledger.sites.around(request.semaphore).filter(|_| request.lacking > 0)?;
            let is_read = self.ledger.sites.0[&lock].kind == Kind::RwLock && request.asked == 1;
            Some(Vertex::Lock(lock, if is_read { Access::Read } else { Access::Write }))
        };
        match source {
            Source::Permits(request) => lock(request).unwrap_or(Vertex::Free),
            Source::Join(task) => Vertex::End(Actor::Task(task)),
            Source::Signal(node) => self.user_of(node),
        }
    }

    /// Who can get at a value.
    pub(super) fn user_of(&self, node: NodeId) -> Vertex {
        let is_sure = |thread: usize| {
            let thread = &self.parties.threads[thread];
            // An optimised frame may show a handle that it has given away. A scope lends to threads that run on.
            thread.activity.is_some_and(|it| !it.is_optimized) && !thread.has_frame("::scope")
        };
        match Ownership::of(self.graph, &self.parties, node).owner {
            Owner::Actor(actor) if self.parties.thread_of(actor).is_none_or(is_sure) => Vertex::Actor(actor),
            Owner::Shared(shared) => Vertex::Shared(shared),
            _ => Vertex::Free,
        }
    }

    fn lock_needs(&self, lock: u64, access: Access) -> Option<Needs<Vertex>> {
        let (site, claims) = (self.ledger.sites.0.get(&lock)?, self.ledger.claims.get(&lock)?);
        let vertex =
            |claim: &Claim| if let Claimant::Actor(actor) = claim.who { Vertex::Actor(actor) } else { Vertex::Free };
        let holders = claims.holders.iter();
        Some(match (site.kind, site.occupancy, access) {
            (Kind::Channel, ..) => Needs::All(vec![self.user_of(self.receiver(lock)?)]),
            // A semaphore does not say how many permits are out, and running code may have one that does not show.
            (Kind::Semaphore, ..) if claims.has_unknown || !self.is_at_rest() => return None,
            (Kind::Semaphore, ..) => Needs::Any(holders.map(vertex).collect()),
            (Kind::Shard, Occupancy::Readers(_), Access::Read) => return None,
            (_, Occupancy::Readers(_), Access::Read) => {
                Needs::All(claims.waiters.iter().filter(|it| it.bars_readers).map(vertex).collect())
            }
            // Only one of the readers is in its way.
            (_, Occupancy::Readers(_), Access::UpgradableRead) if claims.has_unknown => return None,
            (_, Occupancy::Readers(_), Access::UpgradableRead) => Needs::Any(holders.map(vertex).collect()),

            _ => Needs::All(holders.map(vertex).collect()),
        })
    }

    /// The receiver of a channel whose every place has a message.
    pub(super) fn receiver(&self, lock: u64) -> Option<NodeId> {
        let (graph, &(channel, _)) = (self.graph, self.ledger.sites.0.get(&lock)?.home.as_ref()?);
        (number(graph, channel, "len")? == number(graph, channel, "capacity")?).then_some(())?;
        let holders = graph.incoming().of(channel).iter().filter(|(edge, _)| graph.edges.kind(*edge).owns());
        let mut receivers =
            holders.map(|&(_, holder)| holder).filter(|&it| bare_name(&graph.shape(it).name) == "Receiver");
        receivers.next().filter(|_| receivers.next().is_none())
    }

    fn is_at_rest(&self) -> bool {
        self.parties
            .threads
            .iter()
            .all(|thread| thread.activity.is_some_and(|it| it.status == Status::Blocked || it.site.is_none()))
    }
}
