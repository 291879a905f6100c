//! What an executable's symbols tell of its allocator: the program has the C library's `malloc` in any case, but its
//! Rust values may not come from there.

use std::ops::{Range, RangeInclusive};

use super::blocks::Blocks;
use crate::target::{Memory, Module, for_each_symbol};

/// Functions that only these allocators define.
const ALLOCATORS: [(&str, &str); 8] = [
    ("_rjem_malloc", "jemalloc"),
    ("_rjem_mallocx", "jemalloc"),
    ("mallocx", "jemalloc"),
    ("mi_malloc", "mimalloc"),
    ("mi_malloc_aligned", "mimalloc"),
    ("tc_malloc", "tcmalloc"),
    ("sn_rust_alloc", "snmalloc"),
    ("rpmalloc", "rpmalloc"),
];

/// The statics behind standard output and input, as both manglings spell them, and the sizes and names of their buffers.
const STANDARD_BUFFERS: [(&str, u64, &str); 2] = [
    ("2io5stdio6STDOUT", 1024, "std::io::stdio::{stdout buffer}"),
    ("2io5stdio5stdin8INSTANCE", 8192, "std::io::stdio::{stdin buffer}"),
];

/// A lock and a buffer take this much. Other symbols with those paths are code, or flags.
const HOLDER_SIZES: RangeInclusive<u64> = 16..=128;

#[derive(Default)]
pub(super) struct Clues {
    pub(super) other_allocator: Option<&'static str>,
    /// Statics that may hold a buffer from the global allocator, with its size and name.
    buffer_holders: Vec<(Range<u64>, u64, &'static str)>,
}

impl Clues {
    pub(super) fn gather(executable: &Module) -> Self {
        let mut clues = Self::default();
        for_each_symbol(&executable.file, |symbol| {
            let Some(start) = symbol.address.map(|address| address.wrapping_add(executable.bias)) else { return };
            if let Some((_, name)) = ALLOCATORS.iter().find(|(function, _)| *function == symbol.name) {
                clues.other_allocator = Some(name);
            }
            if HOLDER_SIZES.contains(&symbol.size)
                && let Some(&(_, size, name)) = STANDARD_BUFFERS.iter().find(|(path, ..)| symbol.name.contains(path))
            {
                clues.buffer_holders.push((start..start.saturating_add(symbol.size), size, name));
            }
        });
        clues
    }

    /// The words that may be the addresses of those buffers. No other word in their holders starts a block.
    pub(super) fn buffers(&self, memory: &Memory) -> impl Iterator<Item = (u64, &'static str)> {
        let holders = self.buffer_holders.iter();
        holders.flat_map(|(holder, _, name)| memory.words(holder.clone()).map(move |(_, word)| (word, *name)))
    }

    /// Whether a buffer that std has from the global allocator is none of `blocks`.
    pub(super) fn contradict(&self, blocks: &Blocks, memory: &Memory) -> bool {
        self.buffer_holders.iter().any(|(holder, size, _)| {
            let words = || memory.words(holder.clone()).map(|(_, word)| word);
            let is_buffer = |word| blocks.usable_size(word).is_some_and(|usable| blocks.fits(usable, *size, 1));
            words().any(|word| word == *size) && !words().any(is_buffer)
        })
    }
}
