//! Entries from a pipe or a file.

use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::path::Path;

use super::entry::is_complete;
use crate::error::{Error, Result};
use crate::session::script::decode;

const NAME: &str = "stdin";

/// Reads no further than it must, since a program at the other end may wait for each answer.
pub(super) struct PipedInput<R> {
    input: R,
    /// The lines that are read and not yet part of an entry.
    pending: VecDeque<String>,
    lines_read: usize,
}

impl<R: BufRead> PipedInput<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, pending: VecDeque::new(), lines_read: 0 }
    }

    /// The next entry. The last may be incomplete.
    pub(super) fn read(&mut self) -> Result<Option<String>> {
        let mut entry = String::new();
        while let Some(line) = self.line()? {
            entry.extend([&line, "\n"]);
            if is_complete(&entry) {
                break;
            }
        }
        Ok((!entry.is_empty()).then_some(entry))
    }

    fn line(&mut self) -> Result<Option<String>> {
        if self.pending.is_empty() {
            let text = self.text()?;
            self.pending.extend(text.lines().flat_map(|line| line.split('\r')).map(String::from));
            self.lines_read += self.pending.len();
        }
        Ok(self.pending.pop_front())
    }

    /// One or more lines.
    fn text(&mut self) -> Result<String> {
        let unreadable = |cause: io::Error| Error::file("read", Path::new(NAME), cause);
        let mut bytes = Vec::new();
        self.input.read_until(b'\n', &mut bytes).map_err(unreadable)?;
        if self.lines_read > 0 {
            let cause = format!("line {} is not valid UTF-8: save the file as UTF-8", self.lines_read + 1);
            return String::from_utf8(bytes).map_err(|_| Error::file("read", Path::new(NAME), cause));
        }
        // UTF-16 cannot be cut at a byte that looks like a line feed.
        if bytes.contains(&0) || bytes.starts_with(&[0xFF, 0xFE]) {
            self.input.read_to_end(&mut bytes).map_err(unreadable)?;
        }
        decode(bytes, Path::new(NAME))
    }
}
