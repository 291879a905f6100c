//! Accounts for the resident memory of a capture.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::allocator::Blocks;
use crate::arch::{Arch, PAGE};
use crate::graph::{EndedStack, Facts, Resident};
use crate::target::ranges::{Ranges, cut, join};
use crate::target::{Capture, MappingSize, Memory, Module, Region, RegionKind};

/// glibc aligns a thread's descriptor to this.
const DESCRIPTOR_ALIGNMENT: usize = 64;
/// The descriptor lies at most this far below the top of its stack. A guard page of the next mapping may follow.
const DESCRIPTOR_REACH: u64 = 2 * PAGE;

/// The pages of a capture that are the process's own and in use.
struct Pages<'a> {
    present: Ranges,
    mappings: &'a [MappingSize],
}

/// Fills in [`Facts::resident`], and takes the memory that went back to the system out of what is free but held.
pub(super) fn account(
    facts: &mut Facts,
    capture: &Capture,
    mappings: &[MappingSize],
    blocks: Option<&Blocks>,
    modules: &[Module],
) {
    let memory = &capture.memory;
    let pages = Pages::new(memory, mappings, blocks);
    let heap: Ranges = blocks.into_iter().flat_map(|blocks| blocks.managed()).collect();
    let running = memory.regions().iter().filter(|region| region.kind == RegionKind::Stack);
    let mut stacks: Ranges = running.flat_map(|region| heap.outside(region.range())).collect();
    let elsewhere = pages.present.iter().flat_map(|run| heap.outside(run)).flat_map(|run| stacks.outside(run));
    let mut ended_stacks = Vec::new();
    for (thread, stack) in stacks_in(capture.arch, memory, &elsewhere.collect::<Vec<_>>()) {
        let own: Vec<_> = heap.outside(stack).flat_map(|part| stacks.outside(part)).collect();
        ended_stacks.push(EndedStack { thread, bytes: own.iter().map(|part| pages.in_ram(part.clone())).sum() });
        stacks.extend(own);
    }
    let unknown =
        || Ranges::from_iter(unnamed_mappings(memory, modules).iter().flat_map(|range| stacks.outside(range)));
    let heap = if blocks.is_some() { heap } else { unknown() };
    let in_ram = |ranges: &Ranges| ranges.iter().map(|range| pages.in_ram(range)).sum::<u64>();
    let total = |part: fn(&MappingSize) -> u64| pages.mappings.iter().map(part).sum::<u64>();
    let is_measured = !pages.mappings.is_empty();
    let stack_bytes = in_ram(&stacks).max(ended_stacks.iter().map(|stack| stack.bytes).sum());
    let (heap_bytes, files) = (in_ram(&heap), total(file_bytes));
    let all = if is_measured { total(|mapping| mapping.resident) } else { in_ram(&pages.present) };
    // The process has run on for a moment since it was copied.
    let resident = all.max(heap_bytes + stack_bytes + files);
    facts.resident = Some(Resident {
        resident,
        heap: heap_bytes,
        stacks: stack_bytes,
        files,
        other: resident - heap_bytes - stack_bytes - files,
        swapped: total(|mapping| mapping.swapped),
        is_measured,
        ended_stacks,
        largest_file: largest_file(pages.mappings, modules),
    });
    if let Some((coverage, blocks)) = facts.coverage.as_mut().zip(blocks) {
        // Only a large block can span a page that was never touched.
        let absent = |range: Range<u64>| pages.present.outside(range).map(|part| part.end - part.start).sum::<u64>();
        let returned = heap.iter().map(absent).sum::<u64>().saturating_sub(blocks.large().map(absent).sum());
        (coverage.free_bytes, coverage.resident_bytes) =
            (coverage.free_bytes.saturating_sub(returned).min(heap_bytes), heap_bytes);
    }
}

/// The heap of an allocator that is not understood may be any mapping that has no other use.
fn unnamed_mappings(memory: &Memory, modules: &[Module]) -> Ranges {
    let statics: Ranges = modules
        .iter()
        .map(|module| module.range.start..module.range.end.saturating_add(PAGE - 1) / PAGE * PAGE)
        .collect();
    let regions =
        memory.regions().iter().filter(|it| it.writable && matches!(it.kind, RegionKind::Anonymous | RegionKind::Heap));
    regions.flat_map(|region| statics.outside(region.range())).collect()
}

