//! Finds the addresses that types with a `Drop` of their own keep as integers, or in buffers of bytes.

use ogo_query::NodeId;
use rustc_hash::FxHashSet;

use super::needs::unwrapped;
use super::owners::has_destructor;
use super::pointers::{LOWEST_ADDRESS, disguises, untagged};
use super::scan::Source;
use super::unowned::{Target, Typing, Unowned};
use super::unread::{Sites, extent};
use crate::graph::{Cause, Flags, HeapGraph, Holding, Part, Site};
use crate::shape::{
    Layout, Name, PointerKind, RecordKind, Scalar, Shape, ShapeId, Span, Storage, arguments, has_crate_decoder,
};

/// How many words of a class are tried, while nothing looks leaked, before it passes as holding plain numbers.
const SAMPLE_WORDS: u64 = 4096;

/// Below this an ordinary number may happen to lie in a heap, so only the start of a block counts.
const LARGEST_USUAL_NUMBER: u64 = 1 << 32;

struct Search<'a> {
    graph: &'a HeapGraph,
    unowned: &'a Unowned<'a>,
    has_destructor: &'a [bool],
    /// How many more words to look at.
    budget: u64,
    seen: FxHashSet<NodeId>,
    pending: Vec<NodeId>,
    found: Vec<(Site, Cause, NodeId, Source)>,
}

pub(super) fn find(graph: &HeapGraph, unowned: &Unowned<'_>, sites: &mut Sites) {
    let has_destructor: Vec<_> =
        graph.nodes.classes.iter().map(|it| has_destructor(graph, &graph.shapes[it.shape])).collect();
    let search = |budget| {
        let (seen, pending, found) = Default::default();
        Search { graph, unowned, has_destructor: &has_destructor, budget, seen, pending, found }
    };
    let mut by_class = vec![Vec::new(); has_destructor.len()];
    let is_wanted = |class: usize| has_destructor[class] || unowned.has_leaks() && is_buffer_of_numbers(graph, class);
    let is_wanted: Vec<_> = (0..has_destructor.len()).map(is_wanted).collect();
    if is_wanted.contains(&true) {
        let runs = graph.nodes.runs(|class, _| is_wanted[class.0 as usize]);
        runs.for_each(|(class, run)| by_class[class.0 as usize].push(run));
    }
    let mut whole = search(u64::MAX);
    let (owners, buffers): (Vec<_>, Vec<_>) =
        by_class.iter().zip(&has_destructor).partition(|(_, is_owner)| **is_owner);
    for (runs, _) in owners.into_iter().filter(|(runs, _)| !runs.is_empty()) {
        let nodes = || runs.iter().cloned().flatten().map(NodeId);
        let mut sample = search(SAMPLE_WORDS);
        if unowned.has_leaks() || sample.finds_in(nodes()) {
            whole.finds_in(nodes());
        }
        add_unstored_argument(graph, nodes(), sites);
    }
    buffers.into_iter().flat_map(|(runs, _)| runs).cloned().flatten().for_each(|node| whole.ownerless(NodeId(node)));
    for (site, cause, holder, source) in whole.found {
        let unread = sites.add(site, cause, holder);
        match (&source, &graph.shape(holder).layout) {
            (Source::Doubtful { .. }, Layout::Collection(spare)) if !graph.shapes[spare.element.shape].traits.inert => {
                unread.declared.insert(spare.element.shape);
            }
            _ => unread.is_erased = true,
        }
        unread.sources.push(source);
    }
}

fn is_buffer_of_numbers(graph: &HeapGraph, class: usize) -> bool {
    let class = &graph.nodes.classes[class];
    let Layout::Collection(collection) = &graph.shapes[class.shape].layout else { return false };
    let element = &graph.shapes[unwrapped(&graph.shapes, collection.element.shape)];
    matches!(element.layout, Layout::Scalar(Scalar::Int(_))) && !matches!(class.holding, Holding::View { .. })
}

