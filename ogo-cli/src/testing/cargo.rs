//! How `cargo test` is called, so that it builds tests that ogo can read and hands each one over.

use std::ffi::OsString;
use std::fs::File;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use super::link::{ADDRESS_VARIABLE, Listener, Request};
use crate::error::{Error, Result};

/// rustdoc then builds each doc test on its own, where from edition 2024 it would merge them.
const KEEP_DOC_TESTS_APART: &str = "--show-output";

/// The runner is set for each target that ogo can read, since a configuration file may pick either.
const TARGETS: [&str; 2] = ["UNKNOWN_LINUX_GNU", "UNKNOWN_LINUX_MUSL"];

/// Flags of the test harness that would change how rustdoc reports, or run its tests side by side.
const UNWANTED_WITH_VALUE: [&str; 3] = ["--format", "--test-threads", "--color"];
const UNWANTED: [&str; 2] = ["-q", "--quiet"];

pub(super) struct Cargo {
    arguments: Vec<OsString>,
    variables: Vec<(String, OsString)>,
}

impl Cargo {
    pub(super) fn new(arguments: &[OsString], listener: &Listener) -> Result<Self> {
        let (own, harness) = split(arguments);
        if own.iter().any(|argument| argument == "--no-run") || harness.iter().any(|argument| argument == "--list") {
            return Err(Error::usage("with --no-run or --list there is no test to check"));
        }
        // Cargo splits the runner at spaces, which this path has none of.
        let runner = format!("/proc/{}/exe test-runner --", std::process::id());
        let architecture = std::env::consts::ARCH.to_uppercase();
        let mut variables: Vec<(String, OsString)> = TARGETS
            .iter()
            .map(|target| (format!("CARGO_TARGET_{architecture}_{target}_RUNNER"), runner.clone().into()))
            .collect();
        let settings = [
            (ADDRESS_VARIABLE, &*listener.address),
            // One at a time, rustdoc names each test before it runs it.
            ("RUST_TEST_THREADS", "1"),
            ("CARGO_TERM_QUIET", "false"),
            ("CARGO_PROFILE_TEST_DEBUG", "2"),
            ("CARGO_PROFILE_TEST_OPT_LEVEL", "0"),
            ("CARGO_PROFILE_RELEASE_DEBUG", "2"),
        ];
        variables.extend(settings.map(|(name, value)| (name.into(), value.into())));
        variables.push(rustdoc_flags("-Cdebuginfo=2"));
        let mut arguments: Vec<OsString> = vec!["test".into(), "--no-fail-fast".into()];
        arguments.extend(own.into_iter().filter(|argument| argument != "--no-fail-fast"));
        arguments.extend(["--".into()].into_iter().chain(harness).chain([KEEP_DOC_TESTS_APART.into()]));
        Ok(Self { arguments, variables })
    }

    /// Its standard output, which is rustdoc's report, goes to `transcript`.
    pub(super) fn spawn(&self, transcript: File) -> Result<Child> {
        let program = std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into());
        let mut command = Command::new(&program);
        command.args(&self.arguments).envs(self.variables.iter().cloned()).stdin(Stdio::null()).stdout(transcript);
        command.spawn().map_err(|cause| Error::file("start", Path::new(&program), cause))
    }

    /// The program of a request, without arguments. It does not see the variables that were meant for Cargo.
    pub(super) fn command(&self, request: &Request) -> Command {
        let mut command = Command::new(Path::new(&request.folder).join(&request.program));
        command.current_dir(&request.folder).env_clear().envs(request.variables.iter().cloned()).stdin(Stdio::null());
        for (name, _) in &self.variables {
            match std::env::var_os(name) {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        command
    }

    /// The arguments of a request that come from the user.
    pub(super) fn own_arguments<'r>(&self, request: &'r Request) -> &'r [OsString] {
        request.arguments.strip_suffix(&[KEEP_DOC_TESTS_APART.into()]).unwrap_or(&request.arguments)
    }
}

/// Cargo's own arguments and those for the test harness, without the unwanted ones.
fn split(arguments: &[OsString]) -> (Vec<OsString>, Vec<OsString>) {
    let mut rest = arguments.iter().filter(|argument| !UNWANTED.iter().any(|flag| argument == flag)).cloned();
    let own = rest.by_ref().take_while(|argument| argument != "--").collect();
    let mut harness = Vec::new();
    while let Some(argument) = rest.next() {
        let text = argument.to_string_lossy().into_owned();
        if UNWANTED_WITH_VALUE.contains(&&*text) {
            rest.next();
        } else if text != KEEP_DOC_TESTS_APART
            && !text.split_once('=').is_some_and(|(flag, _)| UNWANTED_WITH_VALUE.contains(&flag))
        {
            harness.push(argument);
        }
    }
    (own, harness)
}

/// Adds a flag to the first of the variables that Cargo would look at. The last one adds to `.cargo/config.toml`.
fn rustdoc_flags(flag: &str) -> (String, OsString) {
    let mut variables = [("CARGO_ENCODED_RUSTDOCFLAGS", "\x1f"), ("RUSTDOCFLAGS", " ")].into_iter();
    let (name, separator) =
        variables.find(|(name, _)| std::env::var_os(name).is_some()).unwrap_or(("CARGO_BUILD_RUSTDOCFLAGS", " "));
    let mut flags = std::env::var_os(name).unwrap_or_default();
    flags.push(if flags.is_empty() { "" } else { separator });
    flags.push(flag);
    (name.into(), flags)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_that_would_change_the_report_are_dropped() {
        let words = |text: &str| text.split_whitespace().map(OsString::from).collect::<Vec<_>>();
        let (own, harness) = split(&words("-q --lib shop -- --test-threads 4 --skip a=b --format=terse --ignored"));
        assert_eq!((own, harness), (words("--lib shop"), words("--skip a=b --ignored")));
    }
}
