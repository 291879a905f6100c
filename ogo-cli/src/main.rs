//! `ogo`: ask a Rust program's heap any question, in Cypher.
//!
//! Each module uses only those above it in this list.
//!
//! | | |
//! |---|---|
//! | [`terminal`] | the standard streams |
//! | [`error`], [`exit`], [`out_of_memory`] | how a command ends |
//! | [`debugger`] | the talk with gdb and lldb |
//! | [`session`] | opening a source, and running statements on it |
//! | [`render`] | results in each format |
//! | [`summary`] | `top`, `why`, `leaks`, `tasks` and `diff` |
//! | [`report`], [`invariants`], [`shell`] | `report`, `check` and `shell` |
//! | [`explore`] | the explorer's server and page |
//! | [`testing`] | `test` |
//! | [`commands`] | the command line |

mod commands;
mod debugger;
mod error;
mod exit;
mod explore;
mod invariants;
mod out_of_memory;
mod render;
mod report;
mod session;
mod shell;
mod summary;
mod terminal;
mod testing;

fn main() {
    terminal::start_trace();
    out_of_memory::catch();
    let mut context = session::context::Context::default();
    let exit = commands::run(std::env::args_os(), &mut context);
    // The graph is not dropped: the kernel frees a big heap at once.
    std::process::exit(exit as i32)
}
