//! Leaks in words, for the terminal and the page.

use ogo_agent::internal::Leak;

use super::{number, short_type, size};
use crate::terminal::counted;

/// The most types that a leak's contents list.
const MOST_TYPES: usize = 6;

/// `1.25 MiB leaked: 20 leaks of 1 kind`.
pub(crate) fn summary(leaks: &[Leak]) -> String {
    let (count, bytes) = leaks.iter().fold((0, 0), |(count, bytes), leak| (count + leak.count, bytes + leak.bytes));
    format!("{} leaked: {} of {}", size(bytes), counted(count as usize, "leak"), counted(leaks.len(), "kind"))
}

/// `20 cycles of chat::Room`.
pub(crate) fn title(leak: &Leak) -> String {
    let count = leak.count as usize;
    match &*leak.name {
        "ogo::Block" => format!("{} of unknown type", counted(count, "block")),
        name if leak.closed_by.is_empty() => format!("{} of {}", counted(count, "value"), short_type(name)),
        name => format!("{} of {}", counted(count, "cycle"), short_type(name)),
    }
}

/// What else there is to say, line by line. A line that continues the one before has no name.
pub(crate) fn notes(leak: &Leak) -> Vec<(&'static str, String)> {
    let mut notes = Vec::new();
    if !leak.closed_by.is_empty() {
        notes.push(("closed by", leak.closed_by.join(", ")));
        notes.push(("cycle", leak.cycle.join(" → ")));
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
