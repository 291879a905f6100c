//! Who holds each lock, and who wants it.

use std::collections::{BTreeMap, BTreeSet};

use ogo_query::NodeId;

use super::census::{Census, Guard, Request};
use super::gather::addresses;
use super::owners::{Owner, Ownership};
use super::parties::{Actor, Parties, Thread};
use super::sites::{Kind, Site, Sites};
use crate::analysis::futures::TaskState;
use crate::graph::{HeapGraph, Locking};
use crate::roots::activity::{self, Access, Awaited, Hold, Status};
use crate::shape::{Name, Occupancy, crate_of};

/// One party's hold on a lock, or its wait.
#[derive(Clone)]
pub(super) struct Claim {
    pub who: Claimant,
    pub site: Option<activity::Site>,
    pub variable: Option<String>,
    pub access: Access,
    /// How many guards it has.
    pub guards: u64,
    pub is_unpolled: bool,
    /// A writer that readers cannot pass.
    pub bars_readers: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Claimant {
    Actor(Actor),
    /// A guard or a request that no one party has.
    Value(NodeId),
}

#[derive(Default)]
pub(super) struct Claims {
    pub holders: Vec<Claim>,
    pub waiters: Vec<Claim>,
    /// The lock's state tells of more holders than were found.
    pub has_unknown: bool,
}

/// The locks that are held or wanted, by their addresses.
pub(super) struct Ledger {
    pub sites: Sites,
    pub claims: BTreeMap<u64, Claims>,
}

struct Collector<'a> {
    graph: &'a HeapGraph,
    parties: &'a Parties<'a>,
    evidence: &'a Locking,
    sites: Sites,
    /// The graph and the code may show the same guards, so each counts apart.
    in_graph: BTreeMap<(u64, Claimant), Claim>,
    in_code: BTreeMap<(u64, Claimant), Claim>,
    /// The variables of frames that have the bytes of a guard, by its lock.
    locals: BTreeMap<u64, Vec<Ownership>>,
    claims: BTreeMap<u64, Claims>,
}

impl Ledger {
    pub fn new(graph: &HeapGraph, census: &Census, parties: &Parties, evidence: &Locking) -> Self {
        let mentioned: BTreeSet<_> = (evidence.activities.iter().flat_map(addresses))
            .chain(census.guards.iter().map(|guard| guard.lock))
            .chain(census.requests.iter().map(|request| request.semaphore))
            .collect();
        let sites = Sites::find(graph, census, evidence, &mentioned);
        let (in_graph, in_code, locals, claims) = Default::default();
        let mut collector = Collector { graph, parties, evidence, sites, in_graph, in_code, locals, claims };
        let holds = |thread: usize| {
            parties.threads[thread].activity.iter().flat_map(|it| &it.holds).map(move |hold| (thread, hold))
        };
        let (permits, words): (Vec<_>, Vec<_>) =
            (0..parties.threads.len()).flat_map(holds).partition(|(_, hold)| hold.returns_permits);
        // Semaphores come first: a thread may be in the lock of one's queue, which can have the same address.
        census.requests.iter().for_each(|request| _ = collector.request(request));
        permits.iter().for_each(|(_, hold)| _ = collector.sites.semaphore(hold.address));
        (0..parties.threads.len()).for_each(|thread| _ = collector.thread_wait(thread));
        census.guards.iter().for_each(|guard| _ = collector.guard(guard));
        permits.into_iter().chain(words).for_each(|(thread, hold)| _ = collector.hold(thread, hold));
        collector.finish()
    }
}

impl Claim {
    pub fn new(who: Claimant, site: Option<activity::Site>) -> Self {
        Self { who, site, variable: None, access: Access::Write, guards: 1, is_unpolled: false, bars_readers: false }
    }

    pub fn of_value(node: NodeId, ownership: Ownership) -> Self {
        let who =
            if let Owner::Actor(actor) = ownership.owner { Claimant::Actor(actor) } else { Claimant::Value(node) };
        Self { variable: ownership.variable, ..Self::new(who, ownership.site) }
    }
}

fn count(all: &mut BTreeMap<(u64, Claimant), Claim>, lock: u64, claim: Claim) {
    all.entry((lock, claim.who)).and_modify(|known| known.guards += 1).or_insert(claim);
}

