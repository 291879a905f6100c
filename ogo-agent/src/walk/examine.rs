//! Finds the claims in a suspect, and the parts of it that have lost theirs.

use std::ops::Range;

use ogo_query::NodeId;

use super::drops::{NeedsDrop, is_owner, may_opt_out};
use super::pass::Pass;
use super::plan::Running;
use super::settle::{Claim, Depth, Share, Tier};
use super::suspects::{SuspectId, SuspectKey};
use crate::roots::Owned;
use crate::shape::{
    Buffer, Fault, Header, Inner, Layout, Metadata, Place, Pointee, PointerKind, Read, RecordKind, ShapeId, Storage,
};
use crate::target::arch::ADDRESS_LIMIT;

/// No one allocation was ever this large if its block is small now.
const ABSURD_SIZE: u64 = 1 << 32;

/// How the claims in a value fare under the current verdicts.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Tally {
    won: bool,
    lost: bool,
}

impl Tally {
    fn merge(self, other: Self) -> Self {
        Self { won: self.won || other.won, lost: self.lost || other.lost }
    }
}

/// Where in a suspect the search for claims is.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'m> {
    pub suspect: SuspectId,
    pub missing: &'m [Range<u64>],
    /// What its frame may still own of it, if the frame tells.
    pub owned: Option<&'m Owned>,
    pub depth: Depth,
    pub tier: Tier,
}

