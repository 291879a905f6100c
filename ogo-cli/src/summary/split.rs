//! What the allocator's memory is used for.

use ogo_agent::Heap;
use serde::Serialize;

/// The allocator's memory, in its block sizes. `typed`, `untyped` and `leaked` add up to the live blocks.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Split {
    pub(crate) resident: u64,
    typed: u64,
    untyped: u64,
    leaked: u64,
    pub(crate) free: u64,
}

impl Split {
    pub(crate) fn of(heap: &Heap) -> Option<Self> {
        let coverage = heap.coverage()?;
        let (typed, leaked) =
            (coverage.typed_bytes.saturating_sub(coverage.unreachable_typed_bytes), coverage.unreachable_bytes);
        let untyped = coverage.live_bytes.saturating_sub(typed + leaked);
        // An old snapshot counts the free memory that went back to the system too.
        let free = coverage.free_bytes.min(coverage.resident_bytes);
        Some(Self { resident: coverage.resident_bytes, typed, untyped, leaked, free })
    }

    pub(crate) fn parts(self) -> [(&'static str, u64); 4] {
        [("typed", self.typed), ("untyped", self.untyped), ("leaked", self.leaked), ("free but held", self.free)]
    }
}
