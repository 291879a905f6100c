//! Reads the elements and keys of a collection.

use rayon::slice::ParallelSliceMut;

use super::gaps::Site;
use super::pass::{LOOKAHEAD, Origin, Pass};
use super::shortcut::Shortcut;
use crate::graph::{EdgeId, EdgeKind, EdgeLabel, Edges, Position};
use crate::shape::{Collection, Fault, Layout, Metadata, Name, Place, Pointer, Read, Slot, Storage};
use crate::target::{Memory, return_freed_memory};

/// From this many elements on, it pays to work out a shortcut.
const MANY: u64 = 3;
/// From this many on, it pays to visit the targets of a collection's pointers in address order.
const WIDE: u64 = 4096;
/// From this many on, it pays to share their sorting between threads.
const WORTH_THREADS: usize = 1 << 18;

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct WideTarget {
    start: u64,
    edge: EdgeId,
}

/// The items or the keys of one collection, as `origin.name` says.
#[derive(Clone, Copy)]
struct Elements<'a> {
    storage: &'a Storage,
    place: Place,
    slot: Slot,
    origin: Origin,
    shortcut: Option<Shortcut>,
}

impl Elements<'_> {
    /// Shows the index of each, and the address from which its slot counts.
    #[inline(always)]
    fn each(&self, memory: &Memory, mut visit: impl FnMut(u32, u64) -> Read<()>) -> Read<()> {
        let (is_key, mut next, mut previous_key) = (self.origin.name == Name::KEY, 0_u32, 0);
        self.storage.entries(memory, self.place, |entry| {
            let index = next;
            next = next.wrapping_add(1);
            // A key with several values is one node.
            if is_key && std::mem::replace(&mut previous_key, entry.key) == entry.key {
                return Ok(());
            }
            visit(index, if is_key { entry.key } else { entry.value })
        })
    }

    fn origin_at(&self, index: u32) -> Origin {
        let position = if self.origin.name == Name::KEY { Position::Key(index) } else { Position::Item(index) };
        Origin { position, ..self.origin }
    }
}

impl<'a> Pass<'a> {
    pub(super) fn expand_collection(&mut self, origin: Origin, collection: &'a Collection, place: Place) -> Read<()> {
        self.claim_buffers(origin, &collection.storage, place)?;
        let has_buffer = collection.storage.first_buffer(self.memory, place)?.is_some();
        let inside = if has_buffer { Origin { suspect: None, is_loose: false, ..origin } } else { origin };
        let items = self.follow_elements(Origin { name: Name::ITEM, ..inside }, collection, collection.element, place);
        let keys = collection
            .key
            .filter(|key| !self.shapes[key.shape].traits.inert)
            .map_or(Ok(()), |key| self.follow_elements(Origin { name: Name::KEY, ..inside }, collection, key, place));
        self.follow_fields(origin, &collection.fields, place);
        collection.storage.untyped(self.memory, place, |range| {
            self.gaps.add("values in an arena", Site::Type(self.nodes.class(origin.holder).shape));
            self.leave_untyped(origin.holder, Name::GUESS, range.start, range.end - range.start);
        })?;
        match items.and(keys) {
            // A program that is stopped in the middle of an insert has a `len` that is off by one. The elements stand.
            Err(Fault::Inconsistent) => {
                self.gaps.add(Fault::Inconsistent.reason(), Site::Type(self.nodes.class(origin.holder).shape))
            }
            other => other?,
        }
        Ok(())
    }

