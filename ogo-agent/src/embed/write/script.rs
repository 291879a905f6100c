//! The steps that carry out a statement's changes. None of them can fail.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::{alloc, ptr};

use smallvec::SmallVec;

use super::dispose::{Chore, Disposal, layout};
use crate::shape::{Buffer, Place, ShapeId};

/// An address, which may lie in a block that is yet to be allocated.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    block: Option<u32>,
    offset: u64,
}

impl Spot {
    pub fn at(address: u64) -> Self {
        Self { block: None, offset: address }
    }

    pub fn offset(self, bytes: u64) -> Self {
        Self { offset: self.offset + bytes, ..self }
    }
}

pub(super) enum Step {
    Write(Spot, SmallVec<[u8; 16]>),
    Point {
        from: Spot,
        to: Spot,
    },
    Copy {
        from: u64,
        to: Spot,
        len: u64,
    },
    /// Adds one to a count of an `Rc` or `Arc`.
    Increment(Spot),
    /// Moves a value away, to be dropped once every step is done.
    Retire {
        shape: ShapeId,
        value: Buffer,
    },
    /// Frees a buffer once every step is done.
    Free(Buffer),
}

#[derive(Default)]
pub(super) struct Script {
    /// The size and alignment of each new block.
    blocks: Vec<(u64, u64)>,
    pub steps: Vec<Step>,
}

impl Script {
    /// A block of no size is a dangling address, as in Rust.
    pub fn allocate(&mut self, size: u64, align: u64) -> Spot {
        if size == 0 {
            return Spot::at(align);
        }
        self.blocks.push((size, align));
        Spot { block: Some(self.blocks.len() as u32 - 1), offset: 0 }
    }

    pub fn write(&mut self, spot: Spot, bytes: &[u8]) {
        self.steps.extend((!bytes.is_empty()).then(|| Step::Write(spot, bytes.into())));
    }

    pub fn point(&mut self, from: Spot, to: Spot) {
        self.steps.push(Step::Point { from, to });
    }

    pub fn retired_shapes(&self) -> impl Iterator<Item = ShapeId> {
        let retired = self
            .steps
            .iter()
            .filter_map(|step| if let Step::Retire { shape, .. } = step { Some(*shape) } else { None });
        retired.collect::<std::collections::BTreeSet<_>>().into_iter()
    }

    /// The bytes to write at each address, if that is all there is to do besides dropping old values.
    pub fn plain_writes(&self) -> Option<Vec<(u64, &[u8])>> {
        let steps = self.steps.iter().filter(|step| !matches!(step, Step::Retire { .. }));
        let plain = |step| match step {
            &Step::Write(Spot { block: None, offset }, ref bytes) => Some((offset, &bytes[..])),
            _ => None,
        };
        steps.map(plain).collect()
    }

    /// # Safety
    /// The script must have been planned for this process's memory as it is, with exclusive access to all that it
    /// changes, and `disposal` must accept every value that it retires.
    pub unsafe fn run(self, disposal: Disposal) {
        let blocks: Vec<_> = self.blocks.iter().map(|&(size, align)| allocate(size, align)).collect();
        let address = |spot: Spot| spot.block.map_or(0, |block| blocks[block as usize]) + spot.offset;
        let pointer = |address: u64| ptr::with_exposed_provenance_mut::<u8>(address as usize);
        let mut chores = Vec::new();
        for step in self.steps {
            // SAFETY: the planner keeps each step within a value that exists, or within a new block.
            unsafe {
                match step {
                    Step::Write(spot, bytes) => pointer(address(spot)).copy_from(bytes.as_ptr(), bytes.len()),
                    Step::Point { from, to } => {
                        pointer(address(from)).cast::<*mut u8>().write_unaligned(pointer(address(to)))
                    }
                    Step::Copy { from, to, len } => pointer(address(to)).copy_from(pointer(from), len as usize),
                    Step::Increment(count) => {
                        _ = AtomicUsize::from_ptr(pointer(address(count)).cast()).fetch_add(1, Ordering::Relaxed)
                    }
                    Step::Retire { shape, value } => {
                        let copy = Buffer { address: allocate(value.size, value.align), ..value };
                        pointer(copy.address).copy_from(pointer(value.address), value.size as usize);
                        chores.extend([Chore::Drop(shape, Place::at(copy.address)), Chore::Free(copy)]);
                    }
                    Step::Free(buffer) => chores.push(Chore::Free(buffer)),
                }
            }
        }
        chores.reverse();
        // SAFETY: nothing else owns what was retired.
        unsafe { disposal.run(chores) };
    }
}

fn allocate(size: u64, align: u64) -> u64 {
    let layout = layout(size.max(1), align);
    // SAFETY: the size is not zero.
    let block = unsafe { alloc::alloc_zeroed(layout) };
    if block.is_null() {
        alloc::handle_alloc_error(layout);
    }
    block.expose_provenance() as u64
}
