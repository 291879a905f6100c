//! The queues of the futures crates.

use super::build::{links, other_fields, past_counts};
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::wrapper::around;
use crate::shape::{Layout, PointerKind};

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
