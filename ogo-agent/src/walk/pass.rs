//! One walk over the heap: its state, and the order of its phases.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Input;
use super::borrows::Deferred;
use super::candidates::Candidates;
use super::gaps::{Gaps, Site};
use super::infer::Ties;
use super::ledger::Ledger;
use super::locate::Extents;
use super::plan::Plan;
use super::settle::Verdicts;
use super::shortcut::Routine;
use super::suspects::{SuspectId, Suspects};
use crate::allocator::Blocks;
use crate::graph::{
    Class, ClassId, EdgeId, EdgeKind, EdgeLabel, Edges, Flags, Holding, LateEdge, Nodes, Position, RootRecord, State,
    VariableRecord,
};
use crate::shape::{Fault, Inner, Name, Place, ShapeId, Shapes};
use crate::target::Memory;

/// How many nodes ahead of the one being read to ask for memory.
pub(super) const LOOKAHEAD: u32 = 16;

/// How many nodes are read between two looks at the budget, and between two reports of progress.
const LONGEST_RUN: u32 = 256;
const PROGRESS_STEP: u32 = 1 << 16;

/// The pass has made as many nodes as it may.
pub(super) struct OverBudget;

/// The field, element or key that is being followed.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub holder: NodeId,
    pub name: Name,
    pub position: Position,
    /// The variable whose own bytes it lies in.
    pub suspect: Option<SuspectId>,
    pub is_loose: bool,
}

/// Bytes of a node that may hold pointers.
pub(super) struct Untyped {
    pub holder: NodeId,
    pub name: Name,
    pub range: Range<u64>,
}

/// Nodes are read in the order of their ids, so the list of nodes is the queue and each row of edges is written once.
pub(super) struct Pass<'a> {
    pub memory: &'a Memory,
    pub shapes: &'a Shapes,
    pub blocks: Option<&'a Blocks>,
    pub plan: &'a Plan,
    pub verdicts: &'a Verdicts,
    progress: &'a dyn Fn(u32),
    node_budget: u32,
    is_over_budget: bool,

    pub nodes: Nodes,
    pub edges: Edges,
    pub late_edges: Vec<LateEdge>,
    classes_by_shape: Vec<SmallVec<[ClassId; 2]>>,
    /// By class.
    pub routines: Vec<Option<Rc<Routine>>>,
    pub ledger: Ledger<'a>,
    pub suspects: Suspects,
    pub deferred: Deferred,
    pub extents: Extents,
    /// The nodes that cannot be found from the owner of a block.
    pub loose: FxHashMap<(Place, ShapeId), NodeId>,
    /// Once a borrow has made a node of a value on the heap, that value's owner may turn up too.
    pub is_adopting: bool,
    /// What every new node gets.
    pub flags: Flags,
    /// The nodes before this one were reached from roots by typed pointers that keep them alive.
    pub first_unrooted: NodeId,

    pub roots: Vec<RootRecord>,
    pub values: Vec<Option<NodeId>>,
    pub voids: Vec<(u32, u64)>,
    pub weak_blocks: Vec<(u32, u64)>,
    pub functions: BTreeMap<u64, String>,
    pub untyped: Vec<Untyped>,
    /// Raw pointers whose targets did not check out, with the address that each holds.
    pub stray_pointers: Vec<(Origin, u64)>,
    /// The blocks whose type was chosen among candidates, with their nodes.
    pub inferred: Vec<(NodeId, Range<u64>)>,
    pub ties: Ties,
    /// The types that blocks without one may have.
    pub untyped_candidates: BTreeSet<ShapeId>,
    pub gaps: Gaps,
    pub longest_list: u64,
}

impl<'a> Pass<'a> {
    pub fn new(input: Input<'a>, verdicts: &'a Verdicts, node_budget: u32) -> Self {
        let Input { memory, shapes, blocks, plan, progress, .. } = input;
        Self {
            memory,
            shapes,
            blocks,
            plan,
            verdicts,
            progress,
            node_budget,
            is_over_budget: false,
            nodes: Nodes::default(),
            edges: Edges::default(),
            late_edges: Vec::new(),
            classes_by_shape: Vec::new(),
            routines: Vec::new(),
            ledger: Ledger::new(memory, blocks),
            suspects: Suspects::default(),
            deferred: Deferred::default(),
            extents: Extents::default(),
            loose: FxHashMap::default(),
            is_adopting: false,
            flags: Flags::NONE,
            first_unrooted: Edges::NOWHERE,
            roots: Vec::new(),
            values: Vec::new(),
            voids: Vec::new(),
            weak_blocks: Vec::new(),
            functions: BTreeMap::new(),
            untyped: Vec::new(),
            stray_pointers: Vec::new(),
            inferred: Vec::new(),
            ties: Ties::default(),
            untyped_candidates: BTreeSet::new(),
            gaps: Gaps::default(),
            longest_list: 0,
        }
    }