impl Pass<'_> {
    /// Finds the claims in a value. A part whose every claim is lost is void: moves can be partial.
    pub(super) fn examine(&mut self, mut cursor: Cursor<'_>, outer: ShapeId, place: Place) -> Tally {
        let void = (cursor.suspect, outer, place.address);
        if self.is_missing(cursor.missing, outer, place) {
            self.suspects.voids.insert(void);
            return Tally::default();
        }
        // All is owned that an owned value leads to, such as the elements of a `Drain`.
        let extent = place.address..place.address.saturating_add(self.shapes[outer].size);
        cursor.owned = cursor.owned.filter(|owned| !owned.covers(&extent) && !may_opt_out(&self.shapes[outer]));
        let inner = match self.shapes.look_through(self.memory, outer, place) {
            Ok(inner) => inner,
            Err(Fault::Dangling) => {
                self.suspects.voids.insert(void);
                return self.dead_claim(cursor);
            }
            Err(_) => return Tally::default(),
        };
        let mut is_consumed = false;
        let tally = match &inner.shape.layout {
            Layout::Record(record) if record.is_suspended() => Tally::default(),
            Layout::Record(record)
                if record.guard.is_some_and(|guard| guard.is_released(self.memory, inner.place.address)) =>
            {
                self.dead_claim(cursor)
            }
            Layout::Record(record) => {
                let frames = self.plan.running.get(&inner.id).filter(|_| record.kind == RecordKind::Closure);
                // On its way to a thread's first frame a closure is copied many times.
                if let Some(frames) = frames.filter(|frames| {
                    frames.iter().all(|frame| frame.by_value || frame.address != Some(inner.place.address))
                }) {
                    (cursor.tier, is_consumed) = (Tier::RunningClosure, frames.iter().any(|frame| frame.by_value));
                }
                let is_struct = !matches!(record.kind, RecordKind::Variant | RecordKind::Closure)
                    && !inner.shape.name.starts_with('(');
                self.examine_fields(Cursor { depth: cursor.depth.inside(is_struct), ..cursor }, inner)
            }
            // Its own buffer decides. One that shares its buffer stands or falls with the field that holds that.
            Layout::Text(_) | Layout::Collection(_) => match self.examine_storage(cursor, inner) {
                Tally { won: false, lost: true } => Tally { won: false, lost: true },
                own => own.merge(self.examine_fields(cursor, inner)),
            },
            Layout::Pointer(pointer) if pointer.kind.owns() || pointer.kind == PointerKind::Weak => {
                match pointer.read(self.shapes, self.memory, inner.place.address) {
                    Ok(Some(pointee))
                        if pointer.kind == PointerKind::Box
                            && self.is_moved_out(cursor, inner.place.address, pointee) =>
                    {
                        self.suspects.husks.insert(pointee.block.address);
                        self.dead_claim(cursor)
                    }
                    Ok(Some(pointee)) if pointee.block.size > 0 => {
                        let share = match pointer.kind {
                            PointerKind::Box => Share::Sole,
                            PointerKind::Weak => Share::Weak,
                            _ => Share::Strong,
                        };
                        self.weigh(cursor, inner, pointee.block, share, pointer.header, pointee.shape)
                    }
                    // The type was in the block, which has been freed or used again.
                    Err(_) if matches!(pointer.metadata, Metadata::Erased(_)) => self.dead_claim(cursor),
                    _ => Tally::default(),
                }
            }
            _ => Tally::default(),
        };
        if !tally.won && (tally.lost || is_consumed) {
            self.suspects.voids.insert(void);
        }
        tally
    }

    fn examine_fields(&mut self, cursor: Cursor<'_>, holder: Inner<'_>) -> Tally {
        let fields = holder.shape.fields().iter();
        let tallies = fields.map(|field| {
            let (shape, place) = (field.slot.shape, holder.place.offset(field.slot.offset));
            let tally = self.examine(cursor, shape, place);
            if tally == Tally::default() { self.examine_heapless(cursor, shape, place) } else { tally }
        });
        tallies.fold(Tally::default(), Tally::merge)
    }

    /// After a partial move, a field that claims no block stands if it is dropped by itself, and falls if it is not.
    fn examine_heapless(&mut self, cursor: Cursor<'_>, shape: ShapeId, place: Place) -> Tally {
        let Some(owned) = cursor.owned.filter(|owned| !owned.parts.is_empty()) else { return Tally::default() };
        let (start, end) = (place.address, place.address.saturating_add(self.shapes[shape].size));
        match owned.parts.iter().find(|part| part.start < end && start < part.end) {
            Some(part) => Tally { won: start <= part.start && part.end <= end, lost: false },
            None if self.needs_drop(shape, place) == NeedsDrop::Yes => {
                self.suspects.voids.insert((cursor.suspect, shape, start));
                Tally { won: false, lost: true }
            }
            None => Tally::default(),
        }
    }

    fn examine_storage(&mut self, cursor: Cursor<'_>, inner: Inner<'_>) -> Tally {
        let Some(storage) = inner.shape.storage() else { return Tally::default() };
        match storage.count(self.memory, inner.place) {
            Ok(_) => {}
            Err(Fault::Dangling) => return self.dead_claim(cursor),
            // A drop leaves a header as it was. An impossible one is damage, which the walk reports.
            Err(_) => return Tally::default(),
        }
        match storage.first_buffer(self.memory, inner.place) {
            Ok(Some(buffer)) => return self.weigh(cursor, inner, buffer, Share::Sole, Header::None, inner.id),
            // The first link of a list that was dropped, or has changed since it was moved.
            Err(Fault::Inconsistent) => return self.dead_claim(cursor),
            Ok(None) | Err(_) => {}
        }
        let mut tally = Tally::default();
        if let Layout::Collection(collection) = &inner.shape.layout
            && self.shapes[collection.element.shape].traits.points
        {
            let (cursor, element) = (Cursor { depth: cursor.depth.inside(true), ..cursor }, collection.element);
            // The walk reports elements that cannot be read.
            let _: Read<()> = storage.entries(self.memory, inner.place, |entry| {
                tally = tally.merge(self.examine(cursor, element.shape, Place::at(entry.value).offset(element.offset)));
                Ok(())
            });
        }
        tally
    }

    /// A `Box` outlasts its content: after `let value = *boxed`, and while the `FnOnce` in it runs.
    fn is_moved_out(&self, cursor: Cursor<'_>, boxed: u64, content: Pointee) -> bool {
        let is_emptied = cursor.owned.is_some_and(|owned| owned.emptied.contains(&boxed));
        match self.suspects.all[cursor.suspect as usize].key {
            _ if self.is_being_consumed(content.shape) => true,
            _ if is_emptied && self.needs_drop(content.shape, content.place) == NeedsDrop::Yes => true,
            SuspectKey::Local(variable) if self.runs_a_copy(variable, content) => true,
            SuspectKey::Local(variable) if cursor.depth == Depth::default() => self.has_moved_on(variable, content),
            _ => false,
        }
    }

    /// A small `Fn` that is called as a `Box<dyn FnOnce>` moves to the stack first.
    fn runs_a_copy(&self, boxed: NodeId, content: Pointee) -> bool {
        let is_elsewhere = |frame: &Running| frame.address.is_some_and(|address| address != content.place.address);
        self.plan.variables[boxed.0 as usize].path == "alloc::boxed::Box::call_once::self"
            && self.plan.running.get(&content.shape).is_some_and(|frames| frames.iter().all(is_elsewhere))
    }

    /// Whether a frame is running a closure of this type as an `FnOnce`.
    pub(super) fn is_being_consumed(&self, shape: ShapeId) -> bool {
        let frames = self.plan.running.get(&shape).filter(|_| self.shapes[shape].record().is_some());
        frames.is_some_and(|frames| frames.iter().any(|frame| frame.by_value))
    }

    fn dead_claim(&mut self, cursor: Cursor<'_>) -> Tally {
        self.suspects.all[cursor.suspect as usize].has_dead_claim = true;
        Tally { won: false, lost: true }
    }

    /// Records one claim, and looks up its verdict.
    fn weigh(
        &mut self,
        cursor: Cursor<'_>,
        holder: Inner<'_>,
        request: Buffer,
        share: Share,
        header: Header,
        content: ShapeId,
    ) -> Tally {
        let is_disowned = is_owner(holder.shape)
            && cursor.owned.is_some_and(|owned| !owned.parts.iter().any(|part| part.contains(&holder.place.address)));
        // Only the allocator could show that the value lives on somewhere else, and only a whole variable stands in for it.
        if is_disowned && (self.blocks.is_none() || cursor.owned.is_some_and(|owned| !owned.parts.is_empty())) {
            return self.dead_claim(cursor);
        }
        let counts = header.counts(self.memory, request.address);
        let block = match self.ledger.find(request) {
            Ok(block) if share != Share::Strong || counts.is_some_and(|(strong, _)| strong > 0) => block,
            Err(_) if self.is_wild(request) => return Tally::default(),
            // Likelier a mistake in `ogo.toml` than a block that was used again, and the walk reports it.
            Err(Fault::Misfit) if holder.shape.storage().is_some_and(Storage::is_described) => return Tally::default(),
            _ => return self.dead_claim(cursor),
        };
        let room = match (share, counts) {
            (Share::Strong, Some((strong, _))) => strong,
            (Share::Weak, Some((_, weak))) => weak,
            _ => 1,
        };
        let Cursor { suspect, depth, tier, .. } = cursor;
        let (holder, slot) = (holder.id, holder.place);
        let lost = self.verdicts.is_lost(self.suspects.all[suspect as usize].key, slot.address);
        self.suspects.claims.push(Claim {
            suspect,
            holder,
            slot,
            block,
            request,
            share,
            room,
            content,
            depth,
            tier,
            is_disowned,
        });
        Tally { won: !lost, lost }
    }

    /// Whether no allocation can ever have been there, so that the pointer is damaged rather than stale.
    fn is_wild(&self, request: Buffer) -> bool {
        let regions = self.memory.regions();
        let mapped = regions.first().map_or(0, |first| first.start)..ADDRESS_LIMIT;
        let is_mapped = self.memory.region(request.address).is_some();
        !mapped.contains(&request.address)
            || !request.address.is_multiple_of(8)
            || is_mapped && request.size >= ABSURD_SIZE
    }
}
