//! Reads the elements and keys of a collection.

use rayon::slice::ParallelSliceMut;

use super::gaps::Site;
use super::pass::{LOOKAHEAD, Origin, Pass};
use crate::graph::{EdgeId, Edges, Position};
use crate::shape::{Collection, Entry, Fault, Layout, Metadata, Name, Place, Pointer, Read, Slot};

/// From this many elements on, it pays to visit the targets of a collection's pointers in address order.
const WIDE: u64 = 4096;
/// From this many on, it pays to share their sorting between threads.
const WORTH_THREADS: usize = 1 << 18;

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct WideTarget {
    start: u64,
    edge: EdgeId,
}

impl<'a> Pass<'a> {
    pub(super) fn expand_collection(&mut self, origin: Origin, collection: &'a Collection, place: Place) -> Read<()> {
        self.claim_buffers(origin, &collection.storage, place)?;
        let has_buffer = collection.storage.first_buffer(self.memory, place)?.is_some();
        let inside = if has_buffer { Origin { suspect: None, is_loose: false, ..origin } } else { origin };
        let items = self.follow_elements(Origin { name: Name::ITEM, ..inside }, collection, collection.element, place);
        let keys = collection
            .key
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
        if let Some(followed) = self.follow_sound_boxes(origin, collection, slot, place) {
            return followed;
        }
        let is_key = origin.name == Name::KEY;
        let wide = match &element.layout {
            Layout::Pointer(pointer) if len >= WIDE && pointer.kind.owns() && pointer.metadata == Metadata::None => {
                Some(pointer)
            }
            _ => None,
        };
        let wide = wide.filter(|_| origin.suspect.is_none() && !self.plan.is_tree);
        let (mut targets, mut index, mut previous_key) = (Vec::new(), 0, 0);
        let read = collection.storage.entries(memory, place, |entry: Entry| {
            let (position, address) =
                if is_key { (Position::Key(index), entry.key) } else { (Position::Item(index), entry.value) };
            let (origin, place) = (Origin { position, ..origin }, Place::at(address).offset(slot.offset));
            index = index.wrapping_add(1);
            match wide {
                // A key with several values is one node.
                _ if is_key && std::mem::replace(&mut previous_key, address) == address => {}
                Some(pointer) => {
                    let start = memory.word(place.address.wrapping_add(pointer.address)).ok_or(Fault::Unreadable)?;
                    targets.push(WideTarget { start, edge: self.link(origin, pointer.kind.into(), Edges::NOWHERE) });
                }
                // A capture that fetches pages on demand must see them before it lets the process go.
                None if element.traits.inert => {
                    _ = memory.bytes(place.address, element.size).ok_or(Fault::Unreadable)?
                }
                None => self.follow(origin, slot.shape, place),
            }
            Ok(())
        });
        if let Some(pointer) = wide {
            self.claim_in_address_order(origin, pointer, targets);
        }
        read
    }

    /// A hash table's order is random. In address order, this walk and every later scan read memory in sequence.
    fn claim_in_address_order(&mut self, origin: Origin, pointer: &Pointer, mut targets: Vec<WideTarget>) {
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
            let content = pointer
                .pointee(self.shapes, start, pointer.target, 0)
                .and_then(|pointee| self.claim_content(pointer, pointee, true));
            match content {
                Ok(content) => self.edges.redirect(edge, pointer.kind.into(), content),
                Err(fault) => {
                    let index = self.edges.index(edge).unwrap_or_default();
                    let position = if origin.name == Name::KEY { Position::Key(index) } else { Position::Item(index) };
                    self.void(Origin { position, ..origin });
                    self.gap(origin, fault.reason());
                }
            }
        }
    }
}
