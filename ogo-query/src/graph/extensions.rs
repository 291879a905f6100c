//! Functions, procedures and methods that a graph adds to the language.

use std::fmt;

use crate::error::{Error, ErrorKind, Result};
use crate::value::{Type, Value};

/// The name, parameters and results of a function or procedure.
///
/// ```
/// use ogo_query::{Type, graph::Signature};
///
/// let why = Signature::new("ogo.why").parameter("node", Type::Node).output("path", Type::Path);
/// assert_eq!(why.to_string(), "ogo.why(node) YIELD path");
/// ```
#[derive(Clone, Debug)]
pub struct Signature {
    pub(crate) name: String,
    pub(crate) parameters: Vec<(String, Type)>,
    pub(crate) required: usize,
    pub(crate) outputs: Vec<(String, Type)>,
}

impl Signature {
    /// A signature with no parameters. A function's name has a namespace, as in `ogo.size`.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), parameters: Vec::new(), required: 0, outputs: Vec::new() }
    }

    /// Adds a parameter.
    pub fn parameter(mut self, name: impl Into<String>, of: Type) -> Self {
        self.required = self.parameters.len() + 1;
        self.optional(name, of)
    }

    /// Adds a parameter that may be left out.
    pub fn optional(mut self, name: impl Into<String>, of: Type) -> Self {
        self.parameters.push((name.into(), of));
        self
    }

    /// Adds a column to what a procedure yields.
    pub fn output(mut self, name: impl Into<String>, of: Type) -> Self {
        self.outputs.push((name.into(), of));
        self
    }

    /// The full name.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = |fields: &[(String, Type)]| fields.iter().map(|(name, _)| &**name).collect::<Vec<_>>().join(", ");
        write!(f, "{}({})", self.name, names(&self.parameters))?;
        if self.outputs.is_empty() { Ok(()) } else { write!(f, " YIELD {}", names(&self.outputs)) }
    }
}

/// A graph's own functions and procedures.
///
/// Arguments have been checked against the signature, though any may be `null`. Under a [`Database`](crate::Database),
/// they may be nodes that its updates created. Functions give the same result for the same arguments.
pub trait Extensions: Sync {
    /// The functions.
    fn functions(&self) -> &[Signature];

    /// Calls the function at `index` in [`functions`](Self::functions).
    fn call_function(&self, index: usize, arguments: &[Value]) -> Result<Value>;

    /// The procedures.
    fn procedures(&self) -> &[Signature];

    /// Calls the procedure at `index` in [`procedures`](Self::procedures). Each row has a value for each output.
    fn call_procedure(&self, index: usize, arguments: &[Value]) -> Result<Vec<Vec<Value>>>;

    /// Calls `receiver.name(arguments)`, where the receiver is not `null`.
    #[doc(hidden)]
    fn call_method(&self, _receiver: &Value, name: &str, _arguments: &[Value]) -> Result<Value> {
        Err(unknown_method(name))
    }
}

pub(crate) fn unknown_method(name: &str) -> Error {
    Error::new(ErrorKind::Syntax, "UnknownFunction", format!("this graph has no method `{name}`"))
}
