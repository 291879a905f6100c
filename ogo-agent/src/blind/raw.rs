//! What a raw pointer leaves unread: all that it points at, the rest of an array, or what follows a header.

use ogo_query::NodeId;

use super::needs::{Needs, unwrapped};
use super::owners::{crate_at, has_decoders};
use super::pointers::{LOWEST_ADDRESS, untagged};
use super::scan::Source;
use super::unowned::{Target, Typing, Unowned, UnownedBlock};
use super::unread::{Sites, extent};
use crate::graph::{Cause, Flags, HeapGraph, Holding, Site};
use crate::shape::{Header, Layout, Metadata, Pointer, PointerKind, Scalar, Shape, ShapeId, Shapes, arguments};

/// One raw pointer or `dyn` reference.
pub(super) struct Lead<'a> {
    pub site: Site,
    pub holder: NodeId,
    pub pointer: &'a Pointer,
    pub at: u64,
    /// The node that the walk found behind it.
    pub target: Option<NodeId>,
}

pub(super) fn add_pointer(graph: &HeapGraph, unowned: &Unowned<'_>, lead: &Lead<'_>, sites: &mut Sites) {
    let &Lead { site, holder, pointer, .. } = lead;
    let at = lead.at.wrapping_add(pointer.address);
    let Some(word) = graph.memory.word(at).filter(|&word| untagged(word) >= LOWEST_ADDRESS) else { return };
    let resolved = pointer.read(&graph.shapes, &graph.memory, lead.at).ok().flatten().map(|pointee| pointee.shape);
    let pointee = resolved.unwrap_or(pointer.target);
    let source = Source::Word { holder, at, word };
    let target = unowned.target(word);
    if pointer.kind != PointerKind::Raw {
        let is_unknown = resolved.is_some() && matches!(graph.shapes[pointee].layout, Layout::Opaque(_));
        if is_unknown && lead.target.is_none() && !matches!(target, Target::Owned) && crate_at(graph, site) != "std" {
            let unread = sites.add(site, Cause::Vtable, holder);
            unread.declared.insert(pointee);
            unread.sources.push(Source::Bytes { holder: None, range: extent(word, graph.shapes[pointee].size) });
        }
        return;
    }
    if let Some(node) = lead.target.filter(|&node| !graph.nodes.has(node, Flags::INFERRED)) {
        return add_rest_of_block(graph, lead, node, target, sites);
    }
    let is_in_std = crate_at(graph, site) == "std";
    let is_value = !pointer.is_opaque && is_value(&graph.shapes, pointee);
    let (cause, source) = match target {
        Target::Unowned(UnownedBlock { typing: Typing::Pointee, .. }) if !is_value => return,
        _ if is_in_std && matches!(site, Site::Root(_)) => return sites.of_runtime.push(source),
        Target::Unowned(UnownedBlock { typing: Typing::Untyped | Typing::Inferred, .. }) | Target::Mapping(_) => {
            (Cause::Blocks, source)
        }
        // Such as the pointers of iterators.
        _ if has_decoders(crate_at(graph, site)) || !is_value => return,
        Target::Unowned(_) | Target::Owned | Target::Static => {
            let range =
                extent(untagged(word), graph.shapes[pointee].size.max(graph.shapes[pointee].tail_stride.unwrap_or(0)));
            (Cause::Slots, Source::Doubtful { holder, range })
        }
        // The address is disguised, or lies just past the end of a block.
        Target::Nothing if word != untagged(word) || unowned.has_leaks() => (Cause::Blocks, source),
        Target::Elsewhere if unowned.behind(word - 1).is_some() => {
            (Cause::Blocks, Source::Word { holder, at, word: word - 1 })
        }
        Target::Nothing | Target::Elsewhere => return,
    };
    let unread = sites.add(site, cause, holder);
    unread.declared.insert(pointee);
    unread.is_erased |= cause == Cause::Blocks && may_be_header(graph, lead, pointee);
    unread.sources.push(source);
}

/// Whether it could be a node, or hold one.
fn is_value(shapes: &Shapes, pointee: ShapeId) -> bool {
    let shape = &shapes[unwrapped(shapes, pointee)];
    !shape.is_zero_sized()
        && !matches!(shape.layout, Layout::Scalar(_) | Layout::Names(_) | Layout::Pointer(_) | Layout::Text(_))
}

/// Whether the block behind a pointer may hold more than its type says.
fn may_be_header(graph: &HeapGraph, lead: &Lead<'_>, pointee: ShapeId) -> bool {
    let (shape, holder) = (&graph.shapes[pointee], graph.shape(lead.holder));
    let is_argument = || arguments(&holder.name).contains(&shape.name.as_str()) && holder.record().is_some();
    match lead.pointer.metadata {
        _ if lead.pointer.is_opaque => !is_foreign(&graph.shapes, shape) && !is_argument(),
        Metadata::None => {
            !is_argument() && trailing_element(&graph.shapes, shape).is_none() && arguments(&shape.name).is_empty()
        }
        _ => !is_value(&graph.shapes, pointee) || matches!(shape.layout, Layout::Opaque(_)),
    }
}

