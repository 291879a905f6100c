//! Follows the threads of a launched program from one event of interest to the next.

use std::collections::{BTreeMap, VecDeque};

use nix::libc;
use nix::sys::ptrace::{getevent, getsiginfo, interrupt, read_user, write_user};
use nix::sys::signal::{Signal, kill};

use super::place::Breakpoints;
use super::step::{Stepped, step};
use crate::arch;
use crate::target::capture::Thread;
use crate::target::procfs::Task;
use crate::target::ptrace::{self, Report, Resume};
use crate::target::source::Outcome;

/// Something that happened to a thread, which is stopped unless the program is gone.
#[derive(Debug, Clone, Copy)]
pub(super) enum Event {
    /// The process runs a new program, and has no breakpoints.
    Exec,
    Breakpoint {
        thread: Task,
        address: u64,
    },
    /// The program is about to end, and its memory is still there.
    Ending {
        thread: Task,
        outcome: Outcome,
    },
    Gone(Outcome),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Running,
    /// It has run its last instruction, and stops no more.
    Exiting,
    /// It is to be resumed in this way, with this signal.
    Stopped(Resume, i32),
}

pub(super) struct Tracer {
    pub(super) process: Task,
    pub(super) breakpoints: Breakpoints,
    threads: BTreeMap<u32, State>,
    /// Threads that another's `exit` took down, as they were then. Their stacks outlive them.
    taken_down: Vec<Thread>,
    events: VecDeque<Event>,
    /// The arrivals whose instruction faulted: the thread, the address and the stack pointer.
    retries: Vec<(Task, u64, Option<u64>)>,
    ended: Option<Outcome>,
}

impl Tracer {
    /// Takes over a process that is stopped at the start of its program.
    pub(super) fn new(process: Task) -> Self {
        Self {
            process,
            breakpoints: Breakpoints::default(),
            threads: [(process.0, State::Stopped(Resume::Run, 0))].into(),
            taken_down: Vec::new(),
            events: [Event::Exec].into(),
            retries: Vec::new(),
            ended: None,
        }
    }

    /// Lets the program run until something happens.
    pub(super) fn next_event(&mut self) -> Event {
        loop {
            match self.ended.map(Event::Gone).or_else(|| self.events.pop_front()) {
                Some(Event::Breakpoint { thread, address }) if self.is_retry(thread, address) => {
                    self.step_over(thread, address);
                    continue;
                }
                Some(event) => return event,
                None => {}
            }
            for (&thread, state) in &mut self.threads {
                if let State::Stopped(how, signal) = *state {
                    ptrace::resume(thread, how, signal);
                    *state = State::Running;
                }
            }
            self.wait();
        }
    }

    /// Stops every thread. What happens to them on the way is kept for later.
    pub(super) fn stop_all(&mut self) {
        for (&thread, _) in self.threads.iter().filter(|(_, state)| **state == State::Running) {
            let _ = interrupt(ptrace::pid(thread));
        }
        while self.ended.is_none() && self.threads.values().any(|state| *state == State::Running) {
            self.wait();
        }
    }

    /// Takes a thread past a breakpoint. The others stand still meanwhile, or they could slip through.
    pub(super) fn step_over(&mut self, thread: Task, address: u64) {
        self.stop_all();
        let mut stepped = None;
        if matches!(self.threads.get(&thread.0), Some(State::Stopped(..))) && !self.is_exiting() {
            self.breakpoints.without(thread, address, || stepped = step(self.process, thread));
        }
        match stepped {
            Some(Stepped::Past(Some(signal))) => self.handle(thread, Report::Signal(signal)),
            Some(Stepped::Faulted(signal)) => {
                self.retries.push((thread, address, stack_pointer(thread)));
                self.handle(thread, Report::Signal(signal));
            }
            Some(Stepped::Other(report)) => self.handle(thread, report),
            Some(Stepped::Past(None)) | None => {}
        }
    }

    /// Whether a thread is back at a breakpoint because the instruction there faulted, and a handler has returned.
    fn is_retry(&mut self, thread: Task, address: u64) -> bool {
        let retry = self.retries.iter().position(|&retry| retry == (thread, address, stack_pointer(thread)));
        retry.map(|index| self.retries.swap_remove(index)).is_some()
    }

