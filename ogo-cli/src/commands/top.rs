//! `ogo top`.

use std::io::Write;

use ogo_agent::internal::Detail;

use crate::context::Context;
use crate::error::Result;
use crate::exit::Exit;
use crate::memory::{Limit, Split, top};
use crate::progress::Progress;
use crate::render::json;
use crate::source::SourceArgs;
use crate::terminal;

/// Show what uses the memory: by type, by owner, and as unused capacity
#[derive(clap::Args)]
pub(super) struct Top {
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    limit: Limit,

    #[command(flatten)]
    source: SourceArgs,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    /// For people
    #[default]
    Table,
    /// One line, for scripts
    Json,
    /// The owners as folded stacks, for flame-graph tools
    Folded,
}

impl Top {
    pub(super) fn run(self, context: &mut Context) -> Result<Exit> {
        json::reporting(self.format == Format::Json, self.show(context))
    }

    fn show(&self, context: &mut Context) -> Result<Exit> {
        let heap = context.open(&self.source)?.heap()?;
        let usage = Progress::during("working out retained sizes", || heap.usage(Detail::Outliers));
        let (out, split) = (&mut terminal::stdout(), Split::of(heap));
        match self.format {
            Format::Table => top::write_tables(out, &usage, split, self.limit.for_people())?,
            Format::Json => json::line(out, &top::to_json(&usage, split, self.limit.for_scripts(), heap.warnings()))?,
            Format::Folded => top::write_folded(out, &usage, self.limit.for_scripts())?,
        }
        out.flush()?;
        Ok(Exit::Success)
    }
}
