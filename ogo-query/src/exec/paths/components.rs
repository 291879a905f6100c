//! Strongly connected components.

use super::{IdMap, Walker};
use crate::error::Result;
use crate::exec::Frame;
use crate::limits::Reservation;
use crate::value::NodeId;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    /// One node without a loop.
    Acyclic,
    /// One cycle and nothing more, so exactly one trail leads from each of its nodes to each.
    Ring,
    Tangle,
}

/// The components of all that has been reached so far. None leads to one with a higher number.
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
    /// Tarjan's algorithm, over what `start` reaches.
    pub(super) fn find_components(&self, start: NodeId, components: &mut Components, frame: &mut Frame) -> Result<()> {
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
    #[inline]
    pub fn number(&self, node: NodeId) -> Option<u32> {
        self.numbers.get(node.0)
    }

    pub fn shape(&self, number: u32) -> Shape {
        self.shapes[number as usize]
    }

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
