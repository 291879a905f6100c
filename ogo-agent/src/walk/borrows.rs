//! References and raw pointers. They wait until every owner has been read, since a borrow revives nothing.

use std::collections::BinaryHeap;

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::locate::Ground;
use super::pass::{Origin, OverBudget, Pass};
use super::verify::{Rigour, Verifier};
use crate::allocator::BlockId;
use crate::graph::{EdgeId, EdgeKind, Edges, Holding, Position, State};
use crate::shape::{
    Collection, Fault, Inner, Layout, MAX_LAYERS, Name, Place, Pointee, Pointer, PointerKind, Read, ShapeId, Storage,
};

#[derive(Default)]
pub(super) struct Deferred {
    /// The largest target first, so that a value is a node before a borrow of one of its fields is followed.
    borrows: BinaryHeap<Borrow>,
    /// Those whose values had no owner when they were met.
    pub weak: Vec<(Origin, EdgeId, Pointer, Pointee)>,
    unchecked: Vec<Borrow>,
    /// The values that only borrows lead to, in each block that has no owner.
    pub tenants: FxHashMap<BlockId, Vec<NodeId>>,
    /// The first borrow into each block that had no owner then.
    pub borrowed_blocks: FxHashMap<BlockId, Origin>,
    /// The blocks that only dead `Weak`s hold.
    pub dead_blocks: FxHashSet<BlockId>,
}

#[derive(Clone, Copy)]
struct Borrow {
    size: u64,
    origin: Origin,
    edge: EdgeId,
    kind: EdgeKind,
    shape: ShapeId,
    place: Place,
}

impl Ord for Borrow {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        (self.kind != EdgeKind::Raw, self.size, other.edge).cmp(&(other.kind != EdgeKind::Raw, other.size, self.edge))
    }
}

impl PartialOrd for Borrow {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Borrow {
    fn eq(&self, other: &Self) -> bool {
        self.edge == other.edge
    }
}

impl Eq for Borrow {}

/// Where a borrow ends, past any further pointers.
struct Landing<'a> {
    outer: ShapeId,
    address: u64,
    value: Inner<'a>,
    ground: Ground,
    kind: EdgeKind,
    /// Whether the last pointer on the way owns the value.
    is_content: bool,
}

impl<'a> Pass<'a> {
    #[inline]
    pub(super) fn defer(&mut self, origin: Origin, pointer: &Pointer, at: u64) -> Read<()> {
        let pointee = match pointer.read(self.shapes, self.memory, at) {
            Ok(None) => return Ok(()),
            // A waker's vtable has said what it points at.
            Ok(Some(pointee)) if pointer.is_opaque && pointee.shape != pointer.target => pointee,
            Ok(Some(_)) | Err(_) if pointer.is_opaque => {
                self.gap(origin, "opaque pointer");
                self.leave_untyped(origin.holder, origin.name, at.wrapping_add(pointer.address), 8);
                return Ok(());
            }
            read => read?.ok_or(Fault::Dangling)?,
        };
        if pointer.kind == PointerKind::Weak {
            return self.defer_weak(origin, pointer, pointee);
        }
        // Most `&str`s are literals, which nothing owns and nothing frees.
        let is_constant = || self.memory.region(pointee.place.address).is_some_and(|region| !region.writable);
        match &self.shapes[pointee.shape].layout {
            Layout::Text(text) if pointee.block.size == 0 || is_constant() => {
                _ = text.bytes(self.memory, pointee.place)?
            }
            _ => self.push_borrow(origin, pointer.kind.into(), pointee.shape, pointee.place, pointee.block.size),
        }
        Ok(())
    }

    /// A variable that stands for a value which lives elsewhere.
    pub(super) fn defer_alias(&mut self, origin: Origin, shape: ShapeId, place: Place) {
        self.push_borrow(origin, EdgeKind::Ref, shape, place, self.shapes[shape].size);
    }

    fn push_borrow(&mut self, origin: Origin, kind: EdgeKind, shape: ShapeId, place: Place, size: u64) {
        let edge = self.link(origin, kind, Edges::NOWHERE);
        self.deferred.borrows.push(Borrow { size, origin, edge, kind, shape, place });
    }

