//! Trails back to their start, by strongly connected components.

use super::{IdMap, Walker};
use crate::error::Result;
use crate::exec::{Consumer, Flow, Frame};
use crate::limits::Reservation;
use crate::value::NodeId;

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// One node without a loop.
    Acyclic,
    /// One cycle and nothing more, so each node has exactly one trail back to itself.
    Ring,
    Tangle,
}

/// The components of all that has been reached so far.
#[derive(Default)]
pub(super) struct Components {
    numbers: IdMap,
    shapes: Vec<Shape>,
}

/// A node on the path of the depth-first search.
struct Open {
    /// Its place on the stack of nodes without a component.
    place: u32,
    /// The lowest place that it is known to reach.
    low: u32,
    /// How many nodes were pending before its own neighbours.
    pending: usize,
    /// The relationships within its component, from it and from the nodes that it opened.
    inside: usize,
}

impl Walker<'_> {
    pub(super) fn cycles(
        &self,
        start: NodeId,
        needs_trails: bool,
        distinct: bool,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Flow {
        let trail = self.traversal.trail;
        if !frame.trails[trail].components.numbers.contains(start.0) {
            let mut components = std::mem::take(&mut frame.trails[trail].components);
            self.find_components(start, &mut components, frame)?;
            frame.trails[trail].components = components;
        }
        let components = &frame.trails[trail].components;
        let number = components.numbers.get(start.0);
        match number.map_or(Shape::Acyclic, |number| components.shapes[number as usize]) {
            Shape::Acyclic => Ok(()),
            shape if !needs_trails && (distinct || shape == Shape::Ring) => self.emit(start, frame, consume),
            _ => {
                let mut is_inside =
                    |node: NodeId, _, frame: &Frame| frame.trails[trail].components.numbers.get(node.0) == number;
                self.trails(start, self.traversal.length, &mut is_inside, frame, consume)
            }
        }
    }

    /// Tarjan's algorithm, over what `start` reaches.
    fn find_components(&self, start: NodeId, components: &mut Components, frame: &mut Frame) -> Result<()> {
        let (mut places, mut stack, mut path) = (IdMap::default(), Vec::<NodeId>::new(), Vec::<Open>::new());
        let (mut pending, mut hops) = (vec![start], Vec::new());
        let mut memory = Reservation::new(self.runtime.session.budget);
        loop {
            if let Some(closed) = path.pop_if(|open| open.pending == pending.len()) {
                match path.last_mut().filter(|_| closed.low < closed.place) {
                    Some(parent) => {
                        (parent.low, parent.inside) = (parent.low.min(closed.low), parent.inside + closed.inside + 1)
                    }
                    None => components.add(stack.drain(closed.place as usize..), closed.inside),
                }
                continue;
            }
            let Some(node) = pending.pop() else { return Ok(()) };
            match (places.get(node.0), path.last_mut()) {
                _ if components.numbers.contains(node.0) => {}
                (Some(place), Some(from)) => (from.low, from.inside) = (from.low.min(place), from.inside + 1),
                _ => {
                    let place = stack.len() as u32;
                    places.insert(node.0, place);
                    stack.push(node);
                    path.push(Open { place, low: place, pending: pending.len(), inside: 0 });
                    self.free_hops(node, frame, &mut hops)?;
                    pending.extend(hops.iter().map(|hop| hop.node));
                    memory.add(size_of::<Open>() + (4 + hops.len()) * size_of::<NodeId>())?;
                }
            }
        }
    }
}

impl Components {
    fn add(&mut self, nodes: impl ExactSizeIterator<Item = NodeId>, relationships: usize) {
        let number = self.shapes.len() as u32;
        self.shapes.push(match relationships {
            0 => Shape::Acyclic,
            count if count == nodes.len() => Shape::Ring,
            _ => Shape::Tangle,
        });
        nodes.for_each(|node| self.numbers.insert(node.0, number));
    }
}
