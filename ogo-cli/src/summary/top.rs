//! What uses the memory.

use std::cmp::Reverse;
use std::io::{self, Write};

use ogo_agent::internal::{Owner, Piece, Resident, Spelling, Usage};
use serde_json::json;

use super::findings::Findings;
use super::tree::{Row, Tree};
use super::{
    Split, Summary, TYPE_COLUMNS, first, process, readable_type, short_type, write_headline, write_rest, write_table,
};
use crate::render::records::Records;
use crate::render::table::Cell;
use crate::terminal::{Tone, escape, number, share, size};

/// The most places that the table of unused capacity lists.
const MOST_UNUSED: usize = 5;

/// Unless a limit is given, the tables have so many rows at most, so that they fit on a screen with the findings.
const BRIEF_TYPES: usize = 8;
const BRIEF_OWNERS: usize = 14;
const BRIEF_UNUSED: usize = 3;
const BRIEF_FINDINGS: usize = 5;
/// And they leave out what is less than this part of the heap.
const BRIEF_PART: u64 = 1000;

/// The room for a type in the table of types.
const WIDE_TYPE_COLUMNS: usize = 72;

impl Tree for Usage {
    fn parent(&self, entry: usize) -> usize {
        self.owners[entry].parent
    }

    fn children(&self, entry: usize) -> &[usize] {
        &self.owners[entry].children
    }

    fn weight(&self, entry: usize) -> u64 {
        self.owners[entry].retained
    }

    fn step(&self, entry: usize) -> String {
        [&*self.owners[entry].step, &self.owners[entry].loops].concat()
    }

    fn pieces(&self, entry: usize) -> &[Piece] {
        &self.owners[entry].pieces
    }
}

pub(crate) fn total_unused(usage: &Usage) -> u64 {
    usage.owners.iter().map(|owner| owner.unused).sum()
}

pub(crate) struct Top {
    pub(crate) usage: Usage,
    pub(crate) split: Option<Split>,
    pub(crate) process: Option<Resident>,
    pub(crate) findings: Findings,
    pub(crate) spelling: Spelling,
    /// Whether the user left it to ogo how much to show.
    pub(crate) is_brief: bool,
}

impl Summary for Top {
    fn write_text(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        if let Some(process) = &self.process {
            write_headline(out, Tone::Strong, &process::headline(process))?;
        }
        writeln!(out, "{}", self.heap_line())?;
        let by_holder = (self.spelling == Spelling::Readable).then(|| self.usage.by_holder());
        let (tree, most) =
            (by_holder.as_ref().unwrap_or(&self.usage), |brief| if self.is_brief { brief } else { most });
        self.write_types(out, most(BRIEF_TYPES))?;
        self.write_owners(out, tree, most(BRIEF_OWNERS))?;
        self.write_unused(out, tree, most(BRIEF_UNUSED).min(MOST_UNUSED))?;
        self.findings.write_text(out, most(BRIEF_FINDINGS))
    }

    fn to_json(&self, most: usize) -> serde_json::Value {
        let Self { usage, split, .. } = self;
        let owner = |(entry, depth): (usize, usize)| {
            let Owner { name, count, bytes, unused, retained, .. } = &usage.owners[entry];
            json!({
                "path": usage.path(entry), "depth": depth, "type": name,
                "count": count, "bytes": bytes, "unused": unused, "retained": retained,
                "display": usage.display(entry),
            })
        };
        json!({
            "process": self.process.as_ref().map(process::to_json),
            "memory": split,
            "bytes": usage.weight(0),
            "unused": total_unused(usage),
            "types": first(&usage.types, most),
            "owners": usage.weightiest(most).into_iter().map(owner).collect::<Vec<_>>(),
            "findings": self.findings.to_json(most),
        })
    }

    fn records(&self, most: usize) -> Records {
        Records::new(&["type", "count", "bytes"], first(&self.usage.types, most))
    }
}

