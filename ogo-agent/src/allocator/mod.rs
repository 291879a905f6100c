//! Which blocks of the heap are live, as the target's allocator has it in its own books.

mod blocks;
mod foreign;
mod glibc;
mod run;

use std::ops::Range;

pub(crate) use self::blocks::{Block, BlockId, Blocks};
use self::glibc::{Glibc, Version};
use self::run::Run;
use crate::target::{Capture, Gap, Module, return_freed_memory};

/// A `malloc` whose books can be read.
trait Allocator: Sync {
    /// Lists the live blocks, or gives `None` if the target does not use this allocator.
    fn survey(&self, capture: &Capture, modules: &[Module]) -> Option<Survey>;

    /// Whether a request, or a resize to it, could have left a block with this many usable bytes.
    fn fits(&self, usable: u64, requested: u64, align: u64) -> bool;
}

const ALLOCATORS: [&dyn Allocator; 2] = [&Glibc(Version::WithFastBins), &Glibc(Version::WithoutFastBins)];

/// What an allocator's books say.
#[derive(Default)]
struct Survey {
    /// In any order.
    runs: Vec<Run>,
    /// Memory outside the heap through which the C runtime holds blocks of its own.
    runtime_roots: Vec<Range<u64>>,
    /// The allocator's own state, whose pointers keep nothing alive.
    bookkeeping: Range<u64>,
    /// The starts of the blocks that the runtime uses for itself, each with the name of its type.
    runtime_blocks: Vec<(u64, &'static str)>,
    gaps: Vec<Gap>,
}

/// Finds the live blocks of a whole capture, or says why they cannot be known. `modules` start with the executable.
pub(crate) fn read(capture: &Capture, modules: &[Module]) -> Result<Blocks, String> {
    let clues = modules.first().map(foreign::Clues::gather).unwrap_or_default();
    if let Some(name) = clues.other_allocator {
        return Err(format!("the program allocates with {name}, and only glibc's malloc is understood"));
    }
    let surveyed = |allocator: &'static dyn Allocator| Some((allocator, allocator.survey(capture, modules)?));
    let (allocator, mut survey) =
        ALLOCATORS.into_iter().find_map(surveyed).ok_or("no heap of glibc's malloc was found")?;
    survey.runtime_blocks.extend(clues.buffers(&capture.memory));
    let blocks = Blocks::new(allocator, survey, &capture.memory)?;
    if blocks.gaps().iter().all(|gap| !gap.partial) && clues.contradict(&blocks, &capture.memory) {
        return Err("the program has a global allocator of its own, and only glibc's malloc is understood".into());
    }
    if blocks.len() > 1 << 20 {
        return_freed_memory();
    }
    Ok(blocks)
}