    /// Whether the process is gone, or one thread has begun to take down the others.
    pub(super) fn is_exiting(&self) -> bool {
        let is_exit = |event: &Event| {
            matches!(event, Event::Ending { outcome: Outcome::Exited(_) | Outcome::Killed(libc::SIGKILL), .. })
        };
        self.ended.is_some() || self.events.iter().any(is_exit)
    }

    /// All threads, which must be stopped.
    pub(super) fn threads(&self) -> Vec<Thread> {
        let stopped = self.threads.iter().filter(|(_, state)| matches!(state, State::Stopped(..)));
        stopped
            .filter_map(|(&thread, _)| ptrace::describe(Task(thread)))
            .chain(self.taken_down.iter().cloned())
            .collect()
    }

    /// Lets a program whose threads are all stopped run to its end, untraced.
    pub(super) fn run_on(mut self) -> Option<Outcome> {
        if self.ended.is_some() {
            return self.ended;
        }
        if let Some(thread) = self.process.live_thread() {
            self.breakpoints.remove(thread);
        }
        self.release_forks();
        for (&thread, state) in &self.threads {
            if let State::Stopped(_, signal) = *state {
                ptrace::resume(thread, Resume::Detach, signal);
            }
        }
        self.await_end()
    }

    pub(super) fn kill(mut self) {
        if self.ended.is_none() {
            self.release_forks();
            let _ = kill(ptrace::pid(self.process.0), Signal::SIGKILL);
            // One that is exiting already takes no signal, and must be let go instead.
            self.threads.keys().for_each(|&thread| ptrace::resume(thread, Resume::Run, 0));
            self.await_end();
        }
    }

    /// Deals with the reports that are waiting, among which may be a child that was forked just now.
    fn release_forks(&mut self) {
        while let Ok(Some((thread, report))) = ptrace::wait(None, libc::WNOHANG) {
            self.handle(Task(thread), report);
        }
    }

    fn await_end(&mut self) -> Option<Outcome> {
        while self.ended.is_none() {
            match ptrace::wait(None, 0).ok()?? {
                (thread, report @ (Report::Exited(_) | Report::Killed(_))) => self.handle(Task(thread), report),
                (thread, Report::Signal(signal)) => ptrace::resume(thread, Resume::Run, signal),
                (thread, _) => ptrace::resume(thread, Resume::Run, 0),
            }
        }
        self.ended
    }

    fn wait(&mut self) {
        match ptrace::wait(None, 0) {
            Ok(Some((thread, report))) => self.handle(Task(thread), report),
            _ => self.ended = Some(Outcome::Killed(libc::SIGKILL)),
        }
    }

    fn handle(&mut self, thread: Task, report: Report) {
        let state = match report {
            Report::Exited(status) => return self.on_gone(thread, Outcome::Exited(status)),
            Report::Killed(signal) => return self.on_gone(thread, Outcome::Killed(signal)),
            _ if !self.threads.contains_key(&thread.0) && !self.is_ours(thread) => return self.release_fork(thread),
            Report::Signal(signal) => self.on_signal(thread, signal),
            Report::Event { event: libc::PTRACE_EVENT_STOP, signal } => self.on_stop(thread, signal),
            Report::Event { event: libc::PTRACE_EVENT_EXIT, .. } => self.on_exit(thread),
            Report::Event { event: libc::PTRACE_EVENT_EXEC, .. } => {
                *self = Self::new(self.process);
                State::Stopped(Resume::Run, 0)
            }
            Report::Event { .. } => {
                self.on_birth(thread);
                State::Stopped(Resume::Run, 0)
            }
        };
        self.threads.insert(thread.0, state);
    }

    fn is_ours(&self, thread: Task) -> bool {
        self.process.path(&format!("task/{}", thread.0)).exists()
    }

    fn on_gone(&mut self, thread: Task, outcome: Outcome) {
        self.threads.remove(&thread.0);
        if thread == self.process {
            self.ended = Some(outcome);
        }
    }

