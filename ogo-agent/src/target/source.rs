//! Where a heap comes from, and how a launched program ended.

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;

use nix::sys::signal::Signal;

/// Where to read a heap from.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// A running process. It is paused while its memory is copied, then left as it was found.
    Process {
        /// The process's id.
        pid: u32,
    },
    /// A core dump from the kernel, `gcore` or systemd.
    Core {
        /// The core, which may be compressed.
        path: PathBuf,
        /// The program that was dumped, if it is no longer where the core says.
        executable: Option<PathBuf>,
    },
    /// A program to start.
    Launch {
        /// The program, looked up in `PATH` as a shell would.
        program: OsString,
        /// Its arguments.
        args: Vec<OsString>,
        /// A function, `FILE:LINE` or `exit`. With none: a panic, a fatal signal, or else the exit.
        at: Option<String>,
        /// Which arrival at that place counts, from 1.
        hit: u64,
        /// Whether the program runs on once its heap is taken.
        keep_running: bool,
    },
    /// A process or core that a debugger holds, with what the debugger knows of its threads.
    #[doc(hidden)]
    Debugger {
        source: Box<Source>,
        threads: Vec<DebuggerThread>,
        /// The kernel's id of the thread that the debugger has selected.
        current_thread: u32,
        /// The selected frame of that thread, counting inlined calls, from 0.
        selected_frame: usize,
    },
}

/// A thread as a debugger describes it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct DebuggerThread {
    /// The kernel's id of the thread.
    pub id: u32,
    /// The signal that stopped it.
    pub signal: Option<i32>,
    /// The registers of its innermost frame, by their usual names (`rip`, `xmm0`, `fs_base`). Others are ignored.
    pub registers: Vec<(String, u128)>,
}

/// How a launched program ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It exited with this status.
    Exited(i32),
    /// Its heap was taken at a panic.
    Panicked,
    /// This signal killed it.
    Killed(i32),
}

impl Outcome {
    /// Whether the program panicked, crashed or exited with a failure.
    pub fn failed(self) -> bool {
        self != Self::Exited(0)
    }
}

/// Completes the sentence "the program …".
impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Exited(status) => write!(f, "exited with status {status}"),
            Self::Panicked => f.write_str("panicked"),
            Self::Killed(signal) => write!(f, "was killed by {}", signal_name(signal)),
        }
    }
}

/// `SIGSEGV` for 11.
pub(crate) fn signal_name(signal: i32) -> String {
    Signal::try_from(signal).map_or_else(|_| format!("signal {signal}"), |signal| signal.as_str().to_owned())
}
