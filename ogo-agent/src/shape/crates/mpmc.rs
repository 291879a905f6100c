//! The channels of std and crossbeam, and crossbeam's queues, which are built in the same two ways.

use super::build::{only_if, other_fields, pointer, read};
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::wrapper::{around, stored};
use crate::shape::{Header, Layout, Pointer, PointerKind, Switch};

/// The bits of a slot's state in an unbounded queue.
const WRITTEN: u64 = 0b1;
const READ: u64 = 0b10;

/// The bit of a `Single`'s state that says its slot is filled.
const PUSHED: u64 = 0b10;

const MESSAGE: [&str; 3] = ["msg", "value", "task"];
const POSITIONS: [&str; 6] = ["head", "tail", "buffer", "cap", "one_lap", "mark_bit"];

/// One end's share of the channel. An end of which the channel counts none has been dropped.
pub(super) fn handle(ty: Probe<'_>) -> Option<Layout> {
    let (address, counter) = ty.member("counter")?.thin_pointer()?;
    let (senders, receivers) = (counter.member("senders")?.integer()?, counter.member("receivers")?.integer()?);
    let header =
        Header::Ends { senders: senders.offset.try_into().ok()?, receivers: receivers.offset.try_into().ok()? };
    let share = Pointer { address, ..pointer(PointerKind::Arc, header, counter) };
    let own_kind = Formula::from(Int::word(address)).load(if ty.bare_name() == "Sender" { senders } else { receivers });
    Some(only_if(own_kind.select(1, Formula::stale()), ty.read_as(Layout::Pointer(share))))
}

/// When the last receiver of std's bounded channel goes, it drops the messages and leaves the positions as they were.
pub(super) fn counter(ty: Probe<'_>) -> Option<Layout> {
    let channel = ty.member("chan")?;
    let discards = ty.crate_name() == "std" && channel.member("buffer").is_some();
    let Some(emptied) = discards.then(|| ring(channel.at(0), true)).flatten() else {
        return Some(around(channel, None));
    };
    let cases = vec![(0, Some(channel.read_as(emptied).slot()))];
    Some(Layout::Choice(Switch::new(ty.member("receivers")?.integer()?, cases, Some(Some(channel.slot())))))
}

pub(super) fn bounded(ty: Probe<'_>) -> Option<Layout> {
    ring(ty, false)
}

/// A position is a lap above an index. A slot's stamp is one past its position once the message is there.
fn ring(ty: Probe<'_>, is_emptied: bool) -> Option<Layout> {
    let (buffer, capacity, slot) = ty.member("buffer")?.slice()?;
    let closed_bit = read(ty, "mark_bit").unwrap_or_else(|| 0.into());
    let index_bits = read(ty, "one_lap")? - 1 - &closed_bit;
    let (head, tail) = (read(ty, "head")?, read(ty, "tail")?);
    let distance = ((&tail & &index_bits) + capacity - (&head & &index_bits)) % capacity;
    let len = (&tail - (&tail & closed_bit)).equals(&head).select(0, distance.select(&distance, capacity));
    let stamp = (Formula::index() * slot.ty.size + buffer).load(slot.member("stamp")?.integer()?);
    let messages = Computed::row(buffer, capacity, slot)
        .in_order(if is_emptied { 0.into() } else { len }, ((head & index_bits) + Formula::index()) % capacity)
        .filled_if((stamp & (read(ty, "one_lap")? - 1)).equals(Formula::index() + 1))
        .owning_array(buffer, capacity, slot)
        .with_capacity(capacity);
    Some(messages.into_collection(message(ty, slot)?, other_fields(ty, &POSITIONS)))
}

/// A chain of blocks. Twice a position is kept, and each block takes one position more than it has slots.
pub(super) fn unbounded(ty: Probe<'_>) -> Option<Layout> {
    let (first, block) = ty.member("head")?.inner_member("block")?.thin_pointer()?;
    let row = block.member("slots")?;
    let (slot, slots) = row.array()?;
    let messages_before = |end| {
        let position = Formula::from(ty.member(end)?.inner_member("index")?.integer()?) >> 1;
        Some(&position - &position / slots.checked_add(1)?)
    };
    let start = Formula::link() + row.offset;
    let state = (Formula::index() * slot.ty.size + &start).load(slot.member("state")?.integer()?);
    let messages = Computed::row(start, slots, slot)
        .chained(Int::word(first), Formula::link().load(block.member("next")?.number()?))
        .filled_if((state & (WRITTEN | READ)).equals(WRITTEN))
        .with_len(messages_before("tail")? - messages_before("head")?)
        .owning_array(Formula::link(), 1, block);
    Some(messages.into_collection(message(ty, slot)?, other_fields(ty, &POSITIONS)))
}

/// It holds nothing: a message stays in the frame of its sender until a receiver takes it.
pub(super) fn rendezvous(ty: Probe<'_>) -> Option<Layout> {
    Some(Computed::default().with_capacity(0).into_collection(ty.parameter("T")?, other_fields(ty, &[])))
}

/// concurrent-queue's queue of one.
pub(super) fn single(ty: Probe<'_>) -> Option<Layout> {
    Some(only_if(read(ty, "state")? & PUSHED, stored(ty, &["slot"])?))
}

fn message<'a>(ty: Probe<'a>, slot: Probe<'a>) -> Option<Probe<'a>> {
    Some(ty.parameter("T")?.at(slot.any_member(&MESSAGE)?.offset))
}
