//! `Weak`s, which keep a block and not its value.

use super::pass::{Origin, OverBudget, Pass};
use crate::graph::{EdgeId, EdgeKind, Edges};
use crate::shape::{Fault, Pointee, Pointer, Read};

impl Pass<'_> {
    pub(super) fn defer_weak(&mut self, origin: Origin, pointer: &Pointer, pointee: Pointee) -> Read<()> {
        let block = self.ledger.find(pointee.block)?;
        if origin.suspect.is_none() {
            self.ledger.add_firm_weak_claim(block);
        }
        let (strong, _) = pointer.header.counts(self.memory, pointee.block.address).ok_or(Fault::Unreadable)?;
        if strong > 0 {
            let edge = self.link(origin, EdgeKind::Weak, Edges::NOWHERE);
            match self.ledger.owner(block) {
                Some(_) => self.resolve_weak(origin, edge, pointer, pointee),
                None => self.deferred.weak.push((origin, edge, *pointer, pointee)),
            }
        } else if self.ledger.owner(block).is_none() {
            self.ledger.assign(block, origin.holder, false);
            self.deferred.dead_blocks.insert(block);
            self.weak_blocks.push((origin.holder.0, pointee.block.size));
        }
        Ok(())
    }

    /// A `Weak` keeps nothing alive, but it does tell the type of a value that no root reaches.
    pub(super) fn follow_weak_pointers(&mut self) -> Result<(), OverBudget> {
        while let Some((origin, edge, pointer, pointee)) = self.deferred.weak.pop() {
            self.resolve_weak(origin, edge, &pointer, pointee);
            self.follow_borrows()?;
        }
        Ok(())
    }

    fn resolve_weak(&mut self, origin: Origin, edge: EdgeId, pointer: &Pointer, pointee: Pointee) {
        match self.claim_content(pointer, pointee, false) {
            Ok(target) => self.edges.redirect(edge, EdgeKind::Weak, target),
            Err(fault) => {
                self.void(origin);
                self.gap(origin, fault.reason());
            }
        }
    }
}