impl Top {
    fn heap_line(&self) -> String {
        let Some(split) = self.split else {
            let guess = if self.process.is_some() { ", and all anonymous mappings count as heap" } else { "" };
            return format!("{} in typed values; the rest of the heap is unknown{guess}", size(self.usage.weight(0)));
        };
        let parts = split.parts().map(|(name, bytes)| format!("{} {name}", size(bytes)));
        let rest = if self.process.is_some() { "" } else { "; the snapshot does not tell of other memory" };
        format!("in the heap: {}{rest}", parts.join(", "))
    }

    /// The fewest bytes that are worth a row.
    fn least(&self) -> u64 {
        if self.is_brief { self.usage.weight(0) / BRIEF_PART + 1 } else { 1 }
    }

    fn row(&self, bytes: u64, count: u64, texts: &[&str]) -> Vec<Cell> {
        let count = if count == 0 { String::new() } else { number(count) };
        let figures = [size(bytes), share(bytes, self.usage.weight(0)), count];
        figures.into_iter().map(Cell::number).chain(texts.iter().copied().map(Cell::name)).collect()
    }

    fn write_types(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        let with_at_least = |bytes| self.usage.types.partition_point(|tally| tally.bytes >= bytes);
        let shown = &self.usage.types[..with_at_least(self.least()).min(most)];
        let name = |name| readable_type(name, self.spelling, WIDE_TYPE_COLUMNS);
        let rows = shown
            .iter()
            .map(|tally| self.row(tally.bytes, tally.count, &[&(name(&tally.name) + &super::inferred_mark(tally))]));
        write_table(out, &["bytes", "share", "count", "type"], rows.collect(), self.spelling)?;
        write_rest(out, with_at_least(1), shown.len(), "type")
    }

    fn write_owners(&self, out: &mut impl Write, tree: &Usage, most: usize) -> io::Result<()> {
        let rows = tree.rows(most, self.least(), self.spelling).into_iter().map(|Row { first, last, mut text }| {
            if tree.owners[first].is_shared && self.spelling == Spelling::Readable {
                text += " (shared)";
            }
            let Owner { retained, count, name, .. } = &tree.owners[last];
            self.row(*retained, *count, &[&text, &readable_type(name, self.spelling, TYPE_COLUMNS)])
        });
        write_table(out, &["retained", "share", "count", "owner", "type"], rows.collect(), self.spelling)
    }

    fn write_unused(&self, out: &mut impl Write, tree: &Usage, most: usize) -> io::Result<()> {
        let mut spare: Vec<_> = tree.owners.iter().enumerate().filter(|(_, it)| it.unused >= self.least()).collect();
        spare.sort_by_key(|(_, owner)| Reverse(owner.unused));
        let path = |entry| if self.spelling == Spelling::Full { tree.path(entry) } else { tree.display(entry) };
        let rows = spare.iter().take(most).map(|&(entry, owner)| self.row(owner.unused, owner.count, &[&path(entry)]));
        let heading = format!("unused capacity, {} in all", size(total_unused(tree)));
        write_table(out, &["unused", "share", "count", &heading], rows.collect(), self.spelling)
    }
}

/// A line for each owner: its lineage between semicolons, and the bytes that no line below it has.
pub(crate) fn write_folded(out: &mut impl Write, usage: &Usage, most: usize) -> io::Result<()> {
    let shown = usage.weightiest(most);
    let mut bytes: Vec<_> = usage.owners.iter().map(|owner| owner.retained).collect();
    shown.iter().for_each(|&(entry, _)| bytes[usage.parent(entry)] -= usage.weight(entry));
    let mut stack = Vec::new();
    for (entry, depth) in shown {
        let frame = format!("{} {}", usage.step(entry), short_type(&usage.owners[entry].name));
        stack.truncate(depth);
        stack.push(escape(frame.trim_start()).replace(';', ","));
        if bytes[entry] > 0 {
            writeln!(out, "{} {}", stack.join(";"), bytes[entry])?;
        }
    }
    out.flush()
}
