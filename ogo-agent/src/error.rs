//! The crate's error type.

use std::fmt;

/// What went wrong, and where there is one, the way out.
///
/// It displays as the message alone; the alternate form (`{:#}`) adds the help on a line of its own.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    message: String,
    help: Option<String>,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None }
    }

    /// A failed call to the system, as "cannot `action`: `cause`".
    pub(crate) fn cannot(action: impl fmt::Display, cause: impl Into<std::io::Error>) -> Self {
        let cause = ogo_query::internal::without_errno(cause.into());
        Self::new(format!("cannot {action}: {cause}"))
    }

    #[must_use]
    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Puts the help in the message, for callers who print only that.
    #[must_use]
    pub(crate) fn spelled_out(self) -> Self {
        Self::new(format!("{self:#}"))
    }

    /// The thing that failed, and the cause.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.help {
            Some(help) if f.alternate() => write!(f, "{}\n  help: {help}", self.message),
            _ => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for Error {}