    fn follow_elements(&mut self, origin: Origin, collection: &Collection, slot: Slot, place: Place) -> Read<()> {
        let (memory, element) = (self.memory, &self.shapes[slot.shape]);
        let len = collection.storage.count(memory, place)?.len;
        self.longest_list = self.longest_list.max(len);
        let span = collection.storage.span(memory, place)?;
        if let Some(span) = span {
            let size = span.bytes(memory)?.len() as u64;
            match element.layout {
                _ if element.traits.inert => return Ok(()),
                Layout::Opaque(why) if len > 0 => {
                    self.gap(origin, why.reason());
                    self.leave_untyped(origin.holder, Name::GUESS, span.address, size);
                    return Ok(());
                }
                _ => {}
            }
        }
        let is_unwanted =
            !element.traits.points && self.plan.unwanted_crate.is_some_and(|it| element.name.contains(it));
        if element.is_zero_sized() || is_unwanted || !element.traits.inert && !self.has_room_for(len) {
            return Ok(());
        }
        self.expect_nodes(if element.traits.inert { 0 } else { len as usize });
        let is_firm = origin.suspect.is_none();
        let shortcut = (len >= MANY && is_firm && !origin.is_loose).then(|| self.shortcut(slot)).flatten();
        if let Some((shortcut, span)) = shortcut.zip(span).filter(|_| collection.key.is_none())
            && self.take_all(shortcut, span, EdgeLabel::new(origin.name, shortcut.kind, true)).is_some()
        {
            return Ok(());
        }
        let elements = Elements { storage: &collection.storage, place, slot, origin, shortcut };
        match &element.layout {
            Layout::Pointer(pointer)
                if len >= WIDE
                    && pointer.kind.owns()
                    && pointer.metadata == Metadata::None
                    && is_firm
                    && !self.plan.is_tree =>
            {
                self.claim_in_address_order(elements, pointer, len)
            }
            // There is nothing to follow, but damage must still be found.
            _ if element.traits.inert => elements.each(memory, |_, address| {
                memory.bytes(address.wrapping_add(slot.offset), element.size).map(drop).ok_or(Fault::Unreadable)
            }),
            _ => self.follow_in_order(elements, len),
        }
    }

    fn follow_in_order(&mut self, elements: Elements<'_>, len: u64) -> Read<()> {
        let Elements { slot, origin, shortcut, .. } = elements;
        // The targets of counted pointers lie anywhere.
        if let Some(shortcut) = shortcut.filter(|it| matches!(it.kind, EdgeKind::Rc | EdgeKind::Arc) && len < WIDE) {
            let _ = elements.each(self.memory, |_, address| {
                self.prefetch_claim(shortcut, address);
                Ok(())
            });
        }
        let quick = shortcut.map(|shortcut| (shortcut, EdgeLabel::new(origin.name, shortcut.kind, true)));
        elements.each(self.memory, |index, address| {
            if !quick.is_some_and(|(shortcut, label)| self.take(shortcut, address, label, index)) {
                self.follow(elements.origin_at(index), slot.shape, Place::at(address).offset(slot.offset));
            }
            Ok(())
        })
    }

    /// A hash table's order is random. In address order, this walk and every later scan read memory in sequence.
    fn claim_in_address_order(&mut self, elements: Elements<'_>, pointer: &Pointer, len: u64) -> Read<()> {
        let (memory, offset) = (self.memory, elements.slot.offset.wrapping_add(pointer.address));
        let (label, mut targets) = (EdgeLabel::new(elements.origin.name, pointer.kind.into(), true), Vec::new());
        // The length is not checked yet, and without this room the list only grows more slowly.
        let _ = targets.try_reserve_exact(len as usize);
        let read = elements.each(memory, |index, address| {
            let start = memory.word(address.wrapping_add(offset)).ok_or(Fault::Unreadable)?;
            targets.push(WideTarget { start, edge: self.edges.push(label, index, Edges::NOWHERE) });
            Ok(())
        });
        if targets.len() < WORTH_THREADS {
            targets.sort_unstable_by_key(|target| target.start);
        } else {
            targets.par_sort_unstable_by_key(|target| target.start);
        }
        for (position, &WideTarget { start, edge }) in targets.iter().enumerate() {
            if let Some(ahead) = targets.get(position + LOOKAHEAD as usize) {
                self.edges.prefetch(ahead.edge);
                self.memory.prefetch(ahead.start);
            }
            let quickly = elements.shortcut.and_then(|shortcut| self.claim_quickly(shortcut, start));
            let slowly = || self.claim_content(pointer, pointer.pointee(self.shapes, start, pointer.target, 0)?, true);
            match quickly.map_or_else(slowly, Ok) {
                Ok(content) => self.edges.set_target(edge, content),
                Err(fault) => {
                    self.void(elements.origin_at(self.edges.index(edge).unwrap_or_default()));
                    self.gap(elements.origin, fault.reason());
                }
            }
        }
        if targets.len() >= WORTH_THREADS {
            drop(targets);
            return_freed_memory();
        }
        read
    }
}
