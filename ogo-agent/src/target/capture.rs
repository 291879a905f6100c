//! A target at one moment: its memory and its threads.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::live::Session;
use super::memory::{Memory, Region, RegionKind};
use crate::arch::{Arch, PAGE, Registers, host};
use crate::error::Result;

/// How much of a live process to copy.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Extent {
    /// Everything, in one pause that is over when the capture is returned.
    Whole,
    /// Only the pages that are read. The pause lasts until [`Capture::release`].
    OnDemand,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Thread {
    /// The kernel's id.
    pub(crate) id: u32,
    pub(crate) name: Option<String>,
    /// Whether it hit the breakpoint, crashed, or is selected in the debugger.
    pub(crate) current: bool,
    pub(crate) signal: Option<i32>,
    pub(crate) registers: Registers,
}

impl Thread {
    /// The kernel gives such a thread the registers of the one that caused it, but for these two.
    fn is_kernel_worker(&self) -> bool {
        self.registers.stack_pointer() == Some(0) && self.registers.program_counter() == Some(0)
    }
}

/// Something that could not be read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Gap {
    pub(crate) reason: String,
    pub(crate) place: String,
    /// Whether part of the heap or its roots may be missing for it, so that finding nothing proves nothing.
    pub(crate) partial: bool,
}

impl Gap {
    pub(crate) fn partial(reason: impl Into<String>, place: impl Into<String>) -> Self {
        Self { reason: reason.into(), place: place.into(), partial: true }
    }

    /// A doubt that hides no part of the heap.
    pub(crate) fn minor(reason: impl Into<String>, place: impl Into<String>) -> Self {
        Self { partial: false, ..Self::partial(reason, place) }
    }
}

pub(crate) struct Capture {
    pub(crate) arch: &'static dyn Arch,
    pub(crate) memory: Memory,
    /// In the order of their ids, the main thread first.
    pub(crate) threads: Vec<Thread>,
    /// The selected frame of the current thread.
    pub(crate) selected_frame: usize,
    /// The function or line at which the current thread of a launched program was to stop.
    pub(crate) breakpoint: Option<String>,
    /// If the current thread's function is about to drop its variables: an address at which they are all in scope.
    pub(crate) ending_scope: Option<u64>,
    /// The starts of the blocks that a test harness had before the test began.
    pub(crate) harness_blocks: Vec<u64>,
    /// How long the process was stopped. Known once it is released.
    pub(crate) pause: Duration,
    pub(crate) gaps: Vec<Gap>,
    /// The writable shared mappings that are read from their files, as those are at the time.
    pub(super) uncopied: Vec<(Range<u64>, PathBuf)>,
    /// The process, while pages can still be fetched from it.
    pub(super) session: Option<Session>,
}

impl Capture {
    pub(crate) fn new(memory: Memory, threads: Vec<Thread>) -> Self {
        Self {
            arch: host::ARCH,
            memory,
            threads,
            selected_frame: 0,
            breakpoint: None,
            ending_scope: None,
            harness_blocks: Vec::new(),
            pause: Duration::ZERO,
            gaps: Vec::new(),
            uncopied: Vec::new(),
            session: None,
        }
    }

    /// Copies all that is not fetched yet. The process stays paused.
    pub(crate) fn fetch_all(&mut self) -> Result<()> {
        if let Some(session) = &self.session {
            self.memory.replace_bytes(session.fetch_all()?);
        }
        Ok(())
    }

    /// Adds a gap for each shared mapping that was not copied. It is partial if `holds_values` says so of its addresses.
    pub(crate) fn note_uncopied(&mut self, holds_values: impl Fn(&Range<u64>) -> bool) {
        for (range, path) in std::mem::take(&mut self.uncopied) {
            let reason = "a large shared mapping was not copied, so the values in it may have changed since the pause";
            let partial = holds_values(&range);
            self.gaps.push(Gap { partial, ..Gap::minor(reason, path.display().to_string()) });
        }
    }

    /// Hands the memory over. It goes on fetching pages until the capture is released.
    pub(crate) fn take_memory(&mut self) -> Arc<Memory> {
        Arc::new(std::mem::replace(&mut self.memory, Memory::from_pieces([])))
    }

    /// Lets the process run on, as dropping the capture does. Pages that were not fetched are missing from then on.
    pub(crate) fn release(&mut self) {
        if let Some(session) = self.session.take() {
            self.pause = session.release(&mut self.gaps);
        }
    }

    /// Works out what the source did not say about the threads.
    pub(super) fn complete_threads(&mut self, pid: u32) {
        self.threads.retain(|thread| !thread.is_kernel_worker());
        self.threads.sort_by_key(|thread| (thread.id != pid, thread.id));
        for thread in &mut self.threads {
            if thread.registers.thread_pointer().is_none_or(|pointer| pointer == 0)
                && let Some(pointer) = find_descriptor(self.arch, &self.memory, thread)
            {
                thread.registers.set(thread.registers.roles.thread_pointer, pointer.into());
            }
            mark_stack(self.arch, self.memory.regions_mut(), &thread.registers);
        }
    }
}

/// Marks the region that a thread runs on as a stack.
fn mark_stack(arch: &dyn Arch, regions: &mut Vec<Region>, registers: &Registers) {
    let Some(stack_pointer) = registers.stack_pointer() else { return };
    let index = regions.partition_point(|region| region.end <= stack_pointer);
    let holds_stack = |region: &&mut Region| region.start <= stack_pointer && region.kind == RegionKind::Anonymous;
    let Some(region) = regions.get_mut(index).filter(holds_stack) else { return };
    let whole = *region;
    region.kind = RegionKind::Stack;
    // The kernel may have merged the stack with the mapping above it. The thread's descriptor is the stack's top.
    let top = registers.thread_pointer().filter(|pointer| (stack_pointer..whole.end).contains(pointer));
    if let Some(end) =
        top.map(|top| arch.thread_descriptor().extent(top).end.next_multiple_of(PAGE)).filter(|&end| end < whole.end)
    {
        region.end = end;
        regions.insert(index + 1, Region { start: end, ..whole });
    }
}

/// Finds a thread's descriptor without its thread pointer. It holds the thread's id, and lies at
/// the top of the thread's stack or, for the main thread, in a small mapping or at the start of the heap.
fn find_descriptor(arch: &dyn Arch, memory: &Memory, thread: &Thread) -> Option<u64> {
    const ALIGNMENT: usize = 64;
    const REACH: u64 = 1 << 20;
    let is_descriptor = |&address: &u64| {
        arch.is_thread_descriptor(memory, address)
            && memory.bytes(arch.thread_descriptor().thread_id(address), 4) == Some(&thread.id.to_le_bytes())
    };
    let stack =
        thread.registers.stack_pointer().and_then(|pointer| Some(pointer / PAGE * PAGE..memory.region(pointer)?.end));
    let others = memory.regions().iter().filter(|region| region.writable && region.kind != RegionKind::Stack);
    let places = stack.into_iter().chain(others.map(|region| region.start..region.end.min(region.start + REACH)));
    places.flat_map(|place| memory.populated(place)).flat_map(|part| part.step_by(ALIGNMENT)).find(is_descriptor)
}
