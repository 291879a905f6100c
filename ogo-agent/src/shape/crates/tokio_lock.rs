//! tokio's locks.

use super::build::{other_fields, record};
use crate::shape::lock::{Lock, Protocol, Waiter};
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::wrapper::around;
use crate::shape::{Field, Layout, Scalar};

/// `Mutex` and `RwLock`: a semaphore beside the content.
pub(super) fn lock(ty: Probe<'_>) -> Option<Layout> {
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

/// The future that waits for permits. Its `semaphore` may be a part of a lock, which is no node, so it
/// reads as an address.
pub(super) fn acquire(ty: Probe<'_>) -> Option<Layout> {
    let address = ty.member("semaphore")?.read_as(Layout::Scalar(Scalar::Int(Int::word(0))));
    Some(record([other_fields(ty, &["semaphore"]), vec![Field::new("semaphore", address)]].concat()))
}
