//! `ogo test`: each test of a package, run alone and checked as it ends.
//!
//! Cargo builds the tests and knows how to run them, so ogo makes itself Cargo's runner. The runner only hands its
//! command over to the ogo that started Cargo, which runs the tests and keeps the score.

mod cargo;
mod judge;
mod libtest;
pub(crate) mod link;
mod result;
mod score;

use std::ffi::OsString;
use std::path::Path;

use ogo_agent::Options;
use ogo_agent::internal::TestBinary;

use self::cargo::Cargo;
pub(crate) use self::judge::Judge;
use self::libtest::{Reported, Transcript};
use self::link::{Listener, Request};
use self::result::{Ending, TestResult};
pub(crate) use self::score::Score;
use crate::error::{Error, Result};
use crate::terminal::Progress;

/// The name that rustdoc gives to the executable of each doc test.
const DOC_TEST_EXECUTABLE: &str = "rust_out";
const DOC_TESTS: &str = "doc tests";

/// Runs the tests that `cargo test ARGUMENTS` would.
pub(crate) fn run(arguments: &[OsString], options: &Options, judge: &mut Judge<'_>, score: &mut Score) -> Result<()> {
    let listener = Listener::new()?;
    let cargo = Cargo::new(arguments, &listener)?;
    let mut transcript = Transcript::new()?;
    let mut doc_tests = Vec::new();
    let status = listener.serve(cargo.spawn(transcript.writer()?)?, |request| {
        if Path::new(&request.program).file_name().is_some_and(|name| name == DOC_TEST_EXECUTABLE) {
            let name = transcript.running()?.unwrap_or_else(|| format!("doc test {}", doc_tests.len() + 1));
            let result = run_doc_test(&cargo, request, options, judge, &name);
            // rustdoc knows whether the test should fail.
            let has_passed = result.ending == Ending::Passed;
            doc_tests.push(result);
            return Ok(has_passed);
        }
        run_binary(&cargo, request, options, judge, score).map(|()| true)
    })?;
    let reported = transcript.finish()?;
    let is_explained = reported.iter().any(|test| matches!(test.ending, Ending::Failed(_)));
    for Reported { name, ending, details } in reported {
        let checked = doc_tests.iter().position(|result| result.name == name).map(|index| doc_tests.remove(index));
        score.add(match checked {
            Some(result) => TestResult { ending, ..result },
            None => TestResult { output: details, ..judge.unseen(DOC_TESTS, &name, ending) },
        })?;
    }
    doc_tests.into_iter().try_for_each(|result| score.add(result))?;
    match status.success() || is_explained {
        true => Ok(()),
        false => Err(Error::source(format!("`cargo test` failed ({status})")).help("its own message is above")),
    }
}

fn run_doc_test(cargo: &Cargo, request: &Request, options: &Options, judge: &mut Judge<'_>, name: &str) -> TestResult {
    let _progress = Progress::of(name);
    match TestBinary::open(Path::new(&request.program), options) {
        Ok(mut binary) => judge.run(&mut binary, None, cargo.command(request), TestResult::new(DOC_TESTS, name)),
        Err(error) => TestResult { error: Some(error.into()), ..TestResult::new(DOC_TESTS, name) },
    }
}

fn run_binary(
    cargo: &Cargo,
    request: &Request,
    options: &Options,
    judge: &mut Judge<'_>,
    score: &mut Score,
) -> Result<()> {
    let path = Path::new(&request.folder).join(&request.program);
    let mut binary = Progress::during("reading debug info", || TestBinary::open(&path, options))?;
    let file_name = path.file_name().unwrap_or_default().to_string_lossy();
    // Cargo adds a hash to the name of the target.
    let target = file_name.rsplit_once('-').map_or(&*file_name, |(name, _)| name);
    if !binary.has_harness() {
        let mut command = cargo.command(request);
        command.args(cargo.own_arguments(request));
        return score.add(judge.run(&mut binary, None, command, TestResult::new(target, target)));
    }
    for test in libtest::list(|| cargo.command(request), cargo.own_arguments(request))? {
        let result = TestResult::new(target, &test.name);
        let mut command = cargo.command(request);
        command.args(libtest::arguments_for(&test.name));
        score.add(match test.is_ignored {
            true => TestResult { ending: Ending::NotRun("ignored"), ..result },
            false => Progress::during(&test.name, || judge.run(&mut binary, Some(&test.name), command, result)),
        })?;
    }
    Ok(())
}
