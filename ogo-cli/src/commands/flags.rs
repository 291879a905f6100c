//! The flags that several commands share.

use std::io;

use clap::ValueEnum;
use clap::builder::RangedU64ValueParser;
use ogo_agent::internal::Spelling;

use crate::render::{self, records};
use crate::session::settings::Settings;
use crate::session::source::SourceArgs;
use crate::summary::Summary;

/// The flags of `ogo query` and `ogo shell`.
#[derive(clap::Args)]
pub(super) struct StatementArgs {
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    pub(super) format: render::Format,

    /// Make changes last: in the file of --db, which is created if it is missing, or in the process of --pid
    #[arg(long)]
    write: bool,

    #[command(flatten)]
    source: SourceArgs,

    #[command(flatten)]
    pub(super) settings: Settings,
}

impl StatementArgs {
    pub(super) fn source(&self) -> SourceArgs {
        self.source.clone().writing(self.write)
    }
}

/// The flags of a command that prints a [`Summary`], in one of the formats `F`.
#[derive(clap::Args)]
pub(super) struct SummaryArgs<F: ValueEnum + Send + Sync + 'static = records::Format> {
    /// How to print the results
    #[arg(long, value_enum, default_value = "table")]
    pub(super) format: F,

    /// Show at most this many entries of each list [default: up to 20 in a table, and else all]
    #[arg(long, short = 'n', value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    pub(super) limit: Option<usize>,
}

impl SummaryArgs {
    pub(super) fn print(&self, summary: &impl Summary, warnings: &[String]) -> io::Result<()> {
        summary.print(self.format, self.limit, warnings)
    }

    pub(super) fn is_json(&self) -> bool {
        self.format == records::Format::Json
    }
}

/// The flag of a command that prints paths.
#[derive(clap::Args)]
pub(super) struct PathArgs {
    /// Show every step of each path, through runtimes, wrappers and libraries, and shorten nothing
    #[arg(long)]
    full: bool,
}

impl PathArgs {
    pub(super) fn spelling(&self) -> Spelling {
        if self.full { Spelling::Full } else { Spelling::Readable }
    }
}
