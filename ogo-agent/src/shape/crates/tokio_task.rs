//! tokio's tasks, and the handles that lead to them.
//!
//! One holder owns a task: the runtime's list while it runs, the pool's queue while it waits for a blocking thread,
//! and its `JoinHandle` once it has finished. All others are raw pointers.

use super::build::{counted_by, either, pointer, primitive, record};
use crate::shape::erased::{Erasure, Family};
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::wrapper::only_in;
use crate::shape::{Field, Layout, Metadata, Pointer, PointerKind, Record, RecordKind, Switch};

/// The bits of a task's state.
const RUNNING: u64 = 0b1;
const COMPLETE: u64 = 0b10;
const NOTIFIED: u64 = 0b100;
const HAS_JOIN_HANDLE: u64 = 0b1000;
/// The bits from this one on count the task's holders.
const COUNT_SHIFT: u8 = 6;

/// Whether the `JoinHandle` of a task with this state still exists.
pub(crate) fn has_join_handle(state: u64) -> bool {
    state & HAS_JOIN_HANDLE != 0
}

/// A pointer to a task's header, which starts its block.
pub(super) fn task_pointer(kind: PointerKind, header: Probe<'_>) -> Option<Layout> {
    let (vtable, functions) = header.member("vtable")?.thin_pointer()?;
    // The optimiser merges functions with equal code, which `poll` is the least likely to have.
    let function = functions.member("poll")?.offset.try_into().ok()?;
    let metadata = Metadata::Erased(Erasure { family: Family::Task, vtable: vtable.try_into().ok()?, function });
    Some(Layout::Pointer(Pointer {
        metadata,
        ..pointer(kind, counted_by(header.member("state")?, COUNT_SHIFT)?, header)
    }))
}

/// `Cell<T, S>`: the header, the scheduler, the future or its output, and the trailer.
pub(super) fn task(ty: Probe<'_>) -> Option<Layout> {
    let (core, trailer) = (ty.member("core")?, ty.member("trailer")?);
    let stage = core.member("stage")?.unwrap_to(|probe| probe.payload("Running").and(Some(probe)))?;
    let during = |variant| Some(stage.read_as(only_in(stage.at(0), |name| name == variant, None)?));
    let id = core.member("task_id").and_then(primitive).map(|id| Field::new("id", id));
    let hook = trailer.member("hooks").and_then(Probe::only_member).map(|hook| Field::new("on_end", hook));
    let fields = [
        Field::new("state", state(ty.member("header")?.member("state")?)?),
        Field::new("future", during("Running")?),
        Field::new("output", during("Finished")?),
        Field::new("scheduler", core.member("scheduler")?),
        Field::new("waker", trailer.member("waker")?),
    ];
    Some(Layout::Record(Record::new(RecordKind::Task, id.into_iter().chain(fields).chain(hook).collect())))
}

fn state(word: Probe<'_>) -> Option<Probe<'_>> {
    let name = |bits: u64| match bits {
        _ if bits & COMPLETE != 0 => "finished",
        _ if bits & RUNNING != 0 => "running",
        _ => "scheduled",
    };
    let all = RUNNING | COMPLETE | NOTIFIED;
    let cases = (1..=all).map(|bits| (bits, word.intern(name(bits))));
    let bits = Formula::from(word.at(0).integer()?) & all;
    Some(word.read_as(Layout::Names(Switch::computed(bits, cases, word.intern("idle")))))
}

pub(super) fn raw_task(ty: Probe<'_>) -> Option<Layout> {
    task_pointer(PointerKind::Raw, ty.thin_pointer()?.1)
}

pub(super) fn unowned_task(ty: Probe<'_>) -> Option<Layout> {
    task_pointer(PointerKind::Arc, ty.thin_pointer()?.1)
}

pub(super) fn abort_handle(ty: Probe<'_>) -> Option<Layout> {
    Some(record(vec![Field::new("task", ty.member("raw")?)]))
}

pub(super) fn join_handle(ty: Probe<'_>) -> Option<Layout> {
    let raw = ty.member("raw")?;
    let header = raw.thin_pointer()?.1;
    let state = Formula::from(raw.at(0).number()?).load(header.member("state")?.integer()?);
    // Freeing a task puts an address where its state was.
    let is_current = state.is_below(1 << 32).select(&state & HAS_JOIN_HANDLE, 0);
    let is_finished = is_current.select(&state & COMPLETE, Formula::stale());
    let (owner, bystander) = (task_pointer(PointerKind::Arc, header)?, task_pointer(PointerKind::Raw, header)?);
    Some(record(vec![Field::new("task", raw.read_as(either(raw.at(0), is_finished, owner, bystander)))]))
}
