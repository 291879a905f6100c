//! Drives a traced program from one stop to the next.

use std::path::Path;
use std::time::{Duration, Instant};

use super::place::{self, Breakpoints, Mark, Place};
use super::tracer::{Event, Tracer};
use super::{ArrivalCount, CHILDREN_HELP, Cause, Stop};
use crate::error::{Error, Result};
use crate::target::live::Process;
use crate::target::procfs::Task;
use crate::target::source::Outcome;

/// A place in a hot loop is reached millions of times. Counting may hold a program up for this long in all.
const COUNTING_TIME: Duration = Duration::from_secs(3);

/// A program on its way to a place.
pub(super) struct Run<'a> {
    program: String,
    place: Place,
    resolve: &'a dyn Fn(&Path, &str) -> Result<Vec<u64>>,
    pub(super) tracer: Tracer,
    /// What to add to an address in the executable.
    bias: Option<u64>,
    arrivals: u64,
    /// The breakpoint at which the latest stop was.
    standing_at: Option<(Task, u64)>,
    /// The thread that runs a test's body, and the scope of the last instruction that it ran for the first time.
    last_step: Option<(Task, u64)>,
    /// Why the program that the process runs at present has no such place.
    unresolved: Option<Error>,
    pub(super) outcome: Option<Outcome>,
}

impl<'a> Run<'a> {
    pub(super) fn new(
        program: String,
        place: Place,
        process: Task,
        resolve: &'a dyn Fn(&Path, &str) -> Result<Vec<u64>>,
    ) -> Self {
        let (bias, arrivals, standing_at, last_step, unresolved, outcome) = Default::default();
        let tracer = Tracer::new(process);
        Self { program, place, resolve, tracer, bias, arrivals, standing_at, last_step, unresolved, outcome }
    }

    /// The first stop, which for a function or a line is at the arrival with this number.
    pub(super) fn first_stop(&mut self, arrival: u64) -> Result<Stop> {
        loop {
            match self.next_cause()? {
                Some((_, Cause::Arrival(number))) if number < arrival => {}
                Some((thread, cause)) => return Ok(self.stop(thread, cause)),
                None => return Err(self.never_reached(arrival)),
            }
        }
    }

    /// `None` once the program is gone.
    pub(super) fn next_stop(&mut self) -> Result<Option<Stop>> {
        while let Some((thread, cause)) = self.next_cause()? {
            let stop = self.stop(thread, cause);
            // Another thread's `exit` can take a thread down just as it arrives.
            if cause == Cause::End || !self.tracer.is_exiting() {
                return Ok(Some(stop));
            }
        }
        Ok(None)
    }

    /// Lets the program run on, and counts all its arrivals.
    pub(super) fn count_arrivals(&mut self) -> ArrivalCount {
        let mut spent = Duration::ZERO;
        while spent < COUNTING_TIME {
            let start = Instant::now();
            self.leave_breakpoint();
            // Stopping at the breakpoint has cost about as much again.
            spent += 2 * start.elapsed();
            if !matches!(self.next_cause(), Ok(Some(_))) {
                break;
            }
        }
        self.tracer.stop_all();
        ArrivalCount { seen: self.arrivals, is_complete: spent < COUNTING_TIME }
    }

    fn leave_breakpoint(&mut self) {
        if let Some((thread, address)) = self.standing_at.take() {
            self.tracer.step_over(thread, address);
        }
    }

    /// Runs until a thread has cause to stop. The others may still be running.
    fn next_cause(&mut self) -> Result<Option<(Task, Cause)>> {
        self.leave_breakpoint();
        loop {
            match self.tracer.next_event() {
                Event::Exec => self.set_breakpoints()?,
                Event::Breakpoint { thread, address } => match self.on_breakpoint(thread, address) {
                    Some(cause) => return Ok(Some((thread, cause))),
                    None => self.leave_breakpoint(),
                },
                Event::Ending { .. } if matches!(self.place, Place::Code(_)) || self.outcome.is_some() => {}
                Event::Ending { thread, outcome } => {
                    self.outcome = Some(outcome);
                    return Ok(Some((thread, Cause::End)));
                }
                Event::Gone(outcome) => {
                    self.outcome = self.outcome.or(Some(outcome));
                    return Ok(None);
                }
            }
        }
    }

