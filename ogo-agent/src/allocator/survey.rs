//! What each allocator's reader gives.

use std::fmt;
use std::ops::Range;

use super::index::{Block, BlockId};
use super::run::Run;
use crate::target::{Capture, Gap, Memory, Module, Thread};

/// Covers the padding between modules' thread-locals, and those of a libc whose file was not found.
const TLS_SLACK: u64 = 512;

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
    /// Whether some values start inside their blocks, at the first address that is aligned for them.
    pub(super) has_inner_starts: bool,
    pub(super) gaps: Vec<Gap>,
}

impl Survey {
    /// Adds the blocks of another allocator in the same process.
    pub(super) fn add(&mut self, other: Self) {
        self.runs.extend(other.runs);
        self.gaps.extend(other.gaps);
        self.has_inner_starts |= other.has_inner_starts;
    }

    pub(super) fn lose_cache_of(&mut self, thread: &Thread) {
        let reason = "a thread's cache of free blocks was not found, so they count as live";
        self.gaps.push(Gap::partial(reason, format!("thread {}", thread.id)));
    }
}

/// The writable memory of a module, with `.bss`.
pub(super) fn statics_of<'a>(memory: &'a Memory, module: &'a Module) -> impl Iterator<Item = Range<u64>> + 'a {
    let writable = memory.regions().iter().filter(|region| region.writable);
    writable
        .map(|region| region.start.max(module.range.start)..region.end.min(module.range.end))
        .filter(|part| !part.is_empty())
}

/// The thread-locals of all modules, if the thread's descriptor is known.
pub(super) fn thread_locals(capture: &Capture, thread: &Thread, modules: &[Module]) -> Option<Range<u64>> {
    let pointer =
        thread.registers.thread_pointer().filter(|&it| capture.arch.is_thread_descriptor(&capture.memory, it))?;
    let size = modules.iter().fold(TLS_SLACK, |size, module| size.saturating_add(module.tls_size));
    Some(capture.arch.thread_locals(pointer, 0..size))
}

/// Why the live blocks cannot be known.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum UnknownAllocator {
    /// The program has the functions of an allocator that ogo has no reader for.
    Unsupported(&'static str),
    /// It has a reader, but the metadata is not as that expects.
    UnknownLayout(&'static str),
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
            Self::Unsupported(name) => {
                write!(f, "the program allocates with {name}, and ogo reads glibc's malloc, jemalloc and mimalloc")
            }
            Self::UnknownLayout(name) => write!(f, "this version or build of {name} cannot be read"),
            Self::NoHeap => f.write_str("no heap of glibc's malloc, jemalloc or mimalloc was found"),
            Self::OwnGlobalAllocator => f.write_str("the program has a global allocator of its own"),
            Self::ForeignBlocks => f.write_str("the program's blocks do not come straight from its malloc"),
            Self::TooManyBlocks(count) => {
                write!(f, "the heap has {count} blocks, and the limit is {}", BlockId::MAX - 1)
            }
        }
    }
}
