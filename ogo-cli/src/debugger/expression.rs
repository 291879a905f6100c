//! The debugger's expressions, as roots, parameters and nodes.
//!
//! Debuggers cannot index a `Vec` or look through an `Option` or an `Rc`, and lldb forgets the arguments of generic
//! enums. So of a path such as `ids[0].name` the debugger evaluates only the start, and ogo follows the rest.

use ogo_agent::Heap;
use ogo_agent::internal::{Found, split_path};
use ogo_query::{NodeId, Value};
use serde::Deserialize;
use serde_json::json;

use super::Debugger;
use crate::error::{Error, Result};

/// lldb spells `Vec<Box<T>>` and `Vec<&T>` as `Vec<T *>`, which names no type.
const C_POINTER: &str = " *,";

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

/// What an expression stands for.
pub(crate) enum Evaluation {
    Found(Vec<Found>),
    /// Something that is no part of the graph, such as a sum.
    Data(Value),
}

impl Debugger {
    /// A `--root` as the walk takes it. A name means what it does outside the debugger.
    pub(crate) fn root(&self, text: &str) -> String {
        if text.split("::").all(is_word) || text.starts_with("0x") {
            return text.into();
        }
        let place =
            |expression| self.evaluate(expression).ok()?.places.pop().map(|(at, name)| format!("{at:#x}:{name}"));
        let (start, steps) = split_path(text);
        // Without an index, the debugger finds the very value, and the walk need not start above it.
        let whole = if steps.contains('[') { None } else { place(text) };
        let steps = self.with_indexes(steps);
        let is_rust = |place: &String| !place.contains(C_POINTER);
        whole.filter(is_rust).unwrap_or_else(|| place(start).filter(is_rust).unwrap_or_else(|| start.into()) + &steps)
    }

    /// An expression's value, read as a field that holds it would be.
    pub(crate) fn value(&self, heap: &Heap, expression: &str) -> Result<Value> {
        match self.evaluate_in(heap, expression)? {
            Evaluation::Data(value) => Ok(value),
            Evaluation::Found(found) if found.len() == 1 => Ok(heap.reading(&found[0])),
            Evaluation::Found(found) => Ok(found.iter().map(|found| heap.reading(found)).collect()),
        }
    }

    /// The nodes that an expression is or leads to; `None` if there is no value in memory by that text, which
    /// may then be a type, an address or one of ogo's paths.
    pub(crate) fn nodes(&self, heap: &Heap, expression: &str) -> Option<Result<Vec<NodeId>>> {
        let found = self.follow(heap, expression).or_else(|| {
            let places = self.evaluate(expression).ok()?.places;
            let node = places.iter().find_map(|(at, name)| node_at(heap, *at, name));
            (!places.is_empty()).then(|| node.map(|node| vec![node.into()]).ok_or_else(|| absent(expression)))
        });
        Some(found?.map(|found| found.iter().map(|found| found.nearest).collect()))
    }

    /// An expression of the debugger's, or else a path of ogo's.
    pub(crate) fn evaluate_in(&self, heap: &Heap, expression: &str) -> Result<Evaluation> {
        let miss = match self.follow(heap, expression) {
            Some(Ok(found)) => return Ok(Evaluation::Found(found)),
            // A debugger would take the index of a `&Vec` for arithmetic on the pointer.
            Some(Err(miss)) if expression.trim_end().ends_with(']') => return Err(miss),
            followed => followed.and_then(Result::err),
        };
        let evaluated = self.evaluate(expression).and_then(|Evaluated { places, literal, .. }| {
            let node = || places.iter().find_map(|(at, name)| node_at(heap, *at, name));
            let data = || places.iter().find_map(|(at, name)| heap.value_at(*at, name)).map(Evaluation::Data);
            match literal {
                Some(literal) => Ok(Evaluation::Data(ogo_query::internal::parse_literal(&literal)?)),
                None => node()
                    .map(|node| Evaluation::Found(vec![node.into()]))
                    .or_else(data)
                    .ok_or_else(|| absent(expression)),
            }
        });
        evaluated.or_else(|error| match (miss, expression.contains("::") || expression.starts_with('<')) {
            (Some(miss), _) => Err(miss),
            (None, true) => Ok(Evaluation::Found(heap.find(expression)?)),
            (None, false) => Err(error),
        })
    }

    /// `None` unless the expression starts with something that is a node.
    fn follow(&self, heap: &Heap, expression: &str) -> Option<Result<Vec<Found>>> {
        let (start, steps) = split_path(expression);
        let is_name = start.trim_start_matches('$').split("::").all(is_word) || matches!(start, "$" | "$$");
        let places = self.evaluate(is_name.then_some(start)?).map(|evaluated| evaluated.places).unwrap_or_default();
        // Of a shadowed variable, only the debugger knows which one is meant.
        let node =
            heap.selected_variable(start).or_else(|| places.iter().find_map(|(at, name)| node_at(heap, *at, name)))?;
        Some(heap.find_from(node, start, &self.with_indexes(steps)).map_err(Error::from))
    }

    /// Puts its value in place of each index such as `[i]` or `[len - 1]`.
    fn with_indexes(&self, steps: &str) -> String {
        let with_value = |piece: &str| {
            let (before, index) = piece.strip_suffix(']')?.rsplit_once('[')?;
            let is_expression = index.starts_with(|c: char| c.is_lowercase() || matches!(c, '$' | '_'));
            Some(format!("{before}[{}]", self.evaluate(is_expression.then_some(index)?).ok()?.literal?))
        };
        steps.split_inclusive(']').map(|piece| with_value(piece).unwrap_or_else(|| piece.into())).collect()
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

fn node_at(heap: &Heap, address: u64, type_name: &str) -> Option<NodeId> {
    let without_arguments = type_name.split('<').next().filter(|_| type_name.contains(C_POINTER));
    heap.node_at(address, without_arguments.unwrap_or(type_name))
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || c == '_')
}

fn absent(expression: &str) -> Error {
    Error::usage(format!("`{expression}` is no value in the graph"))
        .help("it may be `None`, moved from, dropped, or outside --root")
}
