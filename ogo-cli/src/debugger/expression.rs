//! The debugger's expressions, as roots, parameters and nodes.

use ogo_agent::Heap;
use ogo_query::{NodeId, Options, Statement, Value};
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
        if text.split("::").all(is_word) || text.starts_with("0x") {
            return Ok(text.into());
        }
        let place = self.evaluate(text)?.places.pop();
        let (address, type_name) = place.ok_or_else(|| Error::usage(format!("`{text}` does not lie in memory")))?;
        Ok(format!("{address:#x}:{type_name}"))
    }

    /// An expression's value, read as a field that holds it would be.
    pub(crate) fn value(&self, heap: &Heap, expression: &str) -> Result<Value> {
        let found = self.evaluate(expression).and_then(|Evaluated { places, literal, .. }| match literal {
            Some(literal) => Ok(ogo_query::internal::parse_literal(&literal)?),
            None => places.iter().find_map(|(at, name)| heap.value_at(*at, name)).ok_or_else(|| absent(expression)),
        });
        found.or_else(|error| follow(heap, expression).map(|(value, _)| value).ok_or(error))
    }

    /// The node that an expression is or leads to; `None` if there is no value in memory by that text, which
    /// may then be a type or an address.
    pub(crate) fn node(&self, heap: &Heap, expression: &str) -> Option<Result<NodeId>> {
        let places = self.evaluate(expression).map(|evaluated| evaluated.places).unwrap_or_default();
        let found = places.iter().find_map(|(at, name)| heap.node_at(*at, name));
        match found.or_else(|| follow(heap, expression)?.1) {
            None if places.is_empty() => None,
            found => Some(found.ok_or_else(|| absent(expression))),
        }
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

/// Follows `variable.field.field` through the graph, from the selected frame, to its value and its node. Debuggers
/// cannot look through an `Option` or an `Rc`, and lldb forgets the arguments of generic enums.
fn follow(heap: &Heap, expression: &str) -> Option<(Value, Option<NodeId>)> {
    let path = expression.replace("->", ".");
    let (variable, fields) = path.split_once('.').unwrap_or((&path, ""));
    let mut fields: Vec<&str> = ["value"].into_iter().chain(fields.split_terminator('.')).collect();
    if !path.split('.').all(is_word) {
        return None;
    }
    let last = fields.pop()?;
    let hops: String = fields.iter().map(|field| format!("-[:`{field}`]->()")).collect();
    // Of a shadowed variable, only the debugger knows which one is meant.
    let query = format!(
        "MATCH (:ogo::Frame {{selected: true}})-[:local]->(local {{name: '{variable}'}})
         WITH collect(local) AS locals WHERE size(locals) = 1 UNWIND locals AS local
         MATCH path = (local){hops} WITH last(nodes(path)) AS holder
         OPTIONAL MATCH (holder)-[:`{last}`]->(node) RETURN holder.`{last}`, node"
    );
    let output = Statement::parse(&query).ok()?.run(heap, &Options::default()).ok()?;
    match &output.rows[..] {
        [row] if !row[0].is_null() => Some((row[0].clone(), row[1].as_node())),
        _ => None,
    }
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || c == '_')
}

fn absent(expression: &str) -> Error {
    Error::usage(format!("`{expression}` is no value in the graph"))
        .help("it may be `None`, moved from, dropped, or outside --root")
}
