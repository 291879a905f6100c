//! Where the elements or the keys of a collection lie.

use rayon::slice::ParallelSliceMut;

use crate::shape::{Fault, Layout, Metadata, Name, Place, Pointer, Read, Slot, Span, Storage};
use crate::target::Memory;
use crate::view::HeapView;

/// From this many pointers on, it pays to share their sorting between threads.
const WORTH_THREADS: usize = 1 << 16;

/// The items or the keys of one collection, as `name` says.
#[derive(Clone, Copy)]
pub(super) struct Elements<'a> {
    pub storage: &'a Storage,
    pub place: Place,
    pub slot: Slot,
    pub name: Name,
}

/// The elements of a collection that has too many to read in one go.
pub(super) struct Wide {
    pub name: Name,
    pub slot: Slot,
    pub places: Places,
}

pub(super) enum Places {
    Span(Span),
    Scattered(Vec<u64>),
    /// Owning pointers, in the order of their targets. A hash table's own order is random; in this one, the walk and
    /// every later scan read memory in sequence.
    ByTarget(Pointer, Vec<Target>),
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct Target {
    pub start: u64,
    pub index: u32,
}

/// A buffer of `Box`es.
pub(super) struct Boxes {
    /// Its stride is not 0.
    pub span: Span,
    /// Where the address lies in an element, and the node in the block there.
    pub pointer: u64,
    pub content: u64,
}

impl Boxes {
    #[inline]
    pub fn starts<'m>(&self, memory: &'m Memory) -> impl Iterator<Item = u64> + use<'m> {
        let (elements, offset) = (self.span.bytes(memory).unwrap_or_default(), self.pointer as usize);
        elements.chunks_exact(self.span.stride as usize).map(move |element| {
            element.get(offset..).and_then(<[u8]>::first_chunk).map_or(0, |word| u64::from_le_bytes(*word))
        })
    }
}

impl Wide {
    pub fn len(&self) -> u64 {
        match &self.places {
            Places::Span(span) => span.len,
            Places::Scattered(addresses) => addresses.len() as u64,
            Places::ByTarget(_, targets) => targets.len() as u64,
        }
    }
}

impl Elements<'_> {
    /// Shows the index of each, and the address from which its slot counts.
    #[inline(always)]
    pub fn each(&self, memory: &Memory, mut visit: impl FnMut(u32, u64) -> Read<()>) -> Read<()> {
        let (is_key, mut next, mut previous_key) = (self.name == Name::KEY, 0_u32, 0);
        self.storage.entries(memory, self.place, |entry| {
            let index = next;
            next = next.wrapping_add(1);
            // A key with several values is one node.
            if is_key && std::mem::replace(&mut previous_key, entry.key) == entry.key {
                return Ok(());
            }
            visit(index, if is_key { entry.key } else { entry.value })
        })
    }

    /// Those that could be found, and whether those are all. Absent if some indexes have no element of their own.
    pub fn gather(&self, heap: HeapView<'_>, span: Option<Span>, len: u64, may_sort: bool) -> Option<(Wide, Read<()>)> {
        let (places, read) = match (&heap.shapes[self.slot.shape].layout, span) {
            (&Layout::Pointer(pointer), _) if may_sort && pointer.kind.owns() && pointer.metadata == Metadata::None => {
                let offset = self.slot.offset.wrapping_add(pointer.address);
                let target = |index, at: u64| Some(Target { start: heap.memory.word(at.wrapping_add(offset))?, index });
                let (mut targets, read) = self.collect(heap.memory, len, target)?;
                if targets.len() < WORTH_THREADS {
                    targets.sort_unstable_by_key(|target| target.start);
                } else {
                    targets.par_sort_unstable_by_key(|target| target.start);
                }
                (Places::ByTarget(pointer, targets), read)
            }
            (_, Some(span)) => (Places::Span(span), Ok(())),
            _ => {
                let (addresses, read) = self.collect(heap.memory, len, |_, address| Some(address))?;
                (Places::Scattered(addresses), read)
            }
        };
        Some((Wide { name: self.name, slot: self.slot, places }, read))
    }

    fn collect<T>(
        &self,
        memory: &Memory,
        len: u64,
        make: impl Fn(u32, u64) -> Option<T>,
    ) -> Option<(Vec<T>, Read<()>)> {
        let (mut all, mut has_holes) = (Vec::new(), false);
        // The length is not checked yet, and without this room the list only grows more slowly.
        let _ = all.try_reserve_exact(len as usize);
        let read = self.each(memory, |index, address| {
            has_holes |= index as usize != all.len();
            all.push(make(index, address).ok_or(Fault::Unreadable)?);
            Ok(())
        });
        (!has_holes).then_some((all, read))
    }
}
