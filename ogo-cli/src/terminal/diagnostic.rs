//! Errors and warnings as people read them.

use std::fmt::Write;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::{Painter, Tone, escape, say, shorten};

/// How much of a long line is shown on each side of the place.
const CONTEXT: usize = 60;

/// A place in a script, with the text around it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Place {
    file: String,
    line: usize,
    column: usize,
    before: String,
    marked: String,
    after: String,
}

impl Place {
    /// The place of `span` in `text`, which starts with the numbered `line`. Only that line is shown.
    pub(crate) fn new(file: &str, line: usize, text: &str, span: Range<usize>) -> Self {
        let boundary = |at: usize| (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
        let start = boundary(span.start);
        let (before, tail) = text.split_at(start);
        let rest = tail.split(['\n', '\r']).next().unwrap_or_default();
        let (marked, after) = rest.split_at(boundary(span.end).saturating_sub(start).min(rest.len()));
        let shown = |part: &str| escape(&part.replace('\t', "    ")).into_owned();
        let reversed = |part: &str| part.chars().rev().collect::<String>();
        Self {
            file: escape(file).into(),
            line,
            column: 1 + before.chars().count(),
            before: reversed(&shorten(&reversed(&shown(before)), CONTEXT)),
            marked: shorten(&shown(marked), CONTEXT).into(),
            after: shorten(&shown(after), CONTEXT).into(),
        }
    }
}

/// A message, and optionally where it applies and the way out.
#[derive(Clone, Debug)]
pub(crate) struct Diagnostic {
    pub(crate) message: String,
    pub(crate) place: Option<Place>,
    pub(crate) help: Option<String>,
    /// Whether it was printed as a warning before its statement ran.
    pub(crate) is_shown: bool,
}

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, help: None, is_shown: false }
    }

    /// Adds the way out.
    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Prints it as a warning on the standard error.
    pub(crate) fn warn(&self) {
        if !self.is_shown {
            say(self.render("warning", Tone::Caution, Painter::stderr()));
        }
    }

    /// The lines to show under a `heading` such as `error`, without the last line break.
    pub(crate) fn render(&self, heading: &str, tone: Tone, painter: Painter) -> String {
        let mut text = format!("{}: {}", painter.paint(tone, heading), indented(&self.message));
        if let Some(Place { file, line, column, before, marked, after }) = &self.place {
            let margin = " ".repeat(line.to_string().len());
            let (indent, carets) = (" ".repeat(before.width()), "^".repeat(marked.width().max(1)));
            let _ = write!(text, "\n {margin}--> {file}:{line}:{column}\n {line} | {before}{marked}{after}");
            let _ = write!(text, "\n {margin} | {indent}{}", painter.paint(tone, &carets));
        }
        if let Some(help) = &self.help {
            let _ = write!(text, "\n  {}: {}", painter.paint(Tone::Strong, "help"), indented(help));
        }
        text
    }
}

/// Messages quote the target's and the user's text. The indent keeps that from passing for ogo's own lines.
fn indented(message: &str) -> String {
    message.lines().map(|line| escape(line.trim_start())).collect::<Vec<_>>().join("\n  ")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rendered(text: &str, span: Range<usize>) -> String {
        let place = Some(Place::new("q", 2, text, span));
        Diagnostic { place, ..Diagnostic::new("no") }.render("error", Tone::Bad, Painter::default())
    }

    #[test]
    fn carets_stand_under_the_place_after_wide_characters() {
        let expected = "error: no\n  --> q:2:6\n 2 | '日本' xy z\n   |        ^^";
        assert_eq!(rendered("'日本' xy z\r\nb", 9..11), expected);
    }

    #[test]
    fn a_long_line_is_cut_around_the_place() {
        let text = format!("{}X{}", "a".repeat(5000), "b".repeat(5000));
        let shown = rendered(&text, 5000..5001);
        assert!(shown.contains("q:2:5001") && shown.contains("aXb") && shown.len() < 300, "{shown}");
    }

    #[test]
    fn a_span_outside_the_text_points_at_its_end() {
        assert!(rendered("é", 7..9).ends_with("| é\n   |  ^"));
    }
}
