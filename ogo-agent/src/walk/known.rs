//! All that a pass has found so far, as the later phases read it.

use ogo_query::NodeId;

use super::builder::Builder;
use super::plan::Plan;
use super::variables::Variables;
use crate::allocator::BlockId;
use crate::graph::Holding;
use crate::shape::ShapeId;
use crate::view::{HeapView, Holder, Rivals};

#[derive(Clone, Copy)]
pub(super) struct Known<'a> {
    pub heap: HeapView<'a>,
    pub plan: &'a Plan,
    pub graph: &'a Builder<'a>,
    pub variables: &'a Variables,
    /// Roots reach the nodes before this one by typed pointers that keep them alive.
    pub first_unrooted: NodeId,
}

/// Which owners a value that is being checked must not take a block from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Protected {
    FirmOwners,
    /// Variables too.
    RootedOwners,
}

impl Known<'_> {
    pub fn is_unclaimed(&self, block: BlockId) -> bool {
        self.graph.owners.owner(block).is_none()
    }
}

impl Rivals for (Known<'_>, Protected) {
    fn holder(&self, block: BlockId) -> Option<Holder> {
        let (Known { graph, first_unrooted, .. }, protected) = *self;
        let owner = graph.owners.owner(block)?;
        let is_rooted = protected == Protected::RootedOwners && owner < first_unrooted;
        let class = graph.nodes.class(owner);
        let content = if let Holding::Content(header) = class.holding { Some((header, class.outer)) } else { None };
        Some(Holder { is_certain: is_rooted || graph.owners.firm_claims(block) > 0, content })
    }

    fn is_being_consumed(&self, closure: ShapeId) -> bool {
        self.0.plan.is_being_consumed(self.0.heap.shapes, closure)
    }
}
