//! The debugger's expressions, as roots, parameters and nodes.

use ogo_agent::Heap;
use ogo_query::{NodeId, Value};
use serde::Deserialize;
use serde_json::json;

use super::Debugger;
use crate::error::{Error, Result};

/// What the debugger makes of an expression. A scalar variable has both a place and a literal.
#[derive(Deserialize)]
struct Evaluated {
    /// Where the value lies, and its type. For a pointer, what it points at follows.
    #[serde(default)]
    places: Vec<(u64, String)>,
    /// A number, boolean or text, in Cypher.
    literal: Option<String>,
    error: Option<String>,
}

impl Debugger {
    /// A `--root` as the walk takes it. A name means what it does outside the debugger.
    pub(crate) fn root(&self, text: &str) -> Result<String> {
        let is_name = text.split("::").all(|word| word.chars().all(|c| c.is_alphanumeric() || c == '_'));
        if is_name || text.starts_with("0x") {
            return Ok(text.into());
        }
        let place = self.evaluate(text)?.places.pop();
        let (address, type_name) = place.ok_or_else(|| Error::usage(format!("`{text}` does not lie in memory")))?;
        Ok(format!("{address:#x}:{type_name}"))
    }

    /// An expression's value, read as a field that holds it would be.
    pub(crate) fn value(&self, heap: &Heap, expression: &str) -> Result<Value> {
        let Evaluated { places, literal, .. } = self.evaluate(expression)?;
        match literal {
            Some(literal) => Ok(ogo_query::parse_literal(&literal)?),
            None => places.iter().find_map(|(at, name)| heap.value_at(*at, name)).ok_or_else(|| absent(expression)),
        }
    }

    /// The node that an expression is or leads to; `None` if the debugger finds no value in memory by that
    /// text, which may then be a type or an address.
    pub(crate) fn node(&self, heap: &Heap, expression: &str) -> Option<Result<NodeId>> {
        let places = Some(self.evaluate(expression).ok()?.places).filter(|places| !places.is_empty())?;
        Some(places.iter().find_map(|(at, name)| heap.node_at(*at, name)).ok_or_else(|| absent(expression)))
    }

    fn evaluate(&self, expression: &str) -> Result<Evaluated> {
        match self.ask(&json!({"evaluate": expression}))? {
            Evaluated { error: Some(cause), .. } => {
                Err(Error::usage(format!("the debugger cannot evaluate `{expression}`: {cause}")))
            }
            evaluated => Ok(evaluated),
        }
    }
}

fn absent(expression: &str) -> Error {
    Error::usage(format!("`{expression}` is no value in the graph"))
        .help("it may be `None`, moved from, dropped, or outside --root")
}
