//! Reads one node, and makes nodes of what it owns.

use ogo_query::NodeId;
use rayon::slice::ParallelSliceMut;

use super::gaps::Site;
use super::pass::{LOOKAHEAD, Origin, Pass};
use crate::allocator::BlockId;
use crate::graph::{EdgeId, EdgeKind, Edges, Flags, Holding, Position};
use crate::shape::{
    Collection, Entry, Fault, Field, Layout, Metadata, Name, Place, Pointee, Pointer, PointerKind, Read, Scalar,
    ShapeId, Slot, Storage,
};

/// From this many elements on, it pays to visit the targets of a collection's pointers in address order.
const WIDE: u64 = 4096;
/// From this many on, it pays to share their sorting between threads.
const WORTH_THREADS: usize = 1 << 18;

impl<'a> Pass<'a> {
    #[inline]
    pub(super) fn expand(&mut self, node: NodeId) {
        let (class, place) = (*self.nodes.class(node), self.nodes.place(node));
        let shape = &self.shapes[class.shape];
        let is_loose = self.nodes.has(node, Flags::LOOSE);
        let suspect = if is_loose { self.suspects.holding(node) } else { None };
        let origin = Origin { holder: node, name: Name::VALUE, position: Position::Field(0), suspect, is_loose };
        let read = match &shape.layout {
            // While it is polled, a future's variables are those of its frame, and its own state is out of date.
            Layout::Record(record) if record.is_future() && self.is_running(class.shape, place) => {
                return self.leave_blank(node, place, shape.size);
            }
            Layout::Record(record) if record.is_suspended() => return self.expand_future(origin, class.shape, place),
            Layout::Record(record) => {
                if record.declined {
                    self.gaps.add("layout that the decoder does not know", Site::Type(class.shape));
                }
                return self.follow_fields(origin, &record.fields, place);
            }
            Layout::Text(text) => {
                self.follow_fields(origin, &text.fields, place);
                self.claim_buffers(origin, &text.storage, place).and_then(|()| text.bytes(self.memory, place).map(drop))
            }
            Layout::Collection(collection) => match class.holding {
                Holding::View { mutable } => self.borrow_elements(origin, collection, place, mutable),
                _ => self.expand_collection(origin, collection, place),
            },
            Layout::Builtin => return self.expand_variable(node),
            _ => return self.follow(origin, class.shape, place),
        };
        if let Err(fault) = read {
            self.gaps.add(fault.reason(), Site::Type(class.shape));
            self.leave_blank(node, place, shape.size);
        }
    }

    fn leave_blank(&mut self, node: NodeId, place: Place, size: u64) {
        self.nodes.set(node, Flags::BLANK, true);
        self.leave_untyped(node, Name::GUESS, place.address, size);
    }

    #[inline(always)]
    fn follow_fields(&mut self, origin: Origin, fields: &[Field], place: Place) {
        for (number, field) in (0..).zip(fields) {
            if origin.suspect.is_some() || !self.shapes[field.slot.shape].traits.inert {
                let origin = Origin { name: field.name, position: Position::Field(number), ..origin };
                self.follow(origin, field.slot.shape, place.offset(field.slot.offset));
            }
        }
    }

    /// Follows a value that lies inside the holder or its buffer.
    #[inline]
    pub(super) fn follow(&mut self, origin: Origin, outer: ShapeId, place: Place) {
        if origin.suspect.is_some_and(|suspect| self.suspects.is_void(suspect, outer, place.address)) {
            return self.void(origin);
        }
        let inner = match self.look_through(origin.holder, origin.name, outer, place) {
            Ok(inner) => inner,
            Err(fault) => return self.reject(origin, fault, outer, place.address),
        };
        match &inner.shape.layout {
            _ if inner.shape.is_node() => {
                let node = self.node(outer, place.address, inner, Holding::Inside, origin.is_loose);
                if let Some(suspect) = origin.suspect {
                    self.suspects.set_holding(node, suspect);
                }
                self.link(origin, EdgeKind::Inline, node);
            }
            Layout::Pointer(pointer) => {
                if let Err(fault) = self.follow_pointer(origin, pointer, inner.place.address) {
                    self.reject(origin, fault, inner.id, inner.place.address);
                }
            }
            Layout::Opaque(why) if !inner.shape.traits.inert => {
                self.gap(origin, why.reason());
                self.leave_untyped(origin.holder, origin.name, inner.place.address, inner.shape.size);
            }
            Layout::Scalar(Scalar::Function) => self.name_function(inner.place.address),
            _ => {}
        }
    }