    /// The child's own first stop may have been reported already.
    fn on_birth(&mut self, parent: Task) {
        let Ok(child) = getevent(ptrace::pid(parent.0)).map(|id| Task(id as u32)) else { return };
        if !self.threads.contains_key(&child.0)
            && let Ok(Some((_, report))) = ptrace::wait(Some(child.0), 0)
        {
            self.handle(child, report);
        }
    }

    /// A forked child has a copy of the breakpoints, and nobody to catch them.
    fn release_fork(&self, child: Task) {
        self.breakpoints.remove(child);
        ptrace::resume(child.0, Resume::Detach, 0);
    }

    fn on_signal(&mut self, thread: Task, signal: i32) -> State {
        let from_trap = || getsiginfo(ptrace::pid(thread.0)).is_ok_and(|info| info.si_code == libc::SI_KERNEL);
        if let Some(address) = self.breakpoint_behind(thread).filter(|_| signal == libc::SIGTRAP && from_trap()) {
            let _ = write_user(ptrace::pid(thread.0), arch::host::USER_PROGRAM_COUNTER as _, address as i64);
            self.events.push_back(Event::Breakpoint { thread, address });
            return State::Stopped(Resume::Run, 0);
        }
        if is_fatal(thread, signal) {
            self.events.push_back(Event::Ending { thread, outcome: Outcome::Killed(signal) });
        }
        State::Stopped(Resume::Run, signal)
    }

    /// An interrupt, a new thread's first stop, or job control.
    fn on_stop(&mut self, thread: Task, signal: i32) -> State {
        // The interrupt can overtake the signal of a breakpoint that has been hit. That comes next, at once.
        let trap_waits = || thread.status().is_ok_and(|status| status.has_signal("SigPnd", libc::SIGTRAP));
        if self.breakpoint_behind(thread).is_some() && trap_waits() {
            ptrace::resume(thread.0, Resume::Run, 0);
            return State::Running;
        }
        State::Stopped(if signal == libc::SIGTRAP { Resume::Run } else { Resume::Listen }, 0)
    }

    fn on_exit(&mut self, thread: Task) -> State {
        let status = getevent(ptrace::pid(thread.0)).unwrap_or(0) as i32;
        let outcome = match libc::WIFSIGNALED(status) {
            true => Outcome::Killed(libc::WTERMSIG(status)),
            false => Outcome::Exited(libc::WEXITSTATUS(status)),
        };
        let call = read_user(ptrace::pid(thread.0), arch::host::USER_SYSCALL as _).unwrap_or(-1);
        let alone = self.threads.iter().all(|(&other, state)| other == thread.0 || *state == State::Exiting);
        if call == libc::SYS_exit_group
            || outcome == Outcome::Killed(libc::SIGKILL)
            || (alone && call == libc::SYS_exit)
        {
            self.events.push_back(Event::Ending { thread, outcome });
            return State::Stopped(Resume::Run, 0);
        }
        // It cannot be held, since the cause may be another thread's `exec`, which waits for it.
        if call != libc::SYS_exit {
            self.taken_down.extend(ptrace::describe(thread));
        }
        ptrace::resume(thread.0, Resume::Run, 0);
        State::Exiting
    }

    fn breakpoint_behind(&self, thread: Task) -> Option<u64> {
        let counter = read_user(ptrace::pid(thread.0), arch::host::USER_PROGRAM_COUNTER as _).ok()? as u64;
        Some(counter.wrapping_sub(arch::host::BREAKPOINT.len() as u64))
            .filter(|&address| self.breakpoints.contains(address))
    }
}

fn stack_pointer(thread: Task) -> Option<u64> {
    ptrace::describe(thread)?.registers.stack_pointer()
}

fn is_fatal(thread: Task, signal: i32) -> bool {
    let ignored = [libc::SIGCHLD, libc::SIGCONT, libc::SIGURG, libc::SIGWINCH];
    let stopping = [libc::SIGSTOP, libc::SIGTSTP, libc::SIGTTIN, libc::SIGTTOU];
    let handled = || {
        thread.status().is_ok_and(|status| status.has_signal("SigCgt", signal) || status.has_signal("SigIgn", signal))
    };
    !ignored.contains(&signal) && !stopping.contains(&signal) && !handled()
}
