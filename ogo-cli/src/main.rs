//! `ogo`: ask a Rust program's heap any question, in Cypher.

mod commands;
mod context;
mod debugger;
mod diagnostic;
mod error;
mod exit;
mod invariants;
mod memory;
mod progress;
mod render;
mod runner;
mod script;
mod session;
mod settings;
mod shell;
mod source;
mod terminal;
mod verdict;

use clap::Parser;

fn main() {
    let mut context = context::Context::default();
    let exit = commands::Cli::parse().run(&mut context);
    // The graph is not dropped: the kernel frees a big heap at once.
    std::process::exit(exit as i32)
}
