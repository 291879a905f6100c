//! The standard streams, which may be closed, narrow or without colour.

mod diagnostic;
mod figures;
pub(crate) mod interrupt;
mod paint;
mod progress;
mod text;
mod trace;

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::sync::atomic::{AtomicUsize, Ordering};

pub(crate) use self::diagnostic::{Diagnostic, Place};
pub(crate) use self::figures::{counted, number, share, signed, size};
pub(crate) use self::paint::{Painter, Tone};
pub(crate) use self::progress::Progress;
pub(crate) use self::text::{escape, is_hazard, shorten, shorten_middle};
pub(crate) use self::trace::start_trace;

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
