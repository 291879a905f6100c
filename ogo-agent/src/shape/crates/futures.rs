//! The queues of the futures crates and of smol.

use super::build::{links, only_if, other_fields, past_counts, read};
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::wrapper::{around, stored};
use crate::shape::{Layout, PointerKind};

/// The bit of a `Single`'s state that says its slot is filled.
const PUSHED: u64 = 0b10;

/// futures-channel's `mpsc`: a chain of nodes from `tail` on, the first of which has given its message up.
pub(super) fn queue(ty: Probe<'_>) -> Option<Layout> {
    let (oldest, node) = ty.member("tail")?.thin_pointer()?;
    let messages = Computed::row(Formula::link(), 1, node)
        .filled_if(Formula::link().equals(Int::word(oldest)).equals(0))
        .chained(Int::word(oldest), Formula::link().load(node.member("next")?.number()?))
        .owning_array(Formula::link(), 1, node);
    Some(messages.into_collection(node.member("value")?, Vec::new()))
}

/// What futures-channel's `oneshot` keeps its message in.
pub(super) fn lock(ty: Probe<'_>) -> Option<Layout> {
    Some(around(ty.member("data")?, None))
}

/// `FuturesUnordered`: a list of `Arc`s, each with a `future`.
pub(super) fn unordered(ty: Probe<'_>) -> Option<Layout> {
    let head = ty.member("head_all")?;
    let task = head.thin_pointer()?.1;
    let next = Formula::link().load(Int::word(0)) + task.member("next_all")?.offset;
    let element = head.at(0).read_as(Layout::Pointer(past_counts(PointerKind::Arc, task)));
    Some(links(head, next).into_collection(element, other_fields(ty, &["head_all"])))
}

/// piper's ring of bytes. Its positions run to twice the capacity, so that a full ring differs from an empty one.
pub(super) fn pipe(ty: Probe<'_>) -> Option<Layout> {
    let (buffer, capacity, head) = (read(ty, "buffer")?, read(ty, "cap")?, read(ty, "head")?);
    let byte = ty.member("buffer")?.thin_pointer()?.1;
    let len = (read(ty, "tail")? + &capacity * 2 - &head) % (&capacity * 2);
    let ring = Computed::row(&buffer, &capacity, byte)
        .in_order(&len, (head + Formula::index()) % &capacity)
        .owning(buffer, &capacity, 1);
    Some(
        ring.with_len(len)
            .with_capacity(capacity)
            .into_collection(byte, other_fields(ty, &["head", "tail", "buffer", "cap"])),
    )
}

/// concurrent-queue's queue of one.
pub(super) fn single(ty: Probe<'_>) -> Option<Layout> {
    Some(only_if(read(ty, "state")? & PUSHED, stored(ty, &["slot"])?))
}
