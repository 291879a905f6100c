//! Text that is safe to show, and fits.

use std::borrow::Cow;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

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

/// As much of the start and the end of `text` as fits in `columns`. The end gets more: a path names its value there.
pub(crate) fn shorten_middle(text: &str, columns: usize) -> Cow<'_, str> {
    if text.width() <= columns {
        return text.into();
    }
    let start = shorten(text, columns * 2 / 5 + 1);
    let fits = |&(at, _): &(usize, char)| start.width() + text[at..].width() <= columns;
    let end = text.char_indices().rev().take_while(fits).last().map_or("", |(at, _)| &text[at..]);
    format!("{start}{end}").into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_sequences_and_reordering_marks_become_visible() {
        assert_eq!(escape("a\x1b[2J\n\u{9b}\u{202e}é"), r"a\u{1b}[2J\n\u{9b}\u{202e}é");
    }

    #[test]
    fn a_path_keeps_both_ends() {
        assert_eq!(shorten_middle("main::server.clients[*].state", 20), "main::se…ts[*].state");
        assert_eq!(shorten_middle("日本語の文です", 9), "日…文です");
    }

    #[test]
    fn wide_characters_are_shortened_by_their_width() {
        assert_eq!(shorten("日本語の文", 6), "日本…");
        assert_eq!(shorten("日本語", 6), "日本語");
    }
}
