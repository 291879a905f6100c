//! Breadth-first search.

use super::{IdMap, Walker};
use crate::exec::{Flow, Frame};
use crate::graph::Hop;
use crate::limits::Reservation;
use crate::syntax::ast::Arrow;
use crate::value::{NodeId, RelationshipId};

/// How a search came to a node.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub hop: Hop,
    /// The index of the visit before it.
    parent: u32,
    pub depth: u32,
    /// The index of its ancestor next to the start.
    branch: u32,
}

/// A search, which can be used again.
pub(super) struct Search<'a> {
    /// In the order found, from the start.
    pub visits: Vec<Visit>,
    indexes: IdMap,
    hops: Vec<Hop>,
    memory: Reservation<'a>,
}

/// What a search has just found.
pub(super) enum Found {
    /// A node other than the start, as the latest visit.
    Node(Hop),
    /// The first trail back to the start, by the hop that closes it. No such trail is shorter than `at_least`.
    Cycle { closing: Hop, at_least: usize },
}

/// Told of each find. Later operators may run inside it.
pub(super) type Finder<'f, 'a> = &'f mut dyn FnMut(Found, &Search<'a>, &mut Frame) -> Flow;

impl<'a> Search<'a> {
    pub fn new(walker: &Walker<'a>) -> Self {
        let memory = Reservation::new(walker.runtime.session.budget);
        Self { visits: Vec::new(), indexes: IdMap::default(), hops: Vec::new(), memory }
    }

    pub fn depth_of(&self, node: NodeId) -> Option<usize> {
        self.indexes.get(node.0).map(|index| self.visits[index as usize].depth as usize)
    }

    /// Replaces `out` with the hops from the start to the latest visit.
    pub fn path_to_latest(&self, out: &mut Vec<Hop>) {
        let visits = std::iter::successors(self.visits.last(), |visit| Some(&self.visits[visit.parent as usize]));
        out.clear();
        out.extend(visits.take_while(|visit| visit.depth > 0).map(|visit| visit.hop));
        out.reverse();
    }

    /// Searches as far as the traversal's greatest length, around the nodes of `skipped`.
    pub fn run(
        &mut self,
        walker: &Walker<'a>,
        start: NodeId,
        skipped: &IdMap,
        frame: &mut Frame,
        found: Finder<'_, 'a>,
    ) -> Flow {
        self.visits.drain(..).for_each(|visit| self.indexes.remove(visit.hop.node.0));
        self.memory.release();
        self.add(Visit {
            hop: Hop { relationship: RelationshipId(u32::MAX), node: start },
            parent: 0,
            depth: 0,
            branch: 0,
        })?;
        let (max, mut has_cycle, mut next) = (walker.traversal.length.max, false, 0);
        while let Some(here) = self.visits.get(next).copied().filter(|here| (here.depth as usize) < max) {
            walker.hops(here.hop.node, frame, &mut self.hops)?;
            for position in 0..self.hops.len() {
                let hop = self.hops[position];
                match self.indexes.get(hop.node.0) {
                    None if skipped.contains(hop.node.0) => {}
                    None => {
                        let branch = if next == 0 { self.visits.len() as u32 } else { here.branch };
                        self.add(Visit { hop, parent: next as u32, depth: here.depth + 1, branch })?;
                        found(Found::Node(hop), self, frame)?;
                    }
                    Some(there)
                        if !has_cycle && self.closes_cycle(&here, hop, there as usize, walker.way.arrow, max) =>
                    {
                        has_cycle = true;
                        let branches = if walker.way.arrow == Arrow::Either { 2 } else { 1 };
                        found(
                            Found::Cycle { closing: hop, at_least: branches * here.depth as usize + 1 },
                            self,
                            frame,
                        )?;
                    }
                    Some(_) => {}
                }
            }
            next += 1;
        }
        Ok(())
    }

    fn add(&mut self, visit: Visit) -> Flow {
        self.memory.add(size_of::<Visit>() + 16)?;
        self.indexes.insert(visit.hop.node.0, self.visits.len() as u32);
        self.visits.push(visit);
        Ok(())
    }

    /// Whether a hop to a node that was found before makes a short enough trail from the start back to it.
    fn closes_cycle(&self, here: &Visit, hop: Hop, there: usize, arrow: Arrow, max: usize) -> bool {
        if there == 0 {
            return hop.relationship != here.hop.relationship;
        }
        // Without a direction, the way back may be down another branch.
        let there = &self.visits[there];
        arrow == Arrow::Either && there.branch != here.branch && (here.depth as usize + there.depth as usize) < max
    }
}
