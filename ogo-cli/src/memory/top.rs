//! What uses the memory, as tables, as JSON and as folded stacks.

use std::cmp::Reverse;
use std::io::{self, Write};

use ogo_agent::internal::{Owner, Usage};
use serde_json::json;

use super::tree::Tree;
use super::{Split, number, share, short_type, size, write_rest, write_table};
use crate::render::table::Cell;
use crate::terminal::{Painter, Tone, escape};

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

pub(super) fn total_unused(usage: &Usage) -> u64 {
    usage.owners.iter().map(|owner| owner.unused).sum()
}

pub(crate) fn write_tables(out: &mut impl Write, usage: &Usage, split: Option<Split>, most: usize) -> io::Result<()> {
    let total = usage.weight(0);
    writeln!(out, "{}", Painter::stdout().paint(Tone::Strong, &headline(split, total)))?;
    let row = |bytes, count, text: &str| {
        vec![
            Cell::number(size(bytes)),
            Cell::number(share(bytes, total)),
            Cell::number(number(count)),
            Cell::text(text),
        ]
    };

    let types = &usage.types[..usage.types.partition_point(|tally| tally.bytes > 0)];
    let rows = types.iter().take(most).map(|tally| row(tally.bytes, tally.count, &short_type(&tally.name)));
    write_table(out, &["bytes", "share", "count", "type"], rows.collect())?;
    write_rest(out, types.len(), most, "type")?;

    let owner_row = |(entry, steps): (usize, String)| {
        let Owner { retained, count, name, .. } = &usage.owners[entry];
        row(*retained, *count, &steps).into_iter().chain([Cell::text(&short_type(name))]).collect()
    };
    let rows = usage.rows(most).into_iter().map(owner_row);
    write_table(out, &["retained", "share", "count", "owner", "type"], rows.collect())?;

    let mut spare: Vec<_> = usage.owners.iter().enumerate().filter(|(_, owner)| owner.unused > 0).collect();
    spare.sort_by_key(|(_, owner)| Reverse(owner.unused));
    let rows = spare
        .iter()
        .take(most.min(MOST_UNUSED))
        .map(|&(entry, owner)| row(owner.unused, owner.count, &usage.path(entry)));
    let heading = format!("unused capacity, {} in all", size(total_unused(usage)));
    write_table(out, &["unused", "share", "count", &heading], rows.collect())
}

fn headline(split: Option<Split>, total: u64) -> String {
    let Some(split) = split else {
        return format!("{} in typed values; the rest of the heap is unknown", size(total));
    };
    let parts = split.parts().map(|(name, bytes)| format!("{} {name}", size(bytes)));
    format!("{} resident: {}", size(split.resident), parts.join(", "))
}

pub(crate) fn to_json(usage: &Usage, split: Option<Split>, most: usize, warnings: &[String]) -> serde_json::Value {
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
        "types": usage.types[..usage.types.len().min(most)],
        "owners": usage.weightiest(most).into_iter().map(owner).collect::<Vec<_>>(),
        "warnings": warnings,
    })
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
    Ok(())
}
