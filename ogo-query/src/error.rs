//! What goes wrong in a query, in the vocabulary of the openCypher TCK.

use std::fmt;
use std::ops::Range;

/// A range of bytes in the text of a statement.
pub type Span = Range<usize>;

/// The result of anything that can fail with an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The broad class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The statement is not valid Cypher.
    Syntax,
    /// The statement asks for something that has no meaning.
    Semantic,
    /// A parameter has no value.
    ParameterMissing,
    /// A change would leave the graph invalid.
    ConstraintVerificationFailed,
    /// A deleted node or relationship was used.
    EntityNotFound,
    /// A value has the wrong type.
    Type,
    /// A value has the right type, and is out of range.
    Argument,
    /// Overflow, or division by zero.
    Arithmetic,
    /// A procedure is unknown, or failed.
    Procedure,
    /// The statement met a limit on time, memory or nesting, or was cancelled.
    Limit,
    /// The graph cannot be read or written.
    Storage,
}

impl ErrorKind {
    /// The name that the openCypher TCK gives it, such as `SyntaxError`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Syntax => "SyntaxError",
            Self::Semantic => "SemanticError",
            Self::ParameterMissing => "ParameterMissing",
            Self::ConstraintVerificationFailed => "ConstraintVerificationFailed",
            Self::EntityNotFound => "EntityNotFound",
            Self::Type => "TypeError",
            Self::Argument => "ArgumentError",
            Self::Arithmetic => "ArithmeticError",
            Self::Procedure => "ProcedureError",
            Self::Limit => "LimitError",
            Self::Storage => "StorageError",
        }
    }
}

/// Why a statement failed, and where. It displays as its message.
#[derive(Clone, Debug)]
pub struct Error(Box<Contents>);

#[derive(Clone, Debug)]
struct Contents {
    kind: ErrorKind,
    detail: &'static str,
    message: String,
    span: Option<Span>,
    while_running: bool,
}

impl Error {
    /// An error with a `detail` such as `InvalidArgumentValue`, and a message for people.
    #[cold]
    pub fn new(kind: ErrorKind, detail: &'static str, message: impl Into<String>) -> Self {
        Self(Box::new(Contents { kind, detail, message: message.into(), span: None, while_running: false }))
    }

    /// The broad class.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The exact cause, such as `UndefinedVariable`.
    pub fn detail(&self) -> &'static str {
        self.0.detail
    }

    /// What happened, for people.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The part of the statement's text that is at fault.
    pub fn span(&self) -> Option<Span> {
        self.0.span.clone()
    }

    /// Whether the error was found before the statement began to run.
    pub fn is_compile_time(&self) -> bool {
        !self.0.while_running
    }

    /// Gives the error a place, unless it has a more exact one already.
    pub(crate) fn at(mut self, span: &Span) -> Self {
        self.0.span.get_or_insert_with(|| span.clone());
        self
    }

    pub(crate) fn is_limit(&self) -> bool {
        self.kind() == ErrorKind::Limit
    }

    pub(crate) fn while_running(mut self) -> Self {
        self.0.while_running = true;
        self
    }

    pub(crate) fn syntax(detail: &'static str, message: impl Into<String>, span: &Span) -> Self {
        Self::new(ErrorKind::Syntax, detail, message).at(span)
    }

    pub(crate) fn wrong_type(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Type, "InvalidArgumentType", message)
    }

    pub(crate) fn argument(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Argument, "InvalidArgumentValue", message)
    }

    pub(crate) fn overflow(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Arithmetic, "IntegerOverflow", message)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {}

/// The end of a message that suggests the likeliest of `candidates`, or nothing if none is close.
pub(crate) fn did_you_mean<'a>(written: &str, candidates: impl Iterator<Item = &'a str>) -> String {
    let written = written.to_lowercase();
    let distances = candidates.map(|name| (strsim::osa_distance(&written, &name.to_lowercase()), name));
    let closest = distances.filter(|(distance, _)| *distance <= written.len() / 3).min();
    closest.map_or_else(String::new, |(_, name)| format!("; did you mean `{name}`?"))
}

/// The message of an I/O error, without the number that means nothing to people.
pub fn without_errno(cause: impl fmt::Display) -> String {
    cause.to_string().split(" (os error").next().unwrap_or_default().to_owned()
}
