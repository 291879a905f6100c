//! Who has claimed each block.

use std::collections::BTreeMap;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use crate::allocator::{Block, BlockId, Blocks};
use crate::shape::{Buffer, Fault, Read, ShapeId};
use crate::target::{Memory, arch};

/// What lies at an address.
pub(super) enum Spot {
    Block(Block),
    /// The allocator's memory, but no live block.
    Freed,
    Elsewhere,
}

/// A claim is *firm* when its holder is certainly alive: it lies in a static or on the heap, not in a variable.
pub(super) struct Ledger<'a> {
    memory: &'a Memory,
    blocks: Option<&'a Blocks>,
    /// One more than the node that accounts for each block, or 0.
    owners: Vec<u32>,
    /// A bit for each block whose owner's claim is not firm.
    is_soft: Vec<u64>,
    /// For each block, the firm claims after the first claim.
    later_firm: Counters,
    firm_weak: Counters,
    /// What a firm claim took a block for, where that is not what its owner is.
    pub disputed: FxHashMap<BlockId, ShapeId>,
    stand_ins: StandIns,
    /// How many pointers led to a block, and the weight of those that suggest another allocator.
    hits: u64,
    strays: u64,
}

/// A number for each block. Most stay 0, so they are kept in pages that are made on first use.
#[derive(Default)]
struct Counters(Vec<Option<Box<[u32; Self::PAGE]>>>);

impl Counters {
    const PAGE: usize = 512;

    #[inline]
    fn counter(&self, block: BlockId) -> Option<&u32> {
        Some(&self.0.get(block as usize / Self::PAGE)?.as_ref()?[block as usize % Self::PAGE])
    }

    fn get(&self, block: BlockId) -> u64 {
        self.counter(block).map_or(0, |&count| count.into())
    }

    #[inline]
    fn increment(&mut self, block: BlockId) {
        let page = block as usize / Self::PAGE;
        if self.0.len() <= page {
            self.0.resize(page + 1, None);
        }
        self.0[page].get_or_insert_with(|| Box::new([0; Self::PAGE]))[block as usize % Self::PAGE] += 1;
    }
}

/// Without an allocator to ask, a block is whatever an owning pointer says that it is.
#[derive(Default)]
struct StandIns {
    ids: FxHashMap<u64, BlockId>,
    all: Vec<Block>,
    /// Filled only when a borrow needs it.
    by_start: BTreeMap<u64, BlockId>,
}

impl<'a> Ledger<'a> {
    pub fn new(memory: &'a Memory, blocks: Option<&'a Blocks>) -> Self {
        let len = blocks.map_or(0, Blocks::len);
        Self {
            memory,
            blocks,
            owners: vec![0; len],
            is_soft: vec![0; len.div_ceil(64)],
            later_firm: Counters::default(),
            firm_weak: Counters::default(),
            disputed: FxHashMap::default(),
            stand_ins: StandIns::default(),
            hits: 0,
            strays: 0,
        }
    }

    /// The live block that such a request could have given, if the allocator is there to ask.
    #[inline(always)]
    pub fn peek(&self, request: Buffer) -> Read<Option<BlockId>> {
        let Some(blocks) = self.blocks else { return self.check_mapped(request).map(|()| None) };
        let id = blocks.starting_at(request.address).ok_or(Fault::Dangling)?;
        if blocks.may_hold(blocks.block(id, request.address).size, request.size, request.align) {
            Ok(Some(id))
        } else {
            Err(Fault::Misfit)
        }
    }

    fn check_mapped(&self, request: Buffer) -> Read<()> {
        let last = request.address.checked_add(request.size.max(1) - 1).ok_or(Fault::Dangling)?;
        let region = self.memory.region(request.address).filter(|region| region.writable).ok_or(Fault::Dangling)?;
        let has_end = last < region.end || self.memory.region(last).is_some_and(|region| region.writable);
        (has_end && request.address & (request.align - 1) == 0).then_some(()).ok_or(Fault::Dangling)
    }

    #[inline(always)]
    pub fn find(&mut self, request: Buffer) -> Read<BlockId> {
        self.look_up(request).inspect_err(|_| self.note_stray(request.address))
    }

    /// As [`find`](Self::find), for a request that is made again if it fails.
    #[inline(always)]
    pub fn try_find(&mut self, request: Buffer) -> Option<BlockId> {
        self.look_up(request).ok()
    }

