//! The names that Rust gave its threads. The kernel keeps only 15 bytes of each, and a core none.

use std::ffi::CStr;

use super::capture::Thread;
use super::memory::Memory;
use super::module::{Module, for_each_symbol};
use crate::arch::Arch;

/// std's thread-local that points at the current thread's handle, as both manglings spell it.
const CURRENT: &str = "3std6thread7current7CURRENT";
/// The handle has the name as a C string among its first few words.
const HANDLE_WORDS: u64 = 4;
const LONGEST: u64 = 1024;

/// Names the threads that have no name, or only the start of it.
pub(super) fn complete(threads: &mut [Thread], memory: &Memory, arch: &dyn Arch, executable: &Module) {
    const KERNEL_LIMIT: usize = 15;
    let mut in_need = threads
        .iter_mut()
        .filter(|thread| thread.name.as_ref().is_none_or(|name| name.len() >= KERNEL_LIMIT))
        .peekable();
    if in_need.peek().is_none() {
        return;
    }
    let mut offset = None;
    for_each_symbol(&executable.file, |symbol| {
        if symbol.thread_local && symbol.name.contains(CURRENT) {
            offset = symbol.address;
        }
    });
    for thread in in_need {
        let block = |pointer| arch.thread_locals(pointer, 0..executable.tls_size).start;
        let handle = || memory.word(block(thread.registers.thread_pointer()?).wrapping_add(offset?));
        let name = handle().and_then(|handle| name_in(memory, handle));
        // A program may rename a thread behind std's back. The kernel may have cut a character in two.
        let agrees =
            |name: &&str| thread.name.as_ref().is_none_or(|start| name.starts_with(start.trim_end_matches('\u{fffd}')));
        if let Some(name) = name.filter(agrees) {
            thread.name = Some(name.to_owned());
        }
    }
}

fn name_in(memory: &Memory, handle: u64) -> Option<&str> {
    (0..HANDLE_WORDS).find_map(|index| {
        let field = handle.checked_add(8 * index)?;
        let (start, len) = (memory.word(field)?, memory.word(field + 8).filter(|len| (2..=LONGEST).contains(len))?);
        CStr::from_bytes_with_nul(memory.bytes(start, len)?).ok()?.to_str().ok()
    })
}
