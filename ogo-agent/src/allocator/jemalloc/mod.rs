//! jemalloc 5.2 and 5.3, read without its debug info.
//!
//! Memory is divided into *extents*, each a slab of small blocks, one large block, or free. A radix tree leads from
//! each page to the record of its extent, and a slab's record has a bit for each free block. The blocks in a thread's
//! cache still look used there, and are found apart.

mod cache;
mod extent;

use rayon::prelude::*;

use self::extent::Version;
use super::run::Run;
use super::slab::{Slabs, size_class};
use super::survey::{Allocator, Survey, statics_of, thread_locals};
use crate::arch::PAGE;
use crate::target::{Capture, Gap, Module};

const SMALLEST_LARGE: u64 = 4 * PAGE;

pub(super) struct Jemalloc;

impl Allocator for Jemalloc {
    fn fits(&self, usable: u64, requested: u64, align: u64) -> bool {
        let small = size_class(requested.next_multiple_of(align.max(1)));
        let large = size_class(requested).max(SMALLEST_LARGE);
        // Since 5.3.1, a large block is rounded up only to whole pages.
        let is_large = usable >= SMALLEST_LARGE && usable.is_multiple_of(PAGE);
        if small < SMALLEST_LARGE && align <= PAGE { usable == small } else { is_large && usable <= large }
    }
}

/// Lists the live blocks of the jemalloc in `holder`, or gives `None` if its metadata is not as expected.
pub(super) fn survey(capture: &Capture, modules: &[Module], holder: &Module) -> Option<Survey> {
    let memory = &capture.memory;
    let extents = extent::all(memory, statics_of(memory, holder));
    let version = Version::of(memory, &extents)?;
    let (used, free): (Vec<_>, Vec<_>) = extents.into_iter().partition(|extent| extent.is_in_use(version));
    let slabs: Vec<_> = used.par_iter().map(|extent| extent.slab(memory)).collect();
    let mut survey = Survey::default();
    if let Some((damaged, _)) = used.iter().zip(&slabs).find(|(_, slab)| slab.is_none()) {
        let reason = "jemalloc's metadata is damaged, so some blocks are unknown";
        survey.gaps.push(Gap::partial(reason, format!("{:#x}", damaged.range.start)));
    }
    let mut slabs = Slabs::new(slabs.into_iter().flatten().collect());
    for thread in &capture.threads {
        match thread_locals(capture, thread, modules) {
            Some(thread_locals) => cache::free_cached(memory, thread_locals, version, &mut slabs),
            None => survey.lose_cache_of(thread),
        }
    }
    survey.runs = slabs.into_runs();
    survey.runs.extend(free.into_iter().map(|extent| Run::free(extent.range)));
    Some(survey)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_gets_one_class_which_its_alignment_may_raise() {
        let class = |requested, align| (requested..).find(|&usable| Jemalloc.fits(usable, requested, align));
        let requests = [(8, 8), (20, 4), (68, 16), (8, 64), (14_337, 1), (64, 8192), (1 << 20, 1 << 20)];
        assert_eq!(requests.map(|(size, align)| class(size, align).unwrap()), [8, 32, 80, 64, 16_384, 16_384, 1 << 20]);
    }
}
