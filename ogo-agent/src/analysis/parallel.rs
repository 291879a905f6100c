//! Shares a pass over the graph out among the cores.
//!
//! Not on rayon's threads: one that waits there takes on other work, which may be a query that waits for this result.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// How many nodes or relationships a thread takes at a time. Starting one costs about as much as a tenth of them.
pub(super) const PART: u32 = 1 << 16;

pub(super) fn parts(len: u32) -> impl ExactSizeIterator<Item = Range<u32>> + Send {
    (0..len).step_by(PART as usize).map(move |start| start..len.min(start.saturating_add(PART)))
}

/// Gives each part to one of the threads, and returns what each thread has made of its own, from `start()`.
pub(super) fn share<P, T: Send>(
    parts: impl ExactSizeIterator<Item = P> + Send,
    start: impl Fn() -> T + Sync,
    work: impl Fn(&mut T, P) + Sync,
) -> Vec<T> {
    let threads = if parts.len() > 1 { parts.len().min(rayon::current_num_threads()) } else { 1 };
    let parts = Mutex::new(parts);
    let next = || parts.lock().unwrap_or_else(PoisonError::into_inner).next();
    let run = || {
        let mut made = start();
        std::iter::from_fn(next).for_each(|part| work(&mut made, part));
        made
    };
    std::thread::scope(|scope| {
        // If the system has no more threads to give, the others do their parts.
        let others: Vec<_> =
            (1..threads).filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, run).ok()).collect();
        let own = run();
        let others = others.into_iter().map(|it| it.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        std::iter::once(own).chain(others).collect()
    })
}
