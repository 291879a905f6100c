//! Turns findings into nodes and relationships.

use std::collections::VecDeque;

use ogo_query::NodeId;

use super::elements::Wide;
use super::findings::{Finding, Link, Other, Targets, WeakPointer};
use crate::arch;
use crate::graph::{EdgeId, EdgeKind, Edges, GapKind, Nodes};
use crate::shape::{Fault, Name, Place, ShapeId};
use crate::view::HeapView;
use crate::walk::builder::{Builder, Claim, Origin, Site};
use crate::walk::lookups::Lookups;
use crate::walk::variables::Variables;
use crate::walk::weak::WeakEdge;

/// How many findings ahead of the one being recorded to ask for a block's owner.
const LOOKAHEAD: usize = 16;

/// What this phase leaves to the others.
#[derive(Default)]
pub(in crate::walk) struct Found {
    pub references: Vec<Reference>,
    /// The `Weak`s whose values had no owner when they were met.
    pub weak: Vec<WeakEdge>,
    pub variables: Variables,
    pub lookups: Lookups,
    /// The pass has made as many nodes as it may, and has left some unread.
    pub is_over_budget: bool,
}

/// A reference or a raw pointer, whose edge has no end yet.
#[derive(Clone, Copy)]
pub(in crate::walk) struct Reference {
    pub origin: Origin,
    pub edge: EdgeId,
    pub kind: EdgeKind,
    pub shape: ShapeId,
    pub place: Place,
    pub size: u64,
    pub is_firm: bool,
}

/// Where the edges go.
#[derive(Clone, Copy)]
pub(super) enum Row {
    Append,
    /// Each element has its edge already, from this one on.
    Reserved(EdgeId),
}

pub(super) struct Recorder<'r, 'a> {
    pub heap: HeapView<'a>,
    pub graph: &'r mut Builder<'a>,
    pub found: &'r mut Found,
    pub max_nodes: u32,
}

impl Recorder<'_, '_> {
    /// Takes findings off the front. It stops at a wide collection, whose elements must be recorded before the rest.
    #[inline(always)]
    pub fn record(&mut self, findings: &mut &[Finding], others: &mut VecDeque<Other>, row: Row) -> Option<Wide> {
        let mut rest = *findings;
        while let Some(finding) = rest.split_off_first() {
            // Another core has written the findings, and their blocks lie anywhere.
            arch::prefetch(rest.as_ptr().wrapping_add(2 * LOOKAHEAD));
            if let Some(&Finding::Content { claim: Claim { block: Some(block), .. }, .. }) = rest.get(LOOKAHEAD) {
                self.graph.owners.prefetch(block);
            }
            match *finding {
                Finding::End(rows) => self.graph.edges.end_rows(rows),
                Finding::Node { link, class, place } => {
                    let node = self.graph.add_owned(class, place);
                    self.link(row, link, node);
                }
                Finding::Content { link, ref claim } => match self.graph.claim(claim) {
                    Ok(node) => self.link(row, link, node),
                    Err(fault) => self.refuse(link, fault, claim.place.address),
                },
                Finding::Buffer { ref request, block, is_firm } => {
                    let block = block.unwrap_or_else(|| self.graph.owners.assume(*request));
                    if let Err(fault) = self.graph.claim_buffer(self.holder(), block, is_firm) {
                        rest = self.give_up(fault, rest, others);
                    }
                }
                Finding::Other => {
                    if let Some(wide) = self.record_other(others, row) {
                        *findings = rest;
                        return Some(wide);
                    }
                }
            }
        }
        None
    }

    /// Whether the budget allows this many more nodes and relationships.
    #[inline]
    pub fn has_room_for(&mut self, elements: u64) -> bool {
        let fits = |count: u32, limit: u32| u64::from(count).saturating_add(elements) <= limit.into();
        let has_room = fits(self.graph.nodes.len(), self.max_nodes) && fits(self.graph.edges.len(), Nodes::LIMIT);
        self.found.is_over_budget |= !has_room;
        !self.found.is_over_budget
    }

    #[inline(always)]
    fn holder(&self) -> NodeId {
        NodeId(self.graph.edges.row_count())
    }

    fn origin(&self, link: Link) -> Origin {
        Origin { holder: self.holder(), name: link.name(), position: link.position() }
    }

    #[inline(always)]
    fn link(&mut self, row: Row, link: Link, node: NodeId) {
        match row {
            Row::Append => _ = self.graph.edges.push(link.label, link.number, node),
            Row::Reserved(first) => self.graph.edges.set_target(first + link.number, node),
        }
    }

    #[cold]
    fn refuse(&mut self, link: Link, fault: Fault, address: u64) {
        let origin = self.origin(link);
        self.graph.reject(origin, fault.into());
        self.graph.notes.stray_pointers.push((origin, address));
    }

