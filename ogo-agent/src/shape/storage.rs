//! Where a collection keeps its elements.

use std::ops::Range;

use super::btree::BTree;
use super::computed::Computed;
use super::crates::{DyingTree, Headers, Indexed, Sharded};
use super::hash::HashTable;
use super::list::List;
use super::vec::{Inline, Ring, Vector};
use super::{Fault, Field, Layout, Place, Read, Slot, bytes_of};
use crate::target::Memory;

#[derive(Clone, Debug)]
pub(crate) struct Collection {
    pub storage: Storage,
    /// An element, or a map's value, at an offset from [`Entry::value`].
    pub element: Slot,
    /// A map's key, at an offset from [`Entry::key`].
    pub key: Option<Slot>,
    /// What else the collection holds, such as its hasher.
    pub fields: Vec<Field>,
}

impl Collection {
    pub(super) fn layout(storage: Storage, element: Slot, key: Option<Slot>) -> Layout {
        Layout::Collection(Self { storage, element, key, fields: Vec::new() })
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Storage {
    Inline(Inline),
    Vector(Vector),
    Ring(Ring),
    List(List),
    Hash(HashTable),
    BTree(BTree),
    Computed(Box<Computed>),
    Indexed(Box<Indexed>),
    Sharded(Box<Sharded>),
    DyingTree(Box<DyingTree>),
    Headers(Box<Headers>),
}

/// Runs `$body` with `$store` as the concrete kind of storage, so that the hot calls can be inlined.
macro_rules! dispatch {
    ($storage:expr, $store:ident => $body:expr) => {
        match $storage {
            Storage::Inline($store) => $body,
            Storage::Vector($store) => $body,
            Storage::Ring($store) => $body,
            Storage::List($store) => $body,
            Storage::Hash($store) => $body,
            Storage::BTree($store) => $body,
            Storage::Computed($store) => $body,
            Storage::Indexed($store) => $body,
            Storage::Sharded($store) => $body,
            Storage::DyingTree($store) => $body,
            Storage::Headers($store) => $body,
        }
    };
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Count {
    pub len: u64,
    pub capacity: Option<u64>,
}

/// An allocation that a collection owns, as it was requested.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Buffer {
    pub address: u64,
    pub size: u64,
    pub align: u64,
}

/// The addresses of one element.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub key: u64,
    pub value: u64,
}

impl Entry {
    #[inline]
    pub(super) fn at(address: u64) -> Self {
        Self { key: address, value: address }
    }
}

/// Slots without a size take no memory, so nothing else bounds a loop over them.
pub(super) const MAX_EMPTY_SLOTS: u64 = 1 << 24;

/// Elements that lie one after another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub address: u64,
    pub len: u64,
    pub stride: u64,
}

impl Span {
    #[inline]
    pub fn bytes(self, memory: &Memory) -> Read<&[u8]> {
        match bytes_of(self.len, self.stride)? {
            0 => Ok(&[]),
            size => memory.bytes(self.address, size).ok_or(Fault::Unreadable),
        }
    }

    #[inline]
    pub(super) fn entries(self, memory: &Memory, visit: &mut impl FnMut(Entry) -> Read<()>) -> Read<()> {
        if self.bytes(memory)?.is_empty() && self.len > MAX_EMPTY_SLOTS {
            return Err(Fault::BadLength);
        }
        (0..self.len).try_for_each(|index| visit(Entry::at(self.address.wrapping_add(index * self.stride))))
    }
}

/// One way to keep elements. Every length and link is checked before it drives a loop.
pub(super) trait Store {
    fn count(&self, memory: &Memory, place: Place) -> Read<Count>;

    fn buffers(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()>;

    /// The bytes that `shrink_to_fit` would free, where the storage alone tells.
    fn spare_bytes(&self, _memory: &Memory, _place: Place) -> Read<u64> {
        Ok(0)
    }

    /// The elements, when they are contiguous.
    fn span(&self, _memory: &Memory, _place: Place) -> Read<Option<Span>> {
        Ok(None)
    }

    /// In the order that `.iter()` gives.
    fn entries(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Entry) -> Read<()>) -> Read<()> {
        self.span(memory, place)?.ok_or(Fault::Inconsistent)?.entries(memory, visit)
    }
}

impl Storage {
    /// Whether it comes from an `ogo.toml`.
    pub fn is_described(&self) -> bool {
        matches!(self, Self::Computed(computed) if computed.is_described)
    }

    pub fn has_capacity(&self) -> bool {
        match self {
            Self::Computed(computed) => computed.has_capacity(),
            Self::Inline(_) | Self::List(_) | Self::BTree(_) | Self::Vector(Vector { capacity: None, .. }) => false,
            Self::DyingTree(_) | Self::Headers(_) => false,
            _ => true,
        }
    }

    #[inline]
    pub fn count(&self, memory: &Memory, place: Place) -> Read<Count> {
        dispatch!(self, store => store.count(memory, place))
    }

    #[inline]
    pub fn buffers(&self, memory: &Memory, place: Place, mut visit: impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        dispatch!(self, store => store.buffers(memory, place, &mut visit))
    }

    /// The bytes that `shrink_to_fit` would free. A [`Computed`] storage does not know whether it can shrink.
    #[inline]
    pub fn spare_bytes(&self, memory: &Memory, place: Place) -> Read<u64> {
        dispatch!(self, store => store.spare_bytes(memory, place))
    }

    pub fn has_untyped(&self) -> bool {
        matches!(self, Self::Computed(computed) if computed.has_untyped())
    }

    /// The parts of its buffers that hold values of types which it does not know, as an arena's do.
    #[inline]
    pub fn untyped(&self, memory: &Memory, place: Place, visit: impl FnMut(Range<u64>)) -> Read<()> {
        match self {
            Self::Computed(computed) => computed.untyped(memory, place, visit),
            _ => Ok(()),
        }
    }

    pub fn first_buffer(&self, memory: &Memory, place: Place) -> Read<Option<Buffer>> {
        let mut first = None;
        let searched = self.buffers(memory, place, |buffer| {
            first = Some(buffer);
            // Any error ends the search.
            Err(Fault::Inconsistent)
        });
        if first.is_some() { Ok(first) } else { searched.map(|()| None) }
    }

    #[inline]
    pub fn span(&self, memory: &Memory, place: Place) -> Read<Option<Span>> {
        dispatch!(self, store => store.span(memory, place))
    }

    #[inline]
    pub fn entries(&self, memory: &Memory, place: Place, mut visit: impl FnMut(Entry) -> Read<()>) -> Read<()> {
        dispatch!(self, store => store.entries(memory, place, &mut visit))
    }
}
