//! An owning pointer or a collection takes the blocks that it leads to.

use ogo_query::NodeId;

use super::pass::{Origin, Pass};
use crate::allocator::BlockId;
use crate::graph::{Edges, Holding};
use crate::shape::{Fault, Name, Place, Pointee, Pointer, PointerKind, Read, Storage};

impl Pass<'_> {
    /// The node for what an owning pointer points at.
    #[inline]
    pub(super) fn claim_content(&mut self, pointer: &Pointer, pointee: Pointee, is_firm: bool) -> Read<NodeId> {
        if pointee.block.size == 0 || self.plan.is_tree {
            return self.content_node(pointer, pointee);
        }
        let block = self.ledger.find(pointee.block)?;
        if let Some(owner) = self.ledger.owner(block) {
            return self.share_content(pointer, pointee, block, owner, is_firm);
        }
        if pointer.header.is_dropped(self.memory, pointee.block.address) {
            return Err(Fault::Dangling);
        }
        self.memory.bytes(pointee.block.address, pointee.block.size).ok_or(Fault::Unreadable)?;
        let node = self.content_node(pointer, pointee)?;
        self.ledger.assign(block, node, is_firm);
        Ok(node)
    }

    #[inline(always)]
    fn content_node(&mut self, pointer: &Pointer, pointee: Pointee) -> Read<NodeId> {
        let first_untyped = self.untyped.len();
        let inner = self.look_through(Edges::NOWHERE, Name::GUESS, pointee.shape, pointee.place);
        let inner = inner.inspect_err(|_| self.untyped.truncate(first_untyped))?;
        let node = self.node(pointee.shape, pointee.place.address, inner, Holding::Content(pointer.header), false);
        self.untyped[first_untyped..].iter_mut().for_each(|untyped| untyped.holder = node);
        Ok(node)
    }

    /// A claim on a block that has an owner already.
    #[inline]
    fn share_content(
        &mut self,
        pointer: &Pointer,
        pointee: Pointee,
        block: BlockId,
        owner: NodeId,
        is_firm: bool,
    ) -> Read<NodeId> {
        let class = *self.nodes.class(owner);
        let agrees =
            class.holding == Holding::Content(pointer.header) && self.shapes.are_alike(class.outer, pointee.shape);
        let has_room = pointer.kind != PointerKind::Box || self.ledger.firm_claims(block) == 0;
        if is_firm {
            self.ledger.add_firm_claim(block);
            if !agrees {
                self.ledger.disputed.insert(block, pointee.shape);
            }
        }
        if agrees && has_room { Ok(owner) } else { Err(Fault::SecondOwner) }
    }

    #[inline]
    pub(super) fn claim_buffers(&mut self, origin: Origin, storage: &Storage, place: Place) -> Read<()> {
        storage.count(self.memory, place)?;
        if self.plan.is_tree {
            return Ok(());
        }
        // A suspect stands or falls with its first buffer, and the others hang from that one.
        let mut is_firm = origin.suspect.is_none();
        storage.buffers(self.memory, place, |buffer| {
            let block = self.ledger.find(buffer)?;
            if self.ledger.owner(block).is_some() {
                if is_firm {
                    self.ledger.add_firm_claim(block);
                    self.ledger.disputed.insert(block, self.nodes.class(origin.holder).shape);
                }
                return Err(Fault::SecondOwner);
            }
            self.ledger.assign(block, origin.holder, std::mem::replace(&mut is_firm, true));
            Ok(())
        })
    }
}
