//! `LinkedList`.

use super::probe::Probe;
use super::scalar::Int;
use super::storage::{Count, Store};
use super::{Buffer, Collection, Entry, Fault, Layout, Place, Read, Storage, word};
use crate::target::Memory;

/// A chain of allocations, each with one element and links both ways.
#[derive(Clone, Copy, Debug)]
pub(crate) struct List {
    pub(super) head: u64,
    pub(super) len: Int,
    pub(super) next: u64,
    pub(super) previous: u64,
    pub(super) link_size: u64,
    pub(super) link_align: u64,
}

impl List {
    /// Each link must point back at the one before it, so a damaged chain cannot loop.
    fn links(&self, memory: &Memory, place: Place, mut visit: impl FnMut(u64) -> Read<()>) -> Read<()> {
        let (mut previous, mut link) = (0, word(memory, place.address, self.head)?);
        for _ in 0..self.len.read(memory, place.address)? {
            if link == 0 || word(memory, link, self.previous)? != previous {
                return Err(Fault::Inconsistent);
            }
            visit(link)?;
            (previous, link) = (link, word(memory, link, self.next)?);
        }
        if link == 0 { Ok(()) } else { Err(Fault::Inconsistent) }
    }
}

impl Store for List {
    fn count(&self, memory: &Memory, place: Place) -> Read<Count> {
        Ok(Count { len: self.len.read(memory, place.address)?, capacity: None })
    }

    fn buffers(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        self.links(memory, place, |address| visit(Buffer { address, size: self.link_size, align: self.link_align }))
    }

    fn entries(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Entry) -> Read<()>) -> Read<()> {
        self.links(memory, place, |link| visit(Entry::at(link)))
    }
}

pub(super) fn linked_list(ty: Probe<'_>) -> Option<Layout> {
    let (head, link) = ty.member("head")?.thin_pointer()?;
    let list = List {
        head,
        len: ty.member("len")?.integer()?,
        next: link.member("next")?.thin_pointer()?.0,
        previous: link.member("prev")?.thin_pointer()?.0,
        link_size: link.ty.size,
        link_align: link.align(),
    };
    Some(Collection::layout(Storage::List(list), link.member("element")?.slot(), None))
}
