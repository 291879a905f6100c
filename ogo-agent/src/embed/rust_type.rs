//! A Rust type, known by a function that the debug information describes.

use std::any::TypeId;

use crate::debuginfo::{Description, Program};

/// A type, known by an instance of [`witness`].
#[derive(Clone, Copy)]
pub(super) struct Type {
    witness: fn() -> (TypeId, u64),
    pub name: &'static str,
}

/// The debug information of each instance names its `P` exactly, where a type's name may be another's too.
///
/// No compiler or linker can merge an instance with another function, since none gives the same result: the id
/// differs between instances, and the mark sets them apart from the likes of `Any::type_id`. rustc puts all the
/// instances that one crate uses into one unit of debug information, since they belong to one module.
#[inline(never)]
fn witness<P>() -> (TypeId, u64) {
    (typeid::of::<P>(), u64::from_le_bytes(*b"ogo type"))
}

impl Type {
    /// DWARF tells an unsized type from its element only in a pointer to it.
    pub fn of<T: ?Sized>() -> Self {
        Self { witness: witness::<*const T>, name: std::any::type_name::<T>() }
    }

    pub fn witness_address(self) -> u64 {
        self.witness as usize as u64
    }

    /// The description of `*const T`.
    pub fn pointer_in(self, program: &Program) -> Option<Description> {
        program.function_at(self.witness_address()).filter(|function| function.path.ends_with("::witness"))?;
        program.first_type_argument(self.witness_address())
    }
}
