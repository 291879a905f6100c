//! `ogo why`.

use std::io::{self, Write};

use ogo_agent::internal::{Holders, Way};

use crate::context::Context;
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::exit::Exit;
use crate::memory::{Format, Limit, number, size, write_rest, write_table};
use crate::progress::Progress;
use crate::render::json;
use crate::render::table::Cell;
use crate::source::SourceArgs;
use crate::terminal::{self, Painter, Tone, counted, escape};

/// Show what keeps values alive, as Rust paths from their roots
#[derive(clap::Args)]
pub(super) struct Why {
    /// A type, spelled as a label is; 0xADDRESS or 0xADDRESS:Type; or, in a debugger, an expression
    #[arg(value_name = "TYPE-OR-ADDRESS")]
    subject: String,

    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    limit: Limit,

    #[command(flatten)]
    source: SourceArgs,
}

impl Why {
    pub(super) fn run(self, context: &mut Context) -> Result<Exit> {
        json::reporting(self.format == Format::Json, self.show(context))
    }

    fn show(&self, context: &mut Context) -> Result<Exit> {
        let session = context.open(&self.source)?;
        let (heap, subject) = (session.heap()?, self.subject.trim().trim_start_matches(':').trim_matches('`'));
        let nodes = match session.debugger().and_then(|debugger| debugger.node(heap, subject)) {
            Some(node) => vec![node?],
            None => heap.nodes_named(subject)?,
        };
        let mut holders = Progress::during("finding paths", || heap.holders(&nodes));
        let mut doubts = if nodes.is_empty() { heap.doubts(&[subject]) } else { Vec::new() };
        doubts.retain(|doubt| !heap.warnings().contains(doubt));
        doubts.extend((!holders.complete).then(|| "some values have more paths than are listed".into()));
        doubts.iter().for_each(|doubt| Diagnostic::new(doubt).warn());
        let out = &mut terminal::stdout();
        match self.format {
            Format::Table => write(out, subject, &holders, self.limit.for_people())?,
            Format::Json => {
                holders.paths.truncate(self.limit.for_scripts());
                let Holders { count, leaked, retained, paths, .. } = holders;
                let warnings = [heap.warnings(), &doubts].concat();
                let line = serde_json::json!({
                    "count": count, "leaked": leaked, "retained": retained, "paths": paths, "warnings": warnings,
                });
                json::line(out, &line)?;
            }
        }
        out.flush()?;
        Ok(Exit::Success)
    }
}

fn write(out: &mut impl Write, subject: &str, holders: &Holders, most: usize) -> io::Result<()> {
    let (values, retained) = (counted(holders.count as usize, "value"), size(holders.retained));
    let mut headline = format!("{}: {values}, retaining {retained}", escape(subject));
    if holders.leaked > 0 {
        headline += &format!("; {} leaked", number(holders.leaked));
    }
    writeln!(out, "{}", Painter::stdout().paint(Tone::Strong, &headline))?;
    let rows = |Way { pattern, example, count, retained }: &Way| {
        let path = if *count == 1 { example } else { pattern };
        let first = vec![Cell::number(number(*count)), Cell::number(size(*retained)), Cell::text(path)];
        let second = vec![Cell::number(""), Cell::number(""), Cell::text(&format!("  such as {example}"))];
        std::iter::once(first).chain((path != example).then_some(second))
    };
    write_table(
        out,
        &["count", "retained", "kept alive by"],
        holders.paths.iter().take(most).flat_map(rows).collect(),
    )?;
    write_rest(out, holders.paths.len(), most, "path")
}
