//! Which pages of a process hold anything.

use std::fs::File;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;

use nix::libc;

use crate::arch::PAGE;
use crate::target::procfs::Task;
use crate::target::ranges::{cut, join};

/// The pages to look for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Pages {
    /// Those in memory or in swap.
    Touched,
    /// Of those, the ones that are the process's own copy and no longer the mapped file's.
    Changed,
}

/// `/proc/PID/pagemap`, where the system has it.
pub(super) struct Pagemap(Option<File>);

/// The kernel's `pm_scan_arg`.
#[repr(C)]
#[derive(Default)]
struct Scan {
    size: u64,
    flags: u64,
    start: u64,
    end: u64,
    walk_end: u64,
    found: u64,
    found_capacity: u64,
    max_pages: u64,
    inverted: u64,
    all_of: u64,
    any_of: u64,
    reported: u64,
}

impl Pagemap {
    pub(super) fn open(task: Task) -> Self {
        Self(File::open(task.path("pagemap")).ok())
    }

    /// The parts of `range` that are such pages. Where the system cannot tell, all of it.
    pub(super) fn find(&self, range: Range<u64>, pages: Pages) -> Vec<Range<u64>> {
        let ask = |file| scan(file, range.clone(), pages).or_else(|| read_entries(file, range.clone(), pages));
        self.0.as_ref().and_then(ask).unwrap_or_else(|| vec![range])
    }
}

/// Asks with `PAGEMAP_SCAN` (Linux 6.7), whose cost does not grow with untouched address space.
fn scan(file: &File, range: Range<u64>, pages: Pages) -> Option<Vec<Range<u64>>> {
    const PAGEMAP_SCAN: libc::Ioctl = 0xc060_6610_u32 as libc::Ioctl;
    const FILE: u64 = 1 << 2;
    const PRESENT: u64 = 1 << 3;
    const SWAPPED: u64 = 1 << 4;
    const SHARED_ZEROS: u64 = 1 << 5;
    let unwanted = if pages == Pages::Changed { FILE } else { SHARED_ZEROS };
    let (mut parts, mut found, mut start) = (Vec::new(), [[0_u64; 3]; 256], range.start);
    loop {
        let mut request = Scan {
            size: size_of::<Scan>() as u64,
            start,
            end: range.end,
            found: found.as_mut_ptr() as u64,
            found_capacity: found.len() as u64,
            inverted: unwanted,
            all_of: unwanted,
            any_of: PRESENT | SWAPPED,
            ..Scan::default()
        };
        // SAFETY: the request has the kernel's layout, and `found` has room for the number of results that it states.
        let count = usize::try_from(unsafe { libc::ioctl(file.as_raw_fd(), PAGEMAP_SCAN, &mut request) }).ok()?;
        parts.extend(found.get(..count)?.iter().map(|&[start, end, _]| start..end));
        if count < found.len() {
            return Some(parts);
        }
        start = parts.last()?.end;
    }
}

/// Reads the word that the file has for each page.
fn read_entries(file: &File, range: Range<u64>, pages: Pages) -> Option<Vec<Range<u64>>> {
    const PRESENT_OR_SWAPPED: u64 = 3 << 62;
    const FILE: u64 = 1 << 61;
    let unwanted = if pages == Pages::Changed { FILE } else { 0 };
    let mut parts = Vec::new();
    for batch in cut(range, PAGE << 14) {
        let mut entries = vec![0_u64; ((batch.end - batch.start) / PAGE) as usize];
        file.read_exact_at(bytemuck::cast_slice_mut(&mut entries), batch.start / PAGE * 8).ok()?;
        let pages = batch.step_by(PAGE as usize).zip(entries);
        let wanted = pages.filter(|(_, entry)| entry & PRESENT_OR_SWAPPED != 0 && entry & unwanted == 0);
        parts.extend(join(wanted.map(|(page, _)| page..page + PAGE), 0));
    }
    Some(join(parts, 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_and_new_kernels_are_asked_for_the_same_pages() {
        let mut map = memmap2::MmapMut::map_anon(2000 * PAGE as usize).unwrap();
        // SAFETY: the advice changes no bytes.
        unsafe { libc::madvise(map.as_mut_ptr().cast(), map.len(), libc::MADV_NOHUGEPAGE) };
        let start = map.as_ptr() as u64;
        let touch = |page: u64| {
            map[(page * PAGE) as usize] = 1;
            start + page * PAGE..start + (page + 1) * PAGE
        };
        let touched: Vec<_> = (0..2000).step_by(3).map(touch).collect();
        let (pagemap, range) = (Pagemap::open(Task(std::process::id())), start..start + 2000 * PAGE);
        assert_eq!(pagemap.find(range.clone(), Pages::Touched), touched);
        assert_eq!(read_entries(pagemap.0.as_ref().unwrap(), range, Pages::Changed), Some(touched));
    }
}
