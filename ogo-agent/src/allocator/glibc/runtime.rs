//! The places through which libc and the dynamic loader hold blocks of their own.

use std::ops::Range;

use crate::allocator::survey::{Survey, statics_of};
use crate::target::arch::descriptor;
use crate::target::ranges::Ranges;
use crate::target::{Capture, Memory, Module, RegionKind, is_thread_descriptor};

/// More than libc's statics take. A larger mapping that is no module's is a file of the program's, and is not read.
const LARGEST_LIBC_DATA: u64 = 1 << 20;

/// The initialised statics of each module, whether or not its file was found. The smallest come first.
pub(super) fn initialised_statics(memory: &Memory, modules: &[Module]) -> Vec<Range<u64>> {
    let files = memory.regions().iter().filter(|region| region.writable && region.kind == RegionKind::File);
    let mut statics: Vec<_> = files.map(|region| region.range()).collect();
    statics
        .retain(|it| it.end - it.start <= LARGEST_LIBC_DATA || modules.iter().any(|of| of.range.contains(&it.start)));
    statics.sort_by_key(|it| it.end - it.start);
    statics
}

/// A survey with no blocks yet. Its roots are the libraries' statics and thread-locals, and the fields of thread
/// descriptors that hold blocks. `libc_data` is known where malloc's state was found in it.
pub(in crate::allocator) fn survey(capture: &Capture, modules: &[Module], libc_data: Option<Range<u64>>) -> Survey {
    let memory = &capture.memory;
    let (executable, libraries) = modules.split_at(modules.len().min(1));
    let mut roots: Ranges = libraries.iter().flat_map(|library| statics_of(memory, library)).collect();
    let mut list_heads = roots.clone();
    let holds_libc =
        |it: &&Module| libc_data.as_ref().map_or(libraries.is_empty(), |data| it.range.contains(&data.start));
    match executable.iter().find(holds_libc) {
        Some(with_libc) => list_heads.extend(statics_of(memory, with_libc)),
        None => roots.extend(libc_data),
    }
    let size = |modules: &[Module]| modules.iter().fold(0_u64, |size, module| size.saturating_add(module.tls_size));
    let running = capture.threads.iter().filter_map(|thread| thread.registers.thread_pointer());
    let mut threads: Vec<_> = running.filter(|&thread| is_thread_descriptor(memory, thread)).collect();
    for &thread in &threads {
        roots.insert(thread.saturating_sub(size(modules)) / 16 * 16..thread.saturating_sub(size(executable)));
        roots.insert(thread + descriptor::SPECIFIC.start..thread + descriptor::SPECIFIC.end);
        roots.insert(table_pointer(thread));
    }
    // A thread that has ended keeps its table of thread-locals for as long as its stack is kept for reuse.
    for (_, mut link) in list_heads.iter().flat_map(|range| memory.words(range)) {
        while let thread = link.wrapping_sub(descriptor::LIST)
            && is_thread_descriptor(memory, thread)
            && !roots.covers(&link_of(thread))
        {
            roots.extend([table_pointer(thread), link_of(thread)]);
            threads.push(thread);
            link = memory.word(link).unwrap_or(0);
        }
    }
    let tables = threads.into_iter().filter_map(|thread| Some((table_of(memory, thread)?, "glibc::dtv_t")));
    Survey { runtime_roots: roots.iter().collect(), runtime_blocks: tables.collect(), ..Survey::default() }
}

/// The start of a thread's table of thread-locals. The descriptor points past the first entry, which is its length.
fn table_of(memory: &Memory, thread: u64) -> Option<u64> {
    memory.word(table_pointer(thread).start)?.checked_sub(descriptor::DTV_ENTRY)
}

fn table_pointer(thread: u64) -> Range<u64> {
    thread + descriptor::DTV..thread + descriptor::DTV + 8
}

fn link_of(thread: u64) -> Range<u64> {
    thread + descriptor::LIST..thread + descriptor::LIST + 8
}
