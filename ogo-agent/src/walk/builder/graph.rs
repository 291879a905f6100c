//! Adds nodes, so that one value is one node and one block has one owner.

use std::collections::BTreeMap;
use std::sync::Arc;

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::block_owners::BlockOwners;
use super::classes::Classes;
use super::content::Content;
use super::gaps::Site;
use super::notes::{Notes, Origin};
use super::ownership::{Decision, Hold, decide};
use crate::allocator::BlockId;
use crate::graph::{
    Class, ClassId, EdgeKind, EdgeLabel, Edges, Evidence, Flags, GapKind, Holding, LateEdge, Nodes, RootRecord, State,
};
use crate::shape::{Fault, Name, Place, Read, ShapeId, Shapes, Span};
use crate::target::Memory;
use crate::view::HeapView;

/// Arrays of more nodes than this are quicker to fill in huge pages. A small heap is better off in small ones.
const WORTH_HUGE_PAGES: usize = 1 << 20;

/// The parts of a variable that are no values, because they were moved or optimised out, by shape and address.
pub(in crate::walk) type NullParts = Arc<FxHashSet<(ShapeId, u64)>>;

/// An owning pointer's claim on a block, with the node that its content would be.
#[derive(Clone, Copy, Debug)]
pub(in crate::walk) struct Claim {
    pub class: ClassId,
    pub place: Place,
    /// Absent where no allocator can be asked.
    pub block: Option<BlockId>,
    pub hold: Hold,
    pub is_firm: bool,
}

pub(in crate::walk) struct Builder<'a> {
    pub nodes: Nodes,
    pub edges: Edges,
    pub owners: BlockOwners<'a>,
    pub notes: Notes,
    pub roots: Vec<RootRecord>,
    /// The nodes that lie in the bytes of a maybe-moved variable.
    pub in_variables: BTreeMap<NodeId, NullParts>,
    memory: &'a Memory,
    shapes: &'a Shapes,
    classes: &'a Classes,
    late_edges: Vec<LateEdge>,
    /// The nodes that cannot be found from the owner of a block.
    loose: FxHashMap<(Place, ShapeId), NodeId>,
    /// Whether an owner may yet turn up for one of those. Until then new nodes need not be looked up among them.
    has_unowned_loose: bool,
}

impl<'a> Builder<'a> {
    pub fn new(heap: HeapView<'a>, classes: &'a Classes) -> Self {
        let (nodes, edges, notes, roots, in_variables, late_edges, loose) = Default::default();
        let (HeapView { memory, shapes, .. }, owners, has_unowned_loose) = (heap, BlockOwners::new(heap.blocks), false);
        Self {
            nodes,
            edges,
            owners,
            notes,
            roots,
            in_variables,
            memory,
            shapes,
            classes,
            late_edges,
            loose,
            has_unowned_loose,
        }
    }

    pub fn expect_nodes(&mut self, count: usize) {
        if count > WORTH_HUGE_PAGES {
            self.nodes.reserve(count);
            self.edges.reserve(count, count + count / 2);
        }
    }

    pub fn class(&mut self, class: Class) -> ClassId {
        let id = self.classes.id(class);
        self.update_classes();
        id
    }

    /// Learns of the classes that readers have added.
    #[inline]
    pub fn update_classes(&mut self) {
        self.classes.update(&mut self.nodes.classes);
    }

    pub fn add_root(&mut self, kind: ShapeId, record: RootRecord) -> NodeId {
        self.roots.push(record);
        let class = self.class(Class::bare(kind));
        self.nodes.push(class, Place::at(self.roots.len() as u64 - 1), Flags::NONE)
    }

    /// The node for a value that its owner leads to.
    #[inline(always)]
    pub fn add_owned(&mut self, class: ClassId, place: Place) -> NodeId {
        if self.has_unowned_loose
            && let Some(&known) = self.loose_key(class, place).and_then(|key| self.loose.get(&key))
        {
            // An owner knows more than a reference did: the lock around the value, and the block that it fills.
            self.nodes.set_class(known, class);
            return known;
        }
        self.nodes.push(class, place, Flags::NONE)
    }

    /// Adds owned values, and the edges from the row being written to them as its elements.
    pub fn add_elements(&mut self, label: EdgeLabel, class: ClassId, addresses: impl Iterator<Item = u64>) {
        if self.has_unowned_loose {
            let nodes: Vec<_> = addresses.map(|address| self.add_owned(class, Place::at(address)).0).collect();
            return self.edges.push_elements(label, nodes.into_iter());
        }
        let first = self.nodes.len();
        self.nodes.push_all(class, addresses);
        self.edges.push_elements(label, first..self.nodes.len());
    }

    /// The same for values that lie one after another, which then take no memory of their own.
    pub fn add_span(&mut self, label: EdgeLabel, class: ClassId, span: Span) {
        if self.has_unowned_loose {
            return self.add_elements(label, class, (0..span.len).map(|index| span.address + index * span.stride));
        }
        let first = self.nodes.len();
        self.nodes.push_span(class, span);
        self.edges.push_elements(label, first..self.nodes.len());
    }

    /// The node for a value that lies in a variable, or that only a reference leads to.
    pub fn add_loose(&mut self, class: ClassId, place: Place) -> NodeId {
        match self.loose_key(class, place) {
            Some(key) => *self.loose.entry(key).or_insert_with(|| self.nodes.push(class, place, Flags::LOOSE)),
            None => self.nodes.push(class, place, Flags::NONE),
        }
    }

