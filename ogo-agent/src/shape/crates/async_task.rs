//! The tasks of async-task, on which smol and async-std are built.
//!
//! A task's block has no type: it is a header, the closure that schedules it, and the future or its output. `RawTask`
//! has a pointer to each, and stands for the block. The `Task` handle owns it; a `Runnable` and wakers point at it.

use super::build::{only_if, pointer, record};
use crate::debuginfo::{Kind, Member, Program, TypeId};
use crate::shape::erased::{Erasure, Family};
use crate::shape::formula::Formula;
use crate::shape::probe::{Form, Probe};
use crate::shape::{Field, Header, Layout, Metadata, Pointer, PointerKind, Record, RecordKind, Switch, word};
use crate::target::Memory;

const HEADER: &str = "async_task::header::Header";

/// The bits of a task's state.
const SCHEDULED: u64 = 0b1;
const RUNNING: u64 = 0b10;
const COMPLETED: u64 = 0b100;
const CLOSED: u64 = 0b1000;
const HAS_HANDLE: u64 = 0b1_0000;

/// The size and alignment of a task's block, which its vtable has. The types do not tell: a closure that is a plain
/// function takes no space, and is described as a function pointer.
pub(in crate::shape) fn block_form(program: &Program, memory: &Memory, raw_task: TypeId, vtable: u64) -> Option<Form> {
    let member = |ty: TypeId, name: &str| match &program.ty(ty).kind {
        Kind::Struct(members) => members.iter().find(|member| member.name == name),
        _ => None,
    };
    let target = |pointer: &Member| match program.ty(pointer.ty).kind {
        Kind::Pointer(target) => target,
        _ => None,
    };
    let header = target(member(raw_task, "header")?)?;
    let header = member(header, "header").map_or(header, |inner| inner.ty);
    let info = member(target(member(header, "vtable")?)?, "layout_info")?;
    let layout = member(target(info)?, "layout")?;
    let address = word(memory, vtable, info.offset).ok()?.wrapping_add(layout.offset);
    let read = |name| word(memory, address, member(layout.ty, name)?.offset).ok();
    Some(Form::TaskBlock { size: read("size")?, align: read("align")? })
}

pub(in crate::shape) fn block(ty: Probe<'_>, size: u64) -> Option<Layout> {
    let part = |name| Some(ty.member(name)?.thin_pointer()?.1);
    let (header, schedule, future, output) = (part("header")?, part("schedule")?, part("future")?, part("output")?);
    let last = size.checked_sub(future.ty.size.max(output.ty.size))?;
    let (future, output) = (future.at(last), output.at(last));
    let schedule = schedule.at(header.ty.size.checked_next_multiple_of(schedule.align())?);
    let has_closure = !matches!(schedule.ty.kind, Kind::Pointer(_));
    let (metadata, header) = (header.member("metadata")?, header.member("header").unwrap_or(header));
    let bits = header.member("state")?;
    let state_from = |part: Probe<'_>| Some((Formula::value() - part.offset).load(bits.integer()?));
    // A closed task drops its future when it next runs.
    let is_dropped = (state_from(future)? & (CLOSED | SCHEDULED | RUNNING)).equals(CLOSED);
    let has_future = (state_from(future)? & COMPLETED).select(0, is_dropped.equals(0));
    let has_output = (state_from(output)? & (COMPLETED | CLOSED)).equals(COMPLETED);
    let name = |bits: u64| match bits {
        _ if bits & RUNNING != 0 => "running",
        _ if bits & SCHEDULED != 0 => "scheduled",
        _ => "finished",
    };
    let names = (1..HAS_HANDLE).map(|bits| (bits, ty.intern(name(bits))));
    let state = Switch::computed(state_from(bits)? & (HAS_HANDLE - 1), names, ty.intern("idle"));
    let mut fields = vec![
        Field::new("state", bits.read_as(Layout::Names(state))),
        Field::new("future", future.read_as(only_if(has_future, future.at(0)))),
        Field::new("output", output.read_as(only_if(has_output, output.at(0)))),
        Field::new("waker", header.member("awaiter")?),
        Field::new("metadata", metadata),
    ];
    fields.extend(has_closure.then(|| Field::new("scheduler", schedule)));
    Some(Layout::Record(Record::new(RecordKind::Task, fields)))
}

/// The header of the task that a handle leads to, and a pointer to that task.
fn task_pointer(ty: Probe<'_>, kind: PointerKind) -> Option<(Probe<'_>, Probe<'_>)> {
    let with_metadata = format!("{HEADER}<{}>", ty.parameter("M")?.ty.name);
    let header = ty.named(&with_metadata).or_else(|| ty.named(HEADER))?;
    let (vtable, functions) = header.member("vtable")?.thin_pointer()?;
    let function = functions.member("run")?.offset.try_into().ok()?;
    let metadata = Metadata::Erased(Erasure { family: Family::AsyncTask, vtable: vtable.try_into().ok()?, function });
    let task = Layout::Pointer(Pointer { metadata, ..pointer(kind, Header::None, header) });
    Some((header, ty.member("ptr")?.read_as(task)))
}

pub(super) fn runnable(ty: Probe<'_>) -> Option<Layout> {
    Some(record(vec![Field::new("task", task_pointer(ty, PointerKind::Raw)?.1)]))
}

pub(super) fn handle(ty: Probe<'_>) -> Option<Layout> {
    let ((header, task), address) = (task_pointer(ty, PointerKind::Box)?, ty.member("ptr")?);
    let state = Formula::from(address.at(0).number()?).load(header.member("state")?.integer()?);
    let is_current = (state & HAS_HANDLE).select(1, Formula::stale());
    Some(record(vec![Field::new("task", address.read_as(only_if(is_current, task.at(0))))]))
}
