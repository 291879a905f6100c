//! What only ogo's own crates and tests use. It may change in any release.

pub use crate::analysis::summary::{Await, Cycles, Detail, Holders, Leak, Owner, Tally, Task, TaskGroup, Usage, Way};
pub use crate::analysis::{Finding, FindingKind, Found, Piece, Spelling, Trail, split_path};
pub use crate::graph::{Cutoff, Resident};
pub use crate::heap::Trial;
use std::path::Path;

pub use ogo_query_macros::cypher;

use crate::allocator;
pub use crate::analysis::browse::{Brief, BrowseIndex, Browser, Details, Page, Row, TypeTotals};
pub use crate::analysis::locks::{Lock, Locks, Need, Party, PartyKind, Stall, Stalled, Step};
pub use crate::embed::{HeldProcess, assert_bounded, assert_unbounded};
use crate::error::{Error, Result};
pub use crate::heap::{Arrival, Arrivals, Moments, TestBinary, TestRun, Violation};
use crate::target::{Extent, Source, Target};

/// Reads a core as far as its live blocks, without debug info, and gives their number.
///
/// # Panics
/// If the index of the blocks contradicts itself, which no damage to the core may cause.
pub fn count_blocks(core: &Path) -> Result<usize> {
    let target = Target::open(&Source::Core { path: core.into(), executable: None }, |_, _| Ok(Vec::new()))?;
    let blocks = allocator::read(&target.capture(Extent::Whole)?, target.modules(), None)
        .map_err(|unknown| Error::new(unknown.to_string()))?;
    for block in blocks.iter() {
        assert_eq!((blocks.get(block.id), blocks.containing(block.start + block.size - 1)), (block, Some(block)));
    }
    Ok(blocks.len())
}
