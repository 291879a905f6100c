//! Variable-length relationships. Nothing here recurses on the length of a path.

mod components;
mod connected;
mod reach;
mod search;
mod shortest;
mod trails;

use self::components::Components;
use self::connected::Connections;
use super::expand::Way;
use super::id_map::IdMap;
use super::pipeline::Input;
use super::{Consumer, Flow, Frame, Runtime};
use crate::error::Result;
use crate::graph::Hop;
use crate::plan::ops::{Derive, Part, Strategy, Traversal};
use crate::program::DerivedKind;
use crate::value::{NodeId, Path, RelationshipId, Value};

/// Where one variable-length link has come, for later operators to see.
#[derive(Default)]
pub(super) struct Trail {
    hops: Vec<Hop>,
    used: IdMap,
    /// These are kept from row to row, also when the link is in a subquery, until the graph changes.
    components: Components,
    connections: Connections,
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
        (self.components, self.connections) = Default::default();
    }
}

/// A traversal on one graph.
struct Walker<'a> {
    runtime: &'a Runtime<'a>,
    traversal: &'a Traversal,
    way: Way,
}

impl Walker<'_> {
    fn reversed(&self) -> Self {
        Self { way: self.way.reversed(), ..*self }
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

    /// Like [`free_hops`](Self::free_hops), without those that other links have taken.
    fn hops(&self, node: NodeId, frame: &mut Frame, out: &mut Vec<Hop>) -> Result<()> {
        self.free_hops(node, frame, out)?;
        let avoid = &self.traversal.step.avoid;
        if !avoid.is_empty() {
            out.retain(|hop| !avoid.forbids(hop.relationship, frame));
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

    /// Calls `each` with the start of each row that could have a trail.
    fn for_each_start(
        &self,
        input: Input<'_>,
        frame: &mut Frame,
        mut each: impl FnMut(NodeId, &mut Frame) -> Flow,
    ) -> Flow {
        let (from, length) = (self.traversal.step.from, self.traversal.length);
        self.runtime.produce(input, frame, &mut |frame| {
            let start = frame.node(from);
            if length.min <= length.max && self.allows(None, start, frame)? { each(start, frame) } else { Ok(()) }
        })
    }
}

impl Runtime<'_> {
    fn walker<'a>(&'a self, traversal: &'a Traversal) -> Walker<'a> {
        Walker { runtime: self, traversal, way: self.way(&traversal.step) }
    }

    pub(super) fn repeat(
        &self,
        traversal: &Traversal,
        strategy: &Strategy,
        input: Input<'_>,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Flow {
        let walker = self.walker(traversal);
        match strategy {
            Strategy::Trails => walker.for_each_start(input, frame, |start, frame| {
                walker.trails(start, traversal.length, &mut |_, _, _| true, frame, consume)
            }),
            Strategy::Reach { shared, guarded } => walker.reach(*shared, *guarded, input, frame, consume),
            Strategy::Connected => walker.for_each_start(input, frame, |start, frame| {
                if walker.is_connected(start, frame)? { consume(frame) } else { Ok(()) }
            }),
            Strategy::Cycles { needs_trails, distinct } => walker.for_each_start(input, frame, |start, frame| {
                walker.cycles(start, *needs_trails, *distinct, frame, consume)
            }),
            Strategy::Shortest { all, conditions } => walker.shortest(*all, conditions, input, frame, consume),
        }
    }

    pub(super) fn derive(&self, derive: &Derive, frame: &mut Frame) -> Result<()> {
        let hops_of =
            |part: &Part| if let Part::Trail { trail, .. } = part { frame.trails[*trail].hops.len() } else { 1 };
        let length = derive.parts.iter().map(hops_of).sum::<usize>();
        frame.row[derive.slot] = match derive.kind {
            DerivedKind::Length => length.into(),
            kind => {
                self.session.budget.check_room(length * size_of::<Value>())?;
                let path = path_of(derive, frame);
                if kind == DerivedKind::Path { path.into() } else { path.relationships.into() }
            }
        };
        Ok(())
    }
}

fn path_of(derive: &Derive, frame: &Frame) -> Path {
    let mut path = Path { nodes: vec![frame.node(derive.start)], relationships: Vec::new() };
    for part in &derive.parts {
        match *part {
            Part::One { relationship, end } => {
                path.relationships.extend(frame.row[relationship].as_relationship());
                path.nodes.push(frame.node(end));
            }
            Part::Trail { trail, backwards: false, .. } => {
                let hops = &frame.trails[trail].hops;
                path.relationships.extend(hops.iter().map(|hop| hop.relationship));
                path.nodes.extend(hops.iter().map(|hop| hop.node));
            }
            Part::Trail { trail, backwards: true, end } => {
                let hops = &frame.trails[trail].hops;
                path.relationships.extend(hops.iter().rev().map(|hop| hop.relationship));
                path.nodes.extend(hops.iter().rev().map(|hop| hop.node).chain([frame.node(end)]).skip(1));
            }
        }
    }
    path
}
