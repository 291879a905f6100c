//! The limits on a statement: nesting, time and memory.

mod machine;
mod reservation;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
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
pub(crate) struct Budget<'a> {
    timeout: Option<(Instant, Duration)>,
    cancel: Option<&'a AtomicBool>,
    limit: OnceLock<usize>,
    used: AtomicUsize,
}

impl<'a> Budget<'a> {
    pub fn new(timeout: Option<Duration>, memory: Option<usize>, cancel: Option<&'a AtomicBool>) -> Self {
        Self {
            timeout: timeout.map(|timeout| (Instant::now(), timeout)),
            cancel,
            limit: memory.map_or_else(OnceLock::new, OnceLock::from),
            used: AtomicUsize::new(0),
        }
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
        if total > *self.limit.get().unwrap_or(&ALWAYS_AVAILABLE) {
            let limit = *self.limit.get_or_init(machine::default_memory_limit);
            if total > limit {
                return Err(out_of_memory(limit));
            }
        }
        // What is large is also slow to build.
        if bytes > 1 << 14 { self.check_time() } else { Ok(()) }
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

fn out_of_memory(limit: usize) -> Error {
    let size = if limit >= 1 << 20 { format!("{} MiB", limit >> 20) } else { format!("{limit} bytes") };
    let message = format!("the query needs more than its memory limit of {size}; narrow it, or raise the limit");
    Error::new(ErrorKind::Limit, "MemoryLimitExceeded", message)
}
