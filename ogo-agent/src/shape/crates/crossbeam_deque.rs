//! crossbeam's work-stealing deque.

use super::build::{other_fields, read, record};
use crate::shape::Layout;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;

/// A ring from `front` to `back`, whose address and capacity lie in a block of their own.
pub(super) fn inner(ty: Probe<'_>) -> Option<Layout> {
    let handle = ty.member("buffer")?.unwrap_to(|probe| probe.member("data").and(Some(probe)))?;
    let (buffer, address, element) = (handle.parameter("T")?, read(handle, "data")?, ty.parameter("T")?);
    let (start, capacity) =
        (address.load(buffer.member("ptr")?.number()?), address.load(buffer.member("cap")?.integer()?));
    let distance = read(ty, "back")? - read(ty, "front")?;
    // A pop moves `back` first, and puts it back if the deque was empty.
    let len = distance.is_below(1 << 63).select(&distance, 0);
    let ring = Computed::row(&start, &capacity, element)
        .in_order(len, (read(ty, "front")? + Formula::index()) % &capacity)
        .owning_array(address, 1, buffer)
        .owning_array(start, &capacity, element);
    Some(ring.with_capacity(capacity).into_collection(element, Vec::new()))
}

/// Its `buffer` is only a copy of the shared one's address.
pub(super) fn worker(ty: Probe<'_>) -> Option<Layout> {
    ty.member("inner").map(|_| record(other_fields(ty, &["buffer"])))
}