/// A type with a `Drop`, a `PhantomData<T>` and only numbers besides keeps its `T`s in or behind those numbers.
fn add_unstored_argument(graph: &HeapGraph, mut nodes: impl Iterator<Item = NodeId>, sites: &mut Sites) {
    let Some(first) = nodes.next() else { return };
    let (shapes, shape) = (&*graph.shapes, graph.shape(first));
    let fields = || shape.fields().iter().map(|field| &shapes[unwrapped(shapes, field.slot.shape)]);
    let is_phantom = |field: &Shape| field.name.starts_with("core::marker::PhantomData<");
    let is_number =
        |field: &Shape| matches!(field.layout, Layout::Scalar(_) | Layout::Names(_)) || field.is_zero_sized();
    let is_storage = |field: &Shape| match &field.layout {
        Layout::Collection(collection) => is_number(&shapes[unwrapped(shapes, collection.element.shape)]),
        layout => matches!(layout, Layout::Scalar(Scalar::Int(_))) && field.size >= 8,
    };
    if fields().any(is_phantom)
        && fields().any(is_storage)
        && fields().all(|field| is_number(field) || is_storage(field))
        && !has_crate_decoder(&shape.name)
    {
        let unread = sites.add(Site::Type(graph.shape_id(first)), Cause::Layout, first);
        unread.count += nodes.count() as u64;
        unread.is_elsewhere = true;
    }
}

/// Whether a generic type has a vector of its argument and numbers beside it, as a ring that bypasses `len` has.
fn may_keep_own_length(graph: &HeapGraph, site: Site, element: ShapeId) -> bool {
    let shapes = &*graph.shapes;
    site.holder().map(|holder| &shapes[holder]).is_some_and(|holder| {
        let is_number = |id| matches!(shapes[unwrapped(shapes, id)].layout, Layout::Scalar(Scalar::Int(_)));
        arguments(&holder.name).contains(&shapes[element].name.as_str())
            && holder.fields().iter().any(|field| is_number(field.slot.shape))
    })
}

