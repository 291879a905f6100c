//! The shortest trails between two known nodes, from a breadth-first search that rows can share.

use super::search::Search;
use super::shared::{Errand, Resumable};
use super::{IdMap, Walker};
use crate::error::{Error, Result};
use crate::exec::{Consumer, Flow, Frame};
use crate::graph::Hop;
use crate::value::{NodeId, RelationshipId};

/// How a search first came to each node.
#[derive(Default)]
pub(super) struct Tree {
    /// In the order found, from the origin.
    visits: Vec<Visit>,
    indexes: IdMap,
    /// How many of the visits have had their hops read.
    expanded: usize,
    work: usize,
}

#[derive(Clone, Copy)]
struct Visit {
    hop: Hop,
    parent: u32,
    depth: u32,
}

impl Resumable for Tree {
    fn work(&self) -> usize {
        self.work
    }
}

impl Tree {
    /// Searches on until it is known whether the sought node can be reached, and tells whether that is so.
    fn advance(&mut self, walker: &Walker<'_>, errand: Errand, frame: &mut Frame) -> Result<bool> {
        if self.visits.is_empty() {
            self.add(Hop { relationship: RelationshipId(u32::MAX), node: errand.origin }, 0, 0);
        }
        let (walker, mut hops) = (if errand.backwards { &walker.reversed() } else { walker }, Vec::new());
        while !self.indexes.contains(errand.sought.0) {
            let next = self.visits.get(self.expanded).filter(|it| (it.depth as usize) < walker.traversal.length.max);
            let Some(&Visit { hop, depth, .. }) = next else { break };
            if self.work > errand.limit {
                return Ok(false);
            }
            walker.free_hops(hop.node, frame, &mut hops)?;
            for hop in &hops {
                if !self.indexes.contains(hop.node.0) {
                    self.add(*hop, self.expanded as u32, depth + 1);
                }
            }
            (self.expanded, self.work) = (self.expanded + 1, self.work + 1 + hops.len());
            if self.expanded.is_multiple_of(256) {
                walker.runtime.session.budget.check_room(self.visits.len() * 2 * size_of::<Visit>())?;
            }
        }
        Ok(true)
    }

    fn add(&mut self, hop: Hop, parent: u32, depth: u32) {
        self.indexes.insert(hop.node.0, self.visits.len() as u32);
        self.visits.push(Visit { hop, parent, depth });
    }

    pub fn depth_of(&self, node: NodeId) -> Option<usize> {
        self.indexes.get(node.0).map(|index| self.visits[index as usize].depth as usize)
    }

    /// The hops from a node that was found to the origin.
    fn way_back(&self, node: NodeId) -> Vec<Hop> {
        let first = self.indexes.get(node.0).map(|index| &self.visits[index as usize]);
        let visits = std::iter::successors(first, |visit| Some(&self.visits[visit.parent as usize]));
        let back = |visit: &Visit| Hop { node: self.visits[visit.parent as usize].hop.node, ..visit.hop };
        visits.take_while(|visit| visit.depth > 0).map(back).collect()
    }
}

impl Walker<'_> {
    /// Calls `answer` with a search that has decided whether one node leads to another, unless a filter rules that out.
    pub(super) fn with_tree<T: Default, E: From<Error>>(
        &self,
        ends: [NodeId; 2],
        frame: &mut Frame,
        answer: impl FnOnce(&Tree, Errand, &mut Frame) -> Result<T, E>,
    ) -> Result<T, E> {
        if !self.allows(None, ends[1], frame)? {
            return Ok(T::default());
        }
        let mut trees = self.shared_state(frame).trees.take().unwrap_or_default();
        let (tree, errand) =
            trees.between(self.runtime, ends, self.allowance_for_each_end(frame), |tree, errand| {
                tree.advance(self, errand, frame)
            })?;
        let answer = answer(tree, errand, frame);
        frame.trails[self.traversal.trail].trees = Some(trees);
        answer
    }

    pub(super) fn is_connected(&self, start: NodeId, frame: &mut Frame) -> Result<bool> {
        let goal = frame.node(self.traversal.step.to);
        if start == goal {
            return self.has_trail(&mut Search::new(self), start, frame);
        }
        self.with_tree([start, goal], frame, |tree, errand, _| Ok(tree.depth_of(errand.sought).is_some()))
    }

    /// Gives a row for the trail by which a search came to the sought node.
    pub(super) fn first_trail(&self, tree: &Tree, errand: Errand, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        match tree.depth_of(errand.sought) {
            None => Ok(()),
            Some(_) if self.traversal.lists_hops => self.give(tree.way_back(errand.sought), errand, frame, consume),
            Some(length) => self.give_length(length, frame, consume),
        }
    }

    /// Gives a row for each trail that comes one hop nearer to the origin with every hop.
    pub(super) fn tied_trails(&self, tree: &Tree, errand: Errand, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let Some(length) = tree.depth_of(errand.sought) else { return Ok(()) };
        let walker = if errand.backwards { self } else { &self.reversed() };
        let (mut path, mut pending, mut hops) = (Vec::<Hop>::new(), Vec::new(), Vec::new());
        loop {
            if path.len() == length {
                self.give(path.clone(), errand, frame, consume)?;
            } else {
                walker.free_hops(path.last().map_or(errand.sought, |hop| hop.node), frame, &mut hops)?;
                let nearer = hops.iter().rev().filter(|hop| tree.depth_of(hop.node) == Some(length - path.len() - 1));
                pending.extend(nearer.map(|hop| (*hop, path.len())));
            }
            let Some((hop, depth)) = pending.pop() else { return Ok(()) };
            self.runtime.tick(frame)?;
            path.truncate(depth);
            path.push(hop);
        }
    }

    /// Gives a row for the hops from the sought node to the origin.
    fn give(&self, mut hops: Vec<Hop>, errand: Errand, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        if !errand.backwards {
            reverse(errand.sought, &mut hops);
        }
        // No other link looks at the relationships of a shortest path, so they need not be marked.
        std::mem::swap(&mut frame.trails[self.traversal.trail].hops, &mut hops);
        let flow = consume(frame);
        frame.trails[self.traversal.trail].hops = hops;
        flow
    }

    /// Gives a row for a trail of which only the length is read.
    pub(super) fn give_length(&self, length: usize, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let trail = &mut frame.trails[self.traversal.trail];
        trail.truncate(0);
        trail.unlisted = length;
        let flow = consume(frame);
        frame.trails[self.traversal.trail].unlisted = 0;
        flow
    }
}

/// Turns the hops from a node into those that lead back to it.
pub(super) fn reverse(from: NodeId, hops: &mut [Hop]) {
    let mut before = from;
    hops.iter_mut().for_each(|hop| std::mem::swap(&mut hop.node, &mut before));
    hops.reverse();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reversed_hops_end_where_the_path_began() {
        let hop = |relationship, node| Hop { relationship: RelationshipId(relationship), node: NodeId(node) };
        let mut hops = [hop(10, 1), hop(11, 2)];
        reverse(NodeId(0), &mut hops);
        assert_eq!(hops, [hop(11, 1), hop(10, 0)]);
    }
}
