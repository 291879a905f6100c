//! Puts the locks and the deadlocks into words.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Scene;
use super::claims::{Claim, Claimant};
use super::model::{Lock, Locks, Need, Party, PartyKind, Stalled, Step};
use super::needs::Vertex;
use super::owners::{Owner, Ownership};
use super::parties::Actor;
use super::sites::Kind;
use super::stuck::Stall;
use super::wait_graph::Stuck;
use super::wakers::{ChannelEnd, blocking_future};
use crate::analysis::Analysis;
use crate::analysis::futures::{follow, number, plain_path, rests, task_title, title};
use crate::roots::activity::{Access, Awaited, Site, Status, is_program_code};
use crate::shape::crate_of;

/// A chain of `.await`s that is longer than this is recursive.
const MOST_AWAITS: usize = 200;

pub(super) struct Report<'a> {
    analysis: &'a Analysis,
    scene: &'a Scene<'a>,
    paths: FxHashMap<u64, String>,
}

impl<'a> Report<'a> {
    pub fn new(analysis: &'a Analysis, scene: &'a Scene<'a>) -> Self {
        let path = |(&lock, site): (&u64, &super::sites::Site)| match &site.home {
            Some((node, way)) if scene.evidence.symbols.get(&lock).is_none_or(|it| crate_of(it) != "std") => {
                (lock, analysis.readable_path(*node) + way)
            }
            _ => (lock, scene.evidence.symbols.get(&lock).cloned().unwrap_or_else(|| format!("{lock:#x}"))),
        };
        Self { analysis, scene, paths: scene.ledger.sites.0.iter().map(path).collect() }
    }

    pub fn locks(&self) -> Locks {
        let threads = (0..self.scene.parties.threads.len()).map(|thread| Vertex::Actor(Actor::Thread(thread)));
        let waits = self.waits();
        let stuck = Stuck::find(waits.iter().copied().chain(threads), |vertex| self.scene.needs(vertex));
        let cycles = cycles(&stuck, &waits);
        let in_cycles: FxHashSet<_> = cycles.iter().flatten().copied().collect();
        let is_deadlocked = |lock| {
            [Access::Read, Access::Write, Access::UpgradableRead, Access::Upgrade]
                .iter()
                .any(|&it| in_cycles.contains(&Vertex::Lock(lock, it)))
        };
        let locks = self.scene.ledger.claims.keys().map(|&lock| self.lock(lock, is_deadlocked(lock)));
        let joins =
            self.joins().map(|(waiter, target)| self.join(waiter, target, in_cycles.contains(&Vertex::End(target))));
        let mut locks: Vec<_> = locks.chain(joins).collect();
        locks.sort_by_cached_key(|lock| (!lock.deadlocked, Reverse(lock.waiters.len()), lock.path.clone()));
        let unread =
            self.scene.evidence.activities.iter().filter(|activity| activity.status == Status::Unknown).count();
        let doubts = (unread > 0)
            .then(|| format!("the registers of {unread} of its threads are unknown, and so is what they wait for"));
        Locks {
            locks,
            deadlocks: cycles.iter().map(|cycle| self.steps(cycle)).collect(),
            stuck: self.stalled(&stuck, &in_cycles),
            doubts: doubts.into_iter().collect(),
        }
    }

    /// Each thread that another waits to end, with that other.
    fn joins(&self) -> impl Iterator<Item = (Actor, Actor)> {
        let parties = &self.scene.parties;
        parties.threads.iter().enumerate().flat_map(move |(number, thread)| {
            let targets = match thread.activity.and_then(|it| it.wait.as_ref()).map(|wait| &wait.awaited) {
                Some(Awaited::Join(targets)) => &targets[..],
                _ => &[],
            };
            targets.iter().filter_map(move |&id| Some((parties.innermost(number), Actor::Thread(parties.with_id(id)?))))
        })
    }

    /// The locks and the ends of threads that somebody waits for.
    fn waits(&self) -> Vec<Vertex> {
        let claims = self.scene.ledger.claims.iter();
        let locks =
            claims.flat_map(|(&lock, claims)| claims.waiters.iter().map(move |it| Vertex::Lock(lock, it.access)));
        let mut seen = FxHashSet::default();
        locks.chain(self.joins().map(|(_, target)| Vertex::End(target))).filter(|&it| seen.insert(it)).collect()
    }

