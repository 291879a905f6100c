//! Where one reference ends.

use ogo_query::NodeId;
use smallvec::SmallVec;

use super::locate::{Area, Locator, area_of};
use crate::allocator::{Block, BlockId};
use crate::graph::{Class, EdgeKind, Holding};
use crate::shape::{Fault, Header, Inner, Layout, MAX_LAYERS, Place, PointerKind, Read, ShapeId, Storage};
use crate::view::{HeapView, MAX_COUNT, Verifier};
use crate::walk::builder::class_of;
use crate::walk::known::{Known, Protected};
use crate::walk::owners::Reference;

pub(super) struct Resolved {
    /// Absent if the value there is fine and is no node, such as a number.
    pub end: Read<Option<(EdgeKind, End)>>,
    /// The blocks without an owner that it passes through, which are in use whatever else comes of it.
    pub borrowed_blocks: SmallVec<[BlockId; 1]>,
}

#[derive(Debug, PartialEq)]
pub(super) enum End {
    Node(NodeId),
    /// A value that has no node yet.
    Value {
        class: Class,
        place: Place,
        /// The block that it lies in, if that has no owner.
        block: Option<BlockId>,
        may_have_owner: bool,
    },
}

/// Where a reference ends, past any further pointers.
#[derive(Clone, Copy)]
struct Landing<'a> {
    outer: ShapeId,
    address: u64,
    value: Inner<'a>,
    area: Area,
    kind: EdgeKind,
    /// Whether the last pointer on the way owns the value.
    is_content: bool,
}

pub(super) fn resolve(known: Known<'_>, locator: &mut Locator, reference: &Reference) -> Resolved {
    let mut borrowed_blocks = SmallVec::new();
    let end = land(known, reference, &mut borrowed_blocks).and_then(|landing| {
        let Some(landing @ Landing { value, area, kind, is_content, .. }) = landing else { return Ok(None) };
        let is_str = matches!(&value.shape.layout, Layout::Text(text) if matches!(text.storage, Storage::Inline(_)));
        Ok(match locator.find(known, area, value) {
            Some(_) if is_str && !is_content && !matches!(area, Area::Unclaimed(_)) => None,
            Some(node) => Some((kind, End::Node(node))),
            None if deserves_node(known, reference.origin.holder, landing, is_str)? => {
                Some((kind, new_value(known, landing)))
            }
            None => None,
        })
    });
    Resolved { end, borrowed_blocks }
}

fn land<'a>(known: Known<'a>, reference: &Reference, blocks: &mut SmallVec<[BlockId; 1]>) -> Read<Option<Landing<'a>>> {
    let HeapView { shapes, memory, .. } = known.heap;
    let (mut outer, mut place, mut kind, mut is_content) = (reference.shape, reference.place, reference.kind, false);
    for _ in 0..MAX_LAYERS {
        let size = shapes[outer].size_with(place.len)?;
        let area = if size == 0 { Area::Open } else { area_of(known, place.address) };
        if area == Area::Dead || size > 0 && area_of(known, place.address.wrapping_add(size - 1)) == Area::Dead {
            return Err(Fault::Dangling);
        }
        if let (Area::Unclaimed(block), false) = (area, kind == EdgeKind::Raw) {
            blocks.push(block.id);
        }
        memory.bytes(place.address, size).ok_or(Fault::Unreadable)?;
        let value = shapes.look_through(memory, outer, place)?;
        let Layout::Pointer(pointer) = &value.shape.layout else {
            return Ok(Some(Landing { outer, address: place.address, value, area, kind, is_content }));
        };
        let Some(pointee) = pointer.value(shapes, memory, value.place.address)? else { return Ok(None) };
        if matches!(pointer.kind, PointerKind::Weak | PointerKind::Raw) {
            kind = pointer.kind.into();
        }
        (outer, place, is_content) = (pointee.shape, pointee.place, pointer.kind.owns());
    }
    Err(Fault::BadValue)
}