    fn on_breakpoint(&mut self, thread: Task, address: u64) -> Option<Cause> {
        let Place::Test(body) = &self.place else {
            self.standing_at = Some((thread, address));
            self.arrivals += 1;
            self.outcome = (self.place == Place::Trouble).then_some(Outcome::Panicked);
            return Some(Cause::Arrival(self.arrivals));
        };
        let last_step = self.last_step.filter(|(runner, _)| *runner == thread).map(|(_, step)| step);
        let Some(&mark) = body.get(&address.wrapping_sub(self.bias?)) else {
            self.standing_at = Some((thread, address));
            return last_step.map(|_| Cause::TestPanics);
        };
        self.tracer.breakpoints.retire(thread, address);
        match mark {
            Mark::Step { scope } => {
                let before = self.last_step.replace((thread, scope.wrapping_add(self.bias?)));
                before.is_none().then_some(Cause::TestBegins)
            }
            Mark::Return => Some(Cause::TestEnds { scope: last_step.unwrap_or(address) }),
            Mark::Brace => {
                self.tracer.breakpoints.retire_all(thread);
                self.place = Place::Test(Default::default());
                self.last_step = None;
                Some(Cause::TestEnds { scope: last_step.unwrap_or(address) })
            }
        }
    }

    fn stop(&mut self, current: Task, cause: Cause) -> Stop {
        self.tracer.stop_all();
        let mut threads = self.tracer.threads();
        for thread in threads.iter_mut().filter(|thread| thread.id == current.0) {
            thread.current = true;
            thread.signal = if let Some(Outcome::Killed(signal)) = self.outcome { Some(signal) } else { None };
        }
        Stop { thread: current.0, threads, cause }
    }

    fn set_breakpoints(&mut self) -> Result<()> {
        if self.place == Place::Exit {
            return Ok(());
        }
        let process = self.tracer.process;
        let executable = Process::open(process.0)?.modules()?.swap_remove(0);
        let (file, is_first_program) = (&executable.file, self.bias.is_none());
        (self.unresolved, self.bias) = (None, Some(executable.bias));
        let addresses = match &self.place {
            Place::Code(place) => match (self.resolve)(file, place) {
                Ok(addresses) => addresses,
                Err(error) if place::can_exec(file) => {
                    self.unresolved = Some(error);
                    Vec::new()
                }
                Err(error) => return Err(error),
            },
            Place::Test(marks) if is_first_program => {
                marks.keys().copied().chain(place::panic_addresses(file)).collect()
            }
            Place::Test(_) => Vec::new(),
            Place::Trouble | Place::Exit => place::panic_addresses(file),
        };
        let addresses = addresses.into_iter().map(|address| address.wrapping_add(executable.bias));
        self.tracer.breakpoints =
            Breakpoints::set(process, addresses).map_err(|cause| Error::cannot("set a breakpoint", cause))?;
        Ok(())
    }

    fn never_reached(&self, wanted: u64) -> Error {
        let (program, outcome) = (&self.program, self.outcome.map_or("ended".into(), |outcome| outcome.to_string()));
        let Place::Code(place) = &self.place else {
            return Error::new(format!("{program} {outcome} before its heap could be taken"));
        };
        if self.arrivals > 0 {
            let times = if self.arrivals == 1 { "once".into() } else { format!("{} times", self.arrivals) };
            let message = format!("`{place}` was reached only {times}, not {wanted}, before {program} {outcome}");
            return Error::new(message).with_help(format!("--hit {} is the last arrival", self.arrivals));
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