    /// The threads that wait for ever on something that is no lock, and so are listed nowhere else.
    fn stalled(&self, stuck: &Stuck<Vertex>, in_cycles: &FxHashSet<Vertex>) -> Vec<Stalled> {
        let stalled = |actor: Actor| {
            let cause =
                *stuck.causes(Vertex::Actor(actor)).filter(|_| !in_cycles.contains(&Vertex::Actor(actor)))?.first()?;
            let stall =
                matches!(cause, Vertex::Peers(..) | Vertex::Woken(_)).then(|| self.scene.stall(stuck, actor, cause))?;
            let party = self.party(&self.whereabouts(actor), false);
            (stall != Stall::Lock).then(|| Stalled { party, reason: stall.explanation() })
        };
        (0..self.scene.parties.threads.len()).map(Actor::Thread).filter_map(stalled).collect()
    }

    /// Starts with a party that waits for a lock.
    fn steps(&self, cycle: &[Vertex]) -> Vec<Step> {
        let at = |position: usize| cycle[position % cycle.len()];
        let actors: Vec<_> = (0..cycle.len())
            .filter_map(|it| if let Vertex::Actor(actor) = cycle[it] { Some((it, actor)) } else { None })
            .collect();
        let step = |(&(position, actor), &(_, next)): (&(usize, Actor), &(usize, Actor))| {
            let is_woken = matches!(at(position + 1), Vertex::Woken(_));
            let mut step = Step {
                party: self.party(&self.whereabouts(actor), false),
                waits_for: Need::Signal,
                lock: None,
                holder: None,
            };
            match at(position + 1 + usize::from(is_woken)) {
                Vertex::Lock(lock, access) => self.describe_lock_step(&mut step, (lock, access), actor, next),
                Vertex::End(_) => step.waits_for = Need::Join,
                Vertex::Peers(_, ChannelEnd::Sender) => step.waits_for = Need::Room,
                Vertex::Workers(_) => step.waits_for = Need::Thread,
                Vertex::Actor(_)
                    if !is_woken
                        && next != actor
                        && self.scene.parties.thread_of(next) == self.scene.parties.thread_of(actor) =>
                {
                    step.waits_for = Need::Thread;
                }
                _ => {}
            }
            step
        };
        let mut steps: Vec<_> = actors.iter().zip(actors.iter().cycle().skip(1)).map(step).collect();
        let first = (0..steps.len())
            .min_by_key(|&it| (steps[it].waits_for != Need::Lock, &steps[it].party.name, steps[it].party.id));
        steps.rotate_left(first.unwrap_or(0));
        steps
    }

    fn describe_lock_step(&self, step: &mut Step, (lock, access): (u64, Access), actor: Actor, next: Actor) {
        let (claims, kind) = (&self.scene.ledger.claims[&lock], self.scene.ledger.sites.0[&lock].kind);
        let of = |claims: &[Claim], actor| {
            claims.iter().find(|it| it.who == Claimant::Actor(actor)).map(|it| self.party(it, has_modes(kind)))
        };
        let is_behind_writer =
            access == Access::Read && claims.holders.iter().all(|holder| holder.access == Access::Read);
        step.party = of(&claims.waiters, actor).unwrap_or_else(|| step.party.clone());
        step.lock = self.paths.get(&lock).cloned();
        (step.waits_for, step.holder) = match kind {
            Kind::Channel => (Need::Room, None),
            _ if is_behind_writer => (Need::Turn, None),
            _ => (Need::Lock, of(&claims.holders, next)),
        };
    }

    fn lock(&self, lock: u64, deadlocked: bool) -> Lock {
        let (site, claims) = (&self.scene.ledger.sites.0[&lock], &self.scene.ledger.claims[&lock]);
        let parties = |claims: &[Claim]| {
            let mut parties: Vec<_> = claims.iter().map(|claim| self.party(claim, has_modes(site.kind))).collect();
            parties.sort_by(|a, b| (&a.name, &a.location, a.id).cmp(&(&b.name, &b.location, b.id)));
            parties
        };
        let (mut holders, waiters) = (parties(&claims.holders), parties(&claims.waiters));
        match self.scene.receiver(lock).filter(|_| site.kind == Kind::Channel) {
            Some(receiver) => holders.push(self.party(&Claim::of_value(receiver, self.ownership(receiver)), false)),
            None => holders.extend(claims.has_unknown.then(|| Party { name: "unknown".into(), ..Party::default() })),
        }
        let node = site.home.as_ref().map(|&(node, _)| node);
        let (path, state) = (self.paths[&lock].clone(), site.state(self.scene.graph, !waiters.is_empty()));
        Lock { path, type_name: site.type_name.clone(), state, holders, waiters, deadlocked, node }
    }

