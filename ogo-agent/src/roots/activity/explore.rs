//! Follows every way through a piece of code, and notes the locks that it would release without taking them first.
//!
//! Every lock is taken by an atomic instruction that raises its state, and released by one that lowers it.
//! So this needs no variable and no layout, and sees a temporary guard in optimised code as it sees any other.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::code::{Code, Function, Role};
use crate::arch::{Change, Effect, Processor, Stores};

/// The most instructions on one way, which ends an endless loop, and on all ways together.
const STEPS_PER_PATH: usize = 10_000;
const STEPS: usize = 40_000;
/// Unoptimised drop code nests about twenty calls deep around a guard.
const MAX_CALLS: usize = 48;
/// A larger result is no guard with its wrappers.
const LARGEST_RESULT: u64 = 256;

/// Stands for the panic that a landing pad is given. No address is like it.
pub(super) const EXCEPTION: u64 = 0xdead_0000_0000_0000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Release {
    /// That of the state, or of a semaphore.
    pub address: u64,
    pub returns_permits: bool,
    /// The instructions that lead to it, from the outermost call in.
    pub calls: Vec<u64>,
    /// The first argument of that outermost call.
    pub dropped: Option<u64>,
}

/// What one way through the code does.
#[derive(Clone, Default)]
pub(super) struct Outcome {
    pub released: Vec<Release>,
    /// The locks that it has taken and not released.
    pub taken: Vec<u64>,
    pub stores: Stores,
}

#[derive(Default)]
pub(super) struct Explored {
    /// The ways that return, or hand a panic on.
    pub finished: Vec<Outcome>,
    /// What is released on any way, however it ends.
    pub released: Vec<Release>,
    /// The locks that some way takes before it has released them.
    pub wanted: FxHashSet<u64>,
}

impl Explored {
    /// What every way that finishes releases.
    pub fn always_released(&self) -> Vec<Release> {
        let Some((first, others)) = self.finished.split_first() else { return Vec::new() };
        let is_on = |way: &Outcome, release: &Release| way.released.iter().any(|it| it.address == release.address);
        first.released.iter().filter(|release| others.iter().all(|way| is_on(way, release))).cloned().collect()
    }

    /// What some way releases, and none takes first. Two tests of one unknown condition make ways that cannot happen.
    pub fn released_first(&self) -> Vec<Release> {
        let mut seen = FxHashSet::default();
        let is_held = |release: &&Release| !self.wanted.contains(&release.address) && seen.insert(release.address);
        self.released.iter().filter(is_held).cloned().collect()
    }
}

#[derive(Clone)]
struct Path<'m> {
    processor: Processor<'m>,
    /// The code of the function that is running.
    function: Range<u64>,
    /// The return address and the code of each caller.
    callers: Vec<(u64, Range<u64>)>,
    dropped: Option<u64>,
    released: Vec<Release>,
    taken: Vec<u64>,
}

enum End {
    Finished,
    Lost,
}

pub(super) struct Explorer<'c, 'p> {
    pub code: &'c mut Code<'p>,
    /// The state of a future that is being polled is out of date, and would mislead its drop code.
    pub drops_futures: bool,
    /// Whether the code that it starts in is drop code itself.
    pub is_dropping: bool,
}

impl Explorer<'_, '_> {
    /// `taken` are the locks that will have been taken when the code starts.
    pub fn explore(&mut self, processor: Processor<'_>, function: Range<u64>, taken: Vec<u64>) -> Explored {
        let first = Path { processor, function, callers: Vec::new(), dropped: None, released: Vec::new(), taken };
        let (mut explored, mut paths, mut forks, mut steps) =
            (Explored::default(), vec![first], FxHashSet::default(), 0);
        while let Some(mut path) = paths.pop() {
            let end = (0..STEPS_PER_PATH.min(STEPS - steps)).find_map(|_| {
                steps += 1;
                let here = path.processor.progress().next;
                match path.processor.step() {
                    None => Some(End::Lost),
                    Some(Effect::MayJump(_)) if !forks.insert(path.key()) => Some(End::Lost),
                    Some(Effect::MayJump(destination)) => {
                        let mut other = path.clone();
                        match self.jump(&mut other, destination, here, &mut explored) {
                            None => paths.push(other),
                            Some(end) => explored.add(other, end),
                        }
                        None
                    }
                    Some(effect) => self.apply(&mut path, effect, here, &mut explored),
                }
            });
            explored.add(path, end.unwrap_or(End::Lost));
        }
        explored
    }

    fn apply(&mut self, path: &mut Path, effect: Effect, here: u64, explored: &mut Explored) -> Option<End> {
        match effect {
            Effect::Jumps(destination) => return self.jump(path, destination, here, explored),
            Effect::Returns => return path.leave(),
            Effect::Calls(address) => {
                let function = address.map(|address| self.code.function_at(address));
                match function.as_deref().and_then(|function| self.code_to_follow(path, function)) {
                    Some(code) => path.enter(code),
                    None => return path.pass(function.as_deref(), here, explored),
                }
            }
            Effect::Updates { address, change: Change::Lower } => path.release(address, false, here),
            Effect::Updates { address, change: Change::Replace } if self.ends_once(path, here) => {
                path.release(address, false, here)
            }
            Effect::Updates { address, .. } => path.take(address, explored),
            Effect::Nothing | Effect::MayJump(_) => {}
        }
        // A call that never returns may be the last instruction.
        (!path.function.contains(&path.processor.progress().next)).then_some(End::Lost)
    }

