//! The places that ogo could not read, and what each could hold. A snapshot keeps these, and none of their bytes.

use std::collections::{BTreeMap, BTreeSet};

use crate::shape::ShapeId;

#[derive(Clone, Debug, Default)]
pub(crate) struct BlindSpots {
    pub spots: Vec<BlindSpot>,
    /// What a union or a `PhantomData` stands for, which its shape does not tell.
    pub stand_ins: BTreeMap<ShapeId, Vec<ShapeId>>,
    /// The traces in the blocks that only frames and registers point at, unless the blocks are unknown.
    pub held_by_frames: Option<Traces>,
    /// The unreachable values that may have a holder all the same: sorted pairs of an address and that holder's site.
    pub unproved_leaks: Vec<(u64, Site)>,
}

#[derive(Clone, Debug)]
pub(crate) struct BlindSpot {
    pub site: Site,
    pub cause: Cause,
    /// How many there are of what `cause` names.
    pub count: u64,
    /// The types that the program declares there.
    pub declared: BTreeSet<ShapeId>,
    pub undeclared: Undeclared,
    /// Absent when the bytes are unknown, so that they rule nothing out.
    pub traces: Option<Traces>,
}

/// Where in the program a blind spot is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Site {
    /// By the field's number.
    Field(ShapeId, u32),
    Type(ShapeId),
    /// A variable, a frame or a thread, by the number of its record.
    Root(u32),
    Heap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Cause {
    /// Unions, `MaybeUninit`s, and bytes that are used as storage.
    Slots,
    /// Blocks behind a raw pointer or an integer.
    Blocks,
    /// What follows a header in its block.
    Tails,
    /// The values behind a vtable that names no type, or several.
    Vtable,
    /// Values that their decoder declined.
    Layout,
    /// Values whose bytes contradict their type.
    Damage,
    /// Values that count, though a part of each is gone.
    Dropped,
    /// Values in a `ManuallyDrop`, which look the same once they are dropped.
    Unmanaged,
    /// Blocks that count as the type which ogo inferred.
    Inferred,
    /// Blocks without a type that no typed value points at.
    Strays,
    UndescribedFrame,
    /// A variable of a frame that does not tell whether it was moved from.
    UncheckedVariable,
    /// The variables of a scope that optimisation has left out of the debug information.
    UnlistedVariable,
    UnknownAllocator,
}

/// The types that could be at a site although nothing there names them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Undeclared {
    None,
    /// Those of a published crate, and std's.
    OfCrate(String),
    /// Those that have no node anywhere, as the header of a generic container has none.
    Unseen,
    OfSize(u64),
    /// Those that the program puts in blocks.
    OnHeap,
    /// Those that the program puts in blocks of just the size that the traces have room for.
    Filling,
    /// Those that a cycle of `Rc`s or `Arc`s could own.
    InCycles,
    /// All but those of this crate.
    OutsideCrate(String),
    All,
}

/// What the values in some bytes would have left there. A type that needs more cannot be in them.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Traces {
    /// The size of the largest piece.
    pub room: u64,
    /// The size of the largest block that a word points at and that has no proved owner, as a `Box` would.
    pub largest_unowned: u64,
    /// Some words look like the pointer and the length of a string or a vector.
    pub has_buffer: bool,
    /// Some word points at mapped memory.
    pub has_address: bool,
}

impl Traces {
    pub fn merge(&mut self, other: &Self) {
        self.room = self.room.max(other.room);
        self.largest_unowned = self.largest_unowned.max(other.largest_unowned);
        self.has_buffer |= other.has_buffer;
        self.has_address |= other.has_address;
    }
}

impl BlindSpot {
    /// One that may hold `declared`, whatever its bytes are.
    pub fn new(site: Site, cause: Cause, count: u64, declared: impl IntoIterator<Item = ShapeId>) -> Self {
        let declared = declared.into_iter().collect();
        Self { site, cause, count, declared, undeclared: Undeclared::None, traces: None }
    }
}

impl Site {
    pub fn holder(self) -> Option<ShapeId> {
        match self {
            Self::Field(holder, _) | Self::Type(holder) => Some(holder),
            Self::Root(_) | Self::Heap => None,
        }
    }
}

impl BlindSpots {
    /// Every shape that they name.
    pub fn shapes(&self) -> impl Iterator<Item = ShapeId> {
        let sites = self.spots.iter().map(|spot| spot.site).chain(self.unproved_leaks.iter().map(|&(_, site)| site));
        let stand_ins = self.stand_ins.iter().flat_map(|(shape, parts)| parts.iter().chain([shape]));
        let declared = self.spots.iter().flat_map(|spot| &spot.declared);
        sites.filter_map(Site::holder).chain(declared.chain(stand_ins).copied())
    }

    /// The site that may hold the unreachable value at `address`.
    pub fn possible_holder(&self, address: u64) -> Option<Site> {
        let found = self.unproved_leaks.binary_search_by_key(&address, |&(address, _)| address);
        found.ok().map(|index| self.unproved_leaks[index].1)
    }
}
