//! Running one test, and checking its heaps.

use std::io::{Read, Seek};
use std::process::Command;
use std::time::Instant;

use ogo_agent::Heap;
use ogo_agent::internal::{Moments, TestBinary};

use super::result::{Ending, TestResult};
use crate::error::{Error, Result};
use crate::invariants::{self, Invariant, LeakCheck, Status, Tested};
use crate::session::Session;
use crate::session::runner::Runner;
use crate::session::verdict::GapArgs;

/// Of a test's output only so many bytes, the last ones, are kept.
const MOST_OUTPUT: u64 = 64 << 10;

pub(crate) struct Judge<'a> {
    invariants: &'a [Invariant<'a>],
    runner: &'a Runner,
    gaps: &'a GapArgs,
    wanted: Moments,
    /// Whether tests print to the standard error, and not to a file that is shown if they fail.
    shows_output: bool,
    /// What has come of each invariant in all the tests so far.
    overall: Vec<Option<Tested>>,
}

impl<'a> Judge<'a> {
    pub(crate) fn new(invariants: &'a [Invariant<'a>], runner: &'a Runner, gaps: &'a GapArgs) -> Self {
        let (wanted, overall) = (Moments { end: !invariants.is_empty(), exit: false }, vec![None; invariants.len()]);
        Self { invariants, runner, gaps, wanted, shows_output: false, overall }
    }

    pub(crate) fn finding_leaks(self, exit: bool) -> Self {
        Self { wanted: Moments { exit, ..self.wanted }, ..self }
    }

    pub(crate) fn showing_output(self, shows_output: bool) -> Self {
        Self { shows_output, ..self }
    }

    /// Runs the test of this name in a binary, or else the whole binary, and fills in its `result`.
    pub(super) fn run(
        &mut self,
        binary: &mut TestBinary,
        name: Option<&str>,
        command: Command,
        mut result: TestResult,
    ) -> TestResult {
        let start = Instant::now();
        result.error = self.fill_in(&mut result, binary, name, command).err();
        TestResult { time: start.elapsed(), are_doubts_allowed: self.gaps.allows_gaps(), ..result }
    }

    /// The result of a test that Cargo has reported, and that ogo was not asked to run.
    pub(super) fn unseen(&self, target: &str, name: &str, ending: Ending) -> TestResult {
        let doubt = "Cargo ran it without ogo, as it does doc tests before Rust 1.89";
        let doubts = Vec::from_iter((ending == Ending::Passed).then(|| doubt.into()));
        TestResult { ending, doubts, are_doubts_allowed: self.gaps.allows_gaps(), ..TestResult::new(target, name) }
    }

    fn fill_in(
        &mut self,
        result: &mut TestResult,
        binary: &mut TestBinary,
        name: Option<&str>,
        mut command: Command,
    ) -> Result<()> {
        let unusable = |cause| Error::file("use a file in", &std::env::temp_dir(), cause);
        let mut log = tempfile::tempfile().map_err(unusable)?;
        match self.shows_output {
            true => command.stdout(std::io::stderr()),
            false => command.stdout(log.try_clone().map_err(unusable)?).stderr(log.try_clone().map_err(unusable)?),
        };
        let run = binary.run(name, command, self.wanted)?;
        if let Some(outcome) = run.outcome.filter(|outcome| outcome.failed()) {
            let (start, mut bytes) = (log.stream_position().map_err(unusable)?.saturating_sub(MOST_OUTPUT), Vec::new());
            log.seek(std::io::SeekFrom::Start(start)).and_then(|_| log.read_to_end(&mut bytes)).map_err(unusable)?;
            result.ending = Ending::Failed(format!("the test {outcome}"));
            result.output = String::from_utf8_lossy(&bytes).into();
        }
        match run.at_end {
            Some(heap) => self.test_invariants(result, heap, run.doubt),
            None => result.skipped = self.invariants.iter().map(Invariant::name).collect(),
        }
        run.at_exit.map_or(Ok(()), |heap| self.find_leaks(result, heap))
    }

    fn test_invariants(&mut self, result: &mut TestResult, heap: Heap, doubt: Option<String>) {
        let (mut session, mut applied) = (Session::of(heap), Vec::new());
        for (invariant, overall) in self.invariants.iter().zip(&mut self.overall) {
            let (tested, _) = invariant.test(&mut session, self.runner, overall.as_ref());
            *overall = Some(combined(overall.take(), &tested));
            if never_matches(&tested) {
                result.skipped.push(tested.name);
            } else {
                applied.push(invariant);
                result.tested.push(tested);
            }
        }
        if !applied.is_empty() {
            result.doubts.extend(doubt.into_iter().chain(invariants::doubts(&session, applied, self.gaps)));
        }
    }

    fn find_leaks(&self, result: &mut TestResult, heap: Heap) -> Result<()> {
        let leaks = LeakCheck::of(&Session::of(heap), self.gaps)?;
        let doubts: Vec<_> = leaks.doubts.iter().filter(|doubt| !result.doubts.contains(doubt)).cloned().collect();
        result.doubts.extend(doubts);
        result.leaks = Some(leaks);
        Ok(())
    }

    /// Warns of what holds for the run as a whole, and gives the invariants that no binary could match.
    pub(crate) fn conclude(self) -> Vec<Tested> {
        let mut unmatched = Vec::new();
        for (invariant, overall) in self.invariants.iter().zip(self.overall) {
            let tested = overall.unwrap_or_else(|| {
                invariant.with_status(Status::Failed(Error::source("no test has the types of this invariant")))
            });
            if matches!(tested.status, Status::Failed(_)) {
                unmatched.push(tested);
            } else {
                tested.complain(&[]);
            }
        }
        unmatched
    }
}

fn never_matches(tested: &Tested) -> bool {
    matches!(&tested.status, Status::Failed(error) if error.is_never_matching())
}

/// What is to be said of an invariant at the end. Violations and other errors are reported with their tests.
fn combined(overall: Option<Tested>, latest: &Tested) -> Tested {
    let has_values = |tested: &Tested| tested.examined.iter().any(|(_, count)| *count > 0);
    match overall {
        // Where its types have values, the error is about a slip in it, and not about a missing type.
        Some(earlier) if never_matches(latest) && (!never_matches(&earlier) || has_values(&earlier)) => earlier,
        _ if never_matches(latest) => latest.clone(),
        earlier => earlier.iter().fold(Tested { status: Status::Held, ..latest.clone() }, Tested::after),
    }
}
