//! Memory, threads and modules of the program under study: live, dumped, launched, or this very process.

pub(crate) mod arch;
mod capture;
mod live;
mod memory;
mod module;
mod procfs;
mod ptrace;
pub(crate) mod ranges;
mod source;

use std::path::Path;

pub(crate) use self::arch::Registers;
pub(crate) use self::capture::{Capture, Extent, Gap, Thread, is_thread_descriptor};
use self::live::{Process, Threads};
pub(crate) use self::memory::{Memory, Region, RegionKind};
pub(crate) use self::module::{Module, for_each_symbol, map_file};
use self::procfs::Task;
pub(crate) use self::source::signal_name;
pub use self::source::{DebuggerThread, Outcome, Source};
use crate::error::{Error, Result};

/// An opened source.
pub(crate) struct Target {
    origin: Origin,
    modules: Vec<Module>,
    /// The threads, where something else holds them still and has described them.
    held: Option<Threads>,
    selected_frame: usize,
}

enum Origin {
    Process(Process),
}

impl Target {
    /// Opens a source without pausing it. A program to launch is run to its place, and held there.
    ///
    /// `resolve` gives the addresses of a place in an executable, before the load bias.
    pub(crate) fn open(source: &Source, resolve: impl FnMut(&Path, &str) -> Result<Vec<u64>>) -> Result<Self> {
        Self::open_with(source, &mut { resolve })
    }

    fn open_with(source: &Source, resolve: &mut dyn FnMut(&Path, &str) -> Result<Vec<u64>>) -> Result<Self> {
        match source {
            Source::Process { pid } => Self::process(*pid, None),
            Source::ThisProcess => Self::process(std::process::id(), Some(Threads::default())),
            Source::Core { .. } | Source::Launch { .. } => Err(Error::new("only running processes can be read")),
            Source::Debugger { source, threads, current_thread, selected_frame } => {
                let list = threads.iter().map(|thread| described(thread, *current_thread)).collect();
                let held = Some(Threads { list, gaps: Vec::new() });
                Ok(Self { held, selected_frame: *selected_frame, ..Self::open_with(source, resolve)? })
            }
        }
    }

    fn process(pid: u32, held: Option<Threads>) -> Result<Self> {
        let process = Process::open(pid)?;
        Ok(Self { modules: process.modules()?, origin: Origin::Process(process), held, selected_frame: 0 })
    }

    /// The executable, and then the shared libraries.
    pub(crate) fn modules(&self) -> &[Module] {
        &self.modules
    }

    /// The resident writable memory: about what a whole capture copies.
    pub(crate) fn writable_bytes(&self) -> u64 {
        match &self.origin {
            Origin::Process(process) => process.writable_bytes(),
        }
    }

    pub(crate) fn capture(&self, extent: Extent) -> Result<Capture> {
        let (mut capture, pid) = match &self.origin {
            Origin::Process(process) => (process.capture(extent, self.held.clone())?, process.id()),
        };
        capture.selected_frame = self.selected_frame;
        capture.complete_threads(pid);
        Ok(capture)
    }

    /// Ends a launched program, or lets it run to its end, and says how it ended unless we ended it.
    pub(crate) fn finish(&mut self) -> Option<Outcome> {
        None
    }
}

fn described(thread: &DebuggerThread, current: u32) -> Thread {
    let mut registers = Registers::default();
    thread.registers.iter().for_each(|(name, value)| registers.set_named(name, *value));
    Thread {
        id: thread.id,
        name: Task(thread.id).name(),
        current: thread.id == current,
        signal: thread.signal,
        registers,
    }
}
