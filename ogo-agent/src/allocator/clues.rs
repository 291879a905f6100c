//! What symbols tell of a program's allocators: it has the C library's `malloc` in any case, but its Rust values may
//! not come from there.

use std::ops::{Range, RangeInclusive};

use super::blocks::Blocks;
use crate::target::{Memory, Module, for_each_symbol};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    Jemalloc,
    Mimalloc,
    Unsupported(&'static str),
}

/// Functions that only these allocators define.
const ALLOCATORS: [(&str, Family); 8] = [
    ("_rjem_malloc", Family::Jemalloc),
    ("_rjem_mallocx", Family::Jemalloc),
    ("mallocx", Family::Jemalloc),
    ("mi_malloc", Family::Mimalloc),
    ("mi_malloc_aligned", Family::Mimalloc),
    ("tc_malloc", Family::Unsupported("tcmalloc")),
    ("sn_rust_alloc", Family::Unsupported("snmalloc")),
    ("rpmalloc", Family::Unsupported("rpmalloc")),
];

/// The statics behind standard output and input, as both manglings spell them, and the sizes and names of their buffers.
const STANDARD_BUFFERS: [(&str, u64, &str); 2] = [
    ("2io5stdio6STDOUT", 1024, "std::io::stdio::{stdout buffer}"),
    ("2io5stdio5stdin8INSTANCE", 8192, "std::io::stdio::{stdin buffer}"),
];

/// A lock and a buffer take this much. Other symbols with those paths are code, or flags.
const HOLDER_SIZES: RangeInclusive<u64> = 16..=128;

#[derive(Default)]
pub(super) struct Clues<'m> {
    /// Each with the module that defines it.
    pub(super) allocators: Vec<(Family, &'m Module)>,
    /// Statics that may hold a buffer from the global allocator, with its size and name.
    buffer_holders: Vec<(Range<u64>, u64, &'static str)>,
}

impl<'m> Clues<'m> {
    /// `modules` start with the executable.
    pub(super) fn gather(modules: &'m [Module]) -> Self {
        let mut clues = Self::default();
        for (position, module) in modules.iter().enumerate() {
            // A library that merely has an allocator of its own takes nothing from the program.
            let (mut family, mut serves_program) = (None, position == 0);
            for_each_symbol(&module.file, |symbol| {
                let Some(start) = symbol.address.map(|address| address.wrapping_add(module.bias)) else { return };
                family = family.or(ALLOCATORS.iter().find(|(name, _)| *name == symbol.name).map(|&(_, it)| it));
                serves_program |= symbol.name == "malloc";
                if position == 0
                    && HOLDER_SIZES.contains(&symbol.size)
                    && let Some(&(_, size, name)) = STANDARD_BUFFERS.iter().find(|it| symbol.name.contains(it.0))
                {
                    clues.buffer_holders.push((start..start.saturating_add(symbol.size), size, name));
                }
            });
            clues.allocators.extend(family.filter(|_| serves_program).map(|family| (family, module)));
        }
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
