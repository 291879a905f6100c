//! The nodes: twelve bytes each.

use std::ops::Range;

use ogo_query::NodeId;
use serde::{Deserialize, Serialize};

use super::column::Column;
use crate::shape::{Header, Place, ShapeId};
use crate::target::arch;

/// All that nodes of one kind have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Class {
    /// For an enum, that of the variant.
    pub shape: ShapeId,
    /// The value with the wrappers that the graph looks through, such as its lock.
    pub outer: ShapeId,
    /// How far into `outer` the value lies.
    pub offset: u64,
    pub holding: Holding,
}

impl Class {
    pub fn bare(shape: ShapeId) -> Self {
        Self { shape, outer: shape, offset: 0, holding: Holding::Inside }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Holding {
    /// Inside another value, a buffer, a frame or a static.
    Inside,
    /// The content of a block.
    Content(Header),
    /// A borrowed slice, whose elements belong to others.
    View { mutable: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ClassId(pub u32);

/// Facts about one node, kept in the high bits of its class.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Flags(u32);

impl Flags {
    pub const NONE: Self = Self(0);
    pub const UNREACHABLE: Self = Self(1 << 31);
    pub const INFERRED: Self = Self(1 << 30);
    /// Its contents cannot be read: they are damaged, or are those of a future that is being polled.
    pub const BLANK: Self = Self(1 << 29);
    /// It cannot be found from the owner of a block: it lies in a variable, or only a borrow leads to it.
    pub const LOOSE: Self = Self(1 << 28);

    pub(super) const CLASS: u32 = (1 << 28) - 1;
}

impl std::ops::BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

const ADDRESS_BITS: u32 = 48;
/// In the bits above the address, this stands for a length that is in `long_lengths`.
const LONG: u64 = u16::MAX as u64;

#[derive(Debug, Default)]
pub(crate) struct Nodes {
    pub classes: Vec<Class>,
    /// The address, and above it the length of a slice. For a root, the index of its record.
    pub(super) places: Column<u64>,
    /// The class and the flags.
    pub(super) tags: Column<u32>,
    /// Pairs of a node and its length, by node.
    pub(super) long_lengths: Column<[u64; 2]>,
}

impl Nodes {
    /// Ids have 32 bits, and a few values are kept free to mean "none".
    pub const LIMIT: u32 = u32::MAX - (1 << 16);

    #[inline]
    pub fn len(&self) -> u32 {
        self.tags.len() as u32
    }

    pub fn reserve(&mut self, nodes: usize) {
        self.places.reserve(nodes);
        self.tags.reserve(nodes);
    }

    #[inline(always)]
    pub fn push(&mut self, class: ClassId, place: Place, flags: Flags) -> NodeId {
        let node = NodeId(self.len());
        if place.len >= LONG {
            self.long_lengths.to_mut().push([node.0.into(), place.len]);
        }
        self.places.to_mut().push(place.address & ((1 << ADDRESS_BITS) - 1) | place.len.min(LONG) << ADDRESS_BITS);
        self.tags.to_mut().push(class.0 | flags.0);
        node
    }

    /// Adds sized values of one class.
    #[inline]
    pub fn extend(&mut self, class: ClassId, addresses: impl Iterator<Item = u64>, flags: Flags) {
        self.places.to_mut().extend(addresses.map(|address| address & ((1 << ADDRESS_BITS) - 1)));
        self.tags.to_mut().resize(self.places.len(), class.0 | flags.0);
    }

    #[inline]
    pub fn address(&self, node: NodeId) -> u64 {
        self.places[node.0 as usize] & ((1 << ADDRESS_BITS) - 1)
    }

    #[inline]
    pub fn place(&self, node: NodeId) -> Place {
        let len = match self.places[node.0 as usize] >> ADDRESS_BITS {
            LONG => {
                let found = self.long_lengths.binary_search_by_key(&node.0.into(), |&[node, _]| node);
                found.map_or(0, |index| self.long_lengths[index][1])
            }
            len => len,
        };
        Place { address: self.address(node), len }
    }

    #[inline]
    pub fn class_id(&self, node: NodeId) -> ClassId {
        ClassId(self.tags[node.0 as usize] & Flags::CLASS)
    }

    #[inline]
    pub fn class(&self, node: NodeId) -> &Class {
        &self.classes[self.class_id(node).0 as usize]
    }

    /// Whether they have the same class and flags.
    #[inline]
    pub fn are_alike(&self, a: NodeId, b: NodeId) -> bool {
        self.tags[a.0 as usize] == self.tags[b.0 as usize]
    }

    /// Says that a node's class is about to be read.
    #[inline]
    pub fn prefetch(&self, node: NodeId) {
        arch::prefetch(self.tags.as_ptr().wrapping_add(node.0 as usize));
    }

    /// The class of every node, in order.
    pub fn class_ids(&self) -> impl Iterator<Item = ClassId> {
        self.tags.iter().map(|tag| ClassId(tag & Flags::CLASS))
    }

    /// The stretches of nodes that are alike, in order.
    pub fn runs(&self) -> impl Iterator<Item = (ClassId, Range<u32>)> {
        let mut end = 0;
        self.tags.chunk_by(u32::eq).map(move |run| {
            end += run.len() as u32;
            (ClassId(run[0] & Flags::CLASS), end - run.len() as u32..end)
        })
    }

    pub fn set_class(&mut self, node: NodeId, class: ClassId) {
        let tag = &mut self.tags.to_mut()[node.0 as usize];
        *tag = *tag & !Flags::CLASS | class.0;
    }

    pub fn flags(&self, node: NodeId) -> Flags {
        Flags(self.tags[node.0 as usize] & !Flags::CLASS)
    }

    #[inline]
    pub fn has(&self, node: NodeId, flag: Flags) -> bool {
        self.tags[node.0 as usize] & flag.0 != 0
    }

    pub fn set(&mut self, node: NodeId, flag: Flags, on: bool) {
        let tag = &mut self.tags.to_mut()[node.0 as usize];
        *tag = if on { *tag | flag.0 } else { *tag & !flag.0 };
    }

    /// The number of nodes in each class.
    pub fn census(&self) -> Vec<u32> {
        let mut counts = vec![0; self.classes.len()];
        self.class_ids().for_each(|class| counts[class.0 as usize] += 1);
        counts
    }
}
