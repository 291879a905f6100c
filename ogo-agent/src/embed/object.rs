//! From a reference to what the debug information calls its target.

use std::marker::PhantomData;

use super::nature::Nature;
use super::runtime::Runtime;
use super::rust_type::Type;
use crate::error::{Error, Result};
use crate::shape::{Layout, Metadata, Place, ShapeId};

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
    /// As the caller has it, which may be a `dyn`.
    pub ty: Type,
    pub typing: Typing,
}

/// How surely a value's type is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Typing {
    /// By a vtable that another type may share.
    #[default]
    Presumed,
    ByVtable,
    /// By the declarations of the types on the way to it.
    Declared,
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
        let at = self.words.as_ptr().expose_provenance() as u64;
        let pointee = pointer.read(&runtime.shapes, memory, at);
        let unreadable = |why: &str| Error::new(format!("cannot read this `{}`: {why}", self.ty.name));
        let pointee = pointee.map_err(|fault| unreadable(fault.reason()))?.ok_or_else(|| unreadable("it is null"))?;
        let typing = match (&runtime.shapes[pointee.shape].layout, pointer.metadata) {
            (Layout::Opaque(why), Metadata::Vtable(_)) => {
                return Err(unreadable(why.reason()).with_help("pass it by its concrete type").spelled_out());
            }
            (_, Metadata::Vtable(_)) if runtime.vtable_proves_type(memory, &pointer, at, &pointee) => Typing::ByVtable,
            (_, Metadata::Vtable(_)) => Typing::Presumed,
            _ => Typing::Declared,
        };
        let nature = if typing == Typing::Presumed { Nature::UNKNOWN } else { runtime.nature(pointee.shape) };
        Ok(Located { shape: pointee.shape, place: pointee.place, nature, ty: self.ty, typing })
    }
}

impl PartialEq for Located {
    fn eq(&self, other: &Self) -> bool {
        (self.shape, self.place) == (other.shape, other.place)
    }
}