    fn ownership(&self, node: ogo_query::NodeId) -> Ownership {
        let found = Ownership::past_sharing(self.scene.graph, &self.scene.parties, node, 0);
        if matches!(found.owner, Owner::Actor(_)) { found } else { Ownership { site: None, variable: None, ..found } }
    }

    fn join(&self, waiter: Actor, target: Actor, deadlocked: bool) -> Lock {
        let [waiter, target] = [waiter, target].map(|actor| self.party(&self.whereabouts(actor), false));
        let (path, type_name) = (format!("<thread {}>", target.name), "std::thread::JoinHandle<_>".into());
        Lock { path, type_name, state: "running", holders: vec![target], waiters: vec![waiter], deadlocked, node: None }
    }

    /// A party's innermost place in the program's own code.
    fn whereabouts(&self, actor: Actor) -> Claim {
        let (graph, thread) =
            (self.scene.graph, self.scene.parties.thread_of(actor).map(|it| &self.scene.parties.threads[it]));
        let future = match (thread, actor) {
            (Some(thread), _) => blocking_future(graph, thread),
            (None, Actor::Task(task)) => follow(graph, task, &["future"]),
            (None, Actor::Thread(_)) => None,
        };
        let chain = std::iter::successors(future, |&it| follow(graph, it, &["awaiting"])).take(MOST_AWAITS);
        let innermost = chain
            .filter(|&it| rests(graph, it))
            .map(|it| graph.shape(it))
            .filter(|it| is_program_code(&it.name))
            .last();
        let site = innermost
            .map(|shape| Site { function: title(shape), location: shape.record().and_then(|it| it.location.clone()) });
        Claim::new(Claimant::Actor(actor), site.or_else(|| thread?.activity?.site.clone()))
    }

    fn party(&self, claim: &Claim, has_modes: bool) -> Party {
        let (graph, parties) = (self.scene.graph, &self.scene.parties);
        let (kind, name, id, thread) = match claim.who {
            Claimant::Actor(Actor::Thread(it)) => {
                (PartyKind::Thread, parties.threads[it].name.clone(), Some(parties.threads[it].id.into()), None)
            }
            Claimant::Actor(Actor::Task(task)) => (
                PartyKind::Task,
                task_title(graph, task),
                number(graph, task, "id"),
                parties.runner(task).map(|it| it.name.clone()),
            ),
            Claimant::Value(node) => (PartyKind::Value, self.analysis.readable_path(node), None, None),
        };
        let is_read = matches!(claim.access, Access::Read | Access::UpgradableRead);
        Party {
            name,
            kind,
            id,
            thread,
            function: claim.site.as_ref().map(|site| plain_path(&site.function)),
            location: claim.site.as_ref().and_then(|site| site.location.clone()),
            variable: claim.variable.clone().filter(|_| kind != PartyKind::Value),
            access: has_modes.then_some(if is_read { "read" } else { "write" }),
            unpolled: claim.is_unpolled,
        }
    }
}

/// A cycle through each of the waits that is in one. Parties that only listen to each other are no deadlock.
fn cycles(stuck: &Stuck<Vertex>, waits: &[Vertex]) -> Vec<Vec<Vertex>> {
    let (mut cycles, mut seen) = (Vec::new(), FxHashSet::default());
    for &wait in waits {
        if let Some(cycle) = (!seen.contains(&wait)).then(|| stuck.cycle(wait)).flatten() {
            seen.extend(cycle.iter().copied());
            cycles.push(cycle);
        }
    }
    cycles
}

fn has_modes(kind: Kind) -> bool {
    matches!(kind, Kind::RwLock | Kind::Shard)
}
