//! The harness of ogo's end-to-end tests: real binaries, real processes, real cores.
//!
//! ```no_run
//! use ogo_tests::{Program, Route, json};
//!
//! // The `//?` cases in the comments of test-programs/tree.rs:
//! Program::new("tree").build().check_cases(&[Route::Pid, Route::Gcore]);
//!
//! // One question:
//! let process = Program::new("tree").flags(&["-O"]).build().start(&[]);
//! assert_eq!(process.live().rows("MATCH (n:Node) RETURN count(n)"), json!([[5]]));
//! ```
//!
//! `OGO` names the binary to test instead of building one, and `OGO_TEST_RUSTC` the compiler of the
//! single-file programs. Whatever goes wrong here panics, which fails the test.

mod cargo;
mod cases;
mod command;
mod damage;
mod explorer;
mod measure;
mod moves;
mod needs;
mod process;
mod program;
mod pty;
mod source;

use std::path::{Path, PathBuf};

pub use cargo::{Project, cargo, ogo_exe};
pub use cases::{Case, same_json};
pub use command::{Output, ogo, ogo_command, run, run_with_input};
pub use damage::{DamagedCore, ForgedSnapshot};
pub use explorer::{Explorer, Reply, have_browser, tour};
pub use measure::{Measured, resident_bytes};
pub use moves::random_moves;
pub use needs::{have_tool, ladybug, shared, skip};
pub use process::{Process, Route};
pub use program::{Exe, Program};
pub use pty::Terminal;
pub use serde_json::{Value, json};
pub use source::Source;

/// The top folder of the repository.
pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("tests/ lies in the repository")
}

/// A path as a command-line argument.
pub fn arg(path: &Path) -> &str {
    path.to_str().expect("the tests' paths are UTF-8")
}

/// Where built programs are kept between runs.
fn cache() -> PathBuf {
    let target = std::env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into());
    repository().join(target).join("test-programs")
}
