//! What a source of evidence for types is asked, and in which order.

use super::proposal::Proposal;
use crate::allocator::{Block, Blocks};
use crate::walk::known::Known;
use crate::walk::references::Borrowed;

/// All that a source may read.
#[derive(Clone, Copy)]
pub(in crate::walk) struct Clues<'a> {
    pub known: Known<'a>,
    pub blocks: &'a Blocks,
    pub borrowed: &'a Borrowed,
}

pub(super) trait TypeSource: Send {
    /// What it takes a block without an owner for, if it has evidence.
    fn propose(&mut self, clues: Clues<'_>, block: Block) -> Option<Proposal>;
}

/// Some sources, which are asked about one block after another.
pub(in crate::walk) struct Round<'s> {
    order: fn(Clues<'_>) -> Vec<Block>,
    sources: Vec<Box<dyn TypeSource + 's>>,
}

impl<'s> Round<'s> {
    pub(super) fn new(order: fn(Clues<'_>) -> Vec<Block>, sources: Vec<Box<dyn TypeSource + 's>>) -> Self {
        Self { order, sources }
    }

    pub fn blocks(&self, clues: Clues<'_>) -> Vec<Block> {
        (self.order)(clues)
    }

    /// The first source that has an answer decides. What an earlier answer owns has an owner by now, and is passed over.
    pub fn propose(&mut self, clues: Clues<'_>, block: Block) -> Option<Proposal> {
        clues.known.is_unclaimed(block.id).then_some(())?;
        self.sources.iter_mut().find_map(|source| source.propose(clues, block))
    }
}
