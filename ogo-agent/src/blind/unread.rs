//! Finds the unions and the raw pointers in typed values that no node accounts for.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::needs::unwrapped;
use super::owners::crate_at;
use super::raw::{self, Lead};
use super::scan::Source;
use super::unowned::{Typing, Unowned, is_of_runtime};
use crate::graph::{Cause, Flags, HeapGraph, Holding, Part, Site};
use crate::shape::{Layout, Name, Opacity, PointerKind, Shape, ShapeId, Storage, crate_of};

/// All that is unread at one site, for one cause.
#[derive(Default)]
pub(super) struct Unread {
    pub count: u64,
    pub declared: BTreeSet<ShapeId>,
    /// What is declared says too little, as `*mut u8` does.
    pub is_erased: bool,
    /// Some of its bytes were not found, so those that were rule nothing out.
    pub is_elsewhere: bool,
    /// One of its holders, in whose other fields may be a vtable.
    pub example: Option<NodeId>,
    pub sources: Vec<Source>,
}

#[derive(Default)]
pub(super) struct Sites {
    pub by_site: BTreeMap<(Site, Cause), Unread>,
    /// The bytes through which std, a lock or a future that is being polled holds blocks.
    pub of_runtime: Vec<Source>,
}

impl Sites {
    /// Counts one more, and gives all that is known of the site.
    pub fn add(&mut self, site: Site, cause: Cause, holder: NodeId) -> &mut Unread {
        let unread = self.by_site.entry((site, cause)).or_default();
        unread.count += 1;
        unread.example.get_or_insert(holder);
        unread
    }
}

struct Finder<'a> {
    graph: &'a HeapGraph,
    unowned: &'a Unowned<'a>,
    sites: &'a mut Sites,
    /// By shape: whether a value of it can have an unread part, short of the structs in it.
    may_hide: FxHashMap<ShapeId, bool>,
    /// The collections and the like that were met through a field, and so go by its name.
    named: FxHashSet<NodeId>,
}

pub(super) fn find(graph: &HeapGraph, unowned: &Unowned<'_>, sites: &mut Sites) {
    let mut finder = Finder { graph, unowned, sites, may_hide: FxHashMap::default(), named: FxHashSet::default() };
    let is_wanted = |class: &crate::graph::Class| {
        let is_own = !is_of_runtime(graph, class) && !matches!(class.holding, Holding::View { .. });
        class.shape.is_variable() || is_own && finder.has_unread_part(class.shape)
    };
    let is_wanted: Vec<_> = graph.nodes.classes.iter().map(is_wanted).collect();
    if is_wanted.contains(&true) {
        let runs = graph.nodes.runs(|class, _| is_wanted[class.0 as usize]);
        let (holders, rest): (Vec<_>, Vec<_>) = runs.map(|(_, run)| run).partition(|run| {
            graph.shape_id(NodeId(run.start)).is_variable() || has_own_site(graph.shape(NodeId(run.start)))
        });
        holders.into_iter().flatten().for_each(|node| finder.holder(NodeId(node)));
        for node in rest.into_iter().flatten().map(NodeId) {
            finder.descend(Site::Type(graph.shape_id(node)), node);
        }
    }
    for filled in unowned.all.iter().filter(|it| it.typing == Typing::Pointee) {
        raw::add_tail(graph, *filled, finder.sites);
    }
}

/// A struct's fields are sites. What lies in a tuple, a collection or a `Box` goes by the field that holds that.
fn has_own_site(shape: &Shape) -> bool {
    shape.record().is_some() && !shape.name.starts_with('(')
}

