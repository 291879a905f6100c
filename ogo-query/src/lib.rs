//! Cypher over any graph.

mod check;
mod error;
mod exec;
mod functions;
pub mod graph;
mod limits;
mod options;
mod output;
mod plan;
mod statement;
mod store;
mod syntax;
#[cfg(test)]
mod tests;
mod value;

pub use error::{Error, ErrorKind, Result, Span};
pub use exec::Cache;
pub use graph::{Graph, GraphMut, Warning};
pub use options::Options;
pub use output::{Changes, NodeView, Output, RelationshipView};
pub use statement::{Statement, function_names, keywords, parse_literal};
pub use store::{CsvReport, Database, FromRow, FromValue};
pub use syntax::script::{ScriptStatement, split_script};
pub use value::{Map, NodeId, Path, RelationshipId, Temporal, Type, Value, ValueKey, WideInt};

/// What ogo's other crates need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::store::csv::{LOAD_SCRIPT, export_csv};
    pub use crate::store::overlay::{Base, Overlay};
    pub use crate::store::text::decode_text;
}
