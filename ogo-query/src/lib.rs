//! Cypher over any graph, and an embedded graph database.
//!
//! A [`Database`] holds a graph and runs statements on it. To query data of your own, implement [`Graph`].
//!
//! ```
//! let mut db = ogo_query::Database::new();
//! db.query("CREATE (:Town {name: 'Oslo'})-[:ROAD {km: 463}]->(:Town {name: 'Bergen'})", [])?;
//! assert_eq!(db.query("MATCH ()-[r:ROAD]->() RETURN sum(r.km)", [])?.one::<u32>()?, 463);
//! # Ok::<(), ogo_query::Error>(())
//! ```

mod check;
mod error;
mod exec;
mod functions;
pub mod graph;
mod limits;
mod output;
mod plan;
mod program;
mod statement;
mod store;
mod syntax;
#[cfg(test)]
mod tests;
mod value;

pub use error::{Error, ErrorKind, Result, Span};
pub use graph::Graph;
pub use graph::schema::Warning;
pub use output::{Changes, FromRow, FromValue, Output};
pub use statement::{Options, Statement};
pub use store::{CsvReport, Database};
pub use value::{Map, NodeId, Path, RelationshipId, Temporal, Type, Value, WideInt};

/// What ogo's other crates need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::error::without_errno;
    pub use crate::functions::names as function_names;
    pub use crate::graph::collections::{Collections, Form, Held, Membership, Sequence, Side};
    pub use crate::graph::schema::{Owner, Question, Reading, Schema, Search, Step};
    pub use crate::graph::view::{NodeView, Preview, RelationshipView};
    pub use crate::graph::write::GraphMut;
    pub use crate::limits::Budget;
    pub use crate::statement::literal::parse_literal;
    pub use crate::store::csv::{LOAD_SCRIPT, export_csv};
    pub use crate::store::file::SNAPSHOT_MAGIC;
    pub use crate::store::overlay::{Base, Overlay};
    pub use crate::store::text::decode_text;
    pub use crate::syntax::keywords;
    pub use crate::syntax::script::{ScriptStatement, split_script};
}
