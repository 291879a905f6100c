//! Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};

use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};

/// Whether Ctrl-C was pressed since [`catch`].
pub(crate) static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Makes Ctrl-C cancel the running statement, where it would end ogo, and forgets any earlier one.
pub(crate) fn catch() {
    extern "C" fn note(_signal: std::ffi::c_int) {
        INTERRUPTED.store(true, Ordering::Relaxed);
    }
    INTERRUPTED.store(false, Ordering::Relaxed);
    let action = SigAction::new(SigHandler::Handler(note), SaFlags::SA_RESTART, SigSet::empty());
    // SAFETY: the handler only stores to an atomic, which is async-signal-safe.
    let _ = unsafe { sigaction(Signal::SIGINT, &action) };
}
