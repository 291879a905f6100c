//! Pointers whose target's type is known only to a hand-made vtable.
//!
//! The functions in such a vtable are instances of generic ones, and DWARF has their type arguments.

use super::crates::async_task::block_form;
use super::{Fault, Layout, Metadata, Pointer, Read, ShapeId, Shapes, bare_name, word};
use crate::debuginfo::{Program, TypeId};
use crate::target::Memory;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Erasure {
    pub(super) family: Family,
    /// The offset of the vtable's address.
    pub(super) vtable: u16,
    /// The offset in the vtable of a function that has the target's type arguments.
    pub(super) function: u16,
}

/// What the target is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Family {
    Task,
    AsyncTask,
    AnyhowError,
    /// The vtables of these two lie beside the pointer. Those of the others lie in the target.
    BytesOwner,
    /// What a `Waker` wakes. Where that stays unknown, the pointer keeps its declared target.
    Woken,
}

impl Family {
    /// The target's shape, by the function at the offset `slot` of its vtable.
    fn shape(self, shapes: &Shapes, memory: &Memory, vtable: u64, slot: u16) -> Option<ShapeId> {
        let program = shapes.program()?;
        let found = program.function_at(word(memory, vtable, slot.into()).ok()?)?;
        let (function, arguments): (_, Vec<_>) = (found.path, found.parameters.iter().map(|&(_, id)| id).collect());
        let instance = |path| instance(program, path, &arguments);
        match (self, &arguments[..]) {
            (Self::Task, _) => instance("tokio::runtime::task::core::Cell").map(|ty| shapes.of(ty)),
            (Self::AnyhowError, _) => instance("anyhow::error::ErrorImpl").map(|ty| shapes.of(ty)),
            (Self::BytesOwner, _) => instance("bytes::bytes::Owned").map(|ty| shapes.of(ty)),
            // The `Wake` traits of std, futures and tokio, for the content of an `Arc`.
            (Self::Woken, &[woken]) if WAKE_BY_REF.iter().any(|end| function.ends_with(end)) => Some(shapes.of(woken)),
            // Its wakers do not name the future, so a `Runnable` stands in for them, which reads the task's own vtable.
            (Self::Woken, &[.., metadata]) if function.contains("async_task::") => {
                self::instance(program, RUNNABLE, &[metadata]).map(|ty| shapes.of(ty))
            }
            (Self::Woken, _) => None,
            (Self::AsyncTask, _) => {
                let raw_task = instance("async_task::raw::RawTask")?;
                Some(shapes.compile(raw_task, block_form(program, memory, raw_task, vtable)?))
            }
        }
    }
}

const RUNNABLE: &str = "async_task::runnable::Runnable";
const WAKE_BY_REF: [&str; 2] = ["::raw_waker::wake_by_ref", "::wake_by_ref_arc_raw"];

fn instance(program: &Program, path: &str, arguments: &[TypeId]) -> Option<TypeId> {
    let spelled: Vec<_> = arguments.iter().map(|&argument| program.ty(argument).name.as_str()).collect();
    let name = format!("{path}<{}>", spelled.join(", "));
    let is_it = |&id: &TypeId| {
        let ty = program.ty(id);
        ty.name.starts_with(&name[..=path.len()]) && ty.parameters.iter().map(|(_, id)| id).eq(arguments)
    };
    // A few types, such as function pointers, are spelled in another way when they are arguments.
    let by_name = program.types_with_name(&name).iter().copied().find(is_it);
    by_name.or_else(|| program.types_named(bare_name(path)).into_iter().find(is_it))
}

impl Erasure {
    /// The shape of what lies at `target`, to which the pointer at `at` leads as if it were a `declared`.
    pub(super) fn resolve(
        self,
        shapes: &Shapes,
        memory: &Memory,
        declared: ShapeId,
        at: u64,
        target: u64,
    ) -> Read<ShapeId> {
        let holder = if matches!(self.family, Family::BytesOwner | Family::Woken) { at } else { target };
        let vtable = word(memory, holder, self.vtable.into())?;
        let find = || self.family.shape(shapes, memory, vtable, self.function);
        let unknown = (self.family == Family::Woken).then_some(declared);
        let shape = shapes.by_vtable(declared, vtable, || find().or(unknown).ok_or(Fault::Dangling))?;
        let stand_in = shapes[shape].fields().first().filter(|_| shapes[shape].name.starts_with(RUNNABLE));
        match stand_in.map(|task| &shapes[task.slot.shape].layout) {
            Some(Layout::Pointer(Pointer { metadata: Metadata::Erased(task), target: header, .. }))
                if task.family == Family::AsyncTask && self.family == Family::Woken =>
            {
                task.resolve(shapes, memory, *header, at, target)
            }
            _ => Ok(shape),
        }
    }
}
