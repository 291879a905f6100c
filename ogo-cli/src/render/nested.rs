//! A heap's values as `{:?}` and `{:#?}` show them, as deep as there is room for.

use std::fmt::{self, Write};

use ogo_agent::Heap;
use ogo_agent::internal::{Cutoff, Found};

use crate::terminal::{escape, shorten};

/// Indented any further, nothing would be left of a line.
const DEEPEST: usize = 32;
/// The elements of each collection to try, so that a long list does not hide all that lies beside or below it.
const ELEMENTS: [usize; 3] = [100, 10, 3];
/// The characters of a text, where lines have no width.
const LONGEST_TEXT: usize = 400;
/// Values that share their parts grow exponentially with the depth, so even one that is asked for has a limit.
const MOST_ASKED_FOR: usize = 1_000_000;

/// The room that a value has.
#[derive(Clone, Copy)]
pub(crate) struct Room {
    /// With one, the value is shown as `{:?}` would.
    pub(crate) lines: usize,
    pub(crate) columns: Option<usize>,
    /// The depth that was asked for, however much room that takes.
    pub(crate) depth: Option<usize>,
    /// The same for the elements of each collection.
    pub(crate) elements: Option<usize>,
}

/// A value's text, which is safe to show.
pub(crate) struct Nested {
    pub(crate) text: String,
    /// Whether no level of it was left closed.
    pub(crate) is_whole: bool,
}

impl Room {
    pub(crate) fn line(columns: usize) -> Self {
        Self { lines: 1, columns: Some(columns), depth: None, elements: None }
    }

    /// The first level is shown even if it does not fit, so a single line may still have to be cut.
    pub(crate) fn fit(self, heap: &Heap, found: &Found) -> Nested {
        let mut best: Option<(usize, Nested)> = None;
        for elements in self.elements.as_ref().map_or(&ELEMENTS[..], std::slice::from_ref) {
            let least = best.as_ref().map_or(1, |(depth, _)| depth + 1);
            for depth in self.depth.map_or(least..=DEEPEST, |depth| depth.max(least)..=depth) {
                let Some(nested) = self.attempt(heap, found, depth, *elements, false) else { break };
                if nested.is_whole {
                    return nested;
                }
                best = Some((depth, nested));
            }
        }
        let least = self.elements.unwrap_or(ELEMENTS[ELEMENTS.len() - 1]);
        let forced = || self.attempt(heap, found, self.depth.unwrap_or(1), least, true);
        best.map(|(_, nested)| nested).or_else(forced).unwrap_or(Nested { text: "..".into(), is_whole: false })
    }

    fn attempt(self, heap: &Heap, found: &Found, depth: usize, elements: usize, is_forced: bool) -> Option<Nested> {
        let is_pretty = self.lines > 1;
        let room = match (is_forced || self.depth.is_some(), is_pretty) {
            (true, _) => MOST_ASKED_FOR,
            (false, true) => self.lines - 1,
            (false, false) => self.columns.unwrap_or(usize::MAX),
        };
        // A text that was asked for by itself is shown whole.
        let is_alone = is_pretty && found.node.is_none_or(|node| !heap.has_parts(node));
        let characters = if is_alone { usize::MAX } else { LONGEST_TEXT };
        let mut page = Page { text: String::new(), room, counts_lines: is_pretty };
        let is_too_shallow = heap.show(&mut page, found, Cutoff { depth, elements, characters }, is_pretty).ok()?;
        let width = self.columns.filter(|_| is_pretty && !is_alone).unwrap_or(usize::MAX);
        let lines: Vec<_> = page.text.split('\n').map(|line| shorten(&escape(line), width).into_owned()).collect();
        Some(Nested { text: lines.join(if is_pretty { "\n" } else { " " }), is_whole: !is_too_shallow })
    }
}

/// Text that fails when it is full, so that a huge value costs no more than a small one.
struct Page {
    text: String,
    room: usize,
    counts_lines: bool,
}

impl Write for Page {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let used = text.chars().filter(|&c| !self.counts_lines || c == '\n').count();
        self.room = self.room.checked_sub(used).ok_or(fmt::Error)?;
        self.text.push_str(text);
        Ok(())
    }
}
