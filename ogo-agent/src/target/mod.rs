//! Memory, threads and modules of the program under study: live, dumped, launched, or this very process.

mod capture;
mod dump;
mod format;
mod launch;
mod live;
mod memory;
mod module;
mod own;
mod procfs;
mod ptrace;
pub(crate) mod ranges;
mod smaps;
mod source;
mod thread_names;

use std::path::Path;
use std::process::Command;

pub(crate) use self::capture::{Capture, Extent, Gap, Thread};
use self::dump::Dump;
pub(crate) use self::launch::{CHILDREN_HELP, Cause, Mark, Place, Plan};
use self::launch::{Launched, Stop};
use self::live::{Attachment, Process, Threads};
#[cfg(test)]
pub(crate) use self::memory::synthetic::Synthetic;
pub(crate) use self::memory::{Contents, Draft, Excerpt, Memory, Region, RegionKind, Tracer, Window};
pub(crate) use self::module::{Module, for_each_symbol, map_file};
use self::own::Twin;
pub(crate) use self::own::{ThisProcess, return_freed_memory};
use self::procfs::Task;
pub(crate) use self::smaps::MappingSize;
pub(crate) use self::source::signal_name;
pub use self::source::{DebuggerThread, Outcome, Source};
pub(crate) use crate::arch::{self, Registers};
use crate::error::{Error, Result};

/// An opened source.
pub(crate) struct Target {
    origin: Origin,
    modules: Vec<Module>,
    /// The threads, where something else holds them still and has described them.
    held: Option<Threads>,
    /// The thread and the frame that a debugger has selected.
    selection: Option<(u32, usize)>,
    launched: Option<Launched>,
    breakpoint: Option<String>,
    /// Why a launched program has stopped.
    cause: Option<Cause>,
    /// See [`Capture::harness_blocks`]. They are forgotten at each stop.
    pub(crate) harness_blocks: Vec<u64>,
    attachment: Option<Attachment>,
    twin: Option<Twin>,
}

enum Origin {
    Process(Process),
    Dump(Box<Dump>),
}

type Resolve<'a> = &'a mut dyn FnMut(&Path, &str) -> Result<Vec<u64>>;

impl Target {
    /// Opens a source without pausing it. A program to launch is run to its place, and held there.
    ///
    /// `resolve` gives the addresses of a place in an executable, before the load bias.
    pub(crate) fn open(source: &Source, resolve: impl FnMut(&Path, &str) -> Result<Vec<u64>>) -> Result<Self> {
        Self::open_with(source, &mut { resolve })
    }

    fn open_with(source: &Source, resolve: Resolve<'_>) -> Result<Self> {
        match source {
            Source::Process { pid } => Self::process(*pid, None),
            Source::Core { path, executable } => {
                let dump = Dump::open(path, executable.as_deref())?;
                Ok(Self::new(dump.modules(), Origin::Dump(Box::new(dump)), None))
            }
            Source::Launch { program, args, at, hit, keep_running } => {
                let mut command = Command::new(program);
                command.args(args).stdout(std::io::stderr());
                let place = Place::parse(at.as_deref());
                Self::launch(Plan { command, place, hit: *hit, keep_running: *keep_running }, resolve)
            }
            Source::Debugger { source, threads, current_thread, selected_frame } => {
                let target = Self::open_with(source, resolve)?;
                let arch = if let Origin::Dump(dump) = &target.origin { dump.arch() } else { arch::host::ARCH };
                let list: Vec<_> = threads.iter().map(|thread| described(arch, thread)).collect();
                let held = (!list.is_empty()).then(|| Threads { list, gaps: Vec::new() });
                Ok(Self { held, selection: Some((*current_thread, *selected_frame)), ..target })
            }
        }
    }

    /// Runs a program to its first stop.
    pub(crate) fn launch(plan: Plan, resolve: Resolve<'_>) -> Result<Self> {
        let breakpoint = if let Place::Code(place) = &plan.place { Some(place.clone()) } else { None };
        let (launched, stop) = Launched::start(plan, resolve)?;
        Ok(Self { breakpoint, launched: Some(launched), ..Self::stopped(stop)? })
    }

    fn stopped(stop: Stop) -> Result<Self> {
        Ok(Self { cause: Some(stop.cause), ..Self::process(stop.thread, Some(stop.threads))? })
    }

    /// Runs a launched program to its next stop. False if it ends first.
    pub(crate) fn go_on(&mut self, mut resolve: impl FnMut(&Path, &str) -> Result<Vec<u64>>) -> Result<bool> {
        let stop = self.launched.as_ref().map(|launched| launched.go_on(&mut resolve)).transpose()?;
        let Some(next) = stop.flatten().map(Self::stopped).transpose()? else { return Ok(false) };
        *self = Self { launched: self.launched.take(), breakpoint: self.breakpoint.take(), ..next };
        Ok(true)
    }

    pub(crate) fn cause(&self) -> Option<Cause> {
        self.cause
    }

