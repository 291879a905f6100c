//! The command line. Each command is a file with its flags and a `run`.

mod check;
mod completions;
mod debugger;
mod diff;
mod export;
mod import;
mod init;
mod leaks;
mod man;
mod query;
mod report;
mod shell;
mod snapshot;
mod tasks;
mod top;
mod why;

use crate::context::Context;
use crate::exit::Exit;

/// Ask a Rust program's heap any question, in Cypher
///
/// ogo reads a running process, a core dump or a program that it starts, turns its memory into a graph by the
/// types in its debug info, and queries that graph.
#[derive(clap::Parser)]
#[command(name = "ogo", version, after_help = EXAMPLES, after_long_help = [EXAMPLES, EXIT_CODES].join("\n\n"))]
pub(crate) struct Cli {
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
  1  an invariant is violated, or there are leaks
  2  an error in the call, the query or the source
  3  nothing was found, but ogo cannot vouch for that
  4  nothing was found, but the launched program failed";

#[derive(clap::Subcommand)]
enum Command {
    Query(query::Query),
    Shell(shell::Shell),
    Check(check::Check),
    Top(top::Top),
    Why(why::Why),
    Leaks(leaks::Leaks),
    Tasks(tasks::Tasks),
    Snapshot(snapshot::Snapshot),
    Diff(diff::Diff),
    Report(report::Report),
    Export(export::Export),
    Import(import::Import),
    Init(init::Init),
    Completions(completions::Completions),
    Man(man::Man),
    #[command(hide = true)]
    Debugger(debugger::Serve),
}

impl Cli {
    /// Runs the command, and reports its error.
    pub(crate) fn run(self, context: &mut Context) -> Exit {
        let result = match self.command {
            Command::Query(command) => command.run(context),
            Command::Shell(command) => command.run(context),
            Command::Check(command) => command.run(context),
            Command::Snapshot(command) => command.run(context),
            Command::Top(command) => command.run(context),
            Command::Why(command) => command.run(context),
            Command::Leaks(command) => command.run(context),
            Command::Tasks(command) => command.run(context),
            Command::Diff(command) => command.run(),
            Command::Report(command) => command.run(context),
            Command::Export(command) => command.run(context),
            Command::Import(command) => command.run(),
            Command::Init(command) => command.run(),
            Command::Completions(command) => command.run(),
            Command::Man(command) => command.run(),
            Command::Debugger(command) => command.run(context),
        };
        result.unwrap_or_else(|error| {
            error.report();
            Exit::Error
        })
    }
}
