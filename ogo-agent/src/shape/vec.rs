//! Arrays, slices, and the collections that are built on `RawVec`.

use super::probe::{Form, Probe};
use super::scalar::Int;
use super::storage::{Count, Span, Store};
use super::{Buffer, Collection, Entry, Fault, Layout, Place, Read, Storage, bytes_of, word};
use crate::target::{Memory, Window};

/// Elements inside the value itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inline {
    /// A slice takes its length from the pointer to it.
    pub(super) len: Option<u64>,
    pub(super) stride: u64,
}

impl Store for Inline {
    #[inline]
    fn count(&self, _: &Memory, place: Place) -> Read<Count> {
        Ok(Count { len: self.len.unwrap_or(place.len), capacity: None })
    }

    #[inline]
    fn buffers(&self, _: &Memory, _: Place, _: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        Ok(())
    }

    #[inline]
    fn span(&self, _: &Memory, place: Place) -> Read<Option<Span>> {
        Ok(Some(Span { address: place.address, len: self.len.unwrap_or(place.len), stride: self.stride }))
    }
}

/// `len` elements at the start of a buffer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Vector {
    pub pointer: u64,
    pub len: Int,
    /// A buffer without one is exactly full.
    pub capacity: Option<Int>,
    pub stride: u64,
    pub align: u64,
}

impl Vector {
    #[inline(always)]
    fn room(&self, memory: &Memory, place: Place) -> Read<u64> {
        if self.stride == 0 { Ok(u64::MAX) } else { self.capacity.unwrap_or(self.len).read(memory, place.address) }
    }

    #[inline(always)]
    fn buffer(&self, address: u64, room: u64) -> Read<Option<Buffer>> {
        match bytes_of(room, self.stride)? {
            0 if address == 0 => Err(Fault::Dangling),
            0 => Ok(None),
            size => Ok(Some(Buffer { address, size, align: self.align })),
        }
    }

    /// The elements and the buffer of the vector at `at`, with each word read once. Only if its numbers are words.
    #[inline(always)]
    pub fn read(&self, window: &mut Window<'_>, at: u64) -> Option<(Span, Option<Buffer>)> {
        let mut read = |int: Int| window.word(at.wrapping_add(int.offset)).filter(|_| int.size == 8);
        let (len, address) = (read(self.len)?, read(Int::word(self.pointer))?);
        let room = if self.stride == 0 { u64::MAX } else { self.capacity.map_or(Some(len), read)? };
        (len <= room).then_some((Span { address, len, stride: self.stride }, self.buffer(address, room).ok()?))
    }

    #[inline(always)]
    fn len_and_room(&self, memory: &Memory, place: Place) -> Read<(u64, u64)> {
        let (len, room) = (self.len.read(memory, place.address)?, self.room(memory, place)?);
        if len > room { Err(Fault::BadLength) } else { Ok((len, room)) }
    }
}

impl Store for Vector {
    #[inline]
    fn count(&self, memory: &Memory, place: Place) -> Read<Count> {
        self.len_and_room(memory, place).map(|(len, room)| Count { len, capacity: self.capacity.and(Some(room)) })
    }

    #[inline]
    fn buffers(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        self.buffer(word(memory, place.address, self.pointer)?, self.room(memory, place)?)?.map_or(Ok(()), visit)
    }

    #[inline]
    fn spare_bytes(&self, memory: &Memory, place: Place) -> Read<u64> {
        self.len_and_room(memory, place).and_then(|(len, room)| bytes_of(room - len, self.stride))
    }

    #[inline]
    fn span(&self, memory: &Memory, place: Place) -> Read<Option<Span>> {
        let address = word(memory, place.address, self.pointer)?;
        Ok(Some(Span { address, len: self.len_and_room(memory, place)?.0, stride: self.stride }))
    }
}

/// Elements from `first` on, wrapping at the buffer's capacity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ring {
    pub(super) buffer: Vector,
    pub(super) first: Int,
    /// Where a deque has no `len`, `buffer.len` is the index past its last element.
    pub(super) stores_end: bool,
}

