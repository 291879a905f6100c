//! `ogo tasks`.

use std::io::{self, Write};

use ogo_agent::internal::TaskGroup;

use crate::context::Context;
use crate::error::Result;
use crate::exit::Exit;
use crate::memory::{Format, Limit, number, size, write_rest};
use crate::progress::Progress;
use crate::render::json;
use crate::source::SourceArgs;
use crate::terminal::{self, Painter, Tone, counted, escape};

/// Show what each async task waits on and how much it keeps alive, with like tasks grouped
#[derive(clap::Args)]
pub(super) struct Tasks {
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    limit: Limit,

    #[command(flatten)]
    source: SourceArgs,
}

impl Tasks {
    pub(super) fn run(self, context: &mut Context) -> Result<Exit> {
        json::reporting(self.format == Format::Json, self.list(context))
    }

    fn list(&self, context: &mut Context) -> Result<Exit> {
        let heap = context.open(&self.source)?.heap()?;
        let mut groups = Progress::during("grouping tasks", || heap.tasks());
        let total = |figure: fn(&TaskGroup) -> u64| groups.iter().map(figure).sum::<u64>();
        let (count, bytes) = (total(|group| group.count), total(|group| group.bytes));
        let out = &mut terminal::stdout();
        match self.format {
            Format::Table => {
                let headline = format!("{} holding {}", counted(count as usize, "task"), size(bytes));
                writeln!(out, "{}", if count == 0 { "no async tasks" } else { &headline })?;
                let most = self.limit.for_people();
                groups.iter().take(most).try_for_each(|group| write(out, group))?;
                write_rest(out, groups.len(), most, "kind")?;
            }
            Format::Json => {
                groups.truncate(self.limit.for_scripts());
                groups.iter_mut().for_each(|group| group.tasks.truncate(self.limit.for_scripts()));
                let warnings = heap.warnings();
                json::line(
                    out,
                    &serde_json::json!({"count": count, "bytes": bytes, "groups": groups, "warnings": warnings}),
                )?;
            }
        }
        out.flush()?;
        Ok(Exit::Success)
    }
}

fn write(out: &mut impl Write, group: &TaskGroup) -> io::Result<()> {
    let painter = Painter::stdout();
    let title = format!("{} in {} × {}", size(group.bytes), number(group.count), escape(&group.name));
    writeln!(out, "\n{}  {}", painter.paint(Tone::Strong, &title), painter.paint(Tone::Faint, &escape(&group.state)))?;
    for step in &group.awaits {
        let location = step.location.as_ref().map(|location| format!("  {}", escape(short_path(location))));
        let (indent, location) = ("  ".repeat(step.depth.min(MOST_INDENT) as usize + 1), location.unwrap_or_default());
        writeln!(out, "{indent}{}{}", escape(&step.future), painter.paint(Tone::Faint, &location))?;
    }
    Ok(())
}

/// A recursive future would march off the screen.
const MOST_INDENT: u32 = 16;

/// A file of a published crate, from its folder on: `tokio-1.40.0/src/sync/mutex.rs:7`.
fn short_path(location: &str) -> &str {
    let in_registry = location.split_once("/registry/src/").and_then(|(_, rest)| rest.split_once('/'));
    in_registry.map_or(location, |(_, rest)| rest)
}