    pub(super) fn borrow_elements(
        &mut self,
        origin: Origin,
        slice: &Collection,
        place: Place,
        mutable: bool,
    ) -> Read<()> {
        let (memory, slot) = (self.memory, slice.element);
        let span = slice.storage.span(memory, place)?.ok_or(Fault::Inconsistent)?;
        span.bytes(memory)?;
        self.longest_list = self.longest_list.max(span.len);
        let element = &self.shapes[slot.shape];
        if element.traits.inert || matches!(element.layout, Layout::Opaque(_)) || !self.has_room_for(span.len) {
            return Ok(());
        }
        let kind = if mutable { EdgeKind::Mut } else { EdgeKind::Ref };
        for index in 0..span.len {
            let origin = Origin { name: Name::ITEM, position: Position::Item(index as u32), ..origin };
            self.push_borrow(origin, kind, slot.shape, Place::at(span.address + index * span.stride), element.size);
        }
        Ok(())
    }

    /// Reads all that is owned or borrowed, starting from the nodes that have not been read.
    pub(super) fn follow_borrows(&mut self) -> Result<(), OverBudget> {
        loop {
            self.drain()?;
            let Some(borrow) = self.deferred.borrows.pop() else { return Ok(()) };
            match self.resolve(borrow, true) {
                Ok(()) => {}
                Err(_) if borrow.kind == EdgeKind::Raw => self.deferred.unchecked.push(borrow),
                Err(fault) => self.drop_borrow(borrow, fault),
            }
        }
    }

    /// A raw pointer that did not check out may point into a value that was found later.
    pub(super) fn retry_raw_pointers(&mut self) {
        for borrow in std::mem::take(&mut self.deferred.unchecked) {
            if self.resolve(borrow, false).is_err() {
                self.void(borrow.origin);
                match self.ground(borrow.place.address) {
                    Ground::Dead => self.gap(borrow.origin, Fault::Dangling.reason()),
                    _ => self.gap(borrow.origin, "raw pointer whose target does not check out"),
                }
                self.stray_pointers.push((borrow.origin, borrow.place.address));
            }
        }
    }

    /// A borrow in a variable may outlast what it pointed at. Anywhere else that is worth a report.
    fn drop_borrow(&mut self, borrow: Borrow, fault: Fault) {
        let holder = borrow.origin.holder;
        self.void(borrow.origin);
        if fault == Fault::Dangling && self.nodes.class(holder).shape == ShapeId::LOCAL {
            self.empty_variable(holder, State::Stale);
        } else if fault != Fault::Dangling || borrow.origin.suspect.is_none() {
            self.gap(borrow.origin, fault.reason());
        }
    }

