//! The limits on a statement: nesting, time and memory.

mod machine;
mod reservation;

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{OnceLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

pub(crate) use reservation::Reservation;

use crate::error::{Error, ErrorKind, Result};
use crate::value::Value;

/// How deep expressions, subqueries and values may nest.
pub(crate) const MAX_NESTING: usize = 200;

/// The nodes and relationships that one pattern may have.
pub(crate) const MAX_PATTERN: usize = 1000;

/// Any machine has this much, so small statements never ask how much more it has.
const ALWAYS_AVAILABLE: usize = 4 << 20;

/// Building so many bytes takes longer than checking the limits does.
const LARGE: usize = 1 << 14;

pub(crate) fn too_deep(what: &str) -> Error {
    Error::new(ErrorKind::Limit, "NestingTooDeep", format!("{what} nests more than {MAX_NESTING} levels deep"))
}

/// Runs `work` with stack enough to recurse through `levels` of nesting, whatever thread this is.
pub(crate) fn with_stack<T>(levels: usize, work: impl FnOnce() -> T) -> T {
    let per_level = if cfg!(debug_assertions) { 48 << 10 } else { 16 << 10 };
    // The fixed part covers recursion on values, and the graph's own needs.
    let bytes = (20 + levels) * per_level;
    stacker::maybe_grow(bytes, 2 * bytes, work)
}

/// The time and memory that one run has left.
pub struct Budget<'a> {
    timeout: Option<(Instant, Duration)>,
    /// Set at the deadline, [while that is watched](Self::watching).
    is_late: AtomicBool,
    cancel: Option<&'a AtomicBool>,
    asked_limit: Option<usize>,
    limit: OnceLock<Limit>,
    used: AtomicUsize,
}

#[derive(Clone, Copy)]
struct Limit {
    bytes: usize,
    /// The process may not map enough memory for a higher one.
    is_address_space: bool,
}

impl<'a> Budget<'a> {
    /// Starts the clock. Without a limit on memory, it is a third of what is free.
    pub fn new(timeout: Option<Duration>, memory: Option<usize>, cancel: Option<&'a AtomicBool>) -> Self {
        Self {
            timeout: timeout.map(|timeout| (Instant::now(), timeout)),
            cancel,
            is_late: AtomicBool::new(false),
            asked_limit: memory,
            limit: OnceLock::new(),
            used: AtomicUsize::new(0),
        }
    }

    /// Runs `work` while a thread waits for the deadline. The clock is too slow to read at every step, and one step
    /// on a huge value may take long.
    pub(crate) fn watching<T>(&self, work: impl FnOnce() -> T) -> T {
        const STACK: usize = 64 << 10;
        let Some((started, timeout)) = self.timeout else { return work() };
        thread::scope(|scope| {
            let (_working, done) = mpsc::channel::<()>();
            // Without the thread, loops still read the clock now and then.
            _ = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, move || {
                _ = done.recv_timeout(timeout.saturating_sub(started.elapsed()));
                self.is_late.store(true, Ordering::Relaxed);
            });
            work()
        })
    }

    /// As [`check_time`](Self::check_time), but cheap enough for every step.
    #[inline]
    pub(crate) fn poll(&self) -> Result<()> {
        let is_set = |flag: &AtomicBool| flag.load(Ordering::Relaxed);
        if is_set(&self.is_late) || self.cancel.is_some_and(is_set) { self.check_time() } else { Ok(()) }
    }

    /// Fails if the statement is cancelled or out of time.
    pub fn check_time(&self) -> Result<()> {
        if self.cancel.is_some_and(|cancel| cancel.load(Ordering::Relaxed)) {
            return Err(Error::new(ErrorKind::Limit, "Cancelled", "the query was cancelled"));
        }
        match self.timeout {
            Some((started, timeout)) if started.elapsed() > timeout => {
                Err(Error::new(ErrorKind::Limit, "Timeout", format!("the query ran past its timeout of {timeout:?}")))
            }
            _ => Ok(()),
        }
    }

    /// Fails unless there is room for `bytes` more. Call it before building something large.
    pub fn check_room(&self, bytes: usize) -> Result<()> {
        let total = self.used.load(Ordering::Relaxed).saturating_add(bytes);
        if total > self.asked_limit.map_or(ALWAYS_AVAILABLE, |asked| asked.min(ALWAYS_AVAILABLE)) {
            let limit = *self.limit.get_or_init(|| self.find_limit());
            if total > limit.bytes {
                return Err(out_of_memory(limit));
            }
        }
        // What is large is also slow to build.
        if bytes > LARGE { self.check_time() } else { Ok(()) }
    }

    /// Past the address space that is left, an allocation would abort the process, whatever limit was asked for.
    fn find_limit(&self) -> Limit {
        let bytes = self.asked_limit.unwrap_or_else(machine::default_memory_limit);
        match machine::address_space_limit().map(|room| room.max(ALWAYS_AVAILABLE)) {
            Some(room) if room < bytes => Limit { bytes: room, is_address_space: true },
            _ => Limit { bytes, is_address_space: false },
        }
    }

    /// Counts a value that an expression holds while it works out others. `held` is the sum so far.
    #[inline]
    pub(crate) fn hold(&self, value: &Value, held: &mut usize) -> Result<()> {
        *held += reservation::own_bytes(value);
        if *held > LARGE { self.check_room(*held) } else { Ok(()) }
    }

    /// Passes a new list or map, unless it is too deep or too large to compare and print.
    pub fn admit(&self, value: Value) -> Result<Value> {
        self.measure(&value, 0, &mut 0)?;
        Ok(value)
    }

    /// Adds up a value as if nothing in it were shared: `[a, a]` doubles the work on `a` at no cost in memory.
    fn measure(&self, value: &Value, depth: usize, bytes: &mut usize) -> Result<()> {
        if depth > MAX_NESTING {
            return Err(too_deep("a value"));
        }
        *bytes += reservation::own_bytes(value);
        self.check_room(*bytes)?;
        let mut parts = reservation::parts(value).filter(|part| reservation::own_bytes(part) > 0);
        parts.try_for_each(|part| self.measure(part, depth + 1, bytes))
    }
}

fn out_of_memory(Limit { bytes, is_address_space }: Limit) -> Error {
    let size = if bytes >= 1 << 20 { format!("{} MiB", bytes >> 20) } else { format!("{bytes} bytes") };
    let which = if is_address_space { "on the address space (ulimit -v or -d)" } else { "" };
    let message =
        format!("the query needs more than its memory limit of {size}; narrow it, or raise the limit {which}");
    let message = message.trim_end();
    Error::new(ErrorKind::Limit, "MemoryLimitExceeded", message)
}
