//! What the walk did not follow, and why.

use serde::{Deserialize, Serialize};

use crate::shape::{Fault, Opacity};

/// Something that was not followed.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Gap {
    pub reason: String,
    pub place: String,
    pub count: u64,
    pub(crate) kind: GapKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum GapKind {
    /// Bytes contradict their type.
    Fault(Fault),
    Opaque(Opacity),
    DeclinedDecoder,
    OpaquePointer,
    UncheckedRawPointer,
    Arena,
    OptimizedOut,
    TiedTypes,
    UnresolvedVariables,
    /// Its reason goes on to say why.
    UnknownAllocator,
    /// In the copy of memory, a stack or the allocator's metadata. Each has a reason of its own.
    Capture,
}

impl Gap {
    pub(crate) fn new(kind: GapKind, place: String, count: u64) -> Self {
        Self { reason: kind.reason().into(), place, count, kind }
    }
}

impl GapKind {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Fault(fault) => fault.reason(),
            Self::Opaque(why) => why.reason(),
            Self::DeclinedDecoder => "layout that the decoder does not know",
            Self::OpaquePointer => "opaque pointer",
            Self::UncheckedRawPointer => "raw pointer whose target does not check out",
            Self::Arena => "values in an arena",
            Self::OptimizedOut => "optimised-out variable",
            Self::TiedTypes => "block that fits this type and another equally well",
            Self::UnresolvedVariables => "variables whose claims on blocks contradict each other",
            Self::UnknownAllocator => "allocator not understood",
            Self::Capture => "",
        }
    }

    /// A snapshot has only the reason, whose wording is released and so never changes.
    fn of_reason(reason: &str) -> Self {
        use GapKind::{Arena, DeclinedDecoder, OpaquePointer, OptimizedOut, TiedTypes, UncheckedRawPointer};
        let plain = [DeclinedDecoder, OpaquePointer, UncheckedRawPointer, Arena, OptimizedOut, TiedTypes];
        let mut all = plain.into_iter().chain(Fault::ALL.map(Self::Fault)).chain(Opacity::ALL.map(Self::Opaque));
        all.find(|kind| kind.reason() == reason).unwrap_or(match reason {
            _ if reason == Self::UnresolvedVariables.reason() => Self::UnresolvedVariables,
            _ if reason.starts_with(Self::UnknownAllocator.reason()) => Self::UnknownAllocator,
            _ => Self::Capture,
        })
    }
}

impl From<Fault> for GapKind {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<Opacity> for GapKind {
    fn from(why: Opacity) -> Self {
        Self::Opaque(why)
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    reason: String,
    place: String,
    count: u64,
}

impl From<Stored> for Gap {
    fn from(Stored { reason, place, count }: Stored) -> Self {
        Self { kind: GapKind::of_reason(&reason), reason, place, count }
    }
}

impl From<Gap> for Stored {
    fn from(Gap { reason, place, count, .. }: Gap) -> Self {
        Self { reason, place, count }
    }
}
