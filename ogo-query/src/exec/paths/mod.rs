//! Variable-length relationships. Nothing here recurses on the length of a path.

mod components;
mod derive;
mod fence;
mod few_ends;
mod leads;
mod reach;
mod route;
mod search;
mod shared;
mod shortest;
mod strides;
mod trails;
mod tree;

use std::cell::Cell;
use std::rc::Rc;

use self::components::Components;
use self::fence::Verdict;
use self::leads::Leads;
use self::route::Atlas;
use self::shared::SharedSearches;
use self::tree::Tree;
use super::expand::Way;
use super::id_map::IdMap;
use super::inputs::Inputs;
use super::pipeline::Input;
use super::{Consumer, Flow, Frame, Runtime};
use crate::error::Result;
use crate::graph::Hop;
use crate::plan::ops::{Avoid, Strategy, Traversal};
use crate::plan::strides::Stride;
use crate::value::{NodeId, RelationshipId, Value};

/// Where one variable-length link has come, for later operators to see.
#[derive(Default)]
pub(super) struct Trail {
    hops: Vec<Hop>,
    /// The hops that are not listed, since only their number is read.
    unlisted: usize,
    used: IdMap,
    /// These are kept from row to row, also when the link is in a subquery, until the graph changes.
    components: Components,
    trees: Option<Box<SharedSearches<Tree>>>,
    atlases: Option<Box<SharedSearches<Atlas>>>,
    /// What its conditions read of the rows that those searches were for.
    inputs: Option<Inputs>,
    possible_ends: Option<Rc<[NodeId]>>,
    /// Its searches, and the ticks that they have taken.
    searches: usize,
    spent: usize,
}

impl Trail {
    #[inline]
    pub fn has_used(&self, relationship: RelationshipId) -> bool {
        self.used.contains(relationship.0)
    }

    pub fn hops(&self) -> &[Hop] {
        &self.hops
    }

    pub fn replace(&mut self, hops: &[Hop]) {
        self.truncate(0);
        hops.iter().for_each(|hop| self.push(*hop));
    }

    fn push(&mut self, hop: Hop) {
        self.used.insert(hop.relationship.0, 0);
        self.hops.push(hop);
    }

    fn truncate(&mut self, length: usize) {
        self.hops.drain(length..).for_each(|hop| self.used.remove(hop.relationship.0));
    }

    pub fn forget_graph(&mut self) {
        (self.components, self.trees, self.atlases, self.possible_ends, self.searches, self.spent) = Default::default();
    }
}

/// A traversal on one graph.
pub(super) struct Walker<'a> {
    runtime: &'a Runtime<'a>,
    traversal: &'a Traversal,
    way: Way,
    is_reversed: bool,
    /// Whether a search over a group puts every hop that it looks at in the frame's trail.
    marks_strides: bool,
    /// The ticks to spend on searches before finding components.
    patience: usize,
    /// The lowest number of a component that the search from this row may enter.
    floor: Cell<u32>,
    /// Whether its strategy shares searches between rows that have a goal.
    can_ask_by_end: bool,
    /// Whether the end's slot holds a goal: the plan bound it, or it is one of [`few_ends`](Self::few_ends).
    has_goal: Cell<bool>,
}

impl<'a> Walker<'a> {
    pub fn new(runtime: &'a Runtime<'a>, traversal: &'a Traversal) -> Self {
        let way = runtime.way(&traversal.step.types, traversal.step.arrow);
        let patience = runtime.session.plan.statistics.cost_of_a_pass();
        Self {
            runtime,
            traversal,
            way,
            is_reversed: false,
            marks_strides: false,
            patience,
            floor: Cell::new(0),
            can_ask_by_end: false,
            has_goal: Cell::new(traversal.step.to_is_bound),
        }
    }

    fn reversed(&self) -> Self {
        Self {
            way: self.way.reversed(),
            is_reversed: !self.is_reversed,
            floor: Cell::new(0),
            has_goal: self.has_goal.clone(),
            ..*self
        }
    }

