//! How a snapshot holds mappings, and the end of a program.

use crate::format::stored;
use crate::target::memory::{Region, RegionKind};
use crate::target::source::Outcome;

stored! {
    struct Region {
        start: u64,
        end: u64,
        writable: bool,
        executable: bool,
        kind: RegionKind,
    }

    enum RegionKind {
        File,
        Anonymous,
        Heap,
        Stack,
    }

    enum Outcome {
        Exited(i32),
        Panicked,
        Killed(i32),
    }
}
