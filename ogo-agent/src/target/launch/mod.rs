//! A program that we start, and hold at chosen places.

mod place;
mod run;
mod spawn;
mod step;
mod tracer;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread::JoinHandle;

pub(crate) use self::place::{Mark, Place};
use self::run::Run;
use super::Resolve;
use super::capture::Thread;
use super::source::Outcome;
use crate::error::{Error, Result};

pub(crate) const CHILDREN_HELP: &str =
    "ogo follows `exec` but not child processes: name the program itself, or use `ogo test` for `cargo test`";

/// What to run, and how far.
pub(crate) struct Plan {
    pub(crate) command: Command,
    pub(crate) place: Place,
    /// The arrival of the first stop.
    pub(crate) hit: u64,
    pub(crate) keep_running: bool,
}

/// A program that stands still.
pub(super) struct Stop {
    /// The thread that got to the place. At an exit, the others are on their way out.
    pub(super) thread: u32,
    pub(super) threads: Vec<Thread>,
    pub(super) cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The arrival with this number, from 1.
    Arrival(u64),
    /// A test's body is about to run its first statement.
    TestBegins,
    /// A test's body is about to drop its variables, which are those in scope at this address. An `async` body also
    /// seems to end when it first yields at each `.await`, so only the last such stop counts.
    TestEnds { scope: u64 },
    /// A test's body has begun to panic, and may yet catch that.
    TestPanics,
    /// The program is about to exit, or to be killed.
    End,
}

/// How often a program got to its place in all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ArrivalCount {
    pub(super) seen: u64,
    /// False if there were too many to count to the end.
    pub(super) is_complete: bool,
}

/// A program that is held until it is told to go on, or until this is dropped.
///
/// Only the thread that started it may trace it, so a thread of its own does. The program dies if that thread does.
pub(super) struct Launched {
    orders: Sender<Order>,
    /// The lock only makes a target `Sync`.
    messages: Mutex<Receiver<Message>>,
    tracer: Option<JoinHandle<Option<Outcome>>>,
    outcome: Option<Outcome>,
}

/// To the tracing thread.
enum Order {
    GoOn,
    Count(Sender<ArrivalCount>),
    Finish,
}

/// From the tracing thread to the one that waits for it.
enum Message {
    Resolve { executable: PathBuf, place: String, reply: Sender<Result<Vec<u64>>> },
    Stopped(Result<Option<Stop>>),
}

impl Launched {
    pub(super) fn start(plan: Plan, resolve: Resolve<'_>) -> Result<(Self, Stop)> {
        if plan.hit > 1 && plan.place == Place::Exit {
            return Err(Error::new("a program exits only once").with_help("leave out --hit"));
        }
        let ((outbox, messages), (orders, inbox)) = (mpsc::channel(), mpsc::channel());
        let tracer = std::thread::Builder::new().spawn(move || trace(plan, &outbox, &inbox));
        let tracer = Some(tracer.map_err(|cause| Error::cannot("start a thread", cause))?);
        let launched = Self { orders, messages: messages.into(), tracer, outcome: None };
        let stop = launched.await_stop(resolve)?.ok_or_else(tracer_failed)?;
        Ok((launched, stop))
    }

    /// Lets the program run to its next stop. `None` if it ends first.
    pub(super) fn go_on(&self, resolve: Resolve<'_>) -> Result<Option<Stop>> {
        let _ = self.orders.send(Order::GoOn);
        self.await_stop(resolve)
    }

    fn await_stop(&self, resolve: Resolve<'_>) -> Result<Option<Stop>> {
        for message in &*self.messages.lock().unwrap_or_else(PoisonError::into_inner) {
            match message {
                Message::Resolve { executable, place, reply } => drop(reply.send(resolve(&executable, &place))),
                Message::Stopped(stop) => return stop,
            }
        }
        Err(tracer_failed())
    }

    /// Lets a program that is to run on do so, and counts its arrivals. Only [`finish`](Self::finish) may follow.
    pub(super) fn count_arrivals(&mut self) -> Option<ArrivalCount> {
        // The place is not looked for in a program that this one turns into.
        self.messages = mpsc::channel().1.into();
        let (reply, count) = mpsc::channel();
        self.orders.send(Order::Count(reply)).ok()?;
        count.recv().ok()
    }

    pub(super) fn finish(&mut self) -> Option<Outcome> {
        if let Some(tracer) = self.tracer.take() {
            let _ = self.orders.send(Order::Finish);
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

fn tracer_failed() -> Error {
    Error::new("the tracing thread failed")
}

/// The whole life of the tracing thread.
fn trace(plan: Plan, messages: &Sender<Message>, orders: &Receiver<Order>) -> Option<Outcome> {
    let Plan { mut command, place, hit, keep_running } = plan;
    if matches!(place, Place::Test(_)) {
        spawn::fix_addresses(&mut command);
    }
    let (program, has_arrivals) = (command.get_program().to_string_lossy().into(), matches!(place, Place::Code(_)));
    let tell = |stop| drop(messages.send(Message::Stopped(stop)));
    let process = spawn::spawn(command).map_err(|error| tell(Err(error))).ok()?;
    let resolve = |executable: &Path, place: &str| {
        let (reply, answer) = mpsc::channel();
        let _ = messages.send(Message::Resolve { executable: executable.into(), place: place.into(), reply });
        answer.recv().unwrap_or_else(|_| Err(Error::new("the debug info could not be read")))
    };
    let mut run = Run::new(program, place, process, &resolve);
    let mut stop = run.first_stop(hit).map(Some);
    let is_stopped = loop {
        let is_stopped = stop.is_ok();
        tell(stop);
        match orders.recv() {
            Ok(Order::GoOn) if is_stopped => stop = run.next_stop(),
            Ok(Order::Count(reply)) if is_stopped && keep_running && has_arrivals => {
                break reply.send(run.count_arrivals()).is_ok();
            }
            _ => break is_stopped,
        }
    };
    if keep_running && is_stopped {
        return run.outcome.or(run.tracer.run_on());
    }
    run.tracer.kill();
    run.outcome
}
