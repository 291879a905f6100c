//! Pointers whose target's type is known only to a hand-made vtable.
//!
//! The functions in such a vtable are instances of generic ones, and DWARF has their type arguments.

use serde::{Deserialize, Serialize};

use super::{Fault, Read, ShapeId, Shapes, bare_name, word};
use crate::debuginfo::{Program, TypeId};
use crate::target::Memory;

/// How the name of a tokio task's type starts.
pub(super) const TASK: &str = "tokio::runtime::task::core::Cell<";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Erasure {
    pub(super) family: Family,
    /// The offset of the vtable's address.
    pub(super) vtable: u16,
    /// The offset in the vtable of a function that has the target's type arguments.
    pub(super) function: u16,
}

/// The generic type that the target is an instance of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Family {
    Task,
    AnyhowError,
    /// Its vtable lies beside the pointer. That of the others lies in the target.
    BytesOwner,
}

impl Family {
    fn name_start(self) -> &'static str {
        match self {
            Self::Task => TASK,
            Self::AnyhowError => "anyhow::error::ErrorImpl<",
            Self::BytesOwner => "bytes::bytes::Owned<",
        }
    }

    fn instance(self, program: &Program, arguments: &[TypeId]) -> Option<TypeId> {
        let spelled: Vec<_> = arguments.iter().map(|&argument| program.ty(argument).name.as_str()).collect();
        let name = format!("{}{}>", self.name_start(), spelled.join(", "));
        let is_it = |&id: &TypeId| {
            let ty = program.ty(id);
            ty.name.starts_with(self.name_start()) && ty.parameters.iter().map(|(_, id)| id).eq(arguments)
        };
        // A few types, such as function pointers, are spelled in another way when they are arguments.
        let by_name = program.types_with_name(&name).iter().copied().find(is_it);
        by_name.or_else(|| program.types_named(bare_name(&name)).into_iter().find(is_it))
    }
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
        let vtable = word(memory, if self.family == Family::BytesOwner { at } else { target }, self.vtable.into())?;
        shapes.by_vtable(declared, vtable, || {
            let code = word(memory, vtable, self.function.into()).map_err(|_| Fault::Dangling)?;
            let program = shapes.program().ok_or(Fault::Dangling)?;
            let function = program.function_at(code).ok_or(Fault::Dangling)?;
            let arguments: Vec<_> = function.parameters.iter().map(|&(_, argument)| argument).collect();
            Ok(shapes.of(self.family.instance(program, &arguments).ok_or(Fault::Dangling)?))
        })
    }
}