    /// A `Once` is released by marking it as done or as poisoned.
    fn ends_once(&mut self, path: &Path, here: u64) -> bool {
        path.calls(here).into_iter().any(|call| self.code.calls_at(call).is_in_once())
    }

    /// A jump out of the function is a call that returns to the caller.
    fn jump(&mut self, path: &mut Path, destination: u64, here: u64, explored: &mut Explored) -> Option<End> {
        if !path.function.contains(&destination) {
            let function = self.code.function_at(destination);
            match self.code_to_follow(path, &function) {
                Some(code) => path.function = code,
                None => return path.pass(Some(&function), here, explored).or_else(|| path.leave()),
            }
        }
        path.processor.progress_mut().next = destination;
        None
    }

    fn code_to_follow(&self, path: &Path, function: &Function) -> Option<Range<u64>> {
        let is_wanted = match function.role {
            Role::DropsGuard => self.drops_futures || !function.drops_future,
            Role::Helper => self.is_dropping || !path.callers.is_empty(),
            _ => false,
        };
        function.code.clone().filter(|_| is_wanted && path.callers.len() < MAX_CALLS)
    }
}

impl Explored {
    fn add(&mut self, path: Path, end: End) {
        self.released.extend_from_slice(&path.released);
        if let End::Finished = end {
            self.finished.push(Outcome {
                released: path.released,
                taken: path.taken,
                stores: path.processor.progress().stores.clone(),
            });
        }
    }
}

impl Path<'_> {
    /// Two ways that come to one branch with the same key go on alike.
    fn key(&self) -> (u64, Vec<u64>, Vec<u64>, Vec<u64>) {
        let callers = self.callers.iter().map(|(address, _)| *address).collect();
        let mut released: Vec<_> = self.released.iter().map(|release| release.address).collect();
        released.sort_unstable();
        released.dedup();
        (self.processor.progress().next, callers, released, self.taken.clone())
    }

    fn enter(&mut self, function: Range<u64>) {
        if self.callers.is_empty() {
            self.dropped = self.processor.argument(0);
        }
        self.callers.push((self.processor.progress().next, self.function.clone()));
        self.processor.enter(function.start);
        self.function = function;
    }

    fn leave(&mut self) -> Option<End> {
        let Some((address, function)) = self.callers.pop() else { return Some(End::Finished) };
        self.processor.leave(address);
        self.function = function;
        self.dropped = self.dropped.filter(|_| !self.callers.is_empty());
        None
    }

    /// Goes past a call without following it.
    fn pass(&mut self, function: Option<&Function>, here: u64, explored: &mut Explored) -> Option<End> {
        let [first, second] = [0, 1].map(|position| self.processor.argument(position));
        if first == Some(EXCEPTION) {
            // The unwinder takes the panic back. Rust code that is given it has caught it.
            return Some(if function.is_some_and(|it| it.code.is_some()) { End::Lost } else { End::Finished });
        }
        let result_size = function.map_or(0, |function| function.result_size);
        match (function.map_or(Role::Other, |function| function.role), first) {
            (Role::Diverges, _) => return Some(End::Lost),
            (Role::ReturnsPermits, Some(semaphore)) => self.release(semaphore, true, here),
            (Role::Unlocks, Some(lock)) if !self.has_released(lock) && !explored.wanted.contains(&lock) => {
                self.release(lock, false, here);
            }
            (Role::Locks, _) => {
                if result_size > 0 { second } else { first }.into_iter().for_each(|lock| self.take(lock, explored))
            }
            _ => {}
        }
        if let Some(result) = first {
            self.processor.forget(result..result.saturating_add(result_size.min(LARGEST_RESULT)));
        }
        self.processor.pass_call(None);
        (!self.function.contains(&self.processor.progress().next)
            && self.processor.progress().next != self.function.end)
            .then_some(End::Lost)
    }

    fn calls(&self, here: u64) -> Vec<u64> {
        self.callers.iter().map(|(address, _)| address - 1).chain([here]).collect()
    }

    fn has_released(&self, address: u64) -> bool {
        self.released.iter().any(|release| release.address == address)
    }

    fn take(&mut self, address: u64, explored: &mut Explored) {
        if !self.taken.contains(&address) {
            explored.wanted.extend((!self.has_released(address)).then_some(address));
            self.taken.push(address);
        }
    }

    fn release(&mut self, address: u64, returns_permits: bool, here: u64) {
        if let Some(position) = self.taken.iter().position(|&taken| taken == address) {
            self.taken.remove(position);
        } else {
            let calls = self.calls(here);
            self.released.push(Release { address, returns_permits, calls, dropped: self.dropped });
        }
    }
}