impl Search<'_> {
    /// Looks at all that these values own, and says whether it has found anything.
    fn finds_in(&mut self, owners: impl Iterator<Item = NodeId>) -> bool {
        let graph = self.graph;
        for owner in owners {
            for number in 0..graph.shape(owner).fields().len() {
                let site = Site::Field(graph.shape_id(owner), number as u32);
                graph.field(owner, number).into_iter().for_each(|part| self.part(site, part));
                while let Some(node) = self.pending.pop().filter(|_| self.budget > 0) {
                    self.node(site, node);
                }
            }
            self.budget = self.budget.saturating_sub(1);
            if self.budget == 0 {
                break;
            }
        }
        !self.found.is_empty()
    }

    fn part(&mut self, site: Site, part: Part) {
        let graph = self.graph;
        self.budget = self.budget.saturating_sub(1);
        let Ok(inner) = graph.shapes.look_through(&graph.memory, part.shape, part.place) else { return };
        let is_owned = match &inner.shape.layout {
            Layout::Scalar(Scalar::Int(_) | Scalar::F64) if !graph.is_null_part(part) => {
                let words = (0..inner.shape.size / 8).map(|index| inner.place.address.wrapping_add(index * 8));
                return words.for_each(|at| self.word(site, part.holder, at));
            }
            Layout::Pointer(pointer) if pointer.kind == PointerKind::Raw => {
                part.target.is_some_and(|target| graph.nodes.has(target, Flags::LOOSE))
            }
            Layout::Pointer(pointer) => pointer.kind.owns(),
            Layout::Text(_) => false,
            _ => true,
        };
        // What has a `Drop` of its own is searched for itself, and a future or a closure is not its holder's to read.
        let is_part = |&target: &NodeId| {
            let kind = graph.shape(target).record().map(|record| record.kind);
            !self.has_destructor[graph.nodes.class_id(target).0 as usize]
                && !matches!(kind, Some(RecordKind::Future { .. } | RecordKind::Closure | RecordKind::Task))
        };
        if let Some(target) = part.target.filter(|_| is_owned).filter(is_part)
            && self.seen.insert(target)
        {
            self.pending.push(target);
        }
    }

    fn node(&mut self, site: Site, node: NodeId) {
        let graph = self.graph;
        match &graph.shape(node).layout {
            _ if graph.nodes.has(node, Flags::BLANK) => return,
            Layout::Scalar(_) | Layout::Pointer(_) => self.part(site, graph.content(node)),
            Layout::Collection(_) => self.elements(site, node),
            _ => {}
        }
        for number in 0..graph.shape(node).fields().len() {
            graph.field(node, number).into_iter().for_each(|part| self.part(site, part));
        }
    }

    fn elements(&mut self, site: Site, node: NodeId) {
        let (graph, place) = (self.graph, self.graph.place(node));
        let Layout::Collection(collection) = &graph.shape(node).layout else { return };
        let span = collection.storage.span(&graph.memory, place).ok().flatten();
        if let (Storage::Vector(_), Some(span)) = (&collection.storage, span)
            && let Ok(Some(buffer)) = collection.storage.first_buffer(&graph.memory, place)
        {
            let spare = span.address.saturating_add(span.len * span.stride)..buffer.address.saturating_add(buffer.size);
            let is_storage = span.len == 0 && may_keep_own_length(graph, site, collection.element.shape);
            if is_storage || self.unowned.blocks.is_some() && self.leads_on(spare.clone(), 8) {
                self.found.push((site, Cause::Slots, node, Source::Doubtful { holder: node, range: spare }));
            }
        }
        match span.filter(|_| graph.shapes[collection.element.shape].traits.inert) {
            Some(span) => {
                let range = extent(span.address, span.len.saturating_mul(span.stride));
                if self.leads_on(range.clone(), span.stride) {
                    self.found.push((site, Cause::Slots, node, Source::Bytes { holder: Some(node), range }));
                }
            }
            // A sample has no time to go through a large table.
            None if collection.storage.count(&graph.memory, place).is_ok_and(|count| count.len > self.budget) => {
                let edges = graph.edges.of(node).take(self.budget as usize).map(|edge| graph.edges.target(edge));
                self.pending.extend(edges);
            }
            None => {
                for name in [Name::ITEM, Name::KEY] {
                    graph.each_element(node, name, |element| self.part(site, element));
                }
            }
        }
    }

    /// Numbers whose owner has no `Drop` free nothing, but values may lie in them all the same.
    fn ownerless(&mut self, node: NodeId) {
        let graph = self.graph;
        let span = graph.storage(node).and_then(|storage| storage.span(&graph.memory, graph.place(node)).ok()?);
        let Some(Span { address, len, stride }) = span.filter(|_| !self.seen.contains(&node)) else { return };
        let range = extent(address, len.saturating_mul(stride));
        if graph.memory.words(range.clone()).any(|(_, word)| self.unowned.leaked_at(word).is_some()) {
            // A list of addresses is only a record of leaks. Bytes have no meaning of their own.
            let source = if stride < 8 {
                Source::Doubtful { holder: node, range }
            } else {
                Source::Bytes { holder: None, range }
            };
            self.found.push((Site::Type(graph.shape_id(node)), Cause::Slots, node, source));
        }
    }

    fn word(&mut self, site: Site, holder: NodeId, at: u64) {
        if let Some(word) = self.graph.memory.word(at).filter(|&word| self.may_be_address(at, word)) {
            self.found.push((site, Cause::Blocks, holder, Source::Word { holder, at, word }));
        }
    }

    /// Whether some word of these elements may be an address.
    fn leads_on(&mut self, range: std::ops::Range<u64>, stride: u64) -> bool {
        let step = if stride < 8 && self.unowned.has_leaks() { 1 } else { 8 };
        let first = range.start.next_multiple_of(step);
        let words = (range.end.saturating_sub(first).saturating_sub(8 - step) / step).min(self.budget);
        self.budget -= words;
        (0..words).map(|index| first + index * step).any(|at| match self.graph.memory.word(at) {
            Some(word) if at.is_multiple_of(8) => self.may_be_address(at, word),
            word => word.is_some_and(|word| self.unowned.leaked_at(word).is_some()),
        })
    }

    fn may_be_address(&self, at: u64, word: u64) -> bool {
        if word < LOWEST_ADDRESS {
            return false;
        }
        match self.unowned.target(word) {
            Target::Unowned(target) => {
                let is_near_start = untagged(word) - target.block.start < 8;
                let is_known =
                    target.typing == Typing::Pointee && !self.graph.nodes.has(target.node, Flags::UNREACHABLE);
                !is_known && (is_near_start || word > LARGEST_USUAL_NUMBER)
            }
            Target::Mapping(_) => word > LARGEST_USUAL_NUMBER,
            Target::Nothing if self.unowned.has_leaks() => {
                disguises(word, at, 0).any(|address| self.unowned.leaked_at(address).is_some())
            }
            _ => false,
        }
    }
}
