//! Finds the claims in a variable, and the parts of it that have lost theirs.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::claim::{Claim, Nesting, Resolution, Share, Source, VariableKey};
use super::drops::{NeedsDrop, is_owner, may_opt_out, needs_drop};
use super::missing::is_missing;
use super::moved_box::{has_moved_on, runs_a_copy};
use crate::allocator::BlockId;
use crate::arch::ADDRESS_LIMIT;
use crate::graph::Evidence;
use crate::roots::Owned;
use crate::shape::{
    Buffer, Fault, Header, Inner, Layout, Metadata, Place, Pointee, Pointer, PointerKind, Read, Record, RecordKind,
    ShapeId, Storage,
};
use crate::target::Memory;
use crate::view::HeapView;
use crate::walk::lookups::Lookups;
use crate::walk::plan::Plan;

/// No one allocation was ever this large if its block is small now.
const ABSURD_SIZE: u64 = 1 << 32;

/// All that a pass reads values by.
#[derive(Clone, Copy)]
pub(in crate::walk) struct Context<'a> {
    pub heap: HeapView<'a>,
    pub plan: &'a Plan,
    /// That of the pass before.
    pub resolution: &'a Resolution,
}

/// The variable to examine.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub key: VariableKey,
    pub source: Source,
    /// The bytes that are optimised out.
    pub missing: &'a [Range<u64>],
    /// What its frame may still own of it, if the frame tells.
    pub owned: Option<&'a Owned>,
}

pub(in crate::walk) struct Examined {
    pub key: VariableKey,
    /// Each with its block, if there is an allocator to ask.
    pub claims: Vec<(Claim, Option<BlockId>)>,
    /// The parts that are no values, by shape and address.
    pub null_parts: FxHashSet<(ShapeId, u64)>,
    /// The addresses of the blocks of `Box`es that have outlasted their content.
    pub emptied_boxes: Vec<u64>,
    /// Some of it is certainly gone, whatever other variables do.
    pub has_dead_claim: bool,
    /// Nothing in it speaks for or against it.
    pub is_heapless: bool,
    pub first_loss: Option<Evidence>,
    pub lookups: Lookups,
}

pub(super) fn examine(context: Context<'_>, subject: Subject<'_>, shape: ShapeId, place: Place) -> Examined {
    let (claims, null_parts, emptied_boxes, has_dead_claim, is_heapless, first_loss, lookups) = Default::default();
    let key = subject.key;
    let found = Examined { key, claims, null_parts, emptied_boxes, has_dead_claim, is_heapless, first_loss, lookups };
    let mut examiner = Examiner { context, missing: subject.missing, found };
    let cursor = Cursor { owned: subject.owned, nesting: Nesting::default(), source: subject.source };
    let is_heapless = examiner.value(cursor, shape, place) == Tally::NONE;
    Examined { is_heapless, ..examiner.found }
}

/// How the claims in a value fare.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Tally {
    won: bool,
    lost: bool,
}

impl Tally {
    const NONE: Self = Self { won: false, lost: false };
    const WON: Self = Self { won: true, lost: false };
    const LOST: Self = Self { won: false, lost: true };

    fn merge(self, other: Self) -> Self {
        Self { won: self.won || other.won, lost: self.lost || other.lost }
    }
}

/// Where in the variable the search for claims is.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    owned: Option<&'a Owned>,
    nesting: Nesting,
    source: Source,
}

/// A block as a pointer or a collection sees it.
struct Held {
    request: Buffer,
    share: Share,
    header: Header,
    content: ShapeId,
}

struct Examiner<'a> {
    context: Context<'a>,
    missing: &'a [Range<u64>],
    found: Examined,
}

