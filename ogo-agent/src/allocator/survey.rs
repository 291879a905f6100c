//! What each allocator's reader gives.

use std::fmt;
use std::ops::Range;

use super::index::{Block, BlockId};
use super::run::Run;
use crate::target::Gap;

/// How one allocator turns requests into blocks.
pub(super) trait Allocator: Send + Sync {
    /// Whether a request would get a block with this many usable bytes. It is never asked of a block that is too small.
    fn fits(&self, usable: u64, requested: u64, align: u64) -> bool;

    /// Whether `realloc` may keep a block of this size for a request that would get a smaller one.
    fn keeps_when_shrunk(&self, _usable: u64, _requested: u64, _align: u64) -> bool {
        false
    }

    /// Whether the allocator's own lists point at this address in a live block.
    fn links_to(&self, _block: Block, _address: u64) -> bool {
        false
    }
}

/// What an allocator's metadata says.
#[derive(Default)]
pub(super) struct Survey {
    /// In any order.
    pub(super) runs: Vec<Run>,
    /// Memory outside the heap through which the C runtime holds blocks of its own.
    pub(super) runtime_roots: Vec<Range<u64>>,
    /// The allocator's own state, whose pointers keep nothing alive.
    pub(super) bookkeeping: Range<u64>,
    /// The starts of the blocks that the runtime uses for itself, each with the name of its type.
    pub(super) runtime_blocks: Vec<(u64, &'static str)>,
    pub(super) gaps: Vec<Gap>,
}

/// Why the live blocks cannot be known.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum UnknownAllocator {
    /// The program has the functions of an allocator whose metadata cannot be read.
    Named(&'static str),
    NoHeap,
    /// std's own buffers are not among the blocks that were found.
    OwnGlobalAllocator,
    /// The program's pointers do not lead to the blocks that were found.
    ForeignBlocks,
    TooManyBlocks(usize),
}

impl fmt::Display for UnknownAllocator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name) => write!(f, "the program allocates with {name}, and only glibc's malloc is understood"),
            Self::NoHeap => f.write_str("no heap of glibc's malloc was found"),
            Self::OwnGlobalAllocator => {
                f.write_str("the program has a global allocator of its own, and only glibc's malloc is understood")
            }
            Self::ForeignBlocks => f.write_str("the program's blocks do not come straight from glibc's malloc"),
            Self::TooManyBlocks(count) => {
                write!(f, "the heap has {count} blocks, and the limit is {}", BlockId::MAX - 1)
            }
        }
    }
}