    /// The id and the name of the thread that a launched program has stopped for.
    pub(crate) fn current_thread(&self) -> Option<(u32, Option<String>)> {
        self.held.as_ref()?.list.iter().find(|thread| thread.current).map(|thread| (thread.id, thread.name.clone()))
    }

    /// Lets a launched program that is to run on do so, and says if it gets to its place at other times too.
    pub(crate) fn unchecked_arrivals(&mut self) -> Option<String> {
        let count = self.launched.as_mut()?.count_arrivals().filter(|count| count.seen > 1)?;
        let (more, place) = (if count.is_complete { "" } else { "at least " }, self.breakpoint.as_ref()?);
        Some(format!("only 1 of {more}{} arrivals at `{place}` was checked; --hit all checks each one", count.seen))
    }

    fn new(modules: Vec<Module>, origin: Origin, held: Option<Vec<Thread>>) -> Self {
        let held = held.map(|list| Threads { list, gaps: Vec::new() });
        Self {
            origin,
            modules,
            held,
            selection: None,
            launched: None,
            breakpoint: None,
            cause: None,
            harness_blocks: Vec::new(),
            attachment: None,
            twin: None,
        }
    }

    /// The calling process as it is at this moment. Its other threads stop only while it forks.
    pub(crate) fn fork(process: &ThisProcess) -> Result<Self> {
        let (twin, threads) = Twin::fork()?;
        let origin = Origin::Process(Process::open(twin.pid)?);
        Ok(Self { held: Some(threads), twin: Some(twin), ..Self::new(process.modules().to_vec(), origin, None) })
    }

    /// Stops a process for as long as this target lives, so that what was read of it stays true.
    pub(crate) fn hold(&mut self) -> Result<()> {
        if self.held.is_none() {
            let (attachment, threads) = self.live_process()?.pause()?;
            (self.attachment, self.held) = (attachment, Some(threads));
        }
        Ok(())
    }

    pub(crate) fn write(&self, address: u64, bytes: &[u8]) -> Result<()> {
        self.live_process()?.write(address, bytes)
    }

    fn live_process(&self) -> Result<&Process> {
        match &self.origin {
            Origin::Process(process) => Ok(process),
            Origin::Dump(_) => Err(Error::new("a core cannot be changed")),
        }
    }

    fn process(pid: u32, held: Option<Vec<Thread>>) -> Result<Self> {
        let process = Process::open(pid)?;
        Ok(Self::new(process.modules()?, Origin::Process(process), held))
    }

    /// The executable, and then the shared libraries.
    pub(crate) fn modules(&self) -> &[Module] {
        &self.modules
    }

    /// The resident writable memory: about what a whole capture copies.
    pub(crate) fn writable_bytes(&self) -> u64 {
        match &self.origin {
            Origin::Process(process) => process.writable_bytes(),
            Origin::Dump(dump) => dump.writable_bytes(),
        }
    }

    pub(crate) fn capture(&self, extent: Extent) -> Result<Capture> {
        let (mut capture, pid) = match &self.origin {
            Origin::Process(process) => (process.capture(extent, self.held.clone())?, process.id()),
            Origin::Dump(dump) => (dump.capture(), dump.pid()),
        };
        if let Some((current, frame)) = self.selection {
            capture.threads.iter_mut().for_each(|thread| thread.current = thread.id == current);
            capture.selected_frame = frame;
        }
        capture.breakpoint.clone_from(&self.breakpoint);
        capture.harness_blocks.clone_from(&self.harness_blocks);
        if let Some(Cause::TestEnds { scope }) = self.cause {
            capture.ending_scope = Some(scope);
        }
        capture.complete_threads(if self.twin.is_some() { std::process::id() } else { pid });
        thread_names::complete(&mut capture.threads, &capture.memory, capture.arch, &self.modules[0]);
        Ok(capture)
    }

    /// How much of each mapping of a live process is in RAM just now. Nothing for a core.
    pub(crate) fn mapping_sizes(&self) -> Vec<MappingSize> {
        self.live_process().and_then(Process::live_thread).map(smaps::read).unwrap_or_default()
    }

    /// Adds to an error that a launched program has failed. If that is Cargo, it matters more than Cargo's debug info.
    pub(crate) fn explain(&mut self, error: Error) -> Error {
        let Some(outcome) = self.finish().filter(|outcome| outcome.failed()) else { return error };
        let explained = Error::new(format!("the program {outcome}, and {error}"));
        error.help().into_iter().fold(explained, Error::with_help)
    }

    /// Ends a launched program, or lets it run to its end, and says how it ended unless we ended it.
    pub(crate) fn finish(&mut self) -> Option<Outcome> {
        self.launched.as_mut()?.finish()
    }
}

fn described(arch: &dyn arch::Arch, thread: &DebuggerThread) -> Thread {
    let mut registers = Registers::new(arch.registers());
    let numbered = thread.registers.iter().filter_map(|(name, value)| Some((arch.register_named(name)?, *value)));
    numbered.for_each(|(number, value)| registers.set(number, value));
    Thread { id: thread.id, name: Task(thread.id).name(), current: false, signal: thread.signal, registers }
}
