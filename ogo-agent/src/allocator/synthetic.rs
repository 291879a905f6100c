//! Blocks made by hand, for tests that need no process.

use std::ops::Range;

use super::blocks::Blocks;
use super::run::{Granule, Run};
use super::survey::{Allocator, Survey};
use crate::target::Memory;

/// Gives just what is asked for.
struct Exact;

impl Allocator for Exact {
    fn fits(&self, usable: u64, requested: u64, _: u64) -> bool {
        usable == requested
    }
}

/// `live` must be in order, and start at multiples of 16. The rest of `heap` is free.
pub(crate) fn synthetic_blocks(heap: Range<u64>, live: &[Range<u64>], memory: &Memory) -> Blocks {
    let mut run = Run::new(heap.start, Granule::MALLOC);
    live.iter().for_each(|block| run.push(block.start, block.end - block.start));
    run.range.end = heap.end;
    Blocks::new(vec![Box::new(Exact)], Survey { runs: vec![run], ..Survey::default() }, memory).expect("they are few")
}
