//! Holding a statement to its limits while its result is printed.

use std::io::{self, Write};

use ogo_query::internal::Budget;

/// Formatting so many bytes takes far longer than a look at the clock.
const BYTES_PER_CHECK: usize = 1 << 14;

/// A writer that fails once the statement is out of time or cancelled.
pub(super) struct Limited<'a, W> {
    out: W,
    budget: &'a Budget<'a>,
    /// Whether the bytes stay in memory, and so count against that limit too.
    keeps_bytes: bool,
    written: usize,
    checked: usize,
    is_in_a_line: bool,
}

impl<'a, W: Write> Limited<'a, W> {
    pub(super) fn stream(out: W, budget: &'a Budget<'a>) -> Self {
        Self { out, budget, keeps_bytes: false, written: 0, checked: 0, is_in_a_line: false }
    }

    /// Ends a line that was cut short, so that what follows starts its own.
    pub(super) fn finish(mut self) -> io::Result<()> {
        if self.is_in_a_line {
            writeln!(self.out)?;
        }
        self.out.flush()
    }
}

impl<'a> Limited<'a, Vec<u8>> {
    pub(super) fn buffer(budget: &'a Budget<'a>) -> Self {
        Self { keeps_bytes: true, ..Self::stream(Vec::new(), budget) }
    }

    pub(super) fn into_text(self) -> io::Result<String> {
        String::from_utf8(self.out).map_err(io::Error::other)
    }
}

impl<W: Write> Write for Limited<'_, W> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.written += bytes.len();
        if self.written - self.checked >= BYTES_PER_CHECK {
            self.checked = self.written;
            check(self.budget, if self.keeps_bytes { self.written } else { 0 })?;
        }
        self.is_in_a_line = bytes.last().map_or(self.is_in_a_line, |&last| last != b'\n');
        self.out.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Fails unless there is time left, and room for `bytes`. The error holds the statement's own.
pub(super) fn check(budget: &Budget<'_>, bytes: usize) -> io::Result<()> {
    budget.check_time().and_then(|()| budget.check_room(bytes)).map_err(io::Error::other)
}