impl<'a> Pages<'a> {
    fn new(memory: &Memory, mappings: &'a [MappingSize], blocks: Option<&Blocks>) -> Self {
        let is_own = |region: &&Region| region.kind != RegionKind::File || mappings.is_empty() && region.writable;
        let regions = || memory.regions().iter().filter(is_own).map(Region::range);
        let populated = || regions().flat_map(|range| memory.populated(range));
        // gcore writes out the pages that were never touched too, as zeros. The kernel leaves holes for them.
        let has_holes = regions().any(|range| memory.populated(range.clone()).any(|run| run != range));
        if !mappings.is_empty() || has_holes {
            return Self { present: populated().collect(), mappings };
        }
        let is_used = |page: &Range<u64>| {
            let is_live = blocks.is_some_and(|blocks| blocks.containing(page.start).is_some());
            is_live || !is_zeros(memory.prefix(page.clone()))
        };
        Self {
            present: join(populated().flat_map(|run| cut(run, PAGE)).filter(is_used), 0).into_iter().collect(),
            mappings,
        }
    }

    /// Of a mapping that is partly in swap, every part is taken to be so to the same degree.
    fn in_ram(&self, range: Range<u64>) -> u64 {
        let bytes = |part: Range<u64>| {
            let mapping = self.mappings.get(self.mappings.partition_point(|it| it.range.end <= part.start));
            let share = |it: &MappingSize| it.resident as f64 / (it.resident + it.swapped) as f64;
            ((part.end - part.start) as f64 * mapping.filter(|it| it.swapped > 0).map_or(1.0, share)) as u64
        };
        self.present.within(range).map(bytes).sum()
    }
}

fn is_zeros(bytes: &[u8]) -> bool {
    const ZEROS: [u8; PAGE as usize] = [0; PAGE as usize];
    ZEROS.starts_with(bytes)
}

/// The stacks in these runs of pages, by the descriptors of their threads.
fn stacks_in(arch: &dyn Arch, memory: &Memory, runs: &[Range<u64>]) -> BTreeMap<u64, Range<u64>> {
    let mut stacks: BTreeMap<_, _> = runs.iter().filter_map(|run| stack_below(arch, memory, run.clone())).collect();
    // A run goes on past a stack that adjoins another mapping. All descriptors have the same place in their page.
    if let Some(offset) = stacks.keys().next().map(|thread| thread % PAGE) {
        let places = runs.iter().flat_map(|run| (run.start / PAGE * PAGE + offset..run.end).step_by(PAGE as usize));
        let threads = places.filter(|&address| arch.is_thread_descriptor(memory, address));
        stacks.extend(threads.filter_map(|thread| stack_of(arch, memory, thread)));
    }
    stacks
}

/// The descriptor and the stack of a thread, if a run of pages ends with the top of that stack.
fn stack_below(arch: &dyn Arch, memory: &Memory, run: Range<u64>) -> Option<(u64, Range<u64>)> {
    let top =
        run.end.saturating_sub(DESCRIPTOR_REACH).max(run.start).next_multiple_of(DESCRIPTOR_ALIGNMENT as u64)..run.end;
    let thread = top.step_by(DESCRIPTOR_ALIGNMENT).find(|&address| arch.is_thread_descriptor(memory, address))?;
    stack_of(arch, memory, thread)
}

fn stack_of(arch: &dyn Arch, memory: &Memory, thread: u64) -> Option<(u64, Range<u64>)> {
    // The descriptor has the stack's address and size side by side, at an offset that depends on glibc's version.
    let stack = |field: u64| {
        let (start, size) = (memory.word(field)?, memory.word(field + 8)?);
        let end = start.checked_add(size).filter(|end| (start | end).is_multiple_of(PAGE))?;
        (0 < start && start < thread && thread < end && end - thread <= DESCRIPTOR_REACH)
            .then_some((thread, start..end))
    };
    arch.thread_descriptor().extent(thread).step_by(8).find_map(stack)
}

fn file_bytes(mapping: &MappingSize) -> u64 {
    mapping.file.as_ref().map_or(0, |_| mapping.resident.saturating_sub(mapping.anonymous))
}

fn largest_file(mappings: &[MappingSize], modules: &[Module]) -> Option<(String, u64)> {
    let mut files = BTreeMap::<_, u64>::new();
    for mapping in mappings.iter().filter(|it| modules.iter().all(|module| !module.range.contains(&it.range.start))) {
        mapping.file.iter().for_each(|file| *files.entry(file).or_default() += file_bytes(mapping));
    }
    files.into_iter().max_by_key(|&(_, bytes)| bytes).map(|(file, bytes)| (file.clone(), bytes))
}