    /// Says that the owner of some loose node may still be found, and must then lead to that node.
    pub fn expect_owner_of_loose(&mut self) {
        self.has_unowned_loose = true;
    }

    pub fn loose_node(&self, shape: ShapeId, place: Place) -> Option<NodeId> {
        self.loose.get(&(place, shape)).copied()
    }

    /// Values without a size share their addresses, so each is a node of its own.
    fn loose_key(&self, class: ClassId, place: Place) -> Option<(Place, ShapeId)> {
        let shape = self.nodes.classes[class.0 as usize].shape;
        (self.shapes[shape].size_with(place.len) != Ok(0)).then_some((place, shape))
    }

    /// The node for what an owning pointer points at.
    #[inline(always)]
    pub fn claim(&mut self, claim: &Claim) -> Read<NodeId> {
        let block = claim.block.map_or_else(|| self.assume_block(claim), Ok)?;
        let Some(owner) = self.owners.owner(block) else {
            if claim.hold == Hold::Counted && self.is_dropped(claim) {
                return Err(Fault::Dangling);
            }
            let node = self.add_owned(claim.class, claim.place);
            self.owners.assign(block, node, claim.is_firm);
            return Ok(node);
        };
        self.contest(block, owner, (claim.hold, claim.class), claim.is_firm).map(|()| owner)
    }

    /// Asked only at the first claim, since the counts lie in the block, which later claims need not touch.
    #[inline(never)]
    fn is_dropped(&self, claim: &Claim) -> bool {
        let class = &self.nodes.classes[claim.class.0 as usize];
        let (Holding::Content(header), Some(block)) = (class.holding, class.block(self.shapes, claim.place)) else {
            return false;
        };
        header.is_dropped(self.memory, block.address)
    }

    #[inline(never)]
    fn assume_block(&mut self, claim: &Claim) -> Read<BlockId> {
        let request = self.nodes.classes[claim.class.0 as usize].block(self.shapes, claim.place);
        Ok(self.owners.assume(request.ok_or(Fault::Dangling)?))
    }

    /// As [`claim`](Self::claim), for a pointer that is no proof of ownership.
    pub fn claim_softly(&mut self, content: Content, block: Option<BlockId>, hold: Hold) -> Read<NodeId> {
        let (class, count) = (self.class(content.class), self.nodes.len());
        let node = self.claim(&Claim { class, place: content.place, block, hold, is_firm: false })?;
        if node.0 >= count {
            content.untyped.into_iter().for_each(|range| self.notes.leave_untyped(node, Name::GUESS, range));
        }
        Ok(node)
    }

    /// Makes a string or a collection account for one of its buffers.
    #[inline(always)]
    pub fn claim_buffer(&mut self, holder: NodeId, block: BlockId, is_firm: bool) -> Read<()> {
        match self.owners.owner(block) {
            Some(owner) => self.contest(block, owner, (Hold::Buffer, self.nodes.class_id(holder)), is_firm),
            None => {
                self.owners.assign(block, holder, is_firm);
                Ok(())
            }
        }
    }

    #[inline(always)]
    fn contest(&mut self, block: BlockId, owner: NodeId, (hold, class): (Hold, ClassId), is_firm: bool) -> Read<()> {
        let claimed = &self.nodes.classes[class.0 as usize];
        let has_firm_holder = || self.owners.firm_claims(block) > 0;
        let decision = decide(self.shapes, (hold, claimed), self.nodes.class(owner), has_firm_holder);
        if is_firm {
            self.owners.add_firm_claim(block);
            if decision == Decision::Dispute {
                self.owners.dispute(block, if hold == Hold::Buffer { claimed.shape } else { claimed.outer });
            }
        }
        if decision == Decision::Share { Ok(()) } else { Err(Fault::SecondOwner) }
    }

    /// Adds an edge to a row that has been written.
    pub fn link_late(&mut self, start: NodeId, name: Name, kind: EdgeKind, end: NodeId) {
        self.late_edges.push(LateEdge { start, label: EdgeLabel::new(name, kind, false), end });
    }

    /// Puts the late edges in their rows, and removes the edges that found no end.
    pub fn finish_edges(&mut self) {
        self.edges.finish(std::mem::take(&mut self.late_edges));
    }

    /// Notes a gap at a field of a node, or at a variable.
    pub fn add_gap(&mut self, holder: NodeId, name: Name, kind: GapKind) {
        let shape = self.nodes.class(holder).shape;
        self.notes.gaps.add(kind, if shape.is_variable() { Site::Variable(holder) } else { Site::Field(shape, name) });
    }

    /// Makes a field read as `null`, and says why.
    #[cold]
    pub fn reject(&mut self, origin: Origin, kind: GapKind) {
        self.notes.make_null(origin);
        self.add_gap(origin.holder, origin.name, kind);
    }

    /// Gives up on all of a node. Its bytes are scanned instead, so that what they do point at does not look leaked.
    #[cold]
    pub fn leave_blank(&mut self, node: NodeId) {
        self.nodes.set(node, Flags::BLANK, true);
        let (start, size) = (self.nodes.address(node), self.shapes[self.nodes.class(node).shape].size);
        self.notes.leave_untyped(node, Name::GUESS, start..start.saturating_add(size));
    }

    /// A variable that is stale or optimised out has no value.
    pub fn set_state(&mut self, variable: NodeId, state: State, evidence: Evidence) {
        if let Some(RootRecord::Variable(record)) = self.roots.get_mut(variable.0 as usize) {
            record.state = state;
            record.value = record.value.filter(|_| state.has_value());
            self.notes.explain(variable, evidence);
        }
    }
}