    /// Also notes the untyped state of each wrapper, as `holder`'s.
    #[inline(always)]
    fn look_through(
        &mut self,
        holder: NodeId,
        name: Name,
        outer: ShapeId,
        place: Place,
    ) -> Read<crate::shape::Inner<'a>> {
        let (shapes, memory) = (self.shapes, self.memory);
        shapes.look_through_each(memory, outer, place, |wrapper, address| {
            for range in &wrapper.untyped {
                self.leave_untyped(
                    holder,
                    name,
                    address.wrapping_add(range.start),
                    range.end.saturating_sub(range.start),
                );
            }
        })
    }

    fn name_function(&mut self, pointer: u64) {
        if let (Some(code), Some(program)) = (self.memory.word(pointer), self.shapes.program()) {
            self.functions.entry(code).or_insert_with(|| {
                program.function_at(code).map_or_else(|| format!("{code:#x}"), |function| function.path)
            });
        }
    }

    #[inline]
    fn follow_pointer(&mut self, origin: Origin, pointer: &'a Pointer, at: u64) -> Read<()> {
        if !pointer.kind.owns() {
            return self.defer(origin, pointer, at);
        }
        let pointee = pointer.read(self.shapes, self.memory, at)?.ok_or(Fault::Dangling)?;
        let content = self.claim_content(pointer, pointee, origin.suspect.is_none())?;
        self.link(origin, pointer.kind.into(), content);
        Ok(())
    }

    /// The node for what an owning pointer points at.
    #[inline]
    pub(super) fn claim_content(&mut self, pointer: &Pointer, pointee: Pointee, is_firm: bool) -> Read<NodeId> {
        if pointee.block.size == 0 || self.plan.is_tree {
            return self.content_node(pointer, pointee);
        }
        let block = self.ledger.find(pointee.block)?;
        if let Some(owner) = self.ledger.owner(block) {
            return self.share_content(pointer, pointee, block, owner, is_firm);
        }
        if pointer.header.counts(self.memory, pointee.block.address).is_some_and(|(strong, _)| strong == 0) {
            return Err(Fault::Dangling);
        }
        self.memory.bytes(pointee.block.address, pointee.block.size).ok_or(Fault::Unreadable)?;
        let node = self.content_node(pointer, pointee)?;
        self.ledger.assign(block, node, is_firm);
        Ok(node)
    }

    #[inline(always)]
    fn content_node(&mut self, pointer: &Pointer, pointee: Pointee) -> Read<NodeId> {
        let first_untyped = self.untyped.len();
        let inner = self.look_through(Edges::NOWHERE, Name::GUESS, pointee.shape, pointee.place);
        let inner = inner.inspect_err(|_| self.untyped.truncate(first_untyped))?;
        let node = self.node(pointee.shape, pointee.place.address, inner, Holding::Content(pointer.header), false);
        self.untyped[first_untyped..].iter_mut().for_each(|untyped| untyped.holder = node);
        Ok(node)
    }

    /// A claim on a block that has an owner already.
    #[inline]
    fn share_content(
        &mut self,
        pointer: &Pointer,
        pointee: Pointee,
        block: BlockId,
        owner: NodeId,
        is_firm: bool,
    ) -> Read<NodeId> {
        let class = *self.nodes.class(owner);
        let agrees =
            class.holding == Holding::Content(pointer.header) && self.shapes.are_alike(class.outer, pointee.shape);
        let has_room = pointer.kind != PointerKind::Box || self.ledger.firm_claims(block) == 0;
        if is_firm {
            self.ledger.add_firm_claim(block);
            if !agrees {
                self.ledger.disputed.insert(block, pointee.shape);
            }
        }
        if agrees && has_room { Ok(owner) } else { Err(Fault::SecondOwner) }
    }

    #[inline]
    fn claim_buffers(&mut self, origin: Origin, storage: &Storage, place: Place) -> Read<()> {
        storage.count(self.memory, place)?;
        if self.plan.is_tree {
            return Ok(());
        }
        // A suspect stands or falls with its first buffer, and the others hang from that one.
        let mut is_firm = origin.suspect.is_none();
        storage.buffers(self.memory, place, |buffer| {
            let block = self.ledger.find(buffer)?;
            if self.ledger.owner(block).is_some() {
                if is_firm {
                    self.ledger.add_firm_claim(block);
                    self.ledger.disputed.insert(block, self.nodes.class(origin.holder).shape);
                }
                return Err(Fault::SecondOwner);
            }
            self.ledger.assign(block, origin.holder, std::mem::replace(&mut is_firm, true));
            Ok(())
        })
    }

    fn expand_collection(&mut self, origin: Origin, collection: &'a Collection, place: Place) -> Read<()> {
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

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct WideTarget {
    start: u64,
    edge: EdgeId,
}
