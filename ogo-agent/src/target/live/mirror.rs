//! Address space of our own, laid out like the target's, for its pages to be copied into.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;

use memmap2::{MmapOptions, MmapRaw};
use nix::libc;

use crate::arch::{HUGE_PAGE, PAGE};
use crate::target::ranges::{Ranges, join};

/// Room around each reservation, so that one made before the pause still fits a heap that has grown.
const SLACK: u64 = 64 << 20;
/// Pages this close together count as dense, and are worth a huge page.
const DENSE: u64 = 4 * PAGE;

/// Zeroed memory for groups of the target's addresses. It costs nothing until it is written.
#[derive(Default)]
pub(super) struct Mirror {
    reservations: Vec<(Range<u64>, Window, MmapRaw)>,
}

/// Turns the target's addresses within one reservation into ours.
#[derive(Debug, Clone, Copy)]
pub(super) struct Window {
    shift: u64,
}

impl Mirror {
    /// Makes room for the given ranges, in address order, and gives a window for each. Ranges that touch share one.
    pub(super) fn reserve(&mut self, ranges: &[Range<u64>]) -> io::Result<Vec<Window>> {
        let mut windows = Vec::with_capacity(ranges.len());
        for group in join(ranges.iter().cloned(), SLACK) {
            let window = self.window(&group)?;
            windows.resize(ranges.partition_point(|range| range.start < group.end), window);
        }
        Ok(windows)
    }

    fn window(&mut self, group: &Range<u64>) -> io::Result<Window> {
        let covers = |range: &Range<u64>| range.start <= group.start && group.end <= range.end;
        if let Some((_, window, _)) = self.reservations.iter().find(|(range, ..)| covers(range)) {
            return Ok(*window);
        }
        let range = group.start.saturating_sub(SLACK) / HUGE_PAGE * HUGE_PAGE..group.end + SLACK;
        let len = (range.end - range.start + HUGE_PAGE) as usize;
        let map = MmapRaw::from(MmapOptions::new().len(len).no_reserve_swap().map_anon()?);
        // Where the system hands out huge pages unasked, each touched page of a thousand stacks would take one.
        let _ = map.advise(memmap2::Advice::NoHugePage);
        hide_from_forks(&map);
        let base = (map.as_mut_ptr().expose_provenance() as u64).next_multiple_of(HUGE_PAGE);
        let window = Window { shift: base.wrapping_sub(range.start) };
        self.reservations.push((range, window, map));
        Ok(window)
    }
}

/// A program that queries itself forks, and must not find copies of its heap in the child.
pub(in crate::target) fn hide_from_forks(copies: &MmapRaw) {
    // SAFETY: this changes no byte in this process, and a child gets zeros in place of the copies.
    unsafe { libc::madvise(copies.as_mut_ptr().cast(), copies.len(), libc::MADV_WIPEONFORK) };
}

/// The whole huge pages in which `parts` are dense.
fn huge_pages(parts: &[Range<u64>]) -> impl Iterator<Item = Range<u64>> {
    let dense = join(parts.iter().cloned(), DENSE).into_iter();
    dense.map(|dense| dense.start.next_multiple_of(HUGE_PAGE)..dense.end / HUGE_PAGE * HUGE_PAGE)
}

/// The memory that copies of `parts` take, with what lies between them in huge pages.
pub(super) fn footprint(parts: &[Range<u64>]) -> u64 {
    parts.iter().cloned().chain(huge_pages(parts)).collect::<Ranges>().iter().map(|it| it.end - it.start).sum()
}

impl Window {
    pub(super) fn host(self, address: u64) -> *mut u8 {
        std::ptr::with_exposed_provenance_mut(address.wrapping_add(self.shift) as usize)
    }

    /// Asks for huge pages where `parts` are dense. They make both the copy and the walk faster.
    pub(super) fn prefer_huge_pages(self, parts: &[Range<u64>]) {
        huge_pages(parts).for_each(|pages| self.advise(pages, libc::MADV_HUGEPAGE));
    }

    /// Has the kernel provide the pages now, so that the copy does not wait for them.
    pub(super) fn populate(self, range: Range<u64>) {
        self.advise(range, libc::MADV_POPULATE_WRITE);
    }

    fn advise(self, range: Range<u64>, advice: i32) {
        if !range.is_empty() {
            // SAFETY: neither kind of advice changes any byte. A kernel that lacks one ignores it, at a cost in speed.
            unsafe { libc::madvise(self.host(range.start).cast(), (range.end - range.start) as usize, advice) };
        }
    }

    /// Shows a private copy of `file`, from `offset`, at `range`.
    ///
    /// # Safety
    /// The range must be one that this window was reserved for, in a mirror that lives, and nothing may refer to it.
    pub(super) unsafe fn show_file(self, range: Range<u64>, file: &File, offset: u64) -> bool {
        let (host, len) = (self.host(range.start).cast(), (range.end - range.start) as usize);
        let flags = libc::MAP_PRIVATE | libc::MAP_FIXED | libc::MAP_NORESERVE;
        // SAFETY: the caller vouches for the range that this replaces.
        unsafe {
            libc::mmap(host, len, libc::PROT_READ | libc::PROT_WRITE, flags, file.as_raw_fd(), offset as i64) == host
        }
    }
}
