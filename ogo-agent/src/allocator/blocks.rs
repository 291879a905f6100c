//! The live blocks of a heap, with the rules by which they were handed out.

use std::ops::{Deref, Range};

use super::index::{Block, BlockId, Index};
use super::survey::{Allocator, Survey, UnknownAllocator};
use crate::target::{Gap, Memory};

/// What a global allocator adds to each request before it passes that on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Padding {
    /// The bytes before the value, which are then rounded up to its alignment.
    pub(super) header: u64,
    /// The least room that any value has after it, and the most that is asked for.
    pub(super) least_trailer: u64,
    pub(super) most_trailer: u64,
}

/// The live blocks of a heap. It dereferences to their [`Index`].
pub(crate) struct Blocks {
    index: Index,
    allocators: Vec<Box<dyn Allocator>>,
    padding: Option<Padding>,
    live_bytes: u64,
    free_bytes: u64,
    resident_bytes: u64,
    /// The survey, without its runs.
    survey: Survey,
}

impl Deref for Blocks {
    type Target = Index;

    #[inline(always)]
    fn deref(&self) -> &Index {
        &self.index
    }
}

impl Blocks {
    pub(super) fn new(
        allocators: Vec<Box<dyn Allocator>>,
        mut survey: Survey,
        memory: &Memory,
    ) -> Result<Self, UnknownAllocator> {
        let mut runs = std::mem::take(&mut survey.runs);
        runs.retain(|run| !run.range.is_empty());
        runs.sort_by_key(|run| run.range.start);
        runs.dedup_by(|next, last| {
            let (overlaps, reason) = (next.range.start < last.range.end, "the allocator lists some memory twice");
            survey.gaps.extend(overlaps.then(|| Gap::partial(reason, format!("{:#x}", next.range.start))));
            overlaps
        });
        let count: usize = runs.iter().map(|run| run.sizes.len()).sum();
        if count >= BlockId::MAX as usize {
            return Err(UnknownAllocator::TooManyBlocks(count));
        }
        let live_bytes = runs.iter().map(|run| run.live_bytes).sum();
        let free_bytes = runs.iter().map(|run| run.free_bytes).sum();
        let index = Index::new(runs);
        let resident_bytes =
            index.managed().flat_map(|range| memory.populated(range)).map(|it| it.end - it.start).sum();
        survey.gaps.extend(unreadable(&index, memory));
        Ok(Self { index, allocators, padding: None, live_bytes, free_bytes, resident_bytes, survey })
    }

    /// Makes the rules for sizes allow for what the program adds to each request.
    pub(super) fn padded(self, padding: Padding) -> Self {
        Self { padding: Some(padding), ..self }
    }

    /// Whether some values start inside their blocks, for the sake of their alignment.
    pub(super) fn has_inner_starts(&self) -> bool {
        self.survey.has_inner_starts
    }

    /// Makes each block start where the program's pointers to it do, past the header that `header` gives it.
    pub(super) fn without_headers(self, header: impl Fn(Block) -> u64) -> Self {
        Self { index: self.index.without_headers(header), ..self }
    }

    pub(crate) fn len(&self) -> usize {
        self.index.len()
    }

    /// Whether a request would get a block with this many usable bytes.
    #[inline]
    pub(crate) fn fits(&self, usable: u64, requested: u64, align: u64) -> bool {
        self.any_allocator(usable, requested, align, |it, usable, requested| it.fits(usable, requested, align))
    }

    /// Whether an owner of `requested` bytes can have such a block: it [fits](Self::fits), or `realloc` shrank it in
    /// place. That is too loose a test for guessing a block's type.
    #[inline]
    pub(crate) fn may_hold(&self, usable: u64, requested: u64, align: u64) -> bool {
        self.any_allocator(usable, requested, align, |it, usable, requested| {
            it.fits(usable, requested, align) || it.keeps_when_shrunk(usable, requested, align)
        })
    }

    /// Puts a question about a block and a request to each allocator, as they are and then with their padding.
    #[inline(always)]
    fn any_allocator(
        &self,
        usable: u64,
        requested: u64,
        align: u64,
        accepts: impl Fn(&dyn Allocator, u64, u64) -> bool,
    ) -> bool {
        let any = |usable, requested| self.allocators.iter().any(|it| accepts(&**it, usable, requested));
        let with_padding = |Padding { header, least_trailer, most_trailer }| {
            let header = header.next_multiple_of(align.max(1));
            usable - requested >= least_trailer && any(usable + header, usable.min(requested + most_trailer) + header)
        };
        requested <= usable && (any(usable, requested) || self.padding.is_some_and(with_padding))
    }

    /// Whether a word that points at `address`, inside `block`, may be left over from the allocator's own lists. Such a
    /// word keeps nothing alive.
    pub(crate) fn is_allocator_link(&self, block: Block, address: u64) -> bool {
        address != block.start && self.allocators.iter().any(|allocator| allocator.links_to(block, address))
    }

    /// The usable bytes of all live blocks.
    pub(crate) fn live_bytes(&self) -> u64 {
        self.live_bytes
    }

    /// The bytes that the allocator holds for later requests, resident or not.
    pub(crate) fn free_bytes(&self) -> u64 {
        self.free_bytes
    }

    /// The allocator's memory that has been touched, live or free.
    pub(crate) fn resident_bytes(&self) -> u64 {
        self.resident_bytes
    }

    /// Memory outside the executable through which the C runtime holds blocks. Unless it is scanned as untyped roots,
    /// they look leaked.
    pub(crate) fn runtime_roots(&self) -> &[Range<u64>] {
        &self.survey.runtime_roots
    }

    /// The blocks that the C runtime and std use for themselves, each with the name of its type.
    pub(crate) fn runtime_blocks(&self) -> impl Iterator<Item = (BlockId, &'static str)> {
        self.survey.runtime_blocks.iter().filter_map(|&(start, name)| Some((self.starting_at(start)?, name)))
    }

    /// The allocator's own state, which is part of a static executable's data. No scan should follow its pointers: they
    /// lead to free chunks, whose headers overlap the last word of the block before.
    pub(crate) fn bookkeeping(&self) -> Range<u64> {
        self.survey.bookkeeping.clone()
    }

    /// What could not be read.
    pub(crate) fn gaps(&self) -> &[Gap] {
        &self.survey.gaps
    }
}

/// One gap for the pages of live blocks that cannot be read, such as guard pages and those kept out of a core.
fn unreadable(index: &Index, memory: &Memory) -> Option<Gap> {
    let is_live = |hole: &Range<u64>| [hole.start, hole.end - 1].iter().any(|&at| index.containing(at).is_some());
    let holes: Vec<_> = index.managed().flat_map(|range| memory.unreadable(range)).filter(is_live).collect();
    let (first, bytes) = (holes.first()?.start, holes.iter().map(|hole| hole.end - hole.start).sum::<u64>());
    Some(Gap::partial(format!("{bytes} bytes of live blocks cannot be read"), format!("{first:#x}")))
}
