//! Why a command could not do its work.

use std::fmt::Display;
use std::io;
use std::path::Path;

use serde_json::json;

use crate::terminal::{self, Diagnostic, Painter, Place, Tone};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// An error for people, with the `type` and `detail` that scripts see.
#[derive(Clone, Debug)]
pub(crate) struct Error {
    kind: &'static str,
    detail: &'static str,
    diagnostic: Box<Diagnostic>,
}

impl Error {
    /// A mistake in the call.
    pub(crate) fn usage(message: impl Display) -> Self {
        Self::new("UsageError", "InvalidArgument", message)
    }

    /// A source that cannot be read.
    pub(crate) fn source(message: impl Display) -> Self {
        Self::new("SourceError", "UnreadableSource", message)
    }

    /// A file that cannot be used as `verb` says: `read`, `write`.
    pub(crate) fn file(verb: &str, path: &Path, cause: impl Display) -> Self {
        let cause = ogo_query::internal::without_errno(cause);
        Self::new("IoError", "UnusableFile", format!("cannot {verb} {}: {cause}", path.display()))
    }

    /// A warning that a part of an invariant can never match, which would let it hold for the wrong reason.
    pub(crate) fn never_matches(warning: Diagnostic) -> Self {
        Self { kind: "SemanticError", detail: "NeverMatches", diagnostic: warning.into() }
    }

    fn new(kind: &'static str, detail: &'static str, message: impl Display) -> Self {
        Self { kind, detail, diagnostic: Diagnostic::new(message.to_string()).into() }
    }

    /// Adds the way out.
    pub(crate) fn help(mut self, help: impl Display) -> Self {
        self.diagnostic.help = Some(help.to_string());
        self
    }

    pub(crate) fn at(mut self, place: Option<Place>) -> Self {
        self.diagnostic.place = place;
        self
    }

    pub(crate) fn is_never_matching(&self) -> bool {
        self.detail == "NeverMatches"
    }

    pub(crate) fn diagnostic(&self) -> &Diagnostic {
        &self.diagnostic
    }

    /// Prints it on the standard error.
    pub(crate) fn report(&self) {
        terminal::say(self.diagnostic.render("error", Tone::Bad, Painter::stderr()));
    }

    /// Its line in `--format json`.
    pub(crate) fn to_json(&self) -> serde_json::Value {
        let Diagnostic { message, help, .. } = &*self.diagnostic;
        let message = help.as_ref().map_or_else(|| message.clone(), |help| format!("{message}\nhelp: {help}"));
        json!({"error": {"type": self.kind, "detail": self.detail, "message": message}})
    }
}

impl From<ogo_query::Error> for Error {
    fn from(error: ogo_query::Error) -> Self {
        Self::new(error.kind().name(), error.detail(), error.message())
    }
}

impl From<ogo_agent::Error> for Error {
    fn from(cause: ogo_agent::Error) -> Self {
        let mut error = Self::source(cause.message());
        error.diagnostic.help = cause.help().map(String::from);
        error
    }
}

/// Files are named by [`Error::file`], so a bare I/O error comes from the standard streams.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.downcast::<ogo_query::Error>() {
            // A statement met its limit while its result was printed.
            Ok(limit) => limit.into(),
            Err(error) => Self::new("IoError", "UnusableStream", format!("cannot write the output: {error}")),
        }
    }
}
