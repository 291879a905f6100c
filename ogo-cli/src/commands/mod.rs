//! The command line. Each command is a file with its flags and a `run`.

mod check;
mod completions;
mod debugger;
mod diff;
mod explore;
mod export;
mod flags;
mod import;
mod init;
mod leaks;
mod locks;
mod man;
mod print;
mod query;
mod report;
mod shell;
mod snapshot;
mod tasks;
mod test;
mod top;
mod unquoted;
mod usage;
mod watch;
mod why;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::render::json;
use crate::session::context::Context;

/// Ask a Rust program's heap any question, in Cypher
///
/// ogo reads a running process, a core dump or a program that it starts, turns its memory into a graph by the
/// types in its debug info, and queries that graph.
#[derive(clap::Parser)]
#[command(name = "ogo", version, after_help = EXAMPLES, after_long_help = [EXAMPLES, EXIT_CODES].join("\n\n"))]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  ogo top --pid 4242
  ogo leaks -- cargo run
  ogo query --core core.4242 'MATCH (u:User) RETURN u.name LIMIT 10'
  ogo check invariants.cypher --at checkpoint -- target/debug/app";

const EXIT_CODES: &str = "\
Exit codes:
  0  success
  1  an invariant is violated, or there are leaks or a deadlock
  2  an error in the call, the query or the source
  3  nothing was found, but ogo cannot vouch for that
  4  nothing was found, but the launched program failed";

#[derive(clap::Subcommand)]
enum Command {
    Query(query::Query),
    Shell(shell::Shell),
    Check(check::Check),
    Test(test::Test),
    Top(top::Top),
    Why(why::Why),
    Print(print::Print),
    Leaks(leaks::Leaks),
    Tasks(tasks::Tasks),
    Locks(locks::Locks),
    Snapshot(snapshot::Snapshot),
    Diff(diff::Diff),
    Watch(watch::Watch),
    Report(report::Report),
    Explore(explore::Explore),
    Export(export::Export),
    Import(import::Import),
    Init(init::Init),
    Completions(completions::Completions),
    Man(man::Man),
    #[command(hide = true)]
    Debugger(debugger::Serve),
    #[command(hide = true)]
    TestRunner(test::TestRunner),
}

/// A command, with its flags.
trait Run {
    fn run(&self, context: &mut Context) -> Result<Exit>;

    /// Whether scripts expect a line of JSON, even for an error.
    fn is_json(&self) -> bool {
        false
    }
}

impl Command {
    fn flags(&self) -> &dyn Run {
        match self {
            Self::Query(command) => command,
            Self::Shell(command) => command,
            Self::Check(command) => command,
            Self::Test(command) => command,
            Self::Top(command) => command,
            Self::Why(command) => command,
            Self::Print(command) => command,
            Self::Leaks(command) => command,
            Self::Tasks(command) => command,
            Self::Locks(command) => command,
            Self::Snapshot(command) => command,
            Self::Diff(command) => command,
            Self::Watch(command) => command,
            Self::Report(command) => command,
            Self::Explore(command) => command,
            Self::Export(command) => command,
            Self::Import(command) => command,
            Self::Init(command) => command,
            Self::Completions(command) => command,
            Self::Man(command) => command,
            Self::Debugger(command) => command,
            Self::TestRunner(command) => command,
        }
    }
}

/// Runs the command that the arguments name, and reports its error.
pub(crate) fn run(arguments: impl IntoIterator<Item: Into<OsString> + Clone>, context: &mut Context) -> Exit {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(message) => return usage::explain(message),
    };
    let command = cli.command.flags();
    crate::out_of_memory::IS_JSON.store(command.is_json(), std::sync::atomic::Ordering::Relaxed);
    command.run(context).unwrap_or_else(|error| {
        if command.is_json() {
            // The error may be that the output cannot be written.
            let _ = json::print_error(&error);
        }
        error.report();
        Exit::Error
    })
}

/// Runs a command as it is typed at the prompt of a debugger or of the shell.
fn run_line(line: &str, context: &mut Context) -> Exit {
    let Some(arguments) = unquoted::arguments(line, &Cli::command()) else {
        Error::usage("a quote is not closed").report();
        return Exit::Error;
    };
    run(arguments, context)
}