impl Store for Ring {
    fn count(&self, memory: &Memory, place: Place) -> Read<Count> {
        if !self.stores_end {
            return self.buffer.count(memory, place);
        }
        let mask = self.buffer.room(memory, place)?.checked_sub(1).ok_or(Fault::BadLength)?;
        let mask = if self.buffer.stride == 0 { u64::MAX >> 1 } else { mask };
        let (first, end) = (self.first.read(memory, place.address)?, self.buffer.len.read(memory, place.address)?);
        Ok(Count { len: end.wrapping_sub(first) & mask, capacity: Some(mask) })
    }

    fn buffers(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        self.buffer.buffers(memory, place, visit)
    }

    fn spare_bytes(&self, memory: &Memory, place: Place) -> Read<u64> {
        let Count { len, capacity } = self.count(memory, place)?;
        bytes_of(capacity.unwrap_or(len).saturating_sub(len), self.buffer.stride)
    }

    fn entries(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Entry) -> Read<()>) -> Read<()> {
        let (len, stride) = (self.count(memory, place)?.len, self.buffer.stride);
        let (address, first) =
            (word(memory, place.address, self.buffer.pointer)?, self.first.read(memory, place.address)?);
        let until_wrap = len.min(self.buffer.room(memory, place)?.checked_sub(first).ok_or(Fault::BadLength)?);
        Span { address: address.wrapping_add(bytes_of(first, stride)?), len: until_wrap, stride }
            .entries(memory, visit)?;
        Span { address, len: len - until_wrap, stride }.entries(memory, visit)
    }
}

/// The `buf` of a `Vec` or `VecDeque`. Its pointer no longer has the element's type.
pub(super) fn raw_vec(ty: Probe<'_>, len: Int) -> Option<Vector> {
    let element = ty.parameter("T")?;
    let buffer = ty.member("buf")?.unwrap_to(|probe| probe.member("cap").and(Some(probe)))?;
    Some(Vector {
        pointer: buffer.member("ptr")?.thin_pointer()?.0,
        len,
        capacity: Some(buffer.member("cap")?.integer()?),
        stride: element.ty.size,
        align: element.align(),
    })
}

/// The `Vec` inside any number of one-field wrappers, with the type of its elements.
pub(super) fn vector(ty: Probe<'_>) -> Option<(Vector, Probe<'_>)> {
    let vec = ty.unwrap_to(|probe| (probe.bare_name() == "Vec").then_some(probe))?;
    Some((raw_vec(vec, vec.member("len")?.integer()?)?, vec.parameter("T")?))
}

pub(super) fn vec(ty: Probe<'_>) -> Option<Layout> {
    let (vector, element) = vector(ty)?;
    Some(Collection::layout(Storage::Vector(vector), element.slot(), None))
}

pub(super) fn binary_heap(ty: Probe<'_>) -> Option<Layout> {
    vec(ty.member("data")?)
}

pub(super) fn vec_deque(ty: Probe<'_>) -> Option<Layout> {
    let head = ty.member("head")?.integer()?;
    let ring = match ty.member("tail") {
        Some(tail) => Ring { buffer: raw_vec(ty, head)?, first: tail.integer()?, stores_end: true },
        None => Ring { buffer: raw_vec(ty, ty.member("len")?.integer()?)?, first: head, stores_end: false },
    };
    Some(Collection::layout(Storage::Ring(ring), ty.parameter("T")?.slot(), None))
}

pub(super) fn array(element: Probe<'_>, len: u64) -> Layout {
    Collection::layout(Storage::Inline(Inline { len: Some(len), stride: element.ty.size }), element.slot(), None)
}

pub(super) fn slice(ty: Probe<'_>) -> Layout {
    Collection::layout(
        Storage::Inline(Inline { len: None, stride: ty.ty.size }),
        ty.with_form(Form::Sized).slot(),
        None,
    )
}
