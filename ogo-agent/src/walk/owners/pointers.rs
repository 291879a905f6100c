//! Reads one pointer, or the buffers of one collection.

use super::findings::{Finding, Findings, Link, Other, Targets, WeakPointer};
use crate::graph::GapKind;
use crate::shape::{Fault, Layout, Place, Pointee, Pointer, PointerKind, Read, Storage};
use crate::view::HeapView;
use crate::walk::builder::{Claim, ClassCache, Content, Hold};
use crate::walk::variables::Context;

/// A pointer in the node that is being read.
#[derive(Clone, Copy)]
pub(super) struct Held<'a> {
    pub pointer: &'a Pointer,
    pub link: Link,
    /// Whether it lies in no maybe-moved variable.
    pub is_firm: bool,
}

#[inline]
pub(super) fn read_owner(
    Context { heap, plan, .. }: Context<'_>,
    Held { pointer, link, is_firm }: Held<'_>,
    pointee: Pointee,
    classes: &mut ClassCache<'_>,
    found: &mut Findings,
) -> Read<()> {
    let link = link.with_kind(pointer.kind.into());
    let (finding, untyped) = if pointee.block.size == 0 || plan.is_tree {
        let Content { class, place, untyped } = Content::trusted(heap, pointer.header, pointee)?;
        (Finding::Node { link, class: classes.id(class), place }, untyped)
    } else {
        let block = found.lookups.find(heap, pointee.block)?;
        let Content { class, place, untyped } = Content::read(heap, pointer.header, pointee)?;
        let claim = Claim { class: classes.id(class), place, block, hold: Hold::of(pointer.kind), is_firm };
        (Finding::Content { link, claim }, untyped)
    };
    if untyped.is_empty() {
        found.push(finding);
    } else {
        found.add(Other::Wrapped(finding, untyped));
    }
    Ok(())
}

/// Reads a reference, a raw pointer or a `Weak`. Later phases follow them.
pub(super) fn read_non_owner(heap: HeapView<'_>, held: Held<'_>, at: u64, found: &mut Findings) -> Read<()> {
    let Held { pointer, link, is_firm } = held;
    let pointee = match pointer.read(heap.shapes, heap.memory, at) {
        Ok(None) => return Ok(()),
        // A waker's vtable has said what it points at.
        Ok(Some(pointee)) if pointer.is_opaque && pointee.shape != pointer.target => pointee,
        Ok(Some(_)) | Err(_) if pointer.is_opaque => {
            found.skip(link, GapKind::OpaquePointer, at.wrapping_add(pointer.address), size_of::<u64>() as u64);
            return Ok(());
        }
        read => read?.ok_or(Fault::Dangling)?,
    };
    let (link, Pointee { block: request, shape, place }) = (link.with_kind(pointer.kind.into()), pointee);
    // Most `&str`s are literals, which nothing owns and nothing frees.
    let is_constant = || heap.memory.region(place.address).is_some_and(|region| !region.writable);
    match &heap.shapes[shape].layout {
        _ if pointer.kind == PointerKind::Weak => {
            let block = found.lookups.find(heap, request)?;
            let (strong, _) = pointer.header.counts(heap.memory, request.address).ok_or(Fault::Unreadable)?;
            let content = (strong > 0).then(|| Content::read(heap, pointer.header, pointee));
            found.add(Other::Weak { link, pointer: WeakPointer { request, block, content }, is_firm });
        }
        Layout::Text(text) if request.size == 0 || is_constant() => _ = text.bytes(heap.memory, place)?,
        _ => found.add(Other::References { link, shape, targets: Targets::One { place, size: request.size }, is_firm }),
    }
    Ok(())
}

#[inline]
pub(super) fn read_buffers(
    Context { heap, plan, .. }: Context<'_>,
    (storage, place): (&Storage, Place),
    mut is_firm: bool,
    found: &mut Findings,
) -> Read<()> {
    storage.count(heap.memory, place)?;
    if plan.is_tree {
        return Ok(());
    }
    storage.buffers(heap.memory, place, |request| {
        let block = found.lookups.find(heap, request)?;
        // A variable stands or falls with its first buffer, and the others hang from that one.
        found.push(Finding::Buffer { request, block, is_firm: std::mem::replace(&mut is_firm, true) });
        Ok(())
    })
}
