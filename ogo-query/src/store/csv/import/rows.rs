//! Splitting text into rows and cells.
//!
//! The `csv` crate does not fit: the format gives `""` (an empty string) and nothing (no value) different
//! meanings, and a quote that is never closed must be an error, not the rest of the file as one cell.

use std::borrow::Cow;

use super::invalid;
use crate::error::Result;
use crate::store::text::line_number;

/// In order of preference.
const DELIMITERS: [u8; 4] = *b",;|\t";

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Cell<'a> {
    pub(super) text: Cow<'a, str>,
    pub(super) quoted: bool,
}

impl Cell<'_> {
    pub(super) fn is_blank(&self) -> bool {
        self.text.trim_start().is_empty()
    }

    /// The cell as a name or an id, for which only quotes make spaces count.
    pub(super) fn name(&self) -> &str {
        if self.quoted { &self.text } else { self.text.trim() }
    }
}

/// A position in the text of a CSV file.
pub(super) struct Rows<'a> {
    text: &'a str,
    position: usize,
    row_start: usize,
    pub(super) delimiter: u8,
}

impl<'a> Rows<'a> {
    /// The delimiter is the one that an Excel `sep=` line names, or else the commonest in the first row.
    pub(super) fn new(text: &'a str) -> Self {
        // DOS tools end a file with Ctrl-Z.
        let text = text.trim_end_matches('\x1A');
        let (position, delimiter) = match text.as_bytes() {
            [b's', b'e', b'p', b'=', delimiter @ 1..=127, b'\r' | b'\n', ..] => (5, *delimiter),
            _ => (0, commonest_delimiter(text)),
        };
        Self { text, position, row_start: 0, delimiter }
    }

    /// The line that the last row began on.
    pub(super) fn line(&self) -> usize {
        line_number(self.text.as_bytes(), self.row_start)
    }

    /// Reads the next row that is not empty into `cells`, and says whether there was one.
    pub(super) fn next(&mut self, cells: &mut Vec<Cell<'a>>) -> Result<bool> {
        while self.position < self.text.len() {
            self.row_start = self.position;
            cells.clear();
            loop {
                cells.push(self.cell()?);
                match self.text.as_bytes()[self.position..] {
                    [b'\r', b'\n', ..] => break self.position += 2,
                    [b'\r' | b'\n', ..] => break self.position += 1,
                    [] => break,
                    _ => self.position += 1,
                }
            }
            if !cells.iter().all(Cell::is_blank) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn cell(&mut self) -> Result<Cell<'a>> {
        let rest = &self.text[self.position..];
        let Some(inside) = rest.trim_start_matches(' ').strip_prefix('"') else {
            return Ok(Cell { text: self.rest_of_cell().into(), quoted: false });
        };
        let end = closing_quote(inside).ok_or_else(|| invalid("a quote is opened and never closed".into()))?;
        self.position += rest.len() - inside.len() + end + 1;
        if !self.rest_of_cell().trim().is_empty() {
            return Err(invalid("text follows a closing quote: write a quote inside quotes as \"\"".into()));
        }
        let text = &inside[..end];
        Ok(Cell {
            text: if text.contains('"') { text.replace("\"\"", "\"").into() } else { text.into() },
            quoted: true,
        })
    }

    fn rest_of_cell(&mut self) -> &'a str {
        let rest = &self.text[self.position..];
        let end = memchr::memchr3(self.delimiter, b'\r', b'\n', rest.as_bytes());
        let cell = &rest[..end.unwrap_or(rest.len())];
        self.position += cell.len();
        cell
    }
}

fn closing_quote(text: &str) -> Option<usize> {
    let mut end = text.find('"')?;
    while text[end + 1..].starts_with('"') {
        end += 2 + text[end + 2..].find('"')?;
    }
    Some(end)
}

fn commonest_delimiter(text: &str) -> u8 {
    let header = text.split(['\r', '\n']).find(|line| line.contains(char::is_alphanumeric)).unwrap_or_default();
    // Quotes and the braces of a column's options both come in pairs.
    let outside =
        || header.split('"').step_by(2).flat_map(|part| part.split(['{', '}']).step_by(2)).flat_map(str::bytes);
    let count = |delimiter: &u8| outside().filter(|byte| byte == delimiter).count();
    DELIMITERS.into_iter().rev().max_by_key(count).unwrap_or(DELIMITERS[0])
}
