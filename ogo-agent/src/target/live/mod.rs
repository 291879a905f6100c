//! A process that exists: finding its modules, pausing it, and copying its memory.

mod area;
mod attach;
mod denied;
mod files;
mod image;
mod mirror;
mod pagemap;
mod reader;
mod room;

use std::io::IoSlice;
use std::sync::Arc;
use std::time::{Duration, Instant};

use nix::sys::uio::{RemoteIoVec, process_vm_writev};

pub(super) use self::attach::Attachment;
use self::image::{Image, Preparation};
pub(super) use self::mirror::hide_from_forks;
use self::room::Room;
use super::arch;
use super::capture::{Capture, Extent, Gap, Thread};
use super::memory::{Memory, RegionKind};
use super::module::{Headers, Module, map_file};
use super::procfs::{Mapping, Task, undeleted};
use crate::error::{Error, Result};

/// The threads of a process that stands still.
#[derive(Clone, Default)]
pub(super) struct Threads {
    pub(super) list: Vec<Thread>,
    pub(super) gaps: Vec<Gap>,
}

/// A process that we may read.
pub(super) struct Process {
    main: Task,
    /// The thread to read through for as long as it lives.
    named: Task,
    /// Changes when the process runs another program, whose modules are not the ones that were found.
    identity: Option<(u64, u64)>,
}

impl Process {
    /// Takes the id of the process, or of any of its threads.
    pub(super) fn open(id: u32) -> Result<Self> {
        let status = Task(id).status().map_err(|_| {
            Error::new(format!("there is no process {id}")).with_help("`pgrep NAME` gives the id of a running program")
        })?;
        let process = Self { main: Task(status.number("Tgid") as u32), named: Task(id), identity: None };
        if status.number("Kthread") == 1 {
            return Err(Error::new(format!("process {id} is a kernel thread, which has no heap")));
        }
        process.through_thread(reader::Reader::open)?;
        Ok(Self { identity: identity(process.live_thread()?), ..process })
    }

    pub(super) fn id(&self) -> u32 {
        self.main.0
    }

    pub(super) fn live_thread(&self) -> Result<Task> {
        self.named.live_thread().or_else(|| self.main.live_thread()).ok_or_else(|| exited(self.main))
    }

    fn through_thread<T>(&self, read: impl FnOnce(Task) -> std::io::Result<T>) -> Result<T> {
        let thread = self.live_thread()?;
        read(thread).map_err(|cause| denied::explain(self.main, thread, cause))
    }

    /// The executable, and then the shared libraries.
    pub(super) fn modules(&self) -> Result<Vec<Module>> {
        let (thread, mappings) = self.through_thread(|thread| Ok((thread, thread.mappings()?)))?;
        let mut modules: Vec<Module> = Vec::new();
        for mapping in mappings.iter().filter(|mapping| mapping.region.kind == RegionKind::File && mapping.offset == 0)
        {
            if modules.last().is_none_or(|last| last.range.end <= mapping.region.start) {
                modules.extend(module_at(thread, mapping, &mappings));
            }
        }
        let entry = thread.auxiliary(nix::libc::AT_ENTRY).unwrap_or(0);
        let executable = modules.iter().position(|module| module.range.contains(&entry)).ok_or_else(|| {
            Error::new(format!("process {} does not run a readable {} executable", self.id(), arch::host::ARCH.name()))
        })?;
        modules[..=executable].rotate_right(1);
        Ok(modules)
    }

    /// About how much a whole capture would copy.
    pub(super) fn writable_bytes(&self) -> u64 {
        let Ok(status) = self.through_thread(Task::status) else { return 0 };
        ["RssAnon", "RssShmem", "VmSwap", "HugetlbPages"].iter().map(|field| status.number(field) * 1024).sum()
    }

    /// Captures the process. `held` are its threads if it is being held still already; otherwise it is paused.
    pub(super) fn capture(&self, extent: Extent, held: Option<Threads>) -> Result<Capture> {
        let mut preparation =
            self.through_thread(|thread| Preparation::new(thread, extent, Room::measure(self.id())))?;
        preparation.take_memory()?;
        let since = Instant::now();
        let (attachment, threads) = held.map_or_else(|| self.pause(), |threads| Ok((None, threads)))?;
        let thread = self.live_thread()?;
        if identity(thread) != self.identity {
            let message = format!("process {} began to run another program while it was being read", self.id());
            return Err(Error::new(message).with_help("try again"));
        }
        let image = Image::new(thread, preparation).map_err(|cause| denied::explain(self.main, thread, cause))?;
        let memory = if extent == Extent::Whole { image.whole()? } else { image.on_demand() };
        let mut capture = Capture::new(memory, threads.list);
        (capture.gaps, capture.uncopied) = (threads.gaps, image.uncopied());
        capture.session = Some(Session { image, thread, since, attachment });
        if extent == Extent::Whole {
            capture.release();
        }
        Ok(capture)
    }

