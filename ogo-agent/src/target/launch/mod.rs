//! A program that we start, and hold at a chosen place.

mod place;
mod spawn;
mod tracer;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;

use self::place::{Breakpoints, Place};
use self::tracer::{Event, Tracer};
use super::Resolve;
use super::capture::Thread;
use super::live::Process;
use super::procfs::Task;
use super::source::Outcome;
use crate::error::{Error, Result};

/// What to run, and how far.
pub(super) struct Plan {
    pub(super) program: OsString,
    pub(super) args: Vec<OsString>,
    pub(super) at: Option<String>,
    pub(super) hit: u64,
    pub(super) keep_running: bool,
}

/// A program that is held until [`Launched::finish`], or until this is dropped.
///
/// Only the thread that started it may trace it, so a thread of its own does. The program dies if that thread does.
pub(super) struct Launched {
    /// The thread that got to the place. At an exit, the others are on their way out.
    pub(super) thread: u32,
    finish: Sender<()>,
    tracer: Option<JoinHandle<Option<Outcome>>>,
    outcome: Option<Outcome>,
}

/// From the tracing thread to the one that waits for it.
enum Message {
    Resolve { executable: PathBuf, place: String, reply: Sender<Result<Vec<u64>>> },
    Done(Result<(u32, Vec<Thread>)>),
}

impl Launched {
    pub(super) fn start(plan: Plan, resolve: Resolve<'_>) -> Result<(Self, Vec<Thread>)> {
        if plan.hit > 1 && plan.at.as_deref() == Some("exit") {
            return Err(Error::new("a program exits only once").with_help("leave out --hit"));
        }
        let ((messages, inbox), (finish, finished)) = (mpsc::channel(), mpsc::channel());
        let tracer = std::thread::Builder::new().spawn(move || trace(&plan, &messages, &finished));
        let tracer = Some(tracer.map_err(|cause| Error::cannot("start a thread", cause))?);
        for message in inbox {
            match message {
                Message::Resolve { executable, place, reply } => drop(reply.send(resolve(&executable, &place))),
                Message::Done(held) => {
                    return held.map(|(thread, threads)| (Self { thread, finish, tracer, outcome: None }, threads));
                }
            }
        }
        Err(Error::new("the tracing thread failed"))
    }

    pub(super) fn finish(&mut self) -> Option<Outcome> {
        if let Some(tracer) = self.tracer.take() {
            let _ = self.finish.send(());
            self.outcome = tracer.join().ok().flatten();
        }
        self.outcome
    }
}

impl Drop for Launched {
    fn drop(&mut self) {
        self.finish();
    }
}

/// The whole life of the tracing thread.
fn trace(plan: &Plan, messages: &Sender<Message>, finished: &Receiver<()>) -> Option<Outcome> {
    let fail = |error| messages.send(Message::Done(Err(error))).ok().and(None);
    let mut run = match spawn::spawn(&plan.program, &plan.args) {
        Ok(process) => Run::new(plan, process, messages),
        Err(error) => return fail(error),
    };
    let (current, outcome) = match run.go_to_place() {
        Ok(stop) => stop,
        Err(error) => {
            run.tracer.kill();
            return fail(error);
        }
    };
    let mut threads = run.tracer.threads();
    for thread in threads.iter_mut().filter(|thread| thread.id == current.0) {
        thread.current = true;
        thread.signal = if let Some(Outcome::Killed(signal)) = outcome { Some(signal) } else { None };
    }
    let _ = messages.send(Message::Done(Ok((current.0, threads))));
    let _ = finished.recv();
    if plan.keep_running {
        return outcome.or(run.tracer.run_on());
    }
    run.tracer.kill();
    outcome
}

/// A program on its way to the place.
struct Run<'a> {
    plan: &'a Plan,
    place: Place,
    tracer: Tracer,
    messages: &'a Sender<Message>,
    hits: u64,
    /// Why the program that the process runs at present has no such place.
    unresolved: Option<Error>,
}

impl<'a> Run<'a> {
    fn new(plan: &'a Plan, process: Task, messages: &'a Sender<Message>) -> Self {
        Self {
            plan,
            place: Place::parse(plan.at.as_deref()),
            tracer: Tracer::new(process),
            messages,
            hits: 0,
            unresolved: None,
        }
    }

    /// Gives the thread that got there, with all threads stopped, and the program's fate if that is known already.
    fn go_to_place(&mut self) -> Result<(Task, Option<Outcome>)> {
        let stop = loop {
            match self.tracer.next_event() {
                Event::Exec => self.set_breakpoints()?,
                Event::Breakpoint { thread, address } => {
                    self.hits += 1;
                    if self.hits >= self.plan.hit {
                        break (thread, (self.place == Place::Trouble).then_some(Outcome::Panicked));
                    }
                    self.tracer.step_over(thread, address);
                }
                Event::Ending { thread, outcome } if !matches!(self.place, Place::Code(_)) => {
                    break (thread, Some(outcome));
                }
                Event::Ending { .. } => {}
                Event::Gone(outcome) => return Err(self.never_reached(outcome)),
            }
        };
        self.tracer.stop_all();
        Ok(stop)
    }

    fn set_breakpoints(&mut self) -> Result<()> {
        if self.place == Place::Exit {
            return Ok(());
        }
        let process = self.tracer.process;
        let executable = Process::open(process.0)?.modules()?.swap_remove(0);
        let file = &executable.file;
        self.unresolved = None;
        let addresses = match &self.place {
            Place::Code(place) => match self.resolve(file, place) {
                Ok(addresses) => addresses,
                Err(error) if place::can_exec(file) => {
                    self.unresolved = Some(error);
                    Vec::new()
                }
                Err(error) => return Err(error),
            },
            _ => place::panic_addresses(file),
        };
        let addresses = addresses.into_iter().map(|address| address.wrapping_add(executable.bias));
        self.tracer.breakpoints =
            Breakpoints::set(process, addresses).map_err(|cause| Error::cannot("set a breakpoint", cause))?;
        Ok(())
    }

    fn resolve(&self, executable: &Path, place: &str) -> Result<Vec<u64>> {
        let (reply, answer) = mpsc::channel();
        let _ = self.messages.send(Message::Resolve { executable: executable.into(), place: place.into(), reply });
        answer.recv().unwrap_or_else(|_| Err(Error::new("the debug info could not be read")))
    }

    fn never_reached(&self, outcome: Outcome) -> Error {
        let program = self.plan.program.to_string_lossy();
        let Place::Code(place) = &self.place else {
            return Error::new(format!("{program} {outcome} before its heap could be taken"));
        };
        if self.hits > 0 {
            let times = if self.hits == 1 { "once".into() } else { format!("{} times", self.hits) };
            let message =
                format!("`{place}` was reached only {times}, not {}, before {program} {outcome}", self.plan.hit);
            return Error::new(message).with_help(format!("--hit {} is the last arrival", self.hits));
        }
        let message = format!("`{place}` was never reached: {program} {outcome}");
        match &self.unresolved {
            Some(cause) => {
                Error::new(format!("{message}, and {cause}")).with_help(cause.help().unwrap_or(CHILDREN_HELP))
            }
            None => Error::new(message).with_help(CHILDREN_HELP),
        }
    }
}

pub(crate) const CHILDREN_HELP: &str =
    "ogo follows `exec` but not child processes: name the program itself, or for `cargo test` make ogo Cargo's runner";
