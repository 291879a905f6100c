//! Private copies of this process's pages. The kernel makes them, so memory that another thread frees or changes
//! meanwhile gives stale bytes or none, and never a fault or a data race.

use std::fs::File;
use std::io::IoSliceMut;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, PoisonError};

use memmap2::{MmapOptions, MmapRaw};
use nix::errno::Errno;
use nix::sys::uio::{RemoteIoVec, process_vm_readv};
use rustc_hash::FxHashMap;

use crate::arch::{ADDRESS_LIMIT, PAGE};
use crate::target::live::hide_from_forks;
use crate::target::memory::Span;

const MOST_READ_AHEAD: u64 = 256 << 10;
const RECENT_PAGES: usize = 1 << 12;
const SLAB: usize = 16 << 20;

/// Fresh pages cost more than the copy into them, so a few slabs are kept for the next query.
static SPARE_SLABS: Mutex<Vec<MmapRaw>> = Mutex::new(Vec::new());
const MOST_SPARE_SLABS: usize = 2;

pub(in crate::target) struct Pages {
    /// Whole pages that were copied side by side. Where two runs overlap they hold the same bytes.
    runs: boxcar::Vec<Span>,
    /// By the low bits of a page's number, a run that is likely to hold it.
    recent: Box<[AtomicU32; RECENT_PAGES]>,
    shelf: Mutex<Shelf>,
}

#[derive(Default)]
struct Shelf {
    /// By a page's address, the latest run that holds it.
    run_of: FxHashMap<u64, u32>,
    slabs: Vec<MmapRaw>,
    /// How much of the last slab is taken.
    used: usize,
}

impl Pages {
    pub(super) fn new() -> Self {
        let recent = Box::new([const { AtomicU32::new(0) }; RECENT_PAGES]);
        Self { runs: boxcar::Vec::new(), recent, shelf: Mutex::default() }
    }

    /// The bytes as they were when their pages were first read.
    #[inline]
    pub(in crate::target) fn bytes(&self, address: u64, len: u64) -> Option<&[u8]> {
        let recent = &self.recent[(address / PAGE) as usize % RECENT_PAGES];
        let in_run = |run: u32| self.runs.get(run as usize)?.locate(address, len);
        let host = in_run(recent.load(Ordering::Relaxed)).or_else(|| {
            let run = self.run_for(address..address.checked_add(len).filter(|&end| end < ADDRESS_LIMIT)?)?;
            recent.store(run, Ordering::Relaxed);
            in_run(run)
        })?;
        // SAFETY: a run lies in a slab that lives as long as `self`, and is never written once it is listed.
        Some(unsafe { std::slice::from_raw_parts(host, len as usize) })
    }

    #[cold]
    fn run_for(&self, wanted: Range<u64>) -> Option<u32> {
        let mut shelf = self.shelf.lock().unwrap_or_else(PoisonError::into_inner);
        let (start, end) = (wanted.start / PAGE * PAGE, wanted.end.next_multiple_of(PAGE));
        let known = |page: u64| shelf.run_of.get(&page).map(|&run| (run, self.runs[run as usize]));
        if let Some((run, _)) = known(start).filter(|(_, span)| span.end() >= end) {
            return Some(run);
        }
        // A length that makes no sense is found out before any room is made for it.
        if end - start > MOST_READ_AHEAD && read(end - 1, &mut [0]) == 0 {
            return None;
        }
        // Each step of a reader that goes up through memory doubles the next copy.
        let behind = known(start).or_else(|| known(start.wrapping_sub(PAGE))).map_or(0, |(_, span)| span.len);
        let ahead = (end..end + MOST_READ_AHEAD.min(2 * behind)).step_by(PAGE as usize);
        let len = end - start + PAGE * ahead.take_while(|&page| known(page).is_none()).count() as u64;
        self.copy(&mut shelf, start, len, end - start)
    }

