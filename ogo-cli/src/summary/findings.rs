//! The findings, each with a command that can be pasted.

use std::io::{self, Write};

use ogo_agent::Heap;
use ogo_agent::internal::{Finding, Usage};
use serde_json::json;
use unicode_width::UnicodeWidthStr;

use super::{width, write_headline, write_rest};
use crate::terminal::{Painter, Tone, escape, shorten_middle, size};

/// The room for a finding's bytes, and the gap after them.
const MARGIN: usize = 13;
/// Sentences are no narrower than this, whatever the terminal.
const NARROWEST: usize = 30;
/// The command that needs a live process, and the one for other sources.
const WATCH: &str = "watch";
const INSTEAD_OF_WATCH: [&str; 3] = ["report", "-o", "heap.html"];

#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) all: Vec<Finding>,
    /// The flags that name the heap's source.
    source: Vec<String>,
}

impl Findings {
    pub(crate) fn of(heap: &Heap, usage: &Usage, source: Vec<String>) -> Self {
        Self { all: heap.findings(usage), source }
    }

    /// The command to run next, as a shell takes it.
    pub(crate) fn next(&self, finding: &Finding) -> String {
        let is_live = self.source.first().is_some_and(|flag| flag == "--pid");
        let own: Vec<_> = finding.next.iter().map(String::as_str).collect();
        let own = if own == [WATCH] && !is_live { &INSTEAD_OF_WATCH[..] } else { &own };
        let words = ["ogo"].iter().chain(own).copied().chain(self.source.iter().map(String::as_str));
        // Only a word with a null character cannot be quoted, and no command takes one.
        shlex::try_join(words).unwrap_or_default()
    }

    pub(super) fn write_text(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        if self.all.is_empty() {
            return Ok(());
        }
        writeln!(out)?;
        write_headline(out, Tone::Strong, "Findings")?;
        let painter = Painter::stdout();
        for finding in self.all.iter().take(most) {
            let bytes = if finding.bytes == 0 { String::new() } else { size(finding.bytes) };
            let mut margin = painter.paint(Tone::Caution, &format!("{bytes:>0$}  ", MARGIN - 2)).into_owned();
            for line in wrapped(&escape(&finding.message), width().saturating_sub(MARGIN).max(NARROWEST)) {
                writeln!(out, "{}{line}", std::mem::replace(&mut margin, " ".repeat(MARGIN)))?;
            }
            writeln!(out, "{margin}{} {}", painter.paint(Tone::Faint, "next:"), escape(&self.next(finding)))?;
        }
        write_rest(out, self.all.len(), most, "finding")
    }

    pub(super) fn to_json(&self, most: usize) -> serde_json::Value {
        let entry = |finding: &Finding| {
            let Finding { kind, bytes, message, path, .. } = finding;
            json!({"kind": kind, "bytes": bytes, "message": message, "display": path, "next": self.next(finding)})
        };
        self.all.iter().take(most).map(entry).collect()
    }
}

/// Breaks text into lines at spaces, but not between backticks.
fn wrapped(text: &str, columns: usize) -> Vec<String> {
    let (mut lines, mut is_code) = (Vec::<String>::new(), false);
    let is_break = |c: char| {
        is_code ^= c == '`';
        c == ' ' && !is_code
    };
    for word in text.split(is_break) {
        match lines.last_mut().filter(|line| line.width() + 1 + word.width() <= columns) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(shorten_middle(word, columns).into()),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::wrapped;

    #[test]
    fn a_path_stays_on_one_line() {
        assert_eq!(wrapped("so `<task a, b:1>` has it all", 16), ["so", "`<task a, b:1>`", "has it all"]);
    }
}
