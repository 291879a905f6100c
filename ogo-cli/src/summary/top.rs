//! What uses the memory.

use std::cmp::Reverse;
use std::io::{self, Write};

use ogo_agent::internal::{Owner, Usage};
use serde_json::json;

use super::tree::Tree;
use super::{Split, Summary, first, short_type, write_headline, write_rest, write_table};
use crate::render::records::Records;
use crate::render::table::Cell;
use crate::terminal::{Tone, escape, number, share, size};

/// The most places that the table of unused capacity lists.
const MOST_UNUSED: usize = 5;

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
}

pub(crate) fn total_unused(usage: &Usage) -> u64 {
    usage.owners.iter().map(|owner| owner.unused).sum()
}

pub(crate) struct Top {
    pub(crate) usage: Usage,
    pub(crate) split: Option<Split>,
}

impl Summary for Top {
    fn write_text(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        write_headline(out, Tone::Strong, &self.headline())?;
        self.write_types(out, most)?;
        self.write_owners(out, most)?;
        self.write_unused(out, most.min(MOST_UNUSED))
    }

    fn to_json(&self, most: usize) -> serde_json::Value {
        let Self { usage, split } = self;
        let owner = |(entry, depth): (usize, usize)| {
            let Owner { name, count, bytes, unused, retained, .. } = &usage.owners[entry];
            json!({
                "path": usage.path(entry), "depth": depth, "type": name,
                "count": count, "bytes": bytes, "unused": unused, "retained": retained,
            })
        };
        json!({
            "memory": split,
            "bytes": usage.weight(0),
            "unused": total_unused(usage),
            "types": first(&usage.types, most),
            "owners": usage.weightiest(most).into_iter().map(owner).collect::<Vec<_>>(),
        })
    }

    fn records(&self, most: usize) -> Records {
        Records::new(&["type", "count", "bytes"], first(&self.usage.types, most))
    }
}

impl Top {
    fn headline(&self) -> String {
        let Some(split) = self.split else {
            return format!("{} in typed values; the rest of the heap is unknown", size(self.usage.weight(0)));
        };
        let parts = split.parts().map(|(name, bytes)| format!("{} {name}", size(bytes)));
        format!("{} resident: {}", size(split.resident), parts.join(", "))
    }

    fn row(&self, bytes: u64, count: u64, texts: &[&str]) -> Vec<Cell> {
        let figures = [size(bytes), share(bytes, self.usage.weight(0)), number(count)];
        figures.into_iter().map(Cell::number).chain(texts.iter().copied().map(Cell::text)).collect()
    }

    fn write_types(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        let types = &self.usage.types[..self.usage.types.partition_point(|tally| tally.bytes > 0)];
        let rows = types.iter().take(most).map(|tally| self.row(tally.bytes, tally.count, &[&short_type(&tally.name)]));
        write_table(out, &["bytes", "share", "count", "type"], rows.collect())?;
        write_rest(out, types.len(), most, "type")
    }

    fn write_owners(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        let rows = self.usage.rows(most).into_iter().map(|(entry, steps)| {
            let Owner { retained, count, name, .. } = &self.usage.owners[entry];
            self.row(*retained, *count, &[&steps, &short_type(name)])
        });
        write_table(out, &["retained", "share", "count", "owner", "type"], rows.collect())
    }

    fn write_unused(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        let usage = &self.usage;
        let mut spare: Vec<_> = usage.owners.iter().enumerate().filter(|(_, owner)| owner.unused > 0).collect();
        spare.sort_by_key(|(_, owner)| Reverse(owner.unused));
        let row = |&(entry, owner): &(usize, &Owner)| self.row(owner.unused, owner.count, &[&usage.path(entry)]);
        let heading = format!("unused capacity, {} in all", size(total_unused(usage)));
        write_table(out, &["unused", "share", "count", &heading], spare.iter().take(most).map(row).collect())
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
