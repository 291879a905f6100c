//! The standard streams: colour, width, closed pipes, and text that is safe to show.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering};

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The standard output. What is written after the reader has gone is dropped, so that a command
/// still finishes its work and exits with its true code.
pub(crate) fn stdout() -> impl Write {
    BufWriter::with_capacity(1 << 16, Forgiving(io::stdout()))
}

/// Writes `text`, as it is, to the standard output.
pub(crate) fn print(text: impl AsRef<[u8]>) -> io::Result<()> {
    let mut out = stdout();
    out.write_all(text.as_ref())?;
    out.flush()
}

struct Forgiving<W>(W);

impl<W: Write> Write for Forgiving<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_closed(self.0.write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        unless_closed(self.0.flush(), ())
    }
}

fn unless_closed<T>(result: io::Result<T>, instead: T) -> io::Result<T> {
    result.or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(instead) } else { Err(error) })
}

/// Writes a line to the standard error, which may be closed.
pub(crate) fn say(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// The width to fit the standard output in, if it has one.
pub(crate) fn width() -> Option<usize> {
    let asked = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    let measured = || console::Term::stdout().size_checked().map(|(_, columns)| columns.into());
    let assumed = Some(ASSUMED_WIDTH.load(Ordering::Relaxed)).filter(|&columns| columns > 0);
    assumed.or_else(measured).or(asked).filter(|&columns| columns > 0)
}

static ASSUMED_WIDTH: AtomicUsize = AtomicUsize::new(0);

/// Sets the width of a terminal that the output reaches through another program; 0 for none.
pub(crate) fn assume_width(columns: usize) {
    ASSUMED_WIDTH.store(columns, Ordering::Relaxed);
}

/// What a piece of text is, for colouring it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tone {
    Bad,
    Caution,
    Good,
    Strong,
    Faint,
    Keyword,
    Name,
    Literal,
}

/// Colours text for one stream, or leaves it plain.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Painter {
    enabled: bool,
}

impl Painter {
    pub(crate) fn stdout() -> Self {
        Self::of(&io::stdout())
    }

    pub(crate) fn stderr() -> Self {
        Self::of(&io::stderr())
    }

    fn of(stream: &impl IsTerminal) -> Self {
        let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        let dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        Self { enabled: stream.is_terminal() && !refused && !dumb }
    }

    pub(crate) fn is_enabled(self) -> bool {
        self.enabled
    }

    pub(crate) fn paint(self, tone: Tone, text: &str) -> Cow<'_, str> {
        let code = match tone {
            Tone::Bad => "1;31",
            Tone::Caution => "1;33",
            Tone::Good => "1;32",
            Tone::Strong => "1",
            Tone::Faint => "2",
            Tone::Keyword => "1;34",
            Tone::Name => "36",
            Tone::Literal => "32",
        };
        if self.enabled { format!("\x1b[{code}m{text}\x1b[0m").into() } else { text.into() }
    }
}

/// Whether a character moves the cursor, starts an escape sequence, or reorders the text around it.
pub(crate) fn is_hazard(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        || matches!(c, '\u{fffe}' | '\u{ffff}')
}

/// One line of text, with its [hazards](is_hazard) written as Rust escapes.
pub(crate) fn escape(text: &str) -> Cow<'_, str> {
    if !text.contains(is_hazard) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_hazard(c) { escaped.extend(c.escape_default()) } else { escaped.push(c) }
    }
    escaped.into()
}

/// As much of `text` as fits in `columns`, ending in `…` if that is not all of it.
pub(crate) fn shorten(text: &str, columns: usize) -> Cow<'_, str> {
    if text.width() <= columns {
        return text.into();
    }
    let mut used = 0;
    let fitting = text.chars().take_while(|c| {
        // The selector makes the character before it a wide emoji.
        used += if *c == '\u{fe0f}' { 1 } else { c.width().unwrap_or(0) };
        used < columns
    });
    fitting.chain(['…']).collect::<String>().into()
}

/// `1 row`, `1,024 rows`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(count as u64), if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_sequences_and_reordering_marks_become_visible() {
        assert_eq!(escape("a\x1b[2J\n\u{9b}\u{202e}é"), r"a\u{1b}[2J\n\u{9b}\u{202e}é");
    }

    #[test]
    fn wide_characters_are_shortened_by_their_width() {
        assert_eq!(shorten("日本語の文", 6), "日本…");
        assert_eq!(shorten("日本語", 6), "日本語");
    }
}