    /// Leaves the node blank, and returns the findings after its own.
    #[cold]
    fn give_up<'f>(&mut self, fault: Fault, findings: &'f [Finding], others: &mut VecDeque<Other>) -> &'f [Finding] {
        self.add_gap(fault.into(), None);
        self.graph.leave_blank(self.holder());
        let (own, rest) = findings.split_at(findings.iter().take_while(|it| !matches!(it, Finding::End(_))).count());
        others.drain(..own.iter().filter(|it| matches!(it, Finding::Other)).count());
        rest
    }

    fn add_gap(&mut self, kind: GapKind, field: Option<Name>) {
        let holder = self.holder();
        match field {
            Some(name) => self.graph.add_gap(holder, name, kind),
            None => self.graph.notes.gaps.add(kind, Site::Type(self.graph.nodes.class(holder).shape)),
        }
    }

    /// Returns a wide collection unrecorded.
    #[inline(never)]
    fn record_other(&mut self, others: &mut VecDeque<Other>, row: Row) -> Option<Wide> {
        let (holder, memory) = (self.holder(), self.heap.memory);
        match others.pop_front()? {
            Other::Wide(wide) => return Some(wide),
            Other::Wrapped(finding, untyped) => {
                let next = NodeId(self.graph.nodes.len());
                self.record(&mut &[finding][..], others, row);
                for range in untyped.into_iter().filter(|_| next.0 < self.graph.nodes.len()) {
                    self.graph.notes.leave_untyped(next, Name::GUESS, range);
                }
            }
            Other::Loose { link, class, place, variable } => {
                let node = self.graph.add_loose(class, place);
                self.graph.in_variables.extend(variable.map(|null_parts| (node, null_parts)));
                self.link(Row::Append, link, node);
            }
            Other::Span { label, class, span } if self.has_room_for(span.len) => {
                self.graph.expect_nodes(span.len as usize);
                self.graph.add_span(label, class, span);
            }
            Other::Boxes { label, class, boxes } if self.has_room_for(boxes.span.len) => {
                self.graph.add_elements(label, class, boxes.starts(memory).map(|it| it.wrapping_add(boxes.content)));
            }
            Other::References { link, shape, targets: Targets::One { place, size }, is_firm } => {
                self.add_reference(link, (shape, place, size), is_firm);
            }
            Other::References { link, shape, targets: Targets::Elements(span), is_firm }
                if self.has_room_for(span.len) =>
            {
                for index in 0..span.len {
                    let target = (shape, Place::at(span.address + index * span.stride), self.heap.shapes[shape].size);
                    self.add_reference(Link { number: index as u32, ..link }, target, is_firm);
                }
            }
            Other::Weak { link, pointer, is_firm } => self.add_weak(link, pointer, is_firm),
            Other::Static(extent) => self.found.variables.live.insert(extent),
            Other::Local(local) => {
                self.found.lookups.add(local.examined.lookups);
                self.found.variables.add_local(holder, local, self.graph);
            }
            Other::Saved(examined) => {
                self.found.lookups.add(examined.lookups);
                self.found.variables.add(examined, &mut self.graph.owners);
            }
            Other::Null(link) => self.graph.notes.make_null(self.origin(link)),
            Other::Gap(kind, field) => self.add_gap(kind, field),
            Other::Untyped(name, range) => self.graph.notes.leave_untyped(holder, name, range),
            Other::Blank => self.graph.leave_blank(holder),
            Other::Function(code) => {
                self.graph.notes.functions.entry(code).or_insert_with(|| self.heap.shapes.function_name(code));
            }
            Other::OverBudget | Other::Span { .. } | Other::Boxes { .. } | Other::References { .. } => {
                self.found.is_over_budget = true;
            }
        }
        None
    }

    fn add_reference(&mut self, link: Link, (shape, place, size): (ShapeId, Place, u64), is_firm: bool) {
        let (origin, kind) = (self.origin(link), link.label.kind());
        let edge = self.graph.edges.push(link.label, link.number, Edges::NOWHERE);
        self.found.references.push(Reference { origin, edge, kind, shape, place, size, is_firm });
    }

    fn add_weak(&mut self, link: Link, WeakPointer { request, block, content }: WeakPointer, is_firm: bool) {
        let (origin, owners) = (self.origin(link), &mut self.graph.owners);
        let block = block.unwrap_or_else(|| owners.assume(request));
        if is_firm {
            owners.add_firm_weak_claim(block);
        }
        let has_owner = owners.owner(block).is_some();
        if let Some(content) = content {
            let edge = self.graph.edges.push(link.label, link.number, Edges::NOWHERE);
            let weak = WeakEdge { origin, edge, block, content };
            if has_owner { weak.connect(self.graph) } else { self.found.weak.push(weak) }
        } else if !has_owner {
            owners.assign_without_value(block, origin.holder);
            self.graph.notes.weak_blocks.push((origin.holder.0, request.size));
        }
    }
}
