//! tokio's channels. That of `watch` needs no decoder: its value lies in a lock.

use super::build::{only_if, other_fields, read, record};
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::{Field, Header, Layout};

/// The bits of a oneshot channel's state that say which end has left a waker.
const WAKERS: [(&str, u64); 2] = [("rx_task", 0b1), ("tx_task", 0b1000)];

/// A chain of blocks, each with the number of its first slot and a bit for each slot that has been written.
pub(super) fn mpsc(ty: Probe<'_>) -> Option<Layout> {
    let receiver = ty.member("rx_fields")?.inner_member("list")?;
    let (oldest, block) = receiver.member("free_head")?.thin_pointer()?;
    let header = block.member("header").unwrap_or(block);
    let in_block = |member| Some(Formula::link().load(header.member(member)?.number()?));
    let values = block.member("values")?;
    let (slot, slots) = values.array()?;
    let is_written = (in_block("ready_slots")? >> Formula::index()) & 1;
    let is_unread = (in_block("start_index")? + Formula::index() - read(receiver, "index")?).is_below(1 << 63);
    let mut messages = Computed::row(Formula::link() + values.offset, slots, slot)
        .chained(Int::word(oldest), in_block("next")?)
        .filled_if(is_written & is_unread)
        .owning_array(Formula::link(), 1, block);
    if let Some(bound) = read(ty.member("semaphore")?, "bound") {
        messages = messages.with_capacity(bound);
    }
    Some(messages.into_collection(ty.parameter("T")?, other_fields(ty, &["tx", "rx_fields"])))
}

/// The channel counts its senders, so one that it does not know of has been dropped.
pub(super) fn sending_half(ty: Probe<'_>) -> Option<Layout> {
    let handle = ty.member("inner")?;
    let channel = handle.parameter("T")?;
    let channel = channel.at(Header::StrongAndWeak.content_offset(channel.align()));
    let senders = Formula::from(handle.member("ptr")?.number()?).load(channel.member("tx_count")?.integer()?);
    Some(only_if(senders.select(1, Formula::stale()), handle))
}

pub(super) fn oneshot(ty: Probe<'_>) -> Option<Layout> {
    let mut fields = vec![Field::new("value", ty.member("value")?)];
    for (name, bit) in WAKERS {
        let waker = ty.member(name)?.unwrap_to(|probe| (probe.bare_name() == "Waker").then_some(probe))?;
        let state = ty.member("state")?.integer()?;
        let state = Int { offset: state.offset.wrapping_sub(waker.offset), ..state };
        fields.push(Field::new(name, waker.read_as(only_if(Formula::from(state) & bit, waker.at(0)))));
    }
    Some(record(fields))
}

/// A ring of locked slots. Each counts the receivers that have yet to see its message.
pub(super) fn broadcast(ty: Probe<'_>) -> Option<Layout> {
    let (buffer, capacity, locked) = ty.member("buffer")?.slice()?;
    let (slot, tail) = (locked.inner_member("data")?, ty.member("tail")?.inner_member("data")?);
    let oldest = Formula::from(tail.inner_member("pos")?.integer()?);
    let unseen_by = (Formula::index() * locked.ty.size + buffer).load(slot.inner_member("rem")?.integer()?);
    let messages = Computed::row(buffer, capacity, locked)
        .in_order(capacity, (oldest + Formula::index()) % capacity)
        .filled_if(unseen_by)
        .owning_array(buffer, capacity, locked)
        .with_capacity(capacity);
    Some(messages.into_collection(slot.inner_member("val")?, other_fields(ty, &["buffer", "mask"])))
}
