//! What a test needs from outside the repository.

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use crate::repository;

/// Says that the test is skipped, or fails it when `CI` is set. The caller then returns.
#[track_caller]
pub fn skip(reason: &str) {
    assert!(std::env::var_os("CI").is_none(), "this test cannot be skipped in CI: {reason}");
    // Unlike `eprintln!`, this shows for a test that passes.
    let _ = writeln!(std::io::stderr(), "skipped {}: {reason}", std::thread::current().name().unwrap_or("a test"));
}

/// Whether a program is on the `PATH`. If it is not, this [`skip`]s.
#[track_caller]
pub fn have_tool(name: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&path).any(|folder| folder.join(name).is_file());
    if !found {
        skip(&format!("{name} is not installed"));
    }
    found
}

/// A path in the folder `shared` beside the repository. If it is missing, this [`skip`]s.
#[track_caller]
pub fn shared(path: &str) -> Option<PathBuf> {
    let found = repository().join("../shared").join(path).canonicalize().ok();
    if found.is_none() {
        skip(&format!("../shared/{path} is missing; CONTRIBUTING.md says where it comes from"));
    }
    found
}

/// The command that runs a script of `benches/ladybug`. Its first run installs Ladybug, which needs `python3`.
pub fn ladybug(script: &str) -> Command {
    let mut command = Command::new(repository().join("tests/benches/ladybug/run"));
    command.arg(script);
    command
}
