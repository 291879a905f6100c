//! Rust's test harness: listing a binary's tests, running one alone, and reading rustdoc's report.

use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::process::Command;

use super::result::Ending;
use crate::error::{Error, Result};

pub(super) struct Listed {
    pub(super) name: String,
    pub(super) is_ignored: bool,
}

/// The tests of a binary that these arguments pick.
pub(super) fn list(binary: impl Fn() -> Command, arguments: &[OsString]) -> Result<Vec<Listed>> {
    let names = |flags: &[&str]| {
        let mut command = binary();
        let output = command.args(["--list", "--format", "terse"]).args(flags).args(arguments).output();
        let program = std::path::Path::new(command.get_program());
        let output = output.map_err(|cause| Error::file("start", program, cause))?;
        if !output.status.success() {
            return Err(Error::file("list the tests of", program, String::from_utf8_lossy(&output.stderr).trim()));
        }
        let name = |line: &str| line.strip_suffix(": test").or(line.strip_suffix(": benchmark")).map(String::from);
        Ok(String::from_utf8_lossy(&output.stdout).lines().filter_map(name).collect::<Vec<_>>())
    };
    let runs_ignored = arguments.iter().any(|argument| argument == "--ignored" || argument == "--include-ignored");
    let ignored = if runs_ignored { Vec::new() } else { names(&["--ignored"])? };
    Ok(names(&[])?.into_iter().map(|name| Listed { is_ignored: ignored.contains(&name), name }).collect())
}

pub(super) fn arguments_for(test: &str) -> [&str; 4] {
    ["--exact", test, "--include-ignored", "--nocapture"]
}

/// What rustdoc says of one test.
#[derive(Debug, PartialEq)]
pub(super) struct Reported {
    pub(super) name: String,
    pub(super) ending: Ending,
    /// Why it failed, such as the compiler's message.
    pub(super) details: String,
}

/// Cargo's standard output, in a file.
pub(super) struct Transcript {
    file: tempfile::NamedTempFile,
    bytes: Vec<u8>,
}

fn unusable(cause: std::io::Error) -> Error {
    Error::file("use a file in", &std::env::temp_dir(), cause)
}

impl Transcript {
    pub(super) fn new() -> Result<Self> {
        Ok(Self { file: tempfile::NamedTempFile::new().map_err(unusable)?, bytes: Vec::new() })
    }

    pub(super) fn writer(&self) -> Result<File> {
        self.file.reopen().map_err(unusable)
    }

    /// The test that has been announced and has no result yet.
    pub(super) fn running(&mut self) -> Result<Option<String>> {
        self.file.read_to_end(&mut self.bytes).map_err(unusable)?;
        let last_line = String::from_utf8_lossy(self.bytes.rsplit(|&byte| byte == b'\n').next().unwrap_or_default());
        Ok(parse_line(&last_line).map(|(name, ..)| name.into()))
    }

    pub(super) fn finish(mut self) -> Result<Vec<Reported>> {
        self.file.read_to_end(&mut self.bytes).map_err(unusable)?;
        Ok(parse(&String::from_utf8_lossy(&self.bytes)))
    }
}

/// The name in `test NAME - MODE ... RESULT`, whether the test is only compiled, and its result.
fn parse_line(line: &str) -> Option<(&str, bool, &str)> {
    let (name, result) = line.strip_prefix("test ")?.rsplit_once(" ... ")?;
    let compiled = name.strip_suffix(" - compile").or(name.strip_suffix(" - compile fail"));
    Some((compiled.or(name.strip_suffix(" - should panic")).unwrap_or(name), compiled.is_some(), result))
}

fn parse(text: &str) -> Vec<Reported> {
    let details = |name: &str| {
        let (_, rest) = text.split_once(&format!("\n---- {name} stdout ----\n"))?;
        ["\n---- ", "\nfailures:\n"].iter().filter_map(|end| rest.find(end)).min().map(|end| rest[..end].trim().into())
    };
    let reported = |(name, is_only_compiled, result): (&str, bool, &str)| {
        let (ending, details) = match result {
            "ok" if is_only_compiled => (Ending::NotRun("it is only compiled"), None),
            "ok" => (Ending::Passed, None),
            _ if result.starts_with("ignored") => (Ending::NotRun("ignored"), None),
            _ => (Ending::Failed("the test failed".into()), details(name)),
        };
        Reported { name: name.into(), ending, details: details.unwrap_or_default() }
    };
    text.lines().filter_map(parse_line).map(reported).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_report_of_rustdoc_is_read() {
        let text = "\nrunning 3 tests\ntest a.rs - f (line 1) - should panic ... ok\ntest a.rs - g (line 5) - compile ... ok\n\
                    test a.rs - h (line 9) ... FAILED\n\nfailures:\n\n---- a.rs - h (line 9) stdout ----\nerror: no\n\n\
                    failures:\n    a.rs - h (line 9)\n\ntest result: FAILED. 2 passed\n";
        let tests = parse(text);
        assert_eq!((&*tests[0].name, &tests[0].ending), ("a.rs - f (line 1)", &Ending::Passed));
        assert!(matches!(tests[1].ending, Ending::NotRun(_)));
        assert_eq!((tests.len(), &*tests[2].details), (3, "error: no"));
    }
}
