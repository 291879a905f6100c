//! Which blocks of the heap are live, as the metadata of the target's allocator has it.

mod blocks;
mod foreign;
mod glibc;
mod index;
mod owners;
mod padding;
mod run;
mod survey;
#[cfg(test)]
mod synthetic;

pub(crate) use self::blocks::Blocks;
pub(crate) use self::index::{Block, BlockId};
pub(crate) use self::owners::{Owners, RootValue};
pub(crate) use self::survey::UnknownAllocator;
#[cfg(test)]
pub(crate) use self::synthetic::synthetic_blocks;
use crate::target::{Capture, Module, return_freed_memory};

/// The lists that were made on the way to this many blocks are worth giving back to the system.
const MANY_BLOCKS: usize = 1 << 20;

/// Finds the live blocks of a whole capture, or says why they cannot be known. `modules` start with the executable.
///
/// Without `owners`, a header that the program puts before each value counts as part of its block.
pub(crate) fn read(
    capture: &Capture,
    modules: &[Module],
    owners: Option<Owners<'_>>,
) -> Result<Blocks, UnknownAllocator> {
    let memory = &capture.memory;
    let clues = modules.first().map(foreign::Clues::gather).unwrap_or_default();
    if let Some(name) = clues.other_allocator {
        return Err(UnknownAllocator::Named(name));
    }
    let (allocator, mut survey) = glibc::survey(capture, modules).ok_or(UnknownAllocator::NoHeap)?;
    survey.runtime_blocks.extend(clues.buffers(memory));
    let mut blocks = Blocks::new(vec![Box::new(allocator)], survey, memory)?;
    if let Some(owners) = owners {
        blocks = padding::remove(blocks, owners, memory, modules);
    }
    if blocks.gaps().iter().all(|gap| !gap.partial) && clues.contradict(&blocks, memory) {
        return Err(UnknownAllocator::OwnGlobalAllocator);
    }
    if blocks.len() > MANY_BLOCKS {
        return_freed_memory();
    }
    Ok(blocks)
}