/// Whether a value may be a part of some collection, seen as a slice or an array.
fn is_view(heap: HeapView<'_>, value: Inner<'_>) -> bool {
    let Layout::Collection(collection) = &value.shape.layout else { return false };
    let (is_slice, is_scalars) =
        (value.shape.tail_stride.is_some(), heap.shapes[collection.element.shape].traits.inert);
    matches!(collection.storage, Storage::Inline(_)) && (is_slice || is_scalars) && !value.shape.is_zero_sized()
}

/// Whether a value that has no node gets one. It is an error if the value cannot be there.
fn deserves_node(known: Known<'_>, holder: NodeId, landing: Landing<'_>, is_str: bool) -> Read<bool> {
    let (Known { heap, plan, .. }, Landing { outer, address, value, area, kind, is_content }) = (known, landing);
    let place = Place { address, len: value.place.len };
    let fills_block = matches!(area, Area::Unclaimed(block) if header_filling(heap, block, outer, place).is_some());
    let (is_node, is_raw) = (value.shape.is_node() && !is_str, kind == EdgeKind::Raw);
    match area {
        Area::Typed(_) if is_view(heap, value) => return Ok(true),
        // The owner has no such value there: it was popped, replaced or moved out.
        Area::Typed(_) if is_node => return Err(Fault::Dangling),
        Area::Unclaimed(_) if is_raw && !fills_block => return Err(Fault::Misfit),
        Area::Open | Area::Untyped if is_raw && is_node && !may_be_heap(known, landing) => return Err(Fault::Misfit),
        _ if !is_node && !fills_block && !is_content => return Ok(false),
        _ => {}
    }
    // What no variable describes on a stack may be what a move left, most of all if it is a closure's capture.
    let is_on_stack = area == Area::Open && plan.stacks.iter().any(|stack| stack.contains(&address));
    let is_capture = plan.variables.get(holder.0 as usize).is_some_and(|variable| variable.is_alias);
    let rivals = (known, if is_on_stack && is_capture { Protected::RootedOwners } else { Protected::FirmOwners });
    let verifier = if is_on_stack || is_raw { Verifier::new(heap).against(&rivals) } else { Verifier::new(heap) };
    verifier.weigh(outer, place).map(|_| true).ok_or(Fault::Dangling)
}

/// Whether it lies where an allocator that is not understood may keep its blocks.
fn may_be_heap(Known { heap, plan, .. }: Known<'_>, landing: Landing<'_>) -> bool {
    let is_elsewhere = || plan.areas.iter().any(|(range, _)| range.contains(&landing.address));
    landing.area == Area::Open && heap.blocks.is_none() && !is_elsewhere()
}

fn new_value(known: Known<'_>, landing: Landing<'_>) -> End {
    let Landing { outer, address, value, area, kind, is_content } = landing;
    let is_view = is_view(known.heap, value) && !is_content;
    let holding = if is_view { Holding::View { mutable: kind == EdgeKind::Mut } } else { Holding::Inside };
    let block = if let Area::Unclaimed(block) = area { Some(block.id) } else { None };
    let may_have_owner = block.is_some() || may_be_heap(known, landing);
    End::Value { class: class_of(outer, address, value, holding), place: value.place, block, may_have_owner }
}

/// The header with which a value would be all of a block, as after `Box::leak` or `Arc::into_raw`.
pub(in crate::walk) fn header_filling(
    heap: HeapView<'_>,
    block: Block,
    outer: ShapeId,
    place: Place,
) -> Option<Header> {
    let shape = &heap.shapes[outer];
    let size = shape.size_with(place.len).ok()?;
    [Header::None, Header::StrongAndWeak].into_iter().find(|header| {
        let (size, align) = header.block_layout(size, shape.align);
        let counts = header.counts(heap.memory, block.start);
        let has_counts = counts.is_none_or(|(strong, weak)| strong > 0 && strong.max(weak) < MAX_COUNT);
        let fits = heap.blocks.is_some_and(|blocks| blocks.fits(block.size, size, align));
        place.address == block.start + header.content_offset(shape.align) && fits && has_counts
    })
}