    fn land(&mut self, borrow: Borrow) -> Read<Option<Landing<'a>>> {
        let (shapes, memory) = (self.shapes, self.memory);
        let (mut outer, mut place, mut kind, mut is_content) = (borrow.shape, borrow.place, borrow.kind, false);
        for _ in 0..MAX_LAYERS {
            let size = shapes[outer].size_with(place.len)?;
            let ground = if size == 0 { Ground::Open } else { self.ground(place.address) };
            if matches!(ground, Ground::Dead)
                || size > 0 && matches!(self.ground(place.address.wrapping_add(size - 1)), Ground::Dead)
            {
                return Err(Fault::Dangling);
            }
            // Whatever else comes of it, a borrow shows that a block without an owner is in use.
            if let Ground::Unclaimed(block) = ground
                && kind != EdgeKind::Raw
            {
                self.deferred.borrowed_blocks.entry(block.id).or_insert(borrow.origin);
            }
            memory.bytes(place.address, size).ok_or(Fault::Unreadable)?;
            let value = shapes.look_through(memory, outer, place)?;
            let Layout::Pointer(pointer) = &value.shape.layout else {
                return Ok(Some(Landing { outer, address: place.address, value, ground, kind, is_content }));
            };
            let Some(pointee) = pointer.value(shapes, memory, value.place.address)? else { return Ok(None) };
            if matches!(pointer.kind, PointerKind::Weak | PointerKind::Raw) {
                kind = pointer.kind.into();
            }
            (outer, place, is_content) = (pointee.shape, pointee.place, pointer.kind.owns());
        }
        Err(Fault::BadValue)
    }

    fn resolve(&mut self, borrow: Borrow, may_add_nodes: bool) -> Read<()> {
        let Some(landing) = self.land(borrow)? else { return Ok(()) };
        let Landing { value, ground, .. } = landing;
        let is_str = matches!(&value.shape.layout, Layout::Text(text) if matches!(text.storage, Storage::Inline(_)));
        let target = match self.find_node(ground, value) {
            Some(_) if is_str && !landing.is_content && !matches!(ground, Ground::Unclaimed(_)) => None,
            Some(node) => Some(node),
            None if !self.deserves_node(borrow.origin.holder, &landing, is_str)? => None,
            None if may_add_nodes => Some(self.add_borrowed(&landing)),
            None => return Err(Fault::Dangling),
        };
        if let Some(target) = target {
            self.edges.redirect(borrow.edge, landing.kind, target);
        }
        Ok(())
    }

    fn is_view(&self, landing: &Landing<'_>) -> bool {
        let Layout::Collection(collection) = &landing.value.shape.layout else { return false };
        let is_slice = landing.value.shape.tail_stride.is_some();
        let is_scalars = self.shapes[collection.element.shape].traits.inert;
        matches!(collection.storage, Storage::Inline(_))
            && (is_slice || is_scalars)
            && !landing.value.shape.is_zero_sized()
    }

    /// Whether a value that has no node gets one. It is an error if the value cannot be there.
    fn deserves_node(&self, holder: NodeId, landing: &Landing<'_>, is_str: bool) -> Read<bool> {
        let Landing { outer, address, value, ground, kind, .. } = *landing;
        let place = Place { address, len: value.place.len };
        let fills_block =
            matches!(ground, Ground::Unclaimed(block) if self.header_filling(block, outer, place).is_some());
        let is_node = value.shape.is_node() && !is_str;
        match ground {
            Ground::Typed(_) if self.is_view(landing) => return Ok(true),
            // The owner has no such value there: it was popped, replaced or moved out.
            Ground::Typed(_) if is_node => return Err(Fault::Dangling),
            Ground::Unclaimed(_) if kind == EdgeKind::Raw && !fills_block => return Err(Fault::Misfit),
            Ground::Open | Ground::Untyped
                if kind == EdgeKind::Raw && is_node && !self.may_be_heap(ground, address) =>
            {
                return Err(Fault::Misfit);
            }
            _ if !is_node && !fills_block && !landing.is_content => return Ok(false),
            _ => {}
        }
        // What no variable describes on a stack may be what a move left, most of all if it is a closure's capture.
        let is_on_stack = self.plan.stacks.iter().any(|stack| stack.contains(&address));
        let is_capture = self.plan.variables.get(holder.0 as usize).is_some_and(|variable| variable.is_alias);
        let rigour = match (is_on_stack && matches!(ground, Ground::Open), is_capture) {
            (true, true) => Rigour::Unclaimed,
            (false, _) if kind != EdgeKind::Raw => Rigour::Walked,
            _ => Rigour::NoFirmOwner,
        };
        Verifier::new(self, rigour).value(outer, place).map_err(|_| Fault::Dangling)?;
        Ok(true)
    }

    fn may_be_heap(&self, ground: Ground, address: u64) -> bool {
        let is_known = |(range, _): &(std::ops::Range<u64>, _)| range.contains(&address);
        matches!(ground, Ground::Open) && self.blocks.is_none() && !self.plan.areas.iter().any(is_known)
    }

    fn add_borrowed(&mut self, landing: &Landing<'_>) -> NodeId {
        let is_view = self.is_view(landing) && !landing.is_content;
        let holding = if is_view { Holding::View { mutable: landing.kind == EdgeKind::Mut } } else { Holding::Inside };
        let node = self.node(landing.outer, landing.address, landing.value, holding, true);
        self.is_adopting |= !matches!(landing.ground, Ground::Typed(_)) && self.may_have_owner(landing);
        if let Ground::Unclaimed(block) = landing.ground {
            self.deferred.tenants.entry(block.id).or_default().push(node);
        }
        node
    }

    fn may_have_owner(&self, landing: &Landing<'_>) -> bool {
        matches!(landing.ground, Ground::Unclaimed(_)) || self.may_be_heap(landing.ground, landing.address)
    }
}
