//! One flat array of the graph.

use std::ops::{Deref, Range};
use std::sync::Arc;

use bytemuck::Pod;
use memmap2::Mmap;

#[derive(Debug)]
pub(crate) enum Column<T: 'static> {
    Owned(Vec<T>),
    /// Part of a snapshot. The items live only as long as the file, so they are lent out for no longer than the column.
    Mapped {
        items: &'static [T],
        _file: Arc<Mmap>,
    },
}

impl<T> Default for Column<T> {
    fn default() -> Self {
        Self::Owned(Vec::new())
    }
}

impl<T> From<Vec<T>> for Column<T> {
    fn from(items: Vec<T>) -> Self {
        Self::Owned(items)
    }
}

impl<T: Pod> Column<T> {
    /// The items at `offsets` in a file, if they are there and aligned.
    pub fn mapped(file: &Arc<Mmap>, offsets: Range<usize>) -> Option<Self> {
        let items: *const [T] = bytemuck::try_cast_slice(file.get(offsets)?).ok()?;
        // SAFETY: the column keeps the file mapped, and hands out no reference that outlives the column.
        Some(Self::Mapped { items: unsafe { &*items }, _file: file.clone() })
    }

    /// For building the graph.
    #[inline]
    pub fn to_mut(&mut self) -> &mut Vec<T> {
        match self {
            Self::Owned(items) => items,
            Self::Mapped { .. } => self.copy_out(),
        }
    }

    pub fn reserve(&mut self, items: usize) {
        let column = self.to_mut();
        // Advice splits the mapping, so growing it later means a copy. The spare quarter makes that rare.
        if column.capacity() - column.len() < items && column.try_reserve(items + items / 4).is_ok() {
            advise_huge_pages(column);
        }
    }

    #[cold]
    fn copy_out(&mut self) -> &mut Vec<T> {
        *self = Self::Owned(self.to_vec());
        self.to_mut()
    }
}

/// A list with an item for each node or block.
pub(crate) fn large_vec<T>(len: usize, item: impl FnMut() -> T) -> Vec<T> {
    let mut items = Vec::with_capacity(len);
    advise_huge_pages(&mut items);
    items.resize_with(len, item);
    items
}

/// Room that is never written costs nothing, and in huge pages the rest takes far fewer faults to fill.
fn advise_huge_pages<T>(items: &mut Vec<T>) {
    const HUGE_PAGE: usize = crate::arch::HUGE_PAGE as usize;
    let room = items.spare_capacity_mut().as_mut_ptr_range();
    let start = room.start.addr().next_multiple_of(HUGE_PAGE);
    if let len @ 1.. = room.end.addr().saturating_sub(start) / HUGE_PAGE * HUGE_PAGE {
        // SAFETY: the range lies in the vector's allocation, and this advice changes no byte.
        unsafe { nix::libc::madvise(room.start.with_addr(start).cast(), len, nix::libc::MADV_HUGEPAGE) };
    }
}

impl<T> Deref for Column<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::Owned(items) => items,
            Self::Mapped { items, .. } => items,
        }
    }
}
