//! `Weak`s, which keep a block and not its value. One does tell the type of a value that no root reaches.

use super::builder::{Builder, Content, Hold, Origin};
use crate::allocator::BlockId;
use crate::graph::{EdgeId, Evidence};
use crate::shape::Read;

/// A `Weak` to a live value, whose edge has no end yet.
pub(super) struct WeakEdge {
    pub origin: Origin,
    pub edge: EdgeId,
    pub block: BlockId,
    pub content: Read<Content>,
}

impl WeakEdge {
    /// Leads the edge to the value's node, which is new if no owner has made it.
    pub fn connect(self, graph: &mut Builder<'_>) {
        let is_new = graph.owners.owner(self.block).is_none();
        match self.content.and_then(|content| graph.claim_softly(content, Some(self.block), Hold::Counted)) {
            Ok(target) => {
                graph.edges.set_target(self.edge, target);
                if is_new {
                    graph.notes.explain(target, Evidence::WeakPointer);
                }
            }
            Err(fault) => graph.reject(self.origin, fault.into()),
        }
    }
}
