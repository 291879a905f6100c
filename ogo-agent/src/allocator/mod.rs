//! Which blocks of the heap are live, as the metadata of the target's allocator has it.

mod blocks;
mod clues;
mod glibc;
mod index;
mod jemalloc;
mod mimalloc;
mod owners;
mod padding;
mod run;
mod slab;
mod survey;
#[cfg(test)]
mod synthetic;

pub(crate) use self::blocks::Blocks;
use self::clues::{Clues, Family};
pub(crate) use self::index::{Block, BlockId};
pub(crate) use self::owners::{Owners, RootValue};
pub(crate) use self::survey::UnknownAllocator;
use self::survey::{Allocator, Survey};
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
    let clues = Clues::gather(modules);
    let (allocators, mut survey) = survey_all(capture, modules, &clues)?;
    // A later name for the same block replaces this one.
    survey.runtime_blocks.splice(..0, capture.harness_blocks.iter().map(|&start| (start, "test::{harness}")));
    survey.runtime_blocks.extend(clues.buffers(memory));
    let mut blocks = Blocks::new(allocators, survey, memory)?;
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

/// Several allocators can share a process, as when Rust code uses jemalloc and the C library its own `malloc`.
fn survey_all(
    capture: &Capture,
    modules: &[Module],
    clues: &Clues<'_>,
) -> Result<(Vec<Box<dyn Allocator>>, Survey), UnknownAllocator> {
    let (mut allocators, mut others) = (Vec::<Box<dyn Allocator>>::new(), Survey::default());
    for &(family, module) in &clues.allocators {
        let (allocator, survey): (Box<dyn Allocator>, _) = match family {
            Family::Jemalloc => {
                (Box::new(jemalloc::Jemalloc), jemalloc::survey(capture, modules, module).ok_or("jemalloc"))
            }
            Family::Mimalloc => (Box::new(mimalloc::Mimalloc), mimalloc::survey(capture, module).ok_or("mimalloc")),
            Family::Unsupported(name) => return Err(UnknownAllocator::Unsupported(name)),
        };
        others.add(survey.map_err(UnknownAllocator::UnknownLayout)?);
        allocators.push(allocator);
    }
    let mut survey = match glibc::survey(capture, modules, others.runs.iter().map(|run| run.range.clone()).collect()) {
        Some((glibc, survey)) => {
            allocators.push(Box::new(glibc));
            survey
        }
        None if allocators.is_empty() => return Err(UnknownAllocator::NoHeap),
        None => glibc::survey_runtime(capture, modules, None),
    };
    survey.add(others);
    Ok((allocators, survey))
}
