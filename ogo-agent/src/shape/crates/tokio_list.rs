//! The lists and queues in which tokio keeps tasks and waiters.

use super::build::{links, past_counts, pointer, read};
use super::tokio_task::task_pointer;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::{Header, Layout, PointerKind};

/// An intrusive list. Its elements are the pointers themselves: the head, and then each target's `next`.
pub(super) fn linked_list(ty: Probe<'_>) -> Option<Layout> {
    let head = ty.member("head")?;
    let target = head.thin_pointer()?.1;
    let element = match ty.parameter("L")?.bare_name() {
        "Task" => task_pointer(PointerKind::Arc, target)?,
        "Arc" | "ListEntry" => Layout::Pointer(past_counts(PointerKind::Arc, target)),
        _ => Layout::Pointer(pointer(PointerKind::Raw, Header::None, target)),
    };
    let next = address_of_next(target, &Formula::link().load(Int::word(0)))?;
    Some(links(head, next).into_collection(head.at(0).read_as(element), Vec::new()))
}

/// A task has its links past its future, and its vtable says how far that is.
fn address_of_next(target: Probe<'_>, address: &Formula) -> Option<Formula> {
    let next_in = |holder: Probe<'_>| Some(holder.members().find_map(|(_, member)| links_in(member))?.offset);
    if let Some(offset) = next_in(target) {
        return Some(address + offset);
    }
    let (vtable, functions) = target.member("vtable")?.thin_pointer()?;
    let trailer = address.load(Int::word(vtable)).load(functions.member("trailer_offset")?.integer()?);
    Some(address + trailer + next_in(target.named("tokio::runtime::task::core::Trailer")?)?)
}

fn links_in(member: Probe<'_>) -> Option<Probe<'_>> {
    member.unwrap_to(|probe| (probe.bare_name() == "Pointers").then_some(probe))?.inner_member("next")
}

/// A worker's ring of tasks. The low half of `head` is the position; the high half is for thieves.
pub(super) fn run_queue(ty: Probe<'_>) -> Option<Layout> {
    let (buffer, array) = ty.member("buffer")?.thin_pointer()?;
    let (slot, capacity) = array.array()?;
    let task = slot.unwrap_to(|probe| (probe.bare_name() == "Notified").then_some(probe))?;
    let tail = ty.member("tail")?.integer()?;
    let head = Formula::from(Int { size: tail.size, ..ty.member("head")?.integer()? });
    let len = (read(ty, "tail")? - &head) & u64::MAX.checked_shr(64_u32.checked_sub(8 * u32::from(tail.size))?)?;
    let ring = Computed::row(Int::word(buffer), capacity, slot).in_order(len, (head + Formula::index()) % capacity);
    Some(ring.owning_array(Int::word(buffer), capacity, slot).with_capacity(capacity).into_collection(task, Vec::new()))
}
