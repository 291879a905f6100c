//! The places through which libc and the dynamic loader hold blocks of their own.

use std::ops::Range;

use crate::allocator::survey::{Survey, statics_of};
use crate::arch::DTV_ENTRY;
use crate::target::ranges::Ranges;
use crate::target::{Capture, Memory, Module, RegionKind};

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
    let (arch, memory, descriptor) = (capture.arch, &capture.memory, capture.arch.thread_descriptor());
    let word_at = |address: u64| address..address + 8;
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
    let mut threads: Vec<_> = running.filter(|&thread| arch.is_thread_descriptor(memory, thread)).collect();
    for &thread in &threads {
        let of_libraries = arch.thread_locals(thread, size(executable)..size(modules).saturating_add(15) / 16 * 16);
        roots.extend([of_libraries, descriptor.specific(thread), word_at(descriptor.dtv(thread))]);
    }
    // A thread that has ended keeps its table of thread-locals for as long as its stack is kept for reuse.
    for (_, mut link) in list_heads.iter().flat_map(|range| memory.words(range)) {
        while let thread = descriptor.linked(link)
            && arch.is_thread_descriptor(memory, thread)
            && !roots.covers(&word_at(descriptor.link(thread)))
        {
            roots.extend([descriptor.dtv(thread), descriptor.link(thread)].map(word_at));
            threads.push(thread);
            link = memory.word(link).unwrap_or(0);
        }
    }
    // A descriptor points past the first entry of its table of thread-locals, which is its length.
    let table_of = |thread| memory.word(descriptor.dtv(thread))?.checked_sub(DTV_ENTRY);
    let tables = threads.into_iter().filter_map(|thread| Some((table_of(thread)?, "glibc::dtv_t")));
    Survey { runtime_roots: roots.iter().collect(), runtime_blocks: tables.collect(), ..Survey::default() }
}
