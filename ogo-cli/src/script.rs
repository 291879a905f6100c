//! Text that holds statements, and where it came from.

use std::io::Read;
use std::path::Path;

use ogo_query::{ScriptStatement, Span, Statement};

use crate::diagnostic::Place;
use crate::error::{Error, Result};

/// A file past this is a core or a device, given by mistake.
const LARGEST: u64 = 1 << 30;

pub(crate) struct Script {
    pub(crate) name: String,
    text: String,
}

impl Script {
    /// A script from the command line or the shell.
    pub(crate) fn typed(text: &str) -> Self {
        Self { name: "query".into(), text: text.into() }
    }

    /// A script in a file, or on the standard input for `-`, in any encoding that marks itself.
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
        let text = ogo_query::internal::decode_text(bytes).map_err(|error| Error::file("read", name, error))?;
        Ok(Self { name: name.display().to_string(), text })
    }

    /// Its statements, not yet parsed.
    pub(crate) fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        ogo_query::split_script(&self.text).map(|cut| Part { script: self, cut })
    }

    /// What to say if it holds only comments and space.
    pub(crate) fn no_statement(&self) -> Error {
        Error::usage(format!("{} holds no statement", self.name))
    }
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
        let offset = self.cut.offset;
        Place::new(&self.script.name, &self.script.text, offset + span.start..offset + span.end)
    }
}