    /// From the surest evidence to the weakest: owners, borrows, `Weak`s, and last the bytes of unreached blocks.
    pub fn run(&mut self, candidates: &mut Candidates) -> Result<(), OverBudget> {
        // About every other node has a block of its own.
        self.expect_nodes((2 * self.blocks.map_or(0, Blocks::len)).min(self.node_budget as usize));
        self.add_roots();
        self.add_values();
        self.follow_borrows()?;
        self.first_unrooted = NodeId(self.nodes.len());
        self.follow_weak_pointers()?;
        self.type_unclaimed_blocks(candidates)?;
        self.retry_raw_pointers();
        Ok(())
    }

    /// The first nodes are the plan's variables, and the next its threads and frames.
    fn add_roots(&mut self) {
        let plan = self.plan;
        let container_node = |index: usize| NodeId((plan.variables.len() + index) as u32);
        for variable in &plan.variables {
            let (name, path) = (variable.name.clone(), variable.path.clone());
            let state = if variable.address.is_some() { State::Live } else { State::OptimizedOut };
            let value = variable.address.map(|address| (variable.shape, address));
            let end = self.add_root(variable.kind, RootRecord::Variable(VariableRecord { name, path, state, value }));
            let name = if variable.kind == ShapeId::LOCAL { Name::LOCAL } else { Name::TLS };
            if let Some(container) = variable.container {
                self.link_late(container_node(container), name, EdgeKind::Inline, end);
            }
        }
        for container in &plan.containers {
            let kind = if container.parent.is_some() { ShapeId::FRAME } else { ShapeId::THREAD };
            let end = self.add_root(kind, container.record.clone());
            if let Some(thread) = container.parent {
                self.link_late(container_node(thread), Name::FRAME, EdgeKind::Inline, end);
            }
        }
    }

    pub fn add_root(&mut self, kind: ShapeId, record: RootRecord) -> NodeId {
        self.roots.push(record);
        let class = self.class(Class::bare(kind));
        self.nodes.push(class, Place::at(self.roots.len() as u64 - 1), Flags::NONE)
    }

    /// Reads every node that has not been read, and so all that those own.
    pub fn drain(&mut self) -> Result<(), OverBudget> {
        while self.edges.row_count() < self.nodes.len() {
            let first = NodeId(self.edges.row_count());
            if self.nodes.has(first, Flags::LOOSE) {
                self.expand(first);
                self.edges.end_row();
            } else {
                self.read_run(first);
            }
            if !self.has_room_for(0) {
                return Err(OverBudget);
            } else if first.0 / PROGRESS_STEP < self.edges.row_count() / PROGRESS_STEP {
                (self.progress)(self.edges.row_count());
            }
        }
        Ok(())
    }

    /// Reads some of the nodes from `first` on that are just like it.
    #[inline(always)]
    fn read_run(&mut self, first: NodeId) {
        let routine = self.routine(self.nodes.class_id(first));
        if routine.has_nothing_to_follow() {
            let alike = (first.0..self.nodes.len()).take_while(|&node| self.nodes.are_alike(NodeId(node), first));
            return self.edges.skip_rows(alike.count());
        }
        for node in (first.0..first.0.saturating_add(LONGEST_RUN)).map(NodeId) {
            if node.0 == self.nodes.len() || !self.nodes.are_alike(node, first) || self.is_over_budget {
                break;
            } else if node.0 + LOOKAHEAD < self.nodes.len() {
                self.memory.prefetch(self.nodes.address(NodeId(node.0 + LOOKAHEAD)));
            }
            self.expand_by(&routine, node);
            self.edges.end_row();
        }
    }

    /// Large arrays are quicker to fill in huge pages. A small heap is better off in small ones.
    pub fn expect_nodes(&mut self, count: usize) {
        if count > 1 << 20 {
            self.nodes.reserve(count);
            self.edges.reserve(count, count + count / 2);
        }
    }