    /// Stops the process until the attachment is dropped, unless a debugger has stopped it.
    pub(super) fn pause(&self) -> Result<(Option<Attachment>, Threads)> {
        match self.held_by_debugger() {
            Some(threads) => Ok((None, threads)),
            None => Attachment::new(self.main).map(|(attachment, threads)| (Some(attachment), threads)),
        }
    }

    pub(super) fn write(&self, address: u64, bytes: &[u8]) -> Result<()> {
        let (thread, remote) = (self.live_thread()?, RemoteIoVec { base: address as usize, len: bytes.len() });
        let written = process_vm_writev(super::ptrace::pid(thread.0), &[IoSlice::new(bytes)], &[remote]);
        let whole = written.and_then(|count| if count == bytes.len() { Ok(()) } else { Err(nix::Error::EFAULT) });
        whole.map_err(|cause| Error::cannot(format_args!("write at {address:#x} in process {}", self.id()), cause))
    }

    /// The threads, as far as they can be known without ptrace, if another tracer has stopped them all.
    fn held_by_debugger(&self) -> Option<Threads> {
        let is_held = |thread: &Task| thread.status().is_ok_and(|status| matches!(status.state(), 't' | 'Z'));
        self.live_thread().ok().filter(is_held)?;
        // A tracer such as strace stops a thread at each system call, but only for a moment.
        let switches = |thread: &Task| thread.status().map_or(0, |status| status.number("voluntary_ctxt_switches"));
        let mut threads = self.main.threads();
        threads.retain(|thread| !thread.is_kernel_worker());
        let before: u64 = threads.iter().map(switches).sum();
        std::thread::sleep(Duration::from_millis(50));
        if !threads.iter().all(is_held) || threads.iter().map(switches).sum::<u64>() != before {
            return None;
        }
        let reason = "another debugger holds the process, so most registers are unknown (see `ogo init`)";
        let gap = Gap::minor(reason, format!("process {}", self.id()));
        Some(Threads {
            list: threads.into_iter().filter(|thread| thread.is_alive()).map(observe).collect(),
            gaps: vec![gap],
        })
    }
}

/// The entry point, and the address of the random bytes that the kernel gives each program.
fn identity(thread: Task) -> Option<(u64, u64)> {
    thread.auxiliary(nix::libc::AT_ENTRY).zip(thread.auxiliary(nix::libc::AT_RANDOM))
}

fn exited(process: Task) -> Error {
    Error::new(format!("process {} has exited", process.0))
}

/// A thread that we cannot trace: `/proc` still says where it is.
pub(super) fn observe(task: Task) -> Thread {
    let mut thread = Thread { id: task.0, name: task.name(), ..Thread::default() };
    if let Some((stack_pointer, program_counter)) = task.position() {
        thread.registers.set(thread.registers.roles.stack_pointer, stack_pointer.into());
        thread.registers.set(thread.registers.roles.program_counter, program_counter.into());
    }
    thread
}

/// The module whose first page is `first`.
fn module_at(thread: Task, first: &Mapping, mappings: &[Mapping]) -> Option<Module> {
    let same_file = || mappings.iter().filter(|mapping| mapping.inode == first.inode && mapping.path == first.path);
    same_file().find(|mapping| mapping.region.executable)?;
    let file = thread.file_of(first)?;
    let headers = Headers::parse(&map_file(&file).ok()?)?;
    let offset_at = |address| {
        let mapping = same_file().find(|mapping| mapping.region.range().contains(&address))?;
        Some(mapping.offset + (address - mapping.region.start))
    };
    let start = first.region.start;
    headers.is_loaded_at(start, offset_at).then(|| headers.module(start, undeleted(&first.path), file))
}

/// A pause in progress.
pub(super) struct Session {
    image: Arc<Image>,
    thread: Task,
    since: Instant,
    attachment: Option<Attachment>,
}

impl Session {
    pub(super) fn fetch_all(&self) -> Result<Memory> {
        self.image.whole()
    }

    /// Ends the pause, and says how long it was.
    pub(super) fn release(mut self, gaps: &mut Vec<Gap>) -> Duration {
        if identity(self.thread).is_none() {
            gaps.push(Gap::partial(
                "the process was killed while it was being read",
                format!("process {}", self.thread.0),
            ));
        }
        if let Err(error) = self.image.check_room() {
            gaps.push(Gap::partial("some pages were not copied, for want of memory", error.message()));
        }
        self.image.release();
        self.attachment = None;
        self.since.elapsed()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.image.release();
    }
}
