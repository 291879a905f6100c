//! Which node accounts for each block, and how many others hold it.

use std::collections::BTreeMap;

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::allocator::{Block, BlockId, Blocks};
use crate::arch;
use crate::graph::large_vec;
use crate::shape::{Buffer, ShapeId};

/// A claim is *firm* when its holder is certainly alive: it lies in a static or on the heap, not in a variable.
pub(in crate::walk) struct BlockOwners<'a> {
    blocks: Option<&'a Blocks>,
    /// One more than the node that accounts for each block, or 0.
    owners: Vec<u32>,
    /// A bit for each block whose owner's claim is not firm.
    is_soft: Vec<u64>,
    /// For each block, the firm claims after the first claim.
    later_firm: Counters,
    firm_weak: Counters,
    /// What a firm claim took a block for, where that is not what its owner is.
    disputed: FxHashMap<BlockId, ShapeId>,
    /// The blocks that only dead `Weak`s hold.
    without_value: FxHashSet<BlockId>,
    assumed: AssumedBlocks,
}

/// A number for each block. Most stay 0, so they are kept in pages that are made on first use.
#[derive(Default)]
struct Counters(Vec<Option<Box<[u32; Self::PAGE]>>>);

impl Counters {
    const PAGE: usize = 512;

    #[inline]
    fn get(&self, block: BlockId) -> u64 {
        let page = self.0.get(block as usize / Self::PAGE).and_then(Option::as_ref);
        page.map_or(0, |page| page[block as usize % Self::PAGE].into())
    }

    #[inline(always)]
    fn increment(&mut self, block: BlockId) {
        match self.0.get_mut(block as usize / Self::PAGE) {
            Some(Some(page)) => page[block as usize % Self::PAGE] += 1,
            _ => self.start_page(block),
        }
    }

    #[cold]
    fn start_page(&mut self, block: BlockId) {
        let page = block as usize / Self::PAGE;
        self.0.resize(self.0.len().max(page + 1), None);
        self.0[page].insert(Box::new([0; Self::PAGE]))[block as usize % Self::PAGE] = 1;
    }
}

/// Without an allocator to ask, a block is whatever an owning pointer says that it is.
#[derive(Default)]
struct AssumedBlocks {
    ids: FxHashMap<u64, BlockId>,
    all: Vec<Block>,
    /// Filled only when a reference needs it.
    by_start: BTreeMap<u64, BlockId>,
}

impl<'a> BlockOwners<'a> {
    pub fn new(blocks: Option<&'a Blocks>) -> Self {
        let len = blocks.map_or(0, Blocks::len);
        let (later_firm, firm_weak, disputed, without_value, assumed) = Default::default();
        let (owners, is_soft) = (large_vec(len, || 0), vec![0; len.div_ceil(64)]);
        Self { blocks, owners, is_soft, later_firm, firm_weak, disputed, without_value, assumed }
    }

    /// The id of a block that no allocator can vouch for.
    #[inline(never)]
    pub fn assume(&mut self, request: Buffer) -> BlockId {
        *self.assumed.ids.entry(request.address).or_insert_with(|| {
            let id = self.owners.len() as BlockId;
            self.assumed.all.push(Block { id, start: request.address, size: request.size });
            self.owners.push(0);
            self.is_soft.resize(self.owners.len().div_ceil(64), 0);
            id
        })
    }

    /// Lets [`block_around`](Self::block_around) find the blocks that have been assumed so far.
    pub fn index_assumed(&mut self) {
        let AssumedBlocks { all, by_start, .. } = &mut self.assumed;
        by_start.extend(all[by_start.len()..].iter().map(|block| (block.start, block.id)));
    }

    pub fn block_around(&self, address: u64) -> Option<Block> {
        let Some(blocks) = self.blocks else {
            let (_, &before) = self.assumed.by_start.range(..=address).next_back()?;
            return Some(self.assumed.all[before as usize]).filter(|block| address - block.start < block.size);
        };
        blocks.containing(address)
    }

    #[inline(always)]
    pub fn owner(&self, block: BlockId) -> Option<NodeId> {
        self.owners[block as usize].checked_sub(1).map(NodeId)
    }

    /// Says that a block is about to be claimed.
    #[inline(always)]
    pub fn prefetch(&self, block: BlockId) {
        arch::prefetch(self.owners.as_ptr().wrapping_add(block as usize));
        if let Some(Some(page)) = self.later_firm.0.get(block as usize / Counters::PAGE) {
            arch::prefetch(&page[block as usize % Counters::PAGE]);
        }
    }

    #[inline(always)]
    pub fn assign(&mut self, block: BlockId, owner: NodeId, is_firm: bool) {
        self.owners[block as usize] = owner.0 + 1;
        if !is_firm {
            self.is_soft[block as usize / 64] |= 1 << (block % 64);
        }
    }

    /// Gives a block whose value has been dropped to the holder of a `Weak`.
    pub fn assign_without_value(&mut self, block: BlockId, holder: NodeId) {
        self.assign(block, holder, false);
        self.without_value.insert(block);
    }

    pub fn has_value(&self, block: BlockId) -> bool {
        !self.without_value.contains(&block)
    }

    pub fn has_firm_owner(&self, block: BlockId) -> bool {
        self.owner(block).is_some() && self.is_soft[block as usize / 64] >> (block % 64) & 1 == 0
    }

    #[inline(always)]
    pub fn add_firm_claim(&mut self, block: BlockId) {
        self.later_firm.increment(block);
    }

    pub fn add_firm_weak_claim(&mut self, block: BlockId) {
        self.firm_weak.increment(block);
    }

    /// Notes that a firm holder takes a block for something other than its owner does.
    pub fn dispute(&mut self, block: BlockId, content: ShapeId) {
        self.disputed.insert(block, content);
    }

    pub fn disputed(&self, block: BlockId) -> Option<ShapeId> {
        self.disputed.get(&block).copied()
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
        self.select(|owner| owner == 0).map(|id| blocks.get(id)).collect()
    }

    /// The blocks of the nodes from `first` on, with those nodes.
    pub fn claimed_from(&self, first: NodeId) -> impl Iterator<Item = (BlockId, NodeId)> {
        self.select(move |owner| owner > first.0).map(|id| (id, NodeId(self.owners[id as usize] - 1)))
    }

    /// Few blocks are wanted, and a test of a whole stretch without an early exit is vectorised.
    fn select(&self, is_wanted: impl Fn(u32) -> bool + Copy) -> impl Iterator<Item = BlockId> {
        const STRETCH: usize = 256;
        let has_any = move |(_, owners): &(_, &[u32])| owners.iter().fold(false, |any, &it| any | is_wanted(it));
        let stretches = (0..).step_by(STRETCH).zip(self.owners.chunks(STRETCH)).filter(has_any);
        let all = stretches.flat_map(|(first, owners): (BlockId, _)| (first..).zip(owners));
        all.filter(move |(_, owner)| is_wanted(**owner)).map(|(id, _)| id)
    }
}