/// Whether it is how Rust declares a struct that only C knows: `struct sqlite3 { _unused: [u8; 0] }`.
fn is_foreign(shapes: &Shapes, shape: &Shape) -> bool {
    shape.is_zero_sized() && shape.fields().first().is_some_and(|field| shapes[field.slot.shape].name.ends_with("; 0]"))
}

/// The `T` of the `[T; 0]` that a header ends in.
fn trailing_element(shapes: &Shapes, header: &Shape) -> Option<ShapeId> {
    let last = &shapes[unwrapped(shapes, header.fields().last()?.slot.shape)];
    match &last.layout {
        Layout::Collection(array) if last.is_zero_sized() => {
            Some(array.element.shape).filter(|&element| is_value(shapes, element))
        }
        _ => None,
    }
}

/// A pointer whose target fills a block may still lead to more, since an allocator rounds sizes up.
fn add_rest_of_block(graph: &HeapGraph, lead: &Lead<'_>, node: NodeId, target: Target, sites: &mut Sites) {
    let (class, shapes) = (graph.nodes.class(node), &*graph.shapes);
    let room = match target {
        _ if !graph.nodes.has(node, Flags::LOOSE) || crate_at(graph, lead.site) == "std" => return,
        Target::Unowned(filled) if filled.node == node && class.holding == Holding::Content(Header::None) => {
            Some(filled.block)
        }
        Target::Mapping(_) => None,
        _ => return,
    };
    let (holder, pointee) = (graph.shape(lead.holder), &shapes[class.outer]);
    let has_field = |shape: &Shape, is_it: fn(&Layout) -> bool| {
        shape.fields().iter().any(|field| is_it(&shapes[unwrapped(shapes, field.slot.shape)].layout))
    };
    let is_length = |layout: &Layout| matches!(layout, Layout::Scalar(Scalar::Int(_)));
    let is_linked = has_field(pointee, |layout| matches!(layout, Layout::Pointer(it) if it.kind == PointerKind::Raw))
        || pointee.parts().iter().any(|&part| shapes[part].name.contains(&pointee.name));
    // What owns a block cannot be there twice in one size class, nor stay valid once it is dropped.
    let is_proved = room.is_some() && Needs::of(shapes, class.outer).owns_block();
    let may_be_array = has_field(holder, is_length) && !is_linked && !is_proved;
    let omits_argument = holder.record().is_some()
        && arguments(&holder.name).iter().any(|argument| argument.contains("::") && !pointee.name.contains(argument))
        && arguments(&pointee.name).is_empty();
    // Where the blocks are unknown, so is the end of a header's.
    let may_have_tail = room.is_none() && !is_linked && may_be_header(graph, lead, class.outer)
        || room.is_none() && trailing_element(shapes, pointee).is_some();
    if may_be_array || omits_argument || may_have_tail {
        let unread = sites.add(lead.site, Cause::Tails, lead.holder);
        unread.declared.extend(trailing_element(shapes, pointee).or(may_be_array.then_some(class.outer)));
        unread.is_erased |= may_have_tail && trailing_element(shapes, pointee).is_none();
        let whole = room.map(|block| extent(block.start, block.size));
        unread.sources.extend(whole.map(|range| Source::Doubtful { holder: node, range }));
    }
}

/// The bytes between a value that only a pointer gave its type and the end of its block.
pub(super) fn add_tail(graph: &HeapGraph, filled: UnownedBlock, sites: &mut Sites) {
    let UnownedBlock { block, node, .. } = filled;
    let Some(content) = graph.block(node).filter(|it| it.address == block.start && it.size < block.size) else {
        return;
    };
    let range = block.start + content.size..block.start + block.size;
    let (shapes, header) = (&*graph.shapes, graph.shape(node));
    let element = trailing_element(shapes, header);
    let is_written =
        graph.memory.bytes(range.start, range.end - range.start).is_some_and(|tail| tail.iter().any(|&byte| byte != 0));
    // A header that knows its value's type only at run time has a function or a vtable, and one before an array a length.
    let erases = |field: &crate::shape::Field| match &shapes[unwrapped(shapes, field.slot.shape)].layout {
        Layout::Scalar(Scalar::Function) => true,
        Layout::Pointer(pointer) if !pointer.kind.owns() => {
            let is_function = |&part: &ShapeId| matches!(shapes[part].layout, Layout::Scalar(Scalar::Function));
            shapes[pointer.target].parts().iter().any(is_function)
        }
        _ => false,
    };
    let is_header = header.record().is_some()
        && arguments(&header.name).is_empty()
        && graph.counts(node).is_none()
        && (header.fields().iter().any(erases) || !header.traits.points && is_written);
    if element.is_none() && !is_header && !is_written {
        return;
    }
    let unread = sites.add(Site::Type(graph.shape_id(node)), Cause::Tails, node);
    unread.declared.extend(element);
    unread.is_erased |= is_header && element.is_none();
    unread.sources.push(Source::Bytes { holder: Some(node), range });
}