impl Finder<'_> {
    fn has_unread_part(&mut self, id: ShapeId) -> bool {
        let shape = &self.graph.shapes[id];
        match shape.record() {
            Some(record) => record.declined || record.fields.iter().any(|field| self.may_hide(field.slot.shape)),
            None => self.may_hide(id),
        }
    }

    fn may_hide(&mut self, id: ShapeId) -> bool {
        if let Some(&known) = self.may_hide.get(&id) {
            return known;
        }
        // A type can contain itself, through a `Box`.
        self.may_hide.insert(id, false);
        let shape = &self.graph.shapes[id];
        let answer = match &shape.layout {
            _ if shape.is_zero_sized() || has_own_site(shape) => false,
            Layout::Enum(_) => false,
            Layout::Opaque(_) => true,
            Layout::Pointer(pointer) if pointer.kind == PointerKind::Raw => true,
            // The content of a `Box<dyn Trait>` has a class of its own, where that is unread.
            Layout::Pointer(pointer) if pointer.metadata.is_dynamic() => !pointer.kind.owns(),
            Layout::Pointer(pointer) if !pointer.kind.owns() => false,
            Layout::Wrapper(wrapper) if !wrapper.untyped.is_empty() => true,
            _ if shape.storage().is_some_and(Storage::has_untyped) => true,
            _ => shape.parts().into_iter().any(|part| self.may_hide(part)),
        };
        self.may_hide.insert(id, answer);
        answer
    }

    fn holder(&mut self, node: NodeId) {
        let (graph, id) = (self.graph, self.graph.shape_id(node));
        if id.is_variable() {
            let site = Site::Root(graph.nodes.address(node) as u32);
            return graph.named_part(node, Name::VALUE).into_iter().for_each(|value| self.part(site, value));
        }
        if graph.shape(node).record().is_some_and(|record| record.declined) {
            self.sites.add(Site::Type(id), Cause::Layout, node).is_elsewhere = true;
        }
        for (number, field) in (0..).zip(graph.shape(node).fields()) {
            if self.may_hide(field.slot.shape) {
                let part = graph.field(node, number as usize);
                part.into_iter().for_each(|part| self.part(Site::Field(id, number), part));
            }
        }
    }

    fn part(&mut self, site: Site, part: Part) {
        let graph = self.graph;
        if !self.may_hide(part.shape) {
            return;
        }
        let of_runtime = &mut self.sites.of_runtime;
        let inner = graph.shapes.look_through_each(&graph.memory, part.shape, part.place, |wrapper, address| {
            let ranges = wrapper.untyped.iter().map(|it| address.wrapping_add(it.start)..address.wrapping_add(it.end));
            of_runtime.extend(ranges.map(|range| Source::Bytes { holder: None, range }));
        });
        let Ok(inner) = inner else { return };
        match &inner.shape.layout {
            Layout::Opaque(_) if !graph.is_null_part(part) => {
                self.slots(site, part.holder, inner.id, extent(inner.place.address, inner.shape.size), 1);
            }
            Layout::Pointer(pointer) if !pointer.kind.owns() && pointer.kind != PointerKind::Weak => {
                let lead = Lead { site, holder: part.holder, pointer, at: inner.place.address, target: part.target };
                raw::add_pointer(graph, self.unowned, &lead, self.sites);
            }
            _ => part.target.into_iter().for_each(|target| self.descend(site, target)),
        }
    }

    /// Looks into a node that has no site of its own.
    fn descend(&mut self, site: Site, node: NodeId) {
        let (graph, shape) = (self.graph, self.graph.shape(node));
        if has_own_site(shape) || graph.nodes.has(node, Flags::BLANK) || !self.named.insert(node) {
            return;
        }
        match &shape.layout {
            Layout::Opaque(_) => {
                self.slots(site, node, graph.shape_id(node), extent(graph.nodes.address(node), shape.size), 1);
            }
            Layout::Pointer(_) => self.part(site, graph.content(node)),
            Layout::Collection(_) => self.elements(site, node),
            _ => {}
        }
        for number in 0..shape.fields().len() {
            graph.field(node, number).into_iter().for_each(|part| self.part(site, part));
        }
    }

    fn elements(&mut self, site: Site, node: NodeId) {
        let (graph, place) = (self.graph, self.graph.place(node));
        let Layout::Collection(collection) = &graph.shape(node).layout else { return };
        let _ = collection.storage.untyped(&graph.memory, place, |range| {
            let unread = self.sites.add(Site::Type(graph.shape_id(node)), Cause::Blocks, node);
            unread.is_erased = true;
            unread.sources.push(Source::Bytes { holder: Some(node), range });
        });
        let element = unwrapped(&graph.shapes, collection.element.shape);
        if let Ok(Some(span)) = collection.storage.span(&graph.memory, place)
            && matches!(graph.shapes[element].layout, Layout::Opaque(_))
        {
            return self.slots(
                site,
                node,
                element,
                extent(span.address, span.len.saturating_mul(span.stride)),
                span.len,
            );
        }
        for (name, slot) in [(Name::ITEM, Some(collection.element)), (Name::KEY, collection.key)] {
            if slot.is_some_and(|slot| self.may_hide(slot.shape)) {
                graph.each_element(node, name, |element| self.part(site, element));
            }
        }
    }

    fn slots(&mut self, site: Site, holder: NodeId, shape: ShapeId, range: Range<u64>, count: u64) {
        let Layout::Opaque(why) = self.graph.shapes[shape].layout else { return };
        let source = Source::Bytes { holder: Some(holder), range: range.clone() };
        // std's frames keep a thread's closure in unions long after it has moved on.
        let is_in_std = matches!(site, Site::Root(_)) && crate_at(self.graph, site) == "std";
        if range.is_empty() || is_in_std {
            return self.sites.of_runtime.push(source);
        }
        let cause =
            if matches!(why, Opacity::UnknownVtable | Opacity::SharedVtable) { Cause::Vtable } else { Cause::Slots };
        let unread = self.sites.add(site, cause, holder);
        unread.count += count - 1;
        unread.declared.insert(shape);
        unread.is_erased |= why == Opacity::Undescribed && crate_of(&self.graph.shapes[shape].name) != "std";
        unread.sources.push(source);
    }
}

pub(super) fn extent(address: u64, size: u64) -> Range<u64> {
    address..address.saturating_add(size)
}
