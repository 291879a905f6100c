//! Dropping the values that a statement cut loose.
//!
//! An optimised program has no drop code that is safe to find and call, so a value is taken apart by its shape. That
//! is what Rust does too, unless a type has a `Drop` of its own. The caller must hand over the code for such a type.

use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering};

use rustc_hash::FxHashMap;

use crate::embed::nature::{Sort, reachable_shapes};
use crate::embed::query::Dropper;
use crate::embed::runtime::Runtime;
use crate::error::{Error, Result};
use crate::graph::display_name;
use crate::shape::{Buffer, Fault, Layout, Metadata, Place, Pointer, PointerKind, Read, ShapeId, Slot, bare_name};
use crate::target::Memory;

type DropCode = unsafe fn(*mut u8);

/// The structs of std that are plain numbers inside.
const PLAIN_IN_STD: [&str; 4] = ["RandomState", "Instant", "SystemTime", "RangeInclusive"];

pub(super) enum Chore {
    Drop(ShapeId, Place),
    Call(DropCode, u64),
    /// Gives up a weak count of a block, which is freed with its last.
    Release(Buffer),
    Free(Buffer),
}

pub(super) struct Disposal {
    runtime: &'static Runtime,
    code: FxHashMap<ShapeId, DropCode>,
}

impl Disposal {
    pub fn new(runtime: &'static Runtime, droppers: &[Dropper]) -> Result<Self> {
        let code = droppers.iter().map(|dropper| Ok((runtime.shape_of(dropper.ty)?, dropper.drop)));
        Ok(Self { runtime, code: code.collect::<Result<_>>()? })
    }

    /// Fails unless every value of a shape can be dropped.
    pub fn check(&self, shape: ShapeId) -> Result<()> {
        let shapes = &self.runtime.shapes;
        let is_taken_apart = |id: ShapeId| match Sort::of(&shapes[id]) {
            _ if self.code.contains_key(&id) => false,
            Sort::Pointer(pointer) => pointer.kind.owns() && !self.has_code_in_vtable(pointer),
            Sort::Sealed => shapes[id].is_zero_sized() || bare_name(&shapes[id].name) == "RangeInclusive",
            _ => true,
        };
        let parts = reachable_shapes(shapes, [shape], is_taken_apart);
        let Some(&part) = parts.iter().find(|&&id| !self.code.contains_key(&id) && !self.has_only_parts(id)) else {
            return Ok(());
        };
        let name = display_name(&shapes[part].name);
        let help = format!("add `.dropping::<{name}>()` to the `Query`, or the same for a type that holds it");
        Err(Error::new(format!("the statement may drop a `{name}`, which needs code of its own"))
            .with_help(help)
            .spelled_out())
    }

    /// Whether dropping a value is no more than dropping its parts and freeing its blocks.
    fn has_only_parts(&self, id: ShapeId) -> bool {
        let shape = &self.runtime.shapes[id];
        match Sort::of(shape) {
            Sort::Open => !self.runtime.has_destructor(shape),
            Sort::Scalar => !matches!(shape.layout, Layout::Names(_)) || !self.runtime.has_destructor(shape),
            Sort::Sealed => shape.is_zero_sized() || PLAIN_IN_STD.contains(&bare_name(&shape.name)),
            Sort::Container { is_std, .. } => is_std,
            Sort::NonZero | Sort::Pin | Sort::Cell | Sort::RefCell | Sort::Lock | Sort::Pointer(_) => true,
            Sort::Unknown => false,
        }
    }

    fn has_code_in_vtable(&self, pointer: Pointer) -> bool {
        matches!(pointer.metadata, Metadata::Vtable(_)) && bare_name(&self.runtime.shapes[pointer.target].name) == "dyn"
    }

    /// Does the last chore first.
    ///
    /// # Safety
    /// The values and blocks must be the caller's to drop and free, and of shapes that [`check`](Self::check) accepts.
    pub unsafe fn run(&self, mut chores: Vec<Chore>) {
        // SAFETY: only values that are being dropped are read, each before its block is freed.
        let memory = unsafe { self.runtime.process.in_place() };
        let pointer = |address: u64| ptr::with_exposed_provenance_mut::<u8>(address as usize);
        while let Some(chore) = chores.pop() {
            // SAFETY: each chore comes from the caller, or from a value that owned what it names.
            unsafe {
                match chore {
                    // What cannot be read is left to leak.
                    Chore::Drop(shape, place) => _ = self.take_apart(memory, shape, place, &mut chores),
                    Chore::Call(code, address) => code(pointer(address)),
                    Chore::Release(block) => chores.extend(was_last(block.address + 8).then_some(Chore::Free(block))),
                    Chore::Free(Buffer { size: 0, .. }) => {}
                    Chore::Free(block) => std::alloc::dealloc(pointer(block.address), layout(block.size, block.align)),
                }
            }
        }
    }