    /// Makes a run of up to `len` bytes, if at least `needed` can be read.
    fn copy(&self, shelf: &mut Shelf, start: u64, len: u64, needed: u64) -> Option<u32> {
        // SAFETY: the room is mapped, and no run lies in it.
        let room = unsafe { std::slice::from_raw_parts_mut(shelf.room(len as usize)?, len as usize) };
        let count = read(start, room) / PAGE as usize * PAGE as usize;
        let copy = room.get_mut(..count).filter(|_| count as u64 >= needed)?;
        let run = self.runs.count() as u32;
        for (page, bytes) in (start..).step_by(PAGE as usize).zip(copy.chunks_mut(PAGE as usize)) {
            if let Some(earlier) = shelf.run_of.insert(page, run) {
                let earlier = self.runs[earlier as usize].locate(page, PAGE)?;
                // SAFETY: that page lies in a run.
                bytes.copy_from_slice(unsafe { std::slice::from_raw_parts(earlier, bytes.len()) });
            }
        }
        shelf.used += count;
        Some(self.runs.push(Span::of(start, copy)) as u32)
    }
}

impl Shelf {
    /// Where the next run starts, with `len` bytes free.
    fn room(&mut self, len: usize) -> Option<*mut u8> {
        if self.slabs.last().is_none_or(|slab| slab.len() - self.used < len) {
            let spare = (len <= SLAB).then(|| SPARE_SLABS.lock().unwrap_or_else(PoisonError::into_inner).pop());
            self.slabs.push(spare.flatten().or_else(|| new_slab(len.max(SLAB)))?);
            self.used = 0;
        }
        Some(self.slabs.last()?.as_mut_ptr().wrapping_add(self.used))
    }
}

impl Drop for Shelf {
    fn drop(&mut self) {
        let mut spare = SPARE_SLABS.lock().unwrap_or_else(PoisonError::into_inner);
        let room = MOST_SPARE_SLABS - spare.len();
        spare.extend(self.slabs.drain(..).filter(|slab| slab.len() == SLAB).take(room));
    }
}

fn new_slab(len: usize) -> Option<MmapRaw> {
    let slab = MmapOptions::new().len(len).no_reserve_swap().map_anon().ok()?.into();
    hide_from_forks(&slab);
    Some(slab)
}

/// Copies up to the first page that cannot be read, and gives the count.
fn read(address: u64, buffer: &mut [u8]) -> usize {
    let mut done = 0;
    while let Some(count @ 1..) = read_some(address + done as u64, &mut buffer[done..]) {
        done += count;
    }
    done
}

fn read_some(address: u64, buffer: &mut [u8]) -> Option<usize> {
    let remote = RemoteIoVec { base: address as usize, len: Some(buffer.len()).filter(|&len| len > 0)? };
    match process_vm_readv(nix::unistd::gettid(), &mut [IoSliceMut::new(buffer)], &[remote]) {
        // Some sandboxes allow only the file.
        Err(Errno::ENOSYS | Errno::EPERM) => File::open("/proc/thread-self/mem").ok()?.read_at(buffer, address).ok(),
        result => result.ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_keeps_the_bytes_that_it_was_first_read_with() {
        let mut data = vec![1_u8; 9 * PAGE as usize];
        let (pages, start) = (Pages::new(), (data.as_ptr().expose_provenance() as u64).next_multiple_of(PAGE));
        assert_eq!(pages.bytes(start + PAGE, 1), Some(&[1][..]));
        std::hint::black_box(&mut data).fill(2);
        let whole = pages.bytes(start, 3 * PAGE).unwrap();
        assert_eq!([0, 1, 2].map(|page| whole[page * PAGE as usize]), [2, 1, 2]);
    }

    #[test]
    fn wild_addresses_and_lengths_read_as_missing() {
        let (pages, local) = (Pages::new(), 0_u8);
        let here = (&raw const local).addr() as u64;
        for (address, len) in [(8, 8), (here, 1 << 46), (here, u64::MAX), (u64::MAX, 1)] {
            assert_eq!(pages.bytes(address, len), None);
        }
    }
}
