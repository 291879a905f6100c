//! The locks of `lock_api`, on which parking_lot and dashmap build theirs, and those of tokio.

use super::build::{other_fields, record};
use crate::shape::Layout;
use crate::shape::lock::{Lock, Protocol, Waiter};
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::wrapper::around;

/// The content is found whatever the raw lock is, and the state where that is a known one.
pub(super) fn lock_api(ty: Probe<'_>) -> Option<Layout> {
    let raw = ty.member("raw")?;
    Some(around(ty.member("data")?, raw_lock(raw.member("mutex").unwrap_or(raw))))
}

fn raw_lock(raw: Probe<'_>) -> Option<Lock> {
    let protocol = match (raw.crate_name(), raw.bare_name()) {
        ("parking_lot", "RawMutex" | "RawFairMutex") => Protocol::Exclusive { mask: 0b1 },
        ("parking_lot", "RawRwLock") => Protocol::WriterBit { readers: !0b1111, writer: 0b1000 },
        ("dashmap", "RawRwLock") => Protocol::ReaderCount { mask: !0b11 },
        _ => return None,
    };
    Some(Lock { state: raw.integer()?, protocol, poison: None })
}

/// `Mutex` and `RwLock`: a semaphore beside the content.
pub(super) fn tokio(ty: Probe<'_>) -> Option<Layout> {
    let (semaphore, all) = (ty.member("s")?, ty.member("mr").and_then(Probe::integer));
    let protocol = Protocol::Permits { all, next_in_line: all.and_then(|_| next_in_line(semaphore)) };
    Some(around(ty.member("c")?, Some(Lock { state: semaphore.member("permits")?.integer()?, protocol, poison: None })))
}

/// The queue's tail, which lies inside the future that asked for the permits.
fn next_in_line(semaphore: Probe<'_>) -> Option<Waiter> {
    let queue = semaphore.member("waiters")?.inner_member("data")?.inner_member("queue")?;
    let (address, waiter) = queue.member("tail")?.thin_pointer()?;
    let request = semaphore.named("tokio::sync::batch_semaphore::Acquire")?;
    let request = request.at(request.member("node")?.offset.wrapping_neg());
    let (asked, lacking) = (request.member("num_permits")?.integer()?, waiter.member("state")?.integer()?);
    Some(Waiter { address: Int::word(address), asked, lacking })
}

/// The future that waits for permits. Its `semaphore` may be a part of a lock, which is no node.
pub(super) fn acquire(ty: Probe<'_>) -> Option<Layout> {
    Some(record(other_fields(ty, &["semaphore"])))
}