    /// # Safety
    /// As for [`run`](Self::run).
    unsafe fn take_apart(&self, memory: &Memory, id: ShapeId, place: Place, chores: &mut Vec<Chore>) -> Read<()> {
        let (shape, first) = (&self.runtime.shapes[id], chores.len());
        let part = |place: Place, slot: Slot| Chore::Drop(slot.shape, place.offset(slot.offset));
        match &shape.layout {
            _ if self.code.contains_key(&id) => chores.push(Chore::Call(self.code[&id], place.address)),
            Layout::Record(record) => chores.extend(record.fields.iter().map(|field| part(place, field.slot))),
            Layout::Enum(variants) => chores.push(Chore::Drop(*variants.select(memory, place.address)?, place)),
            Layout::Wrapper(wrapper) => chores.push(part(place, wrapper.inner)),
            Layout::Choice(arms) => chores.extend(arms.select(memory, place.address)?.map(|slot| part(place, slot))),
            // SAFETY: the caller owns this pointer.
            Layout::Pointer(pointer) => unsafe { self.let_go(memory, *pointer, place.address, chores)? },
            Layout::Collection(collection) => {
                let is_scalar = |slot: Slot| matches!(self.runtime.shapes[slot.shape].layout, Layout::Scalar(_));
                if !is_scalar(collection.element) || collection.key.is_some_and(|key| !is_scalar(key)) {
                    collection.storage.entries(memory, place, |entry| {
                        chores.extend(collection.key.map(|key| part(Place::at(entry.key), key)));
                        chores.push(part(Place::at(entry.value), collection.element));
                        Ok(())
                    })?;
                }
                chores.extend(collection.fields.iter().map(|field| part(place, field.slot)));
            }
            _ => {}
        }
        if let Some(storage) = shape.storage().filter(|_| !self.code.contains_key(&id)) {
            storage.buffers(memory, place, |buffer| {
                chores.push(Chore::Free(buffer));
                Ok(())
            })?;
        }
        chores[first..].reverse();
        Ok(())
    }

    /// # Safety
    /// The pointer at `at` must be the caller's to drop.
    unsafe fn let_go(&self, memory: &Memory, pointer: Pointer, at: u64, chores: &mut Vec<Chore>) -> Read<()> {
        if !pointer.kind.owns() && pointer.kind != PointerKind::Weak {
            return Ok(());
        }
        let Some(pointee) = pointer.read(&self.runtime.shapes, memory, at)? else { return Ok(()) };
        let content = match pointer.metadata {
            Metadata::Vtable(offset) if self.has_code_in_vtable(pointer) => {
                let code = memory.word(at + offset).and_then(|vtable| memory.word(vtable)).ok_or(Fault::Unreadable)?;
                let code = ptr::with_exposed_provenance::<()>(code as usize);
                // SAFETY: a vtable starts with its type's drop code, or with null.
                unsafe { std::mem::transmute::<*const (), Option<DropCode>>(code) }
                    .map(|code| Chore::Call(code, pointee.place.address))
            }
            _ => Some(Chore::Drop(pointee.shape, pointee.place)),
        };
        match pointer.kind {
            PointerKind::Box => chores.extend(content.into_iter().chain([Chore::Free(pointee.block)])),
            PointerKind::Weak => chores.push(Chore::Release(pointee.block)),
            // SAFETY: the block starts with its strong count, of which the pointer holds one.
            _ if unsafe { was_last(pointee.block.address) } => {
                chores.extend(content.into_iter().chain([Chore::Release(pointee.block)]))
            }
            _ => {}
        }
        Ok(())
    }
}

pub(super) fn layout(size: u64, align: u64) -> std::alloc::Layout {
    std::alloc::Layout::from_size_align(size as usize, align as usize).expect("the layout is that of a Rust type")
}

/// Takes one from a count.
///
/// # Safety
/// The address must be that of a count of an `Rc` or `Arc`, of which the caller holds one.
unsafe fn was_last(count: u64) -> bool {
    // SAFETY: the block lives while the count is held. An `Rc`'s counts are this thread's alone.
    unsafe { AtomicUsize::from_ptr(ptr::with_exposed_provenance_mut(count as usize)) }.fetch_sub(1, Ordering::AcqRel)
        == 1
}
