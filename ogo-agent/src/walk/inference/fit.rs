//! How well one reading of a block fits its bytes.

use rustc_hash::FxHashSet;

use super::source::Clues;
use crate::allocator::{Block, BlockId};
use crate::graph::Holding;
use crate::shape::{
    Fault, Header, Layout, Place, Pointee, Pointer, PointerKind, Read, Reading, ShapeId, Shapes, thin_owner,
};
use crate::view::{HeapView, STRONG_EVIDENCE, Verifier};
use crate::walk::builder::{Content, class_of};
use crate::walk::known::Protected;

/// How much of a buffer decides between types of element. A wrong type fails within the first few.
const SAMPLE_BYTES: u64 = 512;

/// A reading that holds up.
pub(super) struct Fit {
    pub reading: Reading,
    pub evidence: u32,
    /// The first node that it would give. Readings that agree on this are not rivals.
    pub first: (ShapeId, u64),
    /// The blocks of the cycle that it finds, if nothing else holds that.
    pub closed_group: Vec<BlockId>,
}

/// Why a reading does not hold up.
enum Rejection {
    Fault(Fault),
    NoEvidence,
    /// The elements end too early.
    Rest,
}

impl From<Fault> for Rejection {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

pub(super) fn fit(clues: Clues<'_>, block: Block, reading: Reading) -> Option<Fit> {
    let (Reading::Content(shape) | Reading::Buffer { slice: shape, .. }) = reading;
    let trace = |rejection: &Rejection| {
        log::debug!(
            "block {:#x} is no `{}`: {}",
            block.start,
            clues.known.heap.shapes[shape].name,
            match rejection {
                Rejection::Fault(fault) => fault.reason(),
                Rejection::NoEvidence => "no pointer in it checks out",
                Rejection::Rest => "that leaves too much of it unexplained",
            }
        );
    };
    try_fit(clues, block, reading).inspect_err(trace).ok()
}

fn try_fit(clues @ Clues { known, .. }: Clues<'_>, block: Block, reading: Reading) -> Result<Fit, Rejection> {
    let (heap, mut closed_group) = (known.heap, Vec::new());
    let (evidence, shape, place) = match reading {
        Reading::Content(pointer) => {
            let (pointer, pointee) = pointee(heap, block, pointer)?;
            // A variable may have taken the value out of a `Box`. Counts show that none has out of an `Rc`.
            let is_box = pointer.kind == PointerKind::Box;
            let rivals = (known, if is_box { Protected::RootedOwners } else { Protected::FirmOwners });
            let mut verifier = Verifier::new(heap).against(&rivals).inside(block.id);
            (is_box || verifier.counts(pointer, block.start)?).then_some(()).ok_or(Fault::BadValue)?;
            verifier.enter_counted(block.id, pointer, pointee);
            verifier.content(pointee)?;
            if verifier.is_closed_group() {
                closed_group = verifier.seen.to_vec();
                closed_group.sort_unstable();
            }
            (verifier.evidence, pointee.shape, pointee.place)
        }
        Reading::Buffer { slice, is_full } => {
            let (element, stride) = element_of(heap.shapes, slice).ok_or(Fault::BadLength)?;
            let sample = Block { size: block.size.min(SAMPLE_BYTES.max(stride)), ..block };
            let (len, evidence) = filled_part(clues, sample, (element, stride));
            (len > 0).then_some(()).ok_or(Rejection::NoEvidence)?;
            // Spare capacity has few pointers of its own. A table or a tree's node may just begin like a buffer.
            if is_full && len < sample.size / stride || pointers_after(clues, sample, len * stride) >= len {
                return Err(Rejection::Rest);
            }
            (evidence, element, Place::at(block.start))
        }
    };
    let first = heap.look_through(shape, place)?;
    (evidence >= STRONG_EVIDENCE).then_some(()).ok_or(Rejection::NoEvidence)?;
    Ok(Fit { reading, evidence, first: (first.id, first.place.address), closed_group })
}

/// The value that a reading finds, and how many of the block's bytes it takes.
pub(super) fn value_of(clues: Clues<'_>, block: Block, reading: Reading) -> Option<(Content, u64)> {
    let heap = clues.known.heap;
    match reading {
        Reading::Content(pointer) => {
            let (pointer, pointee) = pointee(heap, block, pointer).ok()?;
            Some((Content::read(heap, pointer.header, pointee).ok()?, pointee.block.size))
        }
        Reading::Buffer { slice, .. } => {
            let (len, _) = filled_part(clues, block, element_of(heap.shapes, slice)?);
            let inner = heap.look_through(slice, Place { address: block.start, len }).ok()?;
            let class = class_of(slice, block.start, inner, Holding::Content(Header::None));
            Some((Content { class, place: inner.place, untyped: Vec::new() }, inner.shape.size_with(len).ok()?))
        }
    }
}

fn pointee(heap: HeapView<'_>, block: Block, pointer: ShapeId) -> Read<(&Pointer, Pointee)> {
    let pointer = thin_owner(heap.shapes, pointer).ok_or(Fault::BadValue)?;
    Ok((pointer, pointer.pointee(heap.shapes, block.start, pointer.target, 0)?))
}

/// With its size, which is not 0.
fn element_of(shapes: &Shapes, slice: ShapeId) -> Option<(ShapeId, u64)> {
    let Layout::Collection(collection) = &shapes[slice].layout else { return None };
    Some((collection.element.shape, shapes[slice].tail_stride.filter(|&stride| stride > 0)?))
}

/// How many elements a buffer has, and the evidence for them: it ends with the last that owns what nothing else does.
fn filled_part(Clues { known, .. }: Clues<'_>, block: Block, (element, stride): (ShapeId, u64)) -> (u64, u32) {
    let (mut len, mut evidence, mut owned) = (0, 0_u32, FxHashSet::default());
    let rivals = (known, Protected::RootedOwners);
    for index in 0..block.size / stride {
        let mut verifier = Verifier::new(known.heap).against(&rivals).inside(block.id);
        let is_valid = verifier.value(element, Place::at(block.start + index * stride)).is_ok();
        // `remove` and `swap_remove` leave a copy of the last element behind it.
        if !is_valid || verifier.first_owned.is_some_and(|first| !owned.insert(first)) {
            break;
        } else if verifier.evidence >= STRONG_EVIDENCE {
            (len, evidence) = (index + 1, evidence.saturating_add(verifier.evidence));
        }
    }
    (len, evidence)
}

/// How many words after the first `bytes` of a block lead to an unclaimed block that none of those leads to.
fn pointers_after(Clues { known, blocks, .. }: Clues<'_>, block: Block, bytes: u64) -> u64 {
    let is_unclaimed = |&word: &u64| blocks.starting_at(word).is_some_and(|target| known.is_unclaimed(target));
    let is_new = |word: &u64| !known.heap.words(block.start..block.start + bytes).any(|earlier| earlier == *word);
    known.heap.words(block.start + bytes..block.start + block.size).filter(is_unclaimed).filter(is_new).count() as u64
}
