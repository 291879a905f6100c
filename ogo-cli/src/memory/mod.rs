//! How `top`, `why`, `leaks`, `diff` and `report` show where the memory is.

pub(crate) mod diff;
pub(crate) mod leak;
pub(crate) mod report;
pub(crate) mod top;
mod tree;

use std::io::{self, Write};

use indicatif::HumanBytes;
use ogo_agent::Heap;
use serde::Serialize;

use crate::render::table::{Cell, Table};
use crate::terminal::{self, Painter, Tone, counted};

/// How to print a summary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// For people
    #[default]
    Table,
    /// One line, for scripts
    Json,
}

/// How much of each list to print.
#[derive(Clone, Copy, Debug, clap::Args)]
pub(crate) struct Limit {
    /// Show at most this many entries of each list [default: 20, and all for scripts]
    #[arg(long, short = 'n', value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    limit: Option<u32>,
}

impl Limit {
    pub(crate) fn for_people(self) -> usize {
        self.limit.unwrap_or(20) as usize
    }

    pub(crate) fn for_scripts(self) -> usize {
        self.limit.map_or(usize::MAX, |limit| limit as usize)
    }
}

/// The allocator's memory, in its block sizes. `typed`, `untyped` and `leaked` add up to the live blocks.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Split {
    resident: u64,
    typed: u64,
    untyped: u64,
    leaked: u64,
    free: u64,
}

impl Split {
    pub(crate) fn of(heap: &Heap) -> Option<Self> {
        let coverage = heap.coverage()?;
        let (typed, leaked) =
            (coverage.typed_bytes.saturating_sub(coverage.unreachable_typed_bytes), coverage.unreachable_bytes);
        let untyped = coverage.live_bytes.saturating_sub(typed + leaked);
        Some(Self { resident: coverage.resident_bytes, typed, untyped, leaked, free: coverage.free_bytes })
    }

    fn parts(self) -> [(&'static str, u64); 4] {
        [("typed", self.typed), ("untyped", self.untyped), ("leaked", self.leaked), ("free but held", self.free)]
    }
}

/// `1.50 MiB`.
pub(crate) fn size(bytes: u64) -> String {
    HumanBytes(bytes).to_string()
}

/// `1,024`.
pub(crate) fn number(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

/// `12.5%`.
fn share(part: u64, whole: u64) -> String {
    format!("{:.1}%", part as f64 * 100.0 / whole.max(1) as f64)
}

/// A type's name without the paths of std's types: `Vec<app::Job>`.
pub(crate) fn short_type(name: &str) -> String {
    let is_in_path = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':');
    let short = |piece: &'_ str| {
        let is_std = ["std::", "core::", "alloc::"].iter().any(|start| piece.starts_with(start));
        // The name of a closure or a future means nothing without its function.
        let last = piece.rsplit("::").next().filter(|last| is_std && last.starts_with(is_in_path));
        last.unwrap_or(piece).to_owned()
    };
    name.split_inclusive(|c| !is_in_path(c)).map(short).collect()
}

/// A table on the standard output, after an empty line. Nothing if it has no rows.
pub(crate) fn write_table(out: &mut impl Write, header: &[&str], rows: Vec<Vec<Cell>>) -> io::Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    writeln!(out)?;
    Table::new(header, rows).write(out, terminal::width(), Painter::stdout())
}

/// Says that a list goes on, if it does.
pub(crate) fn write_rest(out: &mut impl Write, all: usize, shown: usize, noun: &str) -> io::Result<()> {
    if all <= shown {
        return Ok(());
    }
    let note = format!("… and {}; --limit shows more", counted(all - shown, &format!("more {noun}")));
    writeln!(out, "{}", Painter::stdout().paint(Tone::Faint, &note))
}

#[cfg(test)]
mod tests {
    use super::short_type;

    #[test]
    fn only_the_types_of_std_lose_their_paths() {
        let name = "std::collections::hash::map::HashMap<u64, alloc::boxed::Box<my_std::User>>";
        assert_eq!(short_type(name), "HashMap<u64, Box<my_std::User>>");
        assert_eq!(short_type("std::rt::start::{closure_env#0}"), "std::rt::start::{closure_env#0}");
    }
}