    fn stride(&self) -> Option<&'a Stride> {
        self.traversal.group.as_deref().map(|group| if self.is_reversed { &group.back } else { &group.onwards })
    }

    /// Replaces `out` with the last hop of each stride from a node, which stands for the whole stride.
    fn last_hops(
        &self,
        stride: &Stride,
        avoid: &Avoid,
        node: NodeId,
        frame: &mut Frame,
        out: &mut Vec<Hop>,
    ) -> Result<()> {
        self.runtime.strides(stride, self.traversal.mode, avoid, node, frame, out)?;
        if self.marks_strides {
            out.iter().for_each(|hop| frame.trails[self.traversal.trail].push(*hop));
        }
        let mut positions = (1..=stride.legs.len()).cycle();
        out.retain(|_| positions.next() == Some(stride.legs.len()));
        Ok(())
    }

    /// Replaces `out` with the hops from a node that the traversal's own conditions allow.
    fn free_hops(&self, node: NodeId, frame: &mut Frame, out: &mut Vec<Hop>) -> Result<()> {
        if let Some(stride) = self.stride() {
            return self.last_hops(stride, &Avoid::default(), node, frame, out);
        }
        self.runtime.tick(frame)?;
        self.way.hops(self.runtime.graph, node, out);
        if self.traversal.filters.is_empty() {
            return Ok(());
        }
        let mut kept = 0;
        for index in 0..out.len() {
            let hop = out[index];
            out[kept] = hop;
            kept += usize::from(self.allows(Some(hop.relationship), hop.node, frame)?);
        }
        out.truncate(kept);
        Ok(())
    }

    /// Like [`free_hops`](Self::free_hops), without those that other links have taken or that cross the fence.
    fn hops(&self, node: NodeId, frame: &mut Frame, out: &mut Vec<Hop>) -> Result<()> {
        let avoid = &self.traversal.step.avoid;
        if let Some(stride) = self.stride() {
            self.last_hops(stride, avoid, node, frame, out)?;
        } else {
            self.free_hops(node, frame, out)?;
            if !avoid.is_empty() {
                out.retain(|hop| !avoid.forbids(hop.relationship, frame));
            }
        }
        if let floor @ 1.. = self.floor.get() {
            let components = &frame.trails[self.traversal.trail].components;
            out.retain(|hop| components.number(hop.node) >= Some(floor));
        }
        Ok(())
    }

    fn allows(&self, relationship: Option<RelationshipId>, node: NodeId, frame: &mut Frame) -> Result<bool> {
        for filter in &self.traversal.filters {
            let subject = if filter.on_nodes { Some(Value::Node(node)) } else { relationship.map(Value::Relationship) };
            if let Some(subject) = subject {
                frame.row[filter.slot] = subject;
                if !self.runtime.holds(&filter.condition, frame)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// The node that a trail must end at, if it is bound.
    fn goal(&self, frame: &Frame) -> Option<NodeId> {
        self.has_goal.get().then(|| frame.node(self.traversal.step.to))
    }

    /// Whether a node can be the end. A condition that fails with an error is left for its own filter to raise.
    fn may_end_at(&self, node: NodeId, frame: &mut Frame) -> Result<bool> {
        for condition in &self.traversal.end_conditions {
            frame.row[self.traversal.step.to] = Value::Node(node);
            match self.runtime.holds(condition, frame) {
                Ok(false) => return Ok(false),
                Err(error) if error.is_limit() => return Err(error),
                _ => {}
            }
        }
        Ok(true)
    }

    /// The link's own part of the frame, without the searches that were made under other conditions than this row's.
    fn shared_state<'f>(&self, frame: &'f mut Frame) -> &'f mut Trail {
        let inputs = Inputs::of(self.runtime, &self.traversal.inputs, frame);
        let trail = &mut frame.trails[self.traversal.trail];
        if trail.inputs != inputs {
            (trail.inputs, trail.trees, trail.atlases) = (inputs, None, None);
        }
        trail
    }

    fn emit(&self, end: NodeId, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        frame.row[self.traversal.step.to] = Value::Node(end);
        consume(frame)
    }

    /// Calls `search` with the start of each row whose trails are not known without one.
    fn for_each_start(
        &self,
        input: Input<'_>,
        frame: &mut Frame,
        consume: Consumer<'_>,
        mut search: impl FnMut(NodeId, &mut Frame, Consumer<'_>) -> Flow,
    ) -> Flow {
        let Traversal { step, length, trail, .. } = self.traversal;
        self.runtime.produce(input, frame, &mut |frame| {
            let (start, before) = (frame.node(step.from), frame.ticks);
            if length.min > length.max || !self.allows(None, start, frame)? {
                return Ok(());
            }
            match self.judge(start, frame)? {
                Verdict::None => Ok(()),
                Verdict::One(end) => self.emit(end, frame, consume),
                Verdict::Search { floor } => {
                    self.floor.set(floor);
                    let ends = self.few_ends(frame)?;
                    self.has_goal.set(step.to_is_bound || ends.is_some());
                    if let Some(ends) = ends {
                        return ends.iter().try_for_each(|end| {
                            self.runtime.tick(frame)?;
                            frame.row[step.to] = Value::Node(*end);
                            search(start, frame, consume)
                        });
                    }
                    let flow = search(start, frame, consume);
                    frame.trails[*trail].searches += 1;
                    frame.trails[*trail].spent += frame.ticks.wrapping_sub(before) as usize;
                    flow
                }
            }
        })
    }

    /// Gives the rows that the traversal makes of those of `input`.
    pub fn follow(mut self, strategy: &Strategy, input: Input<'_>, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        self.can_ask_by_end = match strategy {
            Strategy::Reach { shared, guarded } => !shared && !guarded && !self.traversal.lists_hops,
            Strategy::Select(route) => !route.is_shared,
            other => matches!(other, Strategy::Shortest { .. }),
        };
        match strategy {
            Strategy::Trails => {
                // Enumerating from even one start costs as much as finding the components that it reaches.
                self.patience = 0;
                let mut leads = Leads::new(&self);
                self.for_each_start(input, frame, consume, |start, frame, consume| {
                    leads.start_row(&self);
                    match self.stride() {
                        Some(stride) => self.group_trails(stride, start, &mut leads, frame, consume),
                        None => self.trails(start, self.traversal.length, &mut |_, _| true, &mut leads, frame, consume),
                    }
                })
            }
            Strategy::Reach { shared, guarded } => {
                self.marks_strides = *guarded;
                self.reach(*shared, *guarded, input, frame, consume)
            }
            Strategy::Connected => self.for_each_start(input, frame, consume, |start, frame, consume| {
                if self.is_connected(start, frame)? { consume(frame) } else { Ok(()) }
            }),
            Strategy::Shortest { all, conditions } => self.shortest(*all, conditions, input, frame, consume),
            Strategy::Select(route) => self.select(route, input, frame, consume),
        }
    }
}
