//! Variable-length relationships. Nothing here recurses on the length of a path.

mod components;
mod connected;
mod derive;
mod fence;
mod reach;
mod search;
mod shortest;
mod trails;

use std::cell::Cell;

use self::components::Components;
use self::connected::Connections;
use self::fence::Verdict;
use super::expand::Way;
use super::id_map::IdMap;
use super::pipeline::Input;
use super::{Consumer, Flow, Frame, Runtime};
use crate::error::Result;
use crate::graph::Hop;
use crate::plan::ops::{Strategy, Traversal};
use crate::value::{NodeId, RelationshipId, Value};

/// Where one variable-length link has come, for later operators to see.
#[derive(Default)]
pub(super) struct Trail {
    hops: Vec<Hop>,
    used: IdMap,
    /// These are kept from row to row, also when the link is in a subquery, until the graph changes.
    components: Components,
    connections: Connections,
    /// The ticks that its searches have taken.
    spent: usize,
}

impl Trail {
    #[inline]
    pub fn has_used(&self, relationship: RelationshipId) -> bool {
        self.used.contains(relationship.0)
    }

    fn push(&mut self, hop: Hop) {
        self.used.insert(hop.relationship.0, 0);
        self.hops.push(hop);
    }

    fn truncate(&mut self, length: usize) {
        self.hops.drain(length..).for_each(|hop| self.used.remove(hop.relationship.0));
    }

    pub fn forget_graph(&mut self) {
        (self.components, self.connections, self.spent) = Default::default();
    }
}

/// A traversal on one graph.
pub(super) struct Walker<'a> {
    runtime: &'a Runtime<'a>,
    traversal: &'a Traversal,
    way: Way,
    /// The ticks to spend on searches before finding components.
    patience: usize,
    /// The lowest number of a component that the search from this row may enter.
    floor: Cell<u32>,
}

impl<'a> Walker<'a> {
    pub fn new(runtime: &'a Runtime<'a>, traversal: &'a Traversal) -> Self {
        let (way, patience) = (runtime.way(&traversal.step), runtime.session.plan.statistics.cost_of_a_pass());
        Self { runtime, traversal, way, patience, floor: Cell::new(0) }
    }

    fn reversed(&self) -> Self {
        Self { way: self.way.reversed(), floor: Cell::new(0), ..*self }
    }

    /// Replaces `out` with the hops from a node that the traversal's own conditions allow.
    fn free_hops(&self, node: NodeId, frame: &mut Frame, out: &mut Vec<Hop>) -> Result<()> {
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
        self.free_hops(node, frame, out)?;
        let avoid = &self.traversal.step.avoid;
        if !avoid.is_empty() {
            out.retain(|hop| !avoid.forbids(hop.relationship, frame));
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
        let step = &self.traversal.step;
        step.to_is_bound.then(|| frame.node(step.to))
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
                    let flow = search(start, frame, consume);
                    frame.trails[*trail].spent += frame.ticks.wrapping_sub(before) as usize;
                    flow
                }
            }
        })
    }

    /// Gives the rows that the traversal makes of those of `input`.
    pub fn follow(mut self, strategy: &Strategy, input: Input<'_>, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        match strategy {
            Strategy::Trails => {
                // Enumerating from even one start costs as much as finding the components that it reaches.
                self.patience = 0;
                self.for_each_start(input, frame, consume, |start, frame, consume| {
                    self.trails(start, self.traversal.length, &mut |_, _| true, frame, consume)
                })
            }
            Strategy::Reach { shared, guarded } => self.reach(*shared, *guarded, input, frame, consume),
            Strategy::Connected => self.for_each_start(input, frame, consume, |start, frame, consume| {
                if self.is_connected(start, frame)? { consume(frame) } else { Ok(()) }
            }),
            Strategy::Shortest { all, conditions } => self.shortest(*all, conditions, input, frame, consume),
        }
    }
}
