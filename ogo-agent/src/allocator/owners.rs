//! The requests that the program must have made, as its owning pointers tell them.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::index::{Block, Index};
use crate::debuginfo::TypeId;
use crate::shape::{Buffer, Fault, Layout, Place, PointerKind, Read, ShapeId, Shapes, Slot, Standing};
use crate::target::Memory;

/// A variable from which to look for owning pointers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RootValue {
    pub(crate) ty: TypeId,
    pub(crate) address: u64,
    /// Whether it is known not to have been moved from or dropped.
    pub(crate) is_firm: bool,
}

/// The program's variables, with the means to read them.
#[derive(Clone, Copy)]
pub(crate) struct Owners<'a> {
    pub(crate) shapes: &'a Shapes,
    pub(crate) roots: &'a [RootValue],
}

/// What an owning pointer or a collection asked for, and the live block that it lies in.
#[derive(Debug, Clone, Copy)]
pub(super) struct Request {
    pub(super) buffer: Buffer,
    pub(super) block: Block,
    pub(super) is_firm: bool,
}

/// Which requests to look for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    All,
    /// Those of the roots, and of about this many more values.
    First(usize),
    /// At least those that ask for more than the alignment of `malloc`. Values that cannot lead to one are not read.
    OverAligned,
}

impl Owners<'_> {
    /// At most one request for each block, the nearest to the roots first.
    pub(super) fn requests(&self, memory: &Memory, index: &Index, scope: Scope) -> Vec<Request> {
        let root = |it: &RootValue| (self.shapes.of(it.ty), Place::at(it.address), it.is_firm);
        let (pending, (claimed, borrowed, found)) = (self.roots.iter().map(root).collect(), Default::default());
        let (shapes, wanted) = (self.shapes, (scope == Scope::OverAligned).then(FxHashMap::default));
        let left = if let Scope::First(count) = scope { count } else { usize::MAX };
        let mut search = Search { shapes, memory, index, pending, left, wanted, claimed, borrowed, found };
        while let Some((shape, place, is_firm)) = search.pending.pop_front() {
            // What cannot be read gives no evidence, and the walk reports it.
            let _ = search.read(shape, place, is_firm);
        }
        search.found
    }
}

struct Search<'a> {
    shapes: &'a Shapes,
    memory: &'a Memory,
    index: &'a Index,
    pending: VecDeque<(ShapeId, Place, bool)>,
    /// How many more values may be queued.
    left: usize,
    /// Where not all are read: for each shape that was met, whether its values are.
    wanted: Option<FxHashMap<ShapeId, bool>>,
    /// The starts of the blocks in `found`.
    claimed: FxHashSet<u64>,
    borrowed: FxHashSet<(ShapeId, Place)>,
    found: Vec<Request>,
}

impl Search<'_> {
    fn read(&mut self, shape: ShapeId, place: Place, is_firm: bool) -> Read<()> {
        let (shapes, memory) = (self.shapes, self.memory);
        let inner = shapes.look_through(memory, shape, place)?;
        for field in inner.shape.fields() {
            self.queue(field.slot, inner.place, is_firm && field.standing == Standing::Firm)?;
        }
        if let Some(storage) = inner.shape.storage() {
            storage.buffers(memory, inner.place, |buffer| self.claim(buffer, is_firm))?;
        }
        match &inner.shape.layout {
            Layout::Pointer(pointer) => {
                let Some(pointee) = pointer.value(shapes, memory, inner.place.address)? else { return Ok(()) };
                if pointer.kind.owns() {
                    self.claim(pointee.block, is_firm)?;
                } else if !self.borrowed.insert((pointee.shape, pointee.place)) {
                    return Ok(());
                }
                let is_firm = is_firm && pointer.kind != PointerKind::Raw;
                self.queue(Slot { offset: 0, shape: pointee.shape }, pointee.place, is_firm)
            }
            Layout::Collection(collection) => {
                if !collection.key.iter().chain([&collection.element]).any(|slot| self.wants(slot.shape)) {
                    return Ok(());
                }
                collection.storage.entries(memory, inner.place, |entry| {
                    collection.key.map_or(Ok(()), |key| self.queue(key, Place::at(entry.key), is_firm))?;
                    self.queue(collection.element, Place::at(entry.value), is_firm)
                })
            }
            _ => Ok(()),
        }
    }

    fn wants(&mut self, shape: ShapeId) -> bool {
        let shapes = self.shapes;
        let is_wanted =
            |known: &mut FxHashMap<_, _>| *known.entry(shape).or_insert_with(|| may_over_align(shapes, shape));
        shapes[shape].traits.points && self.wanted.as_mut().is_none_or(is_wanted)
    }

    /// Fails once the limit is reached, which ends the listing of a long collection.
    fn queue(&mut self, slot: Slot, holder: Place, is_firm: bool) -> Read<()> {
        if self.wants(slot.shape) {
            self.left = self.left.checked_sub(1).ok_or(Fault::BadLength)?;
            self.pending.push_back((slot.shape, holder.offset(slot.offset), is_firm));
        }
        Ok(())
    }

    fn claim(&mut self, buffer: Buffer, is_firm: bool) -> Read<()> {
        let has_room = |block: &Block| buffer.size <= block.start + block.size - buffer.address;
        let block = self.index.containing(buffer.address).filter(has_room).ok_or(Fault::Dangling)?;
        self.left = self.left.saturating_sub(1);
        if !self.claimed.insert(block.start) {
            return Err(Fault::SecondOwner);
        }
        self.found.push(Request { buffer, block, is_firm });
        if self.left == 0 { Err(Fault::BadLength) } else { Ok(()) }
    }
}

/// Whether a value can lead to one that needs more than the alignment of `malloc`.
fn may_over_align(shapes: &Shapes, shape: ShapeId) -> bool {
    const MALLOC_ALIGN: u64 = 16;
    let (mut pending, mut seen) = (vec![shape], FxHashSet::from_iter([shape]));
    while let Some(shape) = pending.pop().map(|id| &shapes[id]) {
        if shape.align > MALLOC_ALIGN || matches!(&shape.layout, Layout::Pointer(it) if it.metadata.is_dynamic()) {
            return true;
        }
        pending.extend(shape.parts().into_iter().filter(|&part| seen.insert(part)));
    }
    false
}
