//! Ends ogo with an error, where Rust would abort or panic for want of memory.
//!
//! The allocator cannot end it: some callers only try to reserve memory, and do without.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering};

use nix::errno::Errno;
use nix::libc;
use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};

use crate::exit::Exit;

const MESSAGE: &str = "error: ogo ran out of memory or address space\n\
    help: raise the limit (ulimit -v), or read a part of the heap with --root\n";
const JSON: &str = "{\"error\":{\"type\":\"LimitError\",\"detail\":\"MemoryLimitExceeded\",\
    \"message\":\"ogo ran out of memory or address space\"}}\n";

static WAS_REFUSED: AtomicBool = AtomicBool::new(false);
/// Whether scripts expect a line of JSON for an error.
pub(crate) static IS_JSON: AtomicBool = AtomicBool::new(false);

/// The system's allocator, which notes that it was refused.
struct Noting;

#[global_allocator]
static ALLOCATOR: Noting = Noting;

#[inline]
fn noted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        WAS_REFUSED.store(true, Ordering::Relaxed);
    }
    block
}

// SAFETY: every call goes to `System` with the same arguments, and gives its result.
unsafe impl GlobalAlloc for Noting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract, which is the same.
        noted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        noted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        noted(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}

pub(crate) fn catch() {
    extern "C" fn on_abort(_signal: std::ffi::c_int) {
        if WAS_REFUSED.load(Ordering::Relaxed) {
            give_up();
        }
        // Any other abort takes its course: the handler runs only once.
        _ = nix::sys::signal::raise(Signal::SIGABRT);
    }
    let action = SigAction::new(SigHandler::Handler(on_abort), SaFlags::SA_RESETHAND, SigSet::empty());
    // SAFETY: the handler calls only `write`, `_exit` and `raise`, which are async-signal-safe.
    _ = unsafe { sigaction(Signal::SIGABRT, &action) };

    // Libraries panic when they get no stack for a thread.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let was_refused = matches!(Errno::last(), Errno::ENOMEM | Errno::EAGAIN);
        let is_limited = |resource| getrlimit(resource).is_ok_and(|(soft, _)| soft != RLIM_INFINITY);
        if was_refused && [Resource::RLIMIT_AS, Resource::RLIMIT_DATA].into_iter().any(is_limited) {
            give_up();
        }
        report(panic);
    }));
}

/// It neither allocates nor locks.
fn give_up() -> ! {
    let json = if IS_JSON.load(Ordering::Relaxed) { JSON } else { "" };
    // SAFETY: each pointer is good for its length.
    unsafe {
        libc::write(libc::STDOUT_FILENO, json.as_ptr().cast(), json.len());
        libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
        libc::_exit(Exit::Error as i32)
    }
}