    #[inline(always)]
    fn look_up(&mut self, request: Buffer) -> Read<BlockId> {
        let known = self.peek(request)?;
        self.hits += 1;
        Ok(known.unwrap_or_else(|| self.stand_in(request)))
    }

    /// Starts loading what a claim on the block at `start` reads, and gives its owner.
    #[inline]
    pub fn prefetch(&self, start: u64) -> Option<NodeId> {
        let block = self.blocks?.starting_at(start)?;
        self.blocks?.prefetch(block);
        self.later_firm.counter(block).into_iter().for_each(|counter| arch::prefetch(counter));
        self.owner(block)
    }

    #[inline(never)]
    fn stand_in(&mut self, request: Buffer) -> BlockId {
        *self.stand_ins.ids.entry(request.address).or_insert_with(|| {
            let id = self.owners.len() as BlockId;
            self.stand_ins.all.push(Block { id, start: request.address, size: request.size });
            self.owners.push(0);
            self.is_soft.resize(self.owners.len().div_ceil(64), 0);
            id
        })
    }

    /// A stale pointer may also land inside a block, so that counts for less than one that misses the heap.
    #[cold]
    fn note_stray(&mut self, address: u64) {
        let Some(blocks) = self.blocks else { return };
        let is_writable = self.memory.region(address).is_some_and(|region| region.writable);
        self.strays += match blocks.containing(address) {
            Some(block) => u64::from(block.start != address),
            None if is_writable && !blocks.manages(address) => 3,
            None => 0,
        };
    }

    pub fn seems_foreign(&self) -> bool {
        self.strays > 2 * self.hits + 2
    }

    pub fn spot(&mut self, address: u64) -> Spot {
        let Some(blocks) = self.blocks else {
            let StandIns { all, by_start, .. } = &mut self.stand_ins;
            by_start.extend(all[by_start.len()..].iter().map(|block| (block.start, block.id)));
            let before = by_start.range(..=address).next_back().map(|(_, &id)| all[id as usize]);
            return before.filter(|block| address - block.start < block.size).map_or(Spot::Elsewhere, Spot::Block);
        };
        match blocks.containing(address) {
            Some(block) => Spot::Block(block),
            None if blocks.manages(address) => Spot::Freed,
            None => Spot::Elsewhere,
        }
    }

    pub fn is_freed(&self, address: u64) -> bool {
        self.blocks.is_some_and(|blocks| blocks.manages(address) && blocks.containing(address).is_none())
    }

    #[inline]
    pub fn owner(&self, block: BlockId) -> Option<NodeId> {
        self.owners[block as usize].checked_sub(1).map(NodeId)
    }

    #[inline]
    pub fn assign(&mut self, block: BlockId, owner: NodeId, is_firm: bool) {
        self.owners[block as usize] = owner.0 + 1;
        if !is_firm {
            self.is_soft[block as usize / 64] |= 1 << (block % 64);
        }
    }

    pub fn has_firm_owner(&self, block: BlockId) -> bool {
        self.owner(block).is_some() && self.is_soft[block as usize / 64] >> (block % 64) & 1 == 0
    }

    #[inline]
    pub fn add_firm_claim(&mut self, block: BlockId) {
        self.later_firm.increment(block);
    }

    pub fn add_firm_weak_claim(&mut self, block: BlockId) {
        self.firm_weak.increment(block);
    }

    pub fn firm_claims(&self, block: BlockId) -> u64 {
        u64::from(self.has_firm_owner(block)) + self.later_firm.get(block)
    }

    pub fn firm_weak_claims(&self, block: BlockId) -> u64 {
        self.firm_weak.get(block)
    }

    /// The live blocks that no node accounts for.
    pub fn unclaimed(&self) -> Vec<Block> {
        let Some(blocks) = self.blocks else { return Vec::new() };
        (0..).zip(&self.owners).filter(|(_, owner)| **owner == 0).map(|(id, _)| blocks.get(id)).collect()
    }

    /// The blocks of the nodes from `first` on, with those nodes.
    pub fn claimed_from(&self, first: NodeId) -> impl Iterator<Item = (BlockId, NodeId)> {
        (0..).zip(&self.owners).filter(move |(_, owner)| **owner > first.0).map(|(id, owner)| (id, NodeId(owner - 1)))
    }
}
