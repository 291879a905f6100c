//! From a Rust type or reference to what the debug information calls it.

use std::any::TypeId as RustTypeId;
use std::marker::PhantomData;

use super::nature::Nature;
use super::runtime::Runtime;
use crate::debuginfo::{self, Program};
use crate::error::{Error, Result};
use crate::shape::{Layout, Metadata, Place, ShapeId};

/// A type, known by an instance of [`witness`].
#[derive(Clone, Copy)]
pub(super) struct Type {
    witness: fn() -> (RustTypeId, u64),
    pub name: &'static str,
}

/// The debug information of each instance names its `P` exactly, where a type's name may be another's too.
///
/// No compiler or linker can merge an instance with another function, since none gives the same result: the id
/// differs between instances, and the mark sets them apart from the likes of `Any::type_id`.
#[inline(never)]
fn witness<P>() -> (RustTypeId, u64) {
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

    pub fn pointer_in(self, program: &Program) -> Option<debuginfo::TypeId> {
        let function = program.function_at(self.witness_address()).filter(|it| it.path.ends_with("::witness"))?;
        Some(function.parameters.first()?.1)
    }

    /// Of a sized type.
    pub fn shape(self, runtime: &Runtime) -> Result<ShapeId> {
        Ok(runtime.pointer_to(self)?.target)
    }
}

/// A reference whose type is erased. It stays on its thread, since that type need not be `Sync`.
#[derive(Clone, Copy)]
pub struct Object<'a> {
    ty: Type,
    /// The bytes of the pointer, which may be wide.
    words: [usize; 2],
    borrow: PhantomData<(&'a (), *const ())>,
}

/// Where an object lies, and as what.
#[derive(Clone, Copy)]
pub(super) struct Located {
    pub shape: ShapeId,
    pub place: Place,
    pub nature: Nature,
}

impl<'a> Object<'a> {
    pub(super) fn new<T: ?Sized>(object: &'a T) -> Self {
        Self::at(object)
    }

    /// Whatever reads or writes the object later does so by its address, with the rights of this pointer.
    pub(super) fn at<T: ?Sized>(pointer: *const T) -> Self {
        const { assert!(size_of::<*const T>() <= size_of::<[usize; 2]>()) };
        std::hint::black_box(pointer.cast::<u8>().expose_provenance());
        let mut words = [0_usize; 2];
        // SAFETY: a pointer is one or two words, all of them initialised.
        unsafe {
            words.as_mut_ptr().copy_from((&raw const pointer).cast(), size_of_val(&pointer) / size_of::<usize>())
        };
        Self { ty: Type::of::<T>(), words, borrow: PhantomData }
    }

    pub(super) fn locate(&self, runtime: &Runtime) -> Result<Located> {
        let pointer = runtime.pointer_to(self.ty)?;
        // SAFETY: this reads only `self.words`, and the size and alignment in the vtable that they may name.
        let memory = unsafe { runtime.process.in_place() };
        let pointee = pointer.read(&runtime.shapes, memory, self.words.as_ptr().expose_provenance() as u64);
        let unreadable = |why: &str| Error::new(format!("cannot read this `{}`: {why}", self.ty.name));
        let pointee = pointee.map_err(|fault| unreadable(fault.reason()))?.ok_or_else(|| unreadable("it is null"))?;
        match (&runtime.shapes[pointee.shape].layout, pointer.metadata) {
            (Layout::Opaque(why), Metadata::Vtable(_)) => {
                Err(unreadable(why.reason()).with_help("pass it by its concrete type").spelled_out())
            }
            _ => Ok(Located { shape: pointee.shape, place: pointee.place, nature: runtime.nature(pointee.shape) }),
        }
    }
}

impl PartialEq for Located {
    fn eq(&self, other: &Self) -> bool {
        (self.shape, self.place) == (other.shape, other.place)
    }
}