impl Examiner<'_> {
    /// A part whose every claim is lost is no value: moves can be partial.
    fn value(&mut self, mut cursor: Cursor<'_>, outer: ShapeId, place: Place) -> Tally {
        let (heap, part) = (self.context.heap, (outer, place.address));
        if is_missing(heap, self.missing, outer, place) {
            self.found.null_parts.insert(part);
            return Tally::NONE;
        }
        // All is owned that an owned value leads to, such as the elements of a `Drain`.
        let extent = place.address..place.address.saturating_add(heap.shapes[outer].size);
        cursor.owned = cursor.owned.filter(|owned| !owned.covers(&extent) && !may_opt_out(&heap.shapes[outer]));
        let (tally, is_consumed) = match heap.look_through(outer, place) {
            Err(Fault::Dangling) => (self.dead_claim(Evidence::DeadPointer), false),
            Err(_) => (Tally::NONE, false),
            Ok(inner) => match &inner.shape.layout {
                Layout::Record(record) => self.record(cursor, record, inner),
                // Its own buffer decides. One that shares its buffer stands or falls with the field that holds that.
                Layout::Text(_) | Layout::Collection(_) => match self.storage(cursor, inner) {
                    Tally::LOST => (Tally::LOST, false),
                    own => (own.merge(self.fields(cursor, inner)), false),
                },
                Layout::Pointer(pointer) => (self.pointer(cursor, pointer, inner), false),
                _ => (Tally::NONE, false),
            },
        };
        if !tally.won && (tally.lost || is_consumed) {
            self.found.null_parts.insert(part);
            self.found.first_loss.get_or_insert(Evidence::ConsumedClosure);
        }
        tally
    }

    /// Also says whether it is a closure that a frame has consumed.
    fn record(&mut self, mut cursor: Cursor<'_>, record: &Record, value: Inner<'_>) -> (Tally, bool) {
        let (Context { heap, plan, .. }, address) = (self.context, value.place.address);
        if record.is_suspended() {
            return (Tally::NONE, false);
        } else if record.guard.is_some_and(|guard| guard.is_released(heap.memory, address)) {
            return (self.dead_claim(Evidence::ReleasedGuard), false);
        }
        let frames = plan.running.get(&value.id).filter(|_| record.kind == RecordKind::Closure);
        // On its way to a thread's first frame a closure is copied many times.
        let elsewhere = frames.filter(|all| all.iter().all(|frame| frame.by_value || frame.address != Some(address)));
        if elsewhere.is_some() {
            cursor.source = Source::RunningClosure;
        }
        let is_tuple = value.shape.name.starts_with('(');
        let is_struct = !matches!(record.kind, RecordKind::Variant | RecordKind::Closure) && !is_tuple;
        let tally = self.fields(Cursor { nesting: cursor.nesting.inside(is_struct), ..cursor }, value);
        (tally, elsewhere.is_some_and(|frames| frames.iter().any(|frame| frame.by_value)))
    }

    fn pointer(&mut self, cursor: Cursor<'_>, pointer: &Pointer, value: Inner<'_>) -> Tally {
        let (heap, address) = (self.context.heap, value.place.address);
        let share = match pointer.kind {
            PointerKind::Box => Share::Sole,
            PointerKind::Rc | PointerKind::Arc => Share::Strong,
            PointerKind::Weak => Share::Weak,
            PointerKind::Ref | PointerKind::Mut | PointerKind::Raw => return Tally::NONE,
        };
        match pointer.read(heap.shapes, heap.memory, address) {
            Ok(Some(pointee)) if share == Share::Sole && self.is_moved_out(cursor, address, pointee) => {
                self.found.emptied_boxes.push(pointee.block.address);
                self.dead_claim(Evidence::EmptiedBox)
            }
            Ok(Some(Pointee { block: request, shape: content, .. })) if request.size > 0 => {
                self.claim(cursor, value, Held { request, share, header: pointer.header, content })
            }
            // The type was in the block, which has been freed or used again.
            Err(_) if matches!(pointer.metadata, Metadata::Erased(_)) => self.dead_claim(Evidence::DeadPointer),
            _ => Tally::NONE,
        }
    }

    fn fields(&mut self, cursor: Cursor<'_>, holder: Inner<'_>) -> Tally {
        let tallies = holder.shape.fields().iter().map(|field| {
            let (shape, place) = (field.slot.shape, holder.place.offset(field.slot.offset));
            let tally = self.value(cursor, shape, place);
            if tally == Tally::NONE { self.heapless_field(cursor, shape, place) } else { tally }
        });
        tallies.fold(Tally::NONE, Tally::merge)
    }

    /// After a partial move, a field that claims no block stands if it is dropped by itself, and falls if it is not.
    fn heapless_field(&mut self, cursor: Cursor<'_>, shape: ShapeId, place: Place) -> Tally {
        let heap = self.context.heap;
        let Some(owned) = cursor.owned.filter(|owned| !owned.parts.is_empty()) else { return Tally::NONE };
        let (start, end) = (place.address, place.address.saturating_add(heap.shapes[shape].size));
        match owned.parts.iter().find(|part| part.start < end && start < part.end) {
            Some(part) if start <= part.start && part.end <= end => Tally::WON,
            None if needs_drop(heap, shape, place) == NeedsDrop::Yes => {
                self.found.null_parts.insert((shape, start));
                self.lose(Evidence::WouldNotBeDropped)
            }
            _ => Tally::NONE,
        }
    }

    fn storage(&mut self, cursor: Cursor<'_>, value: Inner<'_>) -> Tally {
        let HeapView { memory, shapes, .. } = self.context.heap;
        let Some(storage) = value.shape.storage() else { return Tally::NONE };
        match storage.count(memory, value.place) {
            Ok(_) => {}
            Err(Fault::Dangling) => return self.dead_claim(Evidence::DeadPointer),
            // A drop leaves a header as it was. An impossible one is damage, which the walk reports.
            Err(_) => return Tally::NONE,
        }
        match storage.first_buffer(memory, value.place) {
            Ok(Some(request)) => {
                let held = Held { request, share: Share::Sole, header: Header::None, content: value.id };
                return self.claim(cursor, value, held);
            }
            // The first link of a list that was dropped, or has changed since it was moved.
            Err(Fault::Inconsistent) => return self.dead_claim(Evidence::DeadPointer),
            Ok(None) | Err(_) => {}
        }
        let mut tally = Tally::NONE;
        if let Layout::Collection(collection) = &value.shape.layout
            && shapes[collection.element.shape].traits.points
        {
            let (cursor, element) = (Cursor { nesting: cursor.nesting.inside(true), ..cursor }, collection.element);
            // The walk reports elements that cannot be read.
            let _: Read<()> = storage.entries(memory, value.place, |entry| {
                tally = tally.merge(self.value(cursor, element.shape, Place::at(entry.value).offset(element.offset)));
                Ok(())
            });
        }
        tally
    }

    /// A `Box` outlasts its content: after `let value = *boxed`, and while the `FnOnce` in it runs.
    fn is_moved_out(&self, cursor: Cursor<'_>, boxed: u64, content: Pointee) -> bool {
        let Context { heap, plan, .. } = self.context;
        let is_emptied = cursor.owned.is_some_and(|owned| owned.emptied.contains(&boxed));
        match self.found.key {
            _ if plan.is_being_consumed(heap.shapes, content.shape) => true,
            _ if is_emptied && needs_drop(heap, content.shape, content.place) == NeedsDrop::Yes => true,
            VariableKey::Local(variable) if runs_a_copy(plan, variable, content) => true,
            VariableKey::Local(variable) if cursor.nesting.all == 0 => has_moved_on(heap, plan, variable, content),
            _ => false,
        }
    }

    fn lose(&mut self, why: Evidence) -> Tally {
        self.found.first_loss.get_or_insert(why);
        Tally::LOST
    }

    fn dead_claim(&mut self, why: Evidence) -> Tally {
        self.found.has_dead_claim = true;
        self.lose(why)
    }

    /// Records one claim, and looks up how it was resolved.
    fn claim(&mut self, cursor: Cursor<'_>, holder: Inner<'_>, held: Held) -> Tally {
        let (Context { heap, resolution, .. }, Held { request, share, header, content }) = (self.context, held);
        let (Cursor { owned, nesting, source }, slot) = (cursor, holder.place);
        let is_dropped = |owned: &Owned| owned.parts.iter().any(|part| part.contains(&slot.address));
        let is_disowned = is_owner(holder.shape) && owned.is_some_and(|owned| !is_dropped(owned));
        // Only the allocator could show that the value lives on elsewhere, and only a whole variable stands in for it.
        if is_disowned && (heap.blocks.is_none() || owned.is_some_and(|owned| !owned.parts.is_empty())) {
            return self.dead_claim(Evidence::WouldNotBeDropped);
        }
        let counts = header.counts(heap.memory, request.address);
        let block = match self.found.lookups.find(heap, request) {
            Ok(block) if share != Share::Strong || counts.is_some_and(|(strong, _)| strong > 0) => block,
            Err(_) if is_wild(heap.memory, request) => return Tally::NONE,
            // Likelier a mistake in `ogo.toml` than a block that was used again, and the walk reports it.
            Err(Fault::Misfit) if holder.shape.storage().is_some_and(Storage::is_described) => return Tally::NONE,
            _ => return self.dead_claim(Evidence::DeadPointer),
        };
        let room = match (share, counts) {
            (Share::Strong, Some((strong, _))) => strong,
            (Share::Weak, Some((_, weak))) => weak,
            _ => 1,
        };
        let claim = Claim { holder: holder.id, slot, request, share, room, content, nesting, source, is_disowned };
        self.found.claims.push((claim, block));
        if resolution.is_lost(self.found.key, slot.address) { self.lose(Evidence::OwnedElsewhere) } else { Tally::WON }
    }
}

/// Whether no allocation can ever have been there, so that the pointer is damaged rather than stale.
fn is_wild(memory: &Memory, request: Buffer) -> bool {
    let mapped = memory.regions().first().map_or(0, |first| first.start)..ADDRESS_LIMIT;
    let is_absurd = request.size >= ABSURD_SIZE && memory.region(request.address).is_some();
    !mapped.contains(&request.address) || !request.address.is_multiple_of(8) || is_absurd
}