    #[inline]
    pub fn has_room_for(&mut self, elements: u64) -> bool {
        let fits = |count: u32, limit: u32| u64::from(count).saturating_add(elements) <= limit.into();
        self.is_over_budget |= !fits(self.nodes.len(), self.node_budget) || !fits(self.edges.len(), Nodes::LIMIT);
        !self.is_over_budget
    }

    #[inline(always)]
    pub fn class(&mut self, class: Class) -> ClassId {
        let known = self.classes_by_shape.get(class.shape.index()).map_or(&[][..], |known| known);
        match known.iter().find(|id| self.nodes.classes[id.0 as usize] == class) {
            Some(&id) => id,
            None => self.add_class(class),
        }
    }

    #[cold]
    fn add_class(&mut self, class: Class) -> ClassId {
        let id = ClassId(self.nodes.classes.len() as u32);
        self.nodes.classes.push(class);
        self.classes_by_shape.resize(self.classes_by_shape.len().max(class.shape.index() + 1), SmallVec::new());
        self.classes_by_shape[class.shape.index()].push(id);
        id
    }

    /// The node for `inner`, which is what is inside the wrappers of the value of shape `outer` at `address`.
    #[inline(always)]
    pub fn node(&mut self, outer: ShapeId, address: u64, inner: Inner<'_>, holding: Holding, is_loose: bool) -> NodeId {
        let offset = inner.place.address.wrapping_sub(address);
        let class = self.class(Class { shape: inner.id, outer, offset, holding });
        if is_loose || self.is_adopting {
            return self.shared_node(class, inner, is_loose);
        }
        self.nodes.push(class, inner.place, self.flags)
    }

    fn shared_node(&mut self, class: ClassId, inner: Inner<'_>, is_loose: bool) -> NodeId {
        if inner.shape.size_with(inner.place.len) == Ok(0) {
            return self.nodes.push(class, inner.place, self.flags);
        }
        if let Some(&known) = self.loose.get(&(inner.place, inner.id)) {
            // An owner knows more than a borrow did: the lock around the value, and the block that it fills.
            if !is_loose {
                self.nodes.set_class(known, class);
            }
            return known;
        }
        let node = self.nodes.push(class, inner.place, if is_loose { self.flags | Flags::LOOSE } else { self.flags });
        if is_loose {
            self.loose.insert((inner.place, inner.id), node);
        }
        node
    }

    #[inline(always)]
    pub fn link(&mut self, origin: Origin, kind: EdgeKind, target: NodeId) -> EdgeId {
        let (is_element, index) = match origin.position {
            Position::Field(_) => (false, 0),
            Position::Item(index) | Position::Key(index) => (true, index),
        };
        self.edges.push(EdgeLabel::new(origin.name, kind, is_element), index, target)
    }

    pub fn link_late(&mut self, start: NodeId, name: Name, kind: EdgeKind, end: NodeId) {
        self.late_edges.push(LateEdge { start, label: EdgeLabel::new(name, kind, false), end });
    }

    /// Makes a field read as `null`.
    pub fn void(&mut self, origin: Origin) {
        self.voids.push((origin.holder.0, origin.position.code()));
    }

    pub fn gap(&mut self, origin: Origin, reason: &'static str) {
        let holder = self.nodes.class(origin.holder).shape;
        self.gaps.add(
            reason,
            if holder.is_variable() { Site::Variable(origin.holder) } else { Site::Field(holder, origin.name) },
        );
    }

    /// Gives up on a field. Its bytes are scanned instead, so that what they do point at does not look leaked.
    #[cold]
    pub fn reject(&mut self, origin: Origin, fault: Fault, shape: ShapeId, address: u64) {
        self.void(origin);
        self.gap(origin, fault.reason());
        self.leave_untyped(origin.holder, origin.name, address, self.shapes[shape].size);
    }

    pub fn leave_untyped(&mut self, holder: NodeId, name: Name, address: u64, size: u64) {
        if size >= 8 {
            let range = address..address.saturating_add(size);
            self.extents.untyped.insert(range.clone());
            self.untyped.push(Untyped { holder, name, range });
        }
    }

    pub fn variable_mut(&mut self, node: NodeId) -> Option<&mut VariableRecord> {
        match self.roots[..self.plan.variables.len()].get_mut(node.0 as usize)? {
            RootRecord::Variable(variable) => Some(variable),
            _ => None,
        }
    }
}