impl Collector<'_> {
    fn thread_wait(&mut self, number: usize) -> Option<()> {
        let thread = &self.parties.threads[number];
        let activity = thread.activity?;
        let (lock, access) = match activity.wait.as_ref()?.awaited {
            Awaited::Lock { address, access, state } => (self.sites.raw(address, state)?, access),
            Awaited::Condvar(address) if !is_idle(thread) => (self.sites.condvar(address)?, Access::Write),
            _ => return None,
        };
        let claim = Claim::new(Claimant::Actor(self.parties.innermost(number)), activity.site.clone());
        let bars_readers = matches!(access, Access::Write | Access::Upgrade);
        self.claims.entry(lock).or_default().waiters.push(Claim { access, bars_readers, ..claim });
        Some(())
    }

    fn request(&mut self, request: &Request) -> Option<()> {
        let lock = self.sites.semaphore(request.semaphore)?;
        let claim = Claim::of_value(request.node, Ownership::of(self.graph, self.parties, request.node));
        if request.lacking == 0 {
            let is_unpolled = match claim.who {
                Claimant::Actor(actor) => !self.is_awake(actor),
                Claimant::Value(_) => true,
            };
            count(&mut self.in_graph, lock, Claim { is_unpolled, ..claim });
        } else {
            let access = if self.sites.0[&lock].kind == Kind::RwLock && request.asked == 1 {
                Access::Read
            } else {
                Access::Write
            };
            let claim = Claim { access, bars_readers: request.lacking < request.asked, ..claim };
            self.claims.entry(lock).or_default().waiters.push(claim);
        }
        Some(())
    }

    fn is_awake(&self, actor: Actor) -> bool {
        match (self.parties.thread_of(actor), actor) {
            (Some(thread), _) => self.parties.threads[thread].activity.is_none_or(|it| it.status != Status::Blocked),
            (None, Actor::Task(task)) => TaskState::of(self.graph, task) != Some(TaskState::Idle),
            (None, Actor::Thread(_)) => true,
        }
    }

    /// A variable keeps the bytes of a guard that it has dropped, so only code can vouch for one in a frame or a future.
    fn guard(&mut self, guard: &Guard) -> Option<()> {
        let ownership = Ownership::past_sharing(self.graph, self.parties, guard.node, 0);
        if ownership.local.is_some_and(|local| self.graph.shape_id(local) == crate::shape::ShapeId::LOCAL) {
            self.locals.entry(guard.lock).or_default().push(ownership);
            return None;
        }
        let is_live = || self.evidence.live_guards.binary_search(&self.graph.nodes.address(guard.node)).is_ok();
        (ownership.futures.is_empty() || is_live()).then_some(())?;
        let lock = if guard.has_permits { self.sites.semaphore(guard.lock) } else { self.sites.around(guard.lock) }?;
        count(&mut self.in_graph, lock, Claim::of_value(guard.node, ownership));
        Some(())
    }

    fn hold(&mut self, thread: usize, hold: &Hold) -> Option<()> {
        let lock = match hold.raw {
            _ if hold.returns_permits => self.sites.semaphore(hold.address),
            Some(state) => self.sites.raw(hold.address, state),
            None => self.sites.with_word(hold.address),
        }?;
        let actor = if hold.is_in_task { self.parties.innermost(thread) } else { Actor::Thread(thread) };
        let variable = self.variable(lock, actor, hold);
        count(&mut self.in_code, lock, Claim { variable, ..Claim::new(Claimant::Actor(actor), hold.site.clone()) });
        Some(())
    }

    /// The variable that the code drops. In optimised code, the latest of that function with a guard of that lock.
    fn variable(&self, lock: u64, actor: Actor, hold: &Hold) -> Option<String> {
        let function = &hold.site.as_ref()?.function;
        let is_dropped = |found: &&Ownership| match (
            hold.value,
            found.local.and_then(|it| self.graph.named_part(it, Name::VALUE)),
        ) {
            (Some(dropped), Some(value)) => {
                dropped.wrapping_sub(value.place.address) < self.graph.shapes[value.shape].size
            }
            _ => found.site.as_ref().is_some_and(|site| site.function == *function),
        };
        let locals = self.locals.range(lock..=hold.address.max(lock)).flat_map(|(_, locals)| locals);
        locals
            .filter(|found| found.owner == Owner::Actor(actor))
            .filter(is_dropped)
            .max_by_key(|found| found.local)?
            .variable
            .clone()
    }

    fn finish(mut self) -> Ledger {
        for (key, claim) in self.in_code {
            let known = self.in_graph.entry(key).or_insert_with(|| claim.clone());
            known.guards = known.guards.max(claim.guards);
        }
        for ((lock, _), claim) in self.in_graph {
            self.claims.entry(lock).or_default().holders.push(claim);
        }
        let held = self.sites.0.iter().filter(|(_, site)| site.occupancy != Occupancy::Free && !site.is_doubtful);
        held.for_each(|(&lock, _)| _ = self.claims.entry(lock).or_default());
        self.claims.retain(|lock, claims| self.sites.0.get(lock).is_some_and(|site| claims.check(site)));
        // A thread that reads its standard input is of no interest until another wants to.
        let is_of_std = |lock: &u64| {
            self.evidence.symbols.get(lock).is_some_and(|symbol| crate_of(symbol) == "std")
                || self.sites.0[lock].type_name.contains("std::io::stdio::")
        };
        self.claims.retain(|lock, claims| !claims.waiters.is_empty() || !is_of_std(lock));
        self.sites.0.retain(|lock, _| self.claims.contains_key(lock));
        self.sites.find_homes(self.graph);
        Ledger { sites: self.sites, claims: self.claims }
    }
}

impl Claims {
    /// Keeps the holders only if the lock's own state agrees. Says whether the lock is held or wanted.
    fn check(&mut self, site: &Site) -> bool {
        let room = site.occupancy.holders();
        // One that upgrades has stopped counting as a reader, and its frame may still have the guard.
        if self.holders.iter().map(|holder| holder.guards).sum::<u64>() > room {
            let is_upgrading =
                |holder: &Claim| self.waiters.iter().any(|it| it.who == holder.who && it.access == Access::Upgrade);
            self.holders.retain(|holder| holder.guards > 1 || !is_upgrading(holder));
        }
        if site.kind == Kind::Semaphore {
            self.has_unknown = self.holders.is_empty();
            return !self.holders.is_empty() || !self.waiters.is_empty();
        } else if self.holders.len() as u64 > room {
            self.holders.retain(|holder| matches!(holder.who, Claimant::Actor(_)));
        }
        if self.holders.len() as u64 > room {
            self.holders.clear();
        }
        let access = if site.occupancy == Occupancy::Writer { Access::Write } else { Access::Read };
        self.holders.iter_mut().for_each(|holder| holder.access = access);
        self.has_unknown = self.holders.iter().map(|holder| holder.guards).sum::<u64>() < room;
        room > 0 || !self.waiters.is_empty()
    }
}

/// A runtime parks its threads on condition variables of its own.
fn is_idle(thread: &Thread) -> bool {
    thread.waiting_frames().any(|frame| matches!(crate_of(frame.function), "tokio" | "crossbeam_utils"))
}
