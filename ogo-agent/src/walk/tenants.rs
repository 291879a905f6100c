//! Values that only borrows lead to, and that fill a block without an owner.

use ogo_query::NodeId;

use super::pass::Pass;
use crate::allocator::Block;
use crate::graph::{Class, Holding};
use crate::shape::{Header, Place, ShapeId};

impl Pass<'_> {
    /// The header with which a value would be all of a block, as after `Box::leak` or `Arc::into_raw`.
    pub(super) fn header_filling(&self, block: Block, outer: ShapeId, place: Place) -> Option<Header> {
        let shape = &self.shapes[outer];
        let size = shape.size_with(place.len).ok()?;
        [Header::None, Header::StrongAndWeak].into_iter().find(|header| {
            let (size, align) = header.block_layout(size, shape.align);
            let has_counts = header
                .counts(self.memory, block.start)
                .is_none_or(|(strong, weak)| strong > 0 && (strong | weak) >> 32 == 0);
            let fits = self.blocks.is_some_and(|blocks| blocks.fits(block.size, size, align));
            place.address == block.start + header.content_offset(shape.align) && fits && has_counts
        })
    }

    /// Makes the value that fills a block with no owner account for it.
    pub(super) fn promote_tenant(&mut self, block: Block) -> bool {
        let filling = |&node: &NodeId| {
            let (class, place) = (*self.nodes.class(node), self.nodes.place(node));
            let header =
                self.header_filling(block, class.outer, Place { address: place.address - class.offset, ..place })?;
            Some((node, Class { holding: Holding::Content(header), ..class }))
        };
        let Some((node, class)) =
            self.deferred.tenants.get(&block.id).and_then(|tenants| tenants.iter().find_map(filling))
        else {
            return false;
        };
        let class = self.class(class);
        self.nodes.set_class(node, class);
        self.ledger.assign(block.id, node, false);
        true
    }
}
