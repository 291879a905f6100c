//! What the walk found out besides nodes and relationships.

use std::collections::BTreeMap;
use std::ops::Range;

use super::evidence::Evidence;
use super::gap::Gap;
use crate::shape::ShapeId;

#[derive(Clone, Debug, Default)]
pub(crate) struct Facts {
    pub roots: Vec<RootRecord>,
    pub entry_points: Vec<u32>,
    /// The number of nodes in each class.
    pub census: Vec<u32>,
    /// The fields whose bytes are no value, as sorted pairs of a node and a [`Position`](super::Position)'s code.
    pub null_parts: Vec<(u32, u64)>,
    /// Blocks that only a dead `Weak` holds, as sorted pairs of its holder and their size.
    pub weak_blocks: Vec<(u32, u64)>,
    /// Sorted by node.
    pub evidence: Vec<(u32, Evidence)>,
    /// The names of the functions that fields point at.
    pub functions: BTreeMap<u64, String>,
    /// The memory that is not heap. The first range that holds an address decides.
    pub areas: Vec<(Range<u64>, Area)>,
    pub gaps: Vec<Gap>,
    /// Absent when the allocator is not understood, and in a bounded graph.
    pub coverage: Option<Coverage>,
    /// Absent when only some pages were read, and in a snapshot of format 1.
    pub resident: Option<super::Resident>,
    /// Why the image of memory is incomplete.
    pub missing: Vec<String>,
    /// What every answer comes with: that memory is missing, and the like.
    pub warnings: Vec<String>,
    /// Variables that may be leftovers of a move, by type and place.
    pub bytewise_copies: Vec<(ShapeId, String)>,
    /// Variables whose bytes are no valid value, by type and place.
    pub invalid_variables: Vec<(ShapeId, String)>,
    /// The types that some `ogo::Block` fits, each as well as another type does.
    pub untyped_candidates: Vec<ShapeId>,
    /// Those of each leaked block, as sorted pairs of its address and a type.
    pub leaked_candidates: Vec<(u64, ShapeId)>,
    pub hidden: Vec<Hidden>,
    /// The crates that the program's author did not write, in order. std is not listed.
    pub libraries: Vec<String>,
    /// What the threads hold and wait for.
    pub locking: super::LazyLocking,
    /// Absent in a snapshot of format 1, and in the graph of a program's own values.
    pub blind_spots: Option<super::BlindSpots>,
    /// The length of the longest collection.
    pub longest_list: u64,
    /// The shapes of the values that `--depth` and `--skip-type` left out.
    pub left_out: Vec<ShapeId>,
    /// Whether some holders of these nodes were left out.
    pub is_bounded: bool,
    /// Whether text, bytes, numbers and keys were left out.
    pub is_redacted: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum RootRecord {
    Variable(VariableRecord),
    Thread { id: u32, name: Option<String>, current: bool, signal: Option<i32> },
    Frame { index: u32, function: String, file: Option<String>, line: Option<u32>, selected: bool },
}

/// A static, a thread-local, a local, or a root named by its address.
#[derive(Clone, Debug)]
pub(crate) struct VariableRecord {
    pub name: String,
    /// For a local, its function's path and its name.
    pub path: String,
    pub state: State,
    /// The type and the address, if it has a value.
    pub value: Option<(ShapeId, u64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Live,
    Stale,
    Unknown,
    OptimizedOut,
}

impl State {
    pub const ALL: [Self; 4] = [Self::Live, Self::Stale, Self::Unknown, Self::OptimizedOut];

    pub fn as_str(self) -> &'static str {
        ["live", "stale", "unknown", "optimized_out"][self as usize]
    }

    pub fn has_value(self) -> bool {
        matches!(self, Self::Live | Self::Unknown)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Area {
    Heap,
    Stack,
    Static,
    Tls,
}

impl Area {
    pub const ALL: [Self; 4] = [Self::Heap, Self::Stack, Self::Static, Self::Tls];

    pub fn as_str(self) -> &'static str {
        ["heap", "stack", "static", "tls"][self as usize]
    }
}

/// In the allocator's block sizes.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Coverage {
    pub live_bytes: u64,
    pub typed_bytes: u64,
    pub unreachable_bytes: u64,
    /// The part of `unreachable_bytes` that is also in `typed_bytes`.
    pub unreachable_typed_bytes: u64,
    /// Freed by the program and kept by the allocator.
    pub free_bytes: u64,
    /// How much of the allocator's memory is in RAM.
    pub resident_bytes: u64,
}

/// A variable that is optimised out, in whole or in part.
#[derive(Clone, Debug)]
pub(crate) struct Hidden {
    pub path: String,
    pub shape: ShapeId,
}

impl Facts {
    /// Every shape that they name.
    pub fn shapes(&self) -> impl Iterator<Item = ShapeId> {
        let of_variables = self.roots.iter().filter_map(|root| match root {
            RootRecord::Variable(variable) => variable.value.map(|(shape, _)| shape),
            _ => None,
        });
        of_variables
            .chain(self.bytewise_copies.iter().chain(&self.invalid_variables).map(|&(shape, _)| shape))
            .chain(self.blind_spots.iter().flat_map(super::BlindSpots::shapes))
            .chain(self.hidden.iter().map(|hidden| hidden.shape))
            .chain(self.leaked_candidates.iter().map(|&(_, shape)| shape))
            .chain(self.untyped_candidates.iter().chain(&self.left_out).copied())
    }
}
