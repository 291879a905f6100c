//! How a snapshot holds classes and facts.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::format::stored;
use crate::graph::blind_spots::{BlindSpot, BlindSpots, Cause, Site, Traces, Undeclared};
use crate::graph::evidence::Evidence;
use crate::graph::facts::{Area, Coverage, Facts, Hidden, RootRecord, State, VariableRecord};
use crate::graph::gap::Gap;
use crate::graph::locking::{LazyLocking, Locking};
use crate::graph::nodes::{Class, Holding};
use crate::graph::resident::{EndedStack, Resident};
use crate::roots::activity::Activity;
use crate::shape::{Header, Occupancy, ShapeId};

stored! {
    struct BlindSpots {
        spots: Vec<BlindSpot>,
        stand_ins: BTreeMap<ShapeId, Vec<ShapeId>>,
        held_by_frames: Option<Traces>,
        unproved_leaks: Vec<(u64, Site)>,
    }

    struct BlindSpot {
        site: Site,
        cause: Cause,
        count: u64,
        declared: BTreeSet<ShapeId>,
        undeclared: Undeclared,
        traces: Option<Traces>,
    }

    enum Site {
        Field(ShapeId, u32),
        Type(ShapeId),
        Root(u32),
        Heap,
    }

    enum Cause {
        Slots,
        Blocks,
        Tails,
        Vtable,
        Layout,
        Damage,
        Dropped,
        Unmanaged,
        Inferred,
        Strays,
        UndescribedFrame,
        UncheckedVariable,
        UnlistedVariable,
        UnknownAllocator,
    }

    enum Undeclared {
        None,
        OfCrate(String),
        Unseen,
        OfSize(u64),
        OnHeap,
        Filling,
        InCycles,
        OutsideCrate(String),
        All,
    }

    struct Traces {
        room: u64,
        largest_unowned: u64,
        has_buffer: bool,
        has_address: bool,
    }

    enum Evidence {
        Reference,
        RawPointer,
        WeakPointer,
        DroppedHandle,
        Bytes { candidates: u32, pointers: u32 },
        Runtime,
        WouldBeDropped,
        OwnsItsBlocks,
        WouldNotBeDropped,
        DeadPointer,
        OwnedElsewhere,
        ReleasedGuard,
        EmptiedBox,
        ConsumedClosure,
        DeadReference,
        InvalidBytes,
        Tie,
        StandIn,
        BytewiseCopy,
        PartlyOptimizedOut,
    }

    struct Facts {
        roots: Vec<RootRecord>,
        entry_points: Vec<u32>,
        census: Vec<u32>,
        #[serde(rename = "voids")]
        null_parts: Vec<(u32, u64)>,
        weak_blocks: Vec<(u32, u64)>,
        #[serde(default)]
        evidence: Vec<(u32, Evidence)>,
        functions: BTreeMap<u64, String>,
        areas: Vec<(Range<u64>, Area)>,
        gaps: Vec<Gap>,
        coverage: Option<Coverage>,
        #[serde(default)]
        resident: Option<Resident>,
        missing: Vec<String>,
        warnings: Vec<String>,
        #[serde(rename = "twins")]
        bytewise_copies: Vec<(ShapeId, String)>,
        #[serde(rename = "garbled")]
        invalid_variables: Vec<(ShapeId, String)>,
        untyped_candidates: Vec<ShapeId>,
        leaked_candidates: Vec<(u64, ShapeId)>,
        hidden: Vec<Hidden>,
        #[serde(default)]
        libraries: Vec<String>,
        #[serde(default)]
        locking: LazyLocking,
        #[serde(default)]
        blind_spots: Option<BlindSpots>,
        longest_list: u64,
        left_out: Vec<ShapeId>,
        is_bounded: bool,
        #[serde(default)]
        is_redacted: bool,
    }

    enum RootRecord {
        Variable(VariableRecord),
        Thread { id: u32, name: Option<String>, current: bool, signal: Option<i32> },
        Frame { index: u32, function: String, file: Option<String>, line: Option<u32>, selected: bool },
    }

    struct VariableRecord {
        name: String,
        path: String,
        state: State,
        value: Option<(ShapeId, u64)>,
    }

    enum State {
        Live,
        Stale,
        Unknown,
        OptimizedOut,
    }

    enum Area {
        Heap,
        Stack,
        Static,
        Tls,
    }

    struct Coverage {
        live_bytes: u64,
        typed_bytes: u64,
        unreachable_bytes: u64,
        unreachable_typed_bytes: u64,
        free_bytes: u64,
        resident_bytes: u64,
    }

    struct Hidden {
        path: String,
        shape: ShapeId,
    }

    struct Locking {
        activities: Vec<Activity>,
        live_guards: Vec<u64>,
        shards: BTreeMap<u64, Occupancy>,
        symbols: BTreeMap<u64, String>,
        pollable: Vec<String>,
    }

    struct Class {
        shape: ShapeId,
        outer: ShapeId,
        offset: u64,
        holding: Holding,
    }

    enum Holding {
        Inside,
        Content(Header),
        View { mutable: bool },
    }

    struct Resident {
        resident: u64,
        heap: u64,
        stacks: u64,
        files: u64,
        other: u64,
        swapped: u64,
        is_measured: bool,
        ended_stacks: Vec<EndedStack>,
        largest_file: Option<(String, u64)>,
    }

    struct EndedStack {
        thread: u64,
        bytes: u64,
    }
}
