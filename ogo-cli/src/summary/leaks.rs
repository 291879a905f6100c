//! What no root reaches.

use std::io::{self, Write};

use ogo_agent::internal::Leak;
use serde_json::json;

use super::{Summary, first, short_type, write_headline, write_rest};
use crate::exit::Exit;
use crate::render::records::Records;
use crate::terminal::{Painter, Tone, counted, escape, number, size};

/// The most types that a leak's contents list.
const MOST_TYPES: usize = 6;

pub(crate) struct Leaks {
    pub(crate) kinds: Vec<Leak>,
    /// What looks leaked, but may have a holder that ogo cannot read.
    pub(crate) unproved: Vec<Leak>,
    /// What they, or their absence, prove.
    pub(crate) exit: Exit,
}

impl Summary for Leaks {
    fn write_text(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        let (tone, headline) = self.headline();
        write_headline(out, tone, &headline)?;
        write_kinds(out, &self.kinds, most)?;
        if !self.unproved.is_empty() {
            let bytes = size(totals(&self.unproved).1);
            writeln!(out)?;
            write_headline(out, Tone::Caution, &format!("{bytes} unproved: what ogo cannot read may still hold it"))?;
            write_kinds(out, &self.unproved, most)?;
        }
        Ok(())
    }

    fn to_json(&self, most: usize) -> serde_json::Value {
        let (count, bytes) = totals(&self.kinds);
        json!({"count": count, "bytes": bytes, "leaks": first(&self.kinds, most), "unproved": first(&self.unproved, most)})
    }

    fn records(&self, most: usize) -> Records {
        Records::new(
            &["type", "count", "bytes", "closed_by", "cycle", "address", "text", "candidates"],
            first(&self.kinds, most),
        )
    }
}

fn write_kinds(out: &mut impl Write, kinds: &[Leak], most: usize) -> io::Result<()> {
    let painter = Painter::stdout();
    for leak in kinds.iter().take(most) {
        let title = format!("{} in {}", size(leak.bytes), title(leak));
        writeln!(out, "\n{}", painter.paint(Tone::Strong, &escape(&title)))?;
        for (name, text) in notes(leak) {
            writeln!(out, "  {}  {}", painter.paint(Tone::Faint, &format!("{name:9}")), escape(&text))?;
        }
    }
    write_rest(out, kinds.len(), most, "kind")
}

/// How many leaks there are, and their bytes.
fn totals(kinds: &[Leak]) -> (u64, u64) {
    kinds.iter().fold((0, 0), |(count, bytes), leak| (count + leak.count, bytes + leak.bytes))
}

impl Leaks {
    fn headline(&self) -> (Tone, String) {
        let (count, bytes) = totals(&self.kinds);
        let (leaks, kinds) = (counted(count as usize, "leak"), counted(self.kinds.len(), "kind"));
        let found = format!("{} leaked: {leaks} of {kinds}", size(bytes));
        match self.exit {
            Exit::Found => (Tone::Bad, found),
            _ if count > 0 => (Tone::Caution, format!("{found}, unless the missing part of the heap holds them")),
            _ if !self.unproved.is_empty() => (Tone::Caution, "no leak is proved".into()),
            Exit::Success => (Tone::Good, "no leaks".into()),
            Exit::ProgramFailed => (Tone::Caution, "no leaks found, but the program failed".into()),
            _ => (Tone::Caution, "no leaks found, but ogo cannot vouch for that".into()),
        }
    }
}

/// `20 cycles of chat::Room`.
pub(crate) fn title(leak: &Leak) -> String {
    let (count, mark) = (leak.count as usize, if leak.inferred { " (inferred)" } else { "" });
    match &*leak.name {
        "ogo::Block" => format!("{} of unknown type", counted(count, "block")),
        name if leak.closed_by.is_empty() => format!("{} of {}{mark}", counted(count, "value"), short_type(name)),
        name => format!("{} of {}{mark}", counted(count, "cycle"), short_type(name)),
    }
}

/// What else there is to say, line by line. A line that continues the one before has no name.
pub(crate) fn notes(leak: &Leak) -> Vec<(&'static str, String)> {
    let mut notes = Vec::from_iter(leak.possible_holder.clone().map(|holder| ("held by?", holder)));
    if !leak.closed_by.is_empty() {
        notes.push(("closed by", leak.closed_by.join(", ")));
        notes.push(("cycle", leak.cycle.join(" → ")));
    }
    if !leak.candidates.is_empty() {
        let mut names: Vec<_> = leak.candidates.iter().take(MOST_TYPES).map(|name| short_type(name)).collect();
        names.extend((leak.candidates.len() > MOST_TYPES).then(|| "…".into()));
        notes.push(("may be", names.join(" or ")));
    }
    let holds_more = leak.contents.iter().map(|tally| tally.count).sum::<u64>() > leak.count;
    let names = std::iter::once("holds").chain(std::iter::repeat(""));
    for (name, tally) in names.zip(&leak.contents).take(if holds_more { MOST_TYPES } else { 0 }) {
        notes.push((name, format!("{} in {} × {}", size(tally.bytes), number(tally.count), short_type(&tally.name))));
    }
    if leak.contents.len() > MOST_TYPES {
        notes.push(("", format!("… and {}", counted(leak.contents.len() - MOST_TYPES, "more type"))));
    }
    notes.extend(leak.text.as_ref().map(|text| ("begins", format!("{text:?}"))));
    notes.extend(leak.address.clone().map(|address| (if leak.count == 1 { "at" } else { "one is at" }, address)));
    notes
}
