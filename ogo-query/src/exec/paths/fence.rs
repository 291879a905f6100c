//! Sparing or narrowing the search for trails to a known node, by the components that the two lie in.

use super::Walker;
use super::components::Shape;
use crate::error::Result;
use crate::exec::Frame;
use crate::plan::ops::{Fence, Wanted};
use crate::syntax::ast::Arrow;
use crate::value::NodeId;

/// What is known of the trails from one start.
pub(super) enum Verdict {
    None,
    /// One row, which ends at this node, stands for them.
    One(NodeId),
    /// They must be searched for, though not in components with a number below `floor`.
    Search {
        floor: u32,
    },
}

impl Walker<'_> {
    pub(super) fn judge(&self, start: NodeId, frame: &mut Frame) -> Result<Verdict> {
        let Some(Fence { anchor, wanted }) = self.traversal.fence else { return Ok(Verdict::Search { floor: 0 }) };
        let Some(number) = self.component_of(start, frame)? else { return Ok(Verdict::Search { floor: 0 }) };
        let (anchor, components) = (frame.node(anchor), &frame.trails[self.traversal.trail].components);
        let Some(floor) = components.number(anchor).filter(|floor| *floor <= number) else { return Ok(Verdict::None) };
        let has_empty_trail = start == anchor && self.traversal.length.min == 0;
        Ok(match (components.shape(number), wanted) {
            _ if floor < number || has_empty_trail => Verdict::Search { floor },
            (Shape::Acyclic, _) => Verdict::None,
            (_, Wanted::Existence) | (Shape::Ring, Wanted::Number) if self.is_clear(start, anchor, frame) => {
                Verdict::One(anchor)
            }
            _ => Verdict::Search { floor },
        })
    }

    /// A node's component, unless the searches so far have been too cheap to pay for finding it.
    fn component_of(&self, node: NodeId, frame: &mut Frame) -> Result<Option<u32>> {
        let index = self.traversal.trail;
        let trail = &mut frame.trails[index];
        if trail.components.number(node).is_none() && trail.spent >= self.patience {
            let mut components = std::mem::take(&mut trail.components);
            self.find_components(node, &mut components, frame)?;
            frame.trails[index].components = components;
        }
        Ok(frame.trails[index].components.number(node))
    }

    /// Whether no relationship that another link has taken can lie on a shortest trail between two nodes.
    fn is_clear(&self, start: NodeId, end: NodeId, frame: &Frame) -> bool {
        let avoid = &self.traversal.step.avoid;
        let is_aside = |taken| {
            let (from, to) = self.runtime.graph.ends(taken);
            let (from, to) = if self.way.arrow == Arrow::In { (to, from) } else { (from, to) };
            start != end && (from == end || to == start)
        };
        if self.traversal.group.is_some() {
            return avoid.is_empty();
        }
        avoid.trails.is_empty() && avoid.singles(frame).all(is_aside)
    }
}
