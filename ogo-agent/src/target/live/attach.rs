//! Stops every thread of a running process, and leaves it as it was found.

use std::sync::mpsc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::libc;
use nix::sys::ptrace::{Options, interrupt, seize};
use rustc_hash::FxHashSet;

use super::{Threads, denied};
use crate::error::{Error, Result};
use crate::target::capture::Gap;
use crate::target::procfs::Task;
use crate::target::ptrace::{self, Report, Resume};

/// A thread in an uninterruptible wait, as on a dead network drive, may never stop.
const PATIENCE: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_micros(50);

/// Holds a process still until it is dropped.
///
/// Only the thread that attached may make ptrace requests, so a thread of its own does. When that thread ends, for
/// whatever reason, the kernel lets the process go.
pub(in crate::target) struct Attachment {
    release: mpsc::Sender<()>,
    tracer: Option<JoinHandle<()>>,
}

impl Attachment {
    pub(super) fn new(process: Task) -> Result<(Self, Threads)> {
        let ((release, released), (report, reported)) = (mpsc::channel(), mpsc::channel());
        let trace = move || {
            let mut stopped = Stopped::default();
            let _ = report.send(stopped.stop_all(process).map(|()| stopped.describe()));
            let _ = released.recv();
        };
        let tracer =
            std::thread::Builder::new().spawn(trace).map_err(|cause| Error::cannot("start a thread", cause))?;
        let attachment = Self { release, tracer: Some(tracer) };
        Ok((attachment, reported.recv().map_err(|_| Error::new("the tracing thread failed"))??))
    }
}

impl Drop for Attachment {
    fn drop(&mut self) {
        let _ = self.release.send(());
        self.tracer.take().map(JoinHandle::join);
    }
}

#[derive(Default)]
struct Stopped {
    /// Each thread, with the signal that it was about to receive, or 0.
    threads: Vec<(Task, i32)>,
    stuck: Vec<Task>,
}

impl Stopped {
    /// Threads that still run may start others, so this goes on until a look at the list finds no new one.
    fn stop_all(&mut self, process: Task) -> Result<()> {
        let mut seen = FxHashSet::default();
        loop {
            let fresh: Vec<_> = process.threads().into_iter().filter(|thread| seen.insert(thread.0)).collect();
            // A listing skips threads when others exit under it, so the kernel's count must agree as well.
            let counted = || process.status().map_or(0, |status| status.number("Threads") as usize);
            if fresh.is_empty()
                && process.threads().iter().filter(|thread| seen.contains(&thread.0)).count() >= counted()
            {
                return Ok(());
            }
            let mut seized = Vec::new();
            for thread in fresh.into_iter().filter(|thread| !thread.is_kernel_worker()) {
                match seize(ptrace::pid(thread.0), Options::empty()).and_then(|()| interrupt(ptrace::pid(thread.0))) {
                    Ok(()) => seized.push(thread),
                    Err(Errno::ESRCH) => {}
                    Err(_) if !thread.is_alive() => {}
                    Err(cause) => return Err(denied::explain(process, thread, cause.into())),
                }
            }
            let deadline = Instant::now() + PATIENCE;
            seized.into_iter().for_each(|thread| self.await_stop(thread, deadline));
        }
    }

    /// Polls, because a main thread that exits before the others is never reported.
    fn await_stop(&mut self, thread: Task, deadline: Instant) {
        loop {
            // A report that is left uncollected keeps its signal, which then arrives even if we are killed.
            match ptrace::wait(Some(thread.0), libc::WNOHANG | libc::WNOWAIT) {
                Ok(Some((_, Report::Signal(signal)))) => return self.threads.push((thread, signal)),
                Ok(Some((_, Report::Event { .. }))) => return self.threads.push((thread, 0)),
                Ok(None) if Instant::now() > deadline => return self.stuck.push(thread),
                Ok(None) if thread.is_alive() => std::thread::sleep(POLL),
                _ => return,
            }
        }
    }

    fn describe(&self) -> Threads {
        let list = self.threads.iter().filter_map(|&(thread, _)| ptrace::describe(thread)).collect();
        let mut threads = Threads { list, gaps: Vec::new() };
        for &thread in &self.stuck {
            threads.list.push(super::observe(thread));
            threads
                .gaps
                .push(Gap::partial("a thread in an uninterruptible wait did not stop", format!("thread {}", thread.0)));
        }
        threads
    }
}

impl Drop for Stopped {
    fn drop(&mut self) {
        for &(thread, signal) in &self.threads {
            ptrace::resume(thread.0, Resume::Detach, signal);
        }
    }
}
