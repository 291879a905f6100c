//! What `top`, `why`, `leaks`, `tasks`, `diff` and `watch` print, in each format.

pub(crate) mod diff;
pub(crate) mod findings;
pub(crate) mod history;
pub(crate) mod leaks;
mod locks;
mod names;
pub(crate) mod pprof;
pub(crate) mod process;
mod split;
pub(crate) mod tasks;
pub(crate) mod top;
pub(crate) mod tree;
pub(crate) mod watch;
pub(crate) mod why;

use std::io::{self, Write};

use ogo_agent::internal::Spelling;

pub(crate) use self::names::{readable_type, short_type};
pub(crate) use self::split::Split;
use crate::render::json;
use crate::render::records::{Format, Records};
use crate::render::table::{Cell, Table};
use crate::terminal::{self, Painter, Tone, counted};

/// How many entries of each list people see, unless they ask.
const SCREENFUL: usize = 20;

/// The width of readable output where no terminal gives one.
const PIPE_WIDTH: usize = 120;

/// The room for a type beside a path.
const TYPE_COLUMNS: usize = 44;

/// An answer about a heap. Each of its lists has at `most` so many entries.
pub(crate) trait Summary {
    fn write_text(&self, out: &mut impl Write, most: usize) -> io::Result<()>;

    /// An object with all its figures and lists.
    fn to_json(&self, most: usize) -> serde_json::Value;

    /// Its main list.
    fn records(&self, most: usize) -> Records;

    /// Its main list for JSON lines, which may have members that CSV has no column for.
    fn json_records(&self, most: usize) -> Records {
        self.records(most)
    }

    fn print(&self, format: Format, limit: Option<usize>, warnings: &[String]) -> io::Result<()> {
        let out = &mut terminal::stdout();
        let most = limit.unwrap_or(if format == Format::Table { SCREENFUL } else { usize::MAX });
        match format {
            Format::Table => self.write_text(out, most)?,
            Format::Json => {
                let mut line = self.to_json(most);
                line["warnings"] = warnings.into();
                json::line(out, &line)?;
            }
            Format::Jsonl => self.json_records(most).write_jsonl(out)?,
            Format::Csv => self.records(most).write_csv(out)?,
        }
        out.flush()
    }
}

/// The first entries of a list, as JSON.
fn first(list: &[impl serde::Serialize], most: usize) -> Vec<serde_json::Value> {
    list.iter().take(most).map(|entry| serde_json::json!(entry)).collect()
}

fn write_headline(out: &mut impl Write, tone: Tone, text: &str) -> io::Result<()> {
    writeln!(out, "{}", Painter::stdout().paint(tone, text))
}

/// A table on the standard output, after an empty line. Nothing if it has no rows. Full paths are never shortened.
fn write_table(out: &mut impl Write, header: &[&str], rows: Vec<Vec<Cell>>, spelling: Spelling) -> io::Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    writeln!(out)?;
    Table::new(header, rows).write(out, (spelling == Spelling::Readable).then(width), Painter::stdout())
}

fn width() -> usize {
    terminal::width().unwrap_or(PIPE_WIDTH)
}

/// Says that a list goes on, if it does.
fn write_rest(out: &mut impl Write, all: usize, shown: usize, noun: &str) -> io::Result<()> {
    if all <= shown {
        return Ok(());
    }
    let note = format!("… and {}; --limit shows more", counted(all - shown, &format!("more {noun}")));
    writeln!(out, "{}", Painter::stdout().paint(Tone::Faint, &note))
}

/// What follows a type's name if some of its values have it by inference.
pub(crate) fn inferred_mark(tally: &ogo_agent::internal::Tally) -> String {
    match tally.inferred {
        0 => String::new(),
        all if all == tally.count => " (inferred)".into(),
        some => format!(" ({} inferred)", crate::terminal::number(some)),
    }
}
