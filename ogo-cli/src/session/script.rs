//! Text that holds statements, and where it came from.

use std::io::Read;
use std::path::Path;

use ogo_query::internal::ScriptStatement;
use ogo_query::{Span, Statement};

use crate::error::{Error, Result};
use crate::terminal::Place;

/// A file past this is a core or a device, given by mistake.
const LARGEST: u64 = 1 << 30;

pub(crate) struct Script {
    pub(crate) name: String,
    text: String,
    line_starts: Vec<usize>,
}

impl Script {
    fn new(name: String, text: String) -> Self {
        let bytes = text.as_bytes();
        let ends_line = |&at: &usize| bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'));
        let line_starts = [0].into_iter().chain((0..bytes.len()).filter(ends_line).map(|end| end + 1)).collect();
        Self { name, text, line_starts }
    }

    /// A script from the command line or the shell.
    pub(crate) fn typed(text: &str) -> Self {
        Self::new("query".into(), text.into())
    }

    /// A script in a file, or on the standard input for `-`.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { Path::new("stdin") } else { path };
        let read = |from: &mut dyn Read| {
            let mut bytes = Vec::new();
            from.take(LARGEST).read_to_end(&mut bytes).map(|_| bytes)
        };
        let bytes = match is_stdin {
            true => read(&mut std::io::stdin()),
            false => std::fs::File::open(path).and_then(|mut file| read(&mut file)),
        };
        let bytes = bytes.map_err(|error| Error::file("read", name, error))?;
        if bytes.len() as u64 == LARGEST {
            return Err(Error::file("read", name, "it is too large to be a file of statements"));
        }
        Ok(Self::new(name.display().to_string(), decode(bytes, name)?))
    }

    /// Its statements, not yet parsed.
    pub(crate) fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        ogo_query::internal::split_script(&self.text).map(|cut| Part { script: self, cut })
    }

    /// The line, from 1, that a byte is on.
    fn line_of(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// What to say if it holds only comments and space.
    pub(crate) fn no_statement(&self) -> Error {
        Error::usage(format!("{} holds no statement", self.name))
    }
}

/// The text of the file `name`, in any encoding that marks itself.
pub(crate) fn decode(bytes: Vec<u8>, name: &Path) -> Result<String> {
    ogo_query::internal::decode_text(bytes).map_err(|error| Error::file("read", name, error))
}

pub(crate) fn is_keyword(word: &str) -> bool {
    ogo_query::internal::keywords().any(|keyword| keyword.eq_ignore_ascii_case(word))
}

/// Whether text starts as a statement does.
pub(crate) fn is_query(text: &str) -> bool {
    text.split_whitespace().next().is_some_and(is_keyword)
}

/// One statement's part of a script.
pub(crate) struct Part<'a> {
    pub(crate) script: &'a Script,
    pub(crate) cut: ScriptStatement<'a>,
}

impl Part<'_> {
    pub(crate) fn parse(&self) -> Result<Statement> {
        Statement::parse(self.cut.text).map_err(|error| self.locate(error))
    }

    /// Makes one of the statement's errors point into the script.
    pub(crate) fn locate(&self, error: ogo_query::Error) -> Error {
        let place = error.span().map(|span| self.place(span));
        Error::from(error).at(place)
    }

    /// Where a span of the statement lies in the script.
    pub(crate) fn place(&self, span: Span) -> Place {
        let Script { name, text, line_starts } = self.script;
        let line = self.script.line_of(self.cut.offset + span.start);
        let in_line = |at: usize| (self.cut.offset + at).saturating_sub(line_starts[line - 1]);
        Place::new(name, line, &text[line_starts[line - 1]..], in_line(span.start)..in_line(span.end))
    }

    /// The line that the statement starts on.
    pub(crate) fn line(&self) -> usize {
        self.script.line_of(self.cut.offset)
    }
}
