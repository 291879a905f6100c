//! mimalloc 2 and 3, read without its debug info.
//!
//! Blocks of one size fill a *page*, which links its free ones in three lists. Version 2 keeps the records of its pages
//! at the start of each *segment*, and version 3 has a map from addresses to pages. A secure or debug build encodes its
//! links, and is not understood.

mod page;
mod page_map;
mod segment;

use rayon::prelude::*;

use self::page::{Listing, SLICE};
use super::run::Run;
use super::slab::{STEP, Slabs, size_class};
use super::survey::{Allocator, Survey, statics_of};
use crate::target::{Capture, Gap, Memory, Module};

/// A block that is larger than a slice gets whole slices, and at most this share more than it asked for.
const LARGE_WASTE: u64 = 4;
/// Were more than one page in this many unreadable, the layout would be another version's.
const PAGES_PER_DAMAGED: usize = 8;

pub(super) struct Mimalloc;

impl Allocator for Mimalloc {
    fn fits(&self, usable: u64, requested: u64, align: u64) -> bool {
        // Unless the class is aligned well enough, it takes a larger block and starts the value inside that.
        let may_be_padded = align > STEP || !requested.is_multiple_of(align.max(1));
        let most = if may_be_padded { requested.max(STEP) + align - 1 } else { requested };
        usable <= if most <= SLICE { size_class(most) } else { most + most / LARGE_WASTE + 2 * SLICE }
    }

    fn keeps_when_shrunk(&self, usable: u64, requested: u64, _: u64) -> bool {
        requested >= usable / 2
    }
}

/// Lists the live blocks of the mimalloc in `holder`, or gives `None` if its metadata is not as expected.
pub(super) fn survey(capture: &Capture, holder: &Module) -> Option<Survey> {
    let memory = &capture.memory;
    let Listing { pages, delayed, mut damaged } =
        page_map::list(memory, statics_of(memory, holder)).unwrap_or_else(|| segment::list(memory));
    let slabs: Vec<_> = pages.par_iter().map(|page| page.slab(memory)).collect();
    damaged.extend(pages.iter().zip(&slabs).filter(|(_, slab)| slab.is_none()).map(|(page, _)| page.range.start));
    (damaged.len() * PAGES_PER_DAMAGED < pages.len()).then_some(())?;
    let mut slabs = Slabs::new(slabs.into_iter().flatten().collect());
    for mut link in delayed {
        while slabs.free(link) {
            link = memory.word(link).unwrap_or(0);
        }
        damaged.extend((link != 0).then_some(link));
    }
    let reason = "mimalloc's metadata is damaged, so some blocks are unknown";
    let gaps = Vec::from_iter(damaged.first().map(|address| Gap::partial(reason, format!("{address:#x}"))));
    let mut runs = if gaps.is_empty() { free_between(memory, &slabs) } else { Vec::new() };
    runs.extend(slabs.into_runs());
    Some(Survey { runs, gaps, has_inner_starts: pages.iter().any(|page| page.has_inner_starts), ..Survey::default() })
}

/// What lies between two pages of one arena is free, or mimalloc's own.
fn free_between(memory: &Memory, slabs: &Slabs) -> Vec<Run> {
    /// A wider hole may lie between two arenas, and be another's.
    const WIDEST: u64 = 32 << 20;
    let holes = slabs.ranges().zip(slabs.ranges().skip(1)).map(|(before, after)| before.end..after.start);
    let is_inside = |hole: &std::ops::Range<u64>| {
        (1..=WIDEST).contains(&hole.end.wrapping_sub(hole.start))
            && memory.region(hole.start - 1) == memory.region(hole.end)
    };
    holes.filter(is_inside).map(Run::free).collect()
}
