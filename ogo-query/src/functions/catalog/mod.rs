//! The procedures that every graph has, which describe the graph and the language.

mod listings;
mod schema;

use std::sync::LazyLock;

use super::Context;
use crate::error::Result;
use crate::graph::Signature;
use crate::syntax::show;
use crate::value::{Type, Value};

type Rows = Vec<Vec<Value>>;

struct Procedure {
    name: &'static str,
    description: &'static str,
    /// One that may be left out, and changes nothing.
    parameter: Option<&'static str>,
    columns: &'static [&'static str],
    body: fn(Context<'_>) -> Result<Rows>,
}

const fn procedure(
    name: &'static str,
    description: &'static str,
    columns: &'static [&'static str],
    body: fn(Context<'_>) -> Result<Rows>,
) -> Procedure {
    Procedure { name, description, parameter: None, columns, body }
}

const BUILT_IN: [Procedure; 9] = [
    procedure("db.labels", "The labels in use.", &["label"], schema::labels),
    procedure("db.relationshipTypes", "The relationship types in use.", &["relationshipType"], schema::types),
    procedure("db.propertyKeys", "The property keys in use.", &["propertyKey"], schema::keys),
    procedure(
        "db.schema.nodeTypeProperties",
        "The properties of the nodes with each set of labels.",
        &["nodeType", "nodeLabels", "propertyName", "propertyTypes", "mandatory"],
        schema::node_properties,
    ),
    procedure(
        "db.schema.relTypeProperties",
        "The properties of the relationships of each type.",
        &["relType", "propertyName", "propertyTypes", "mandatory"],
        schema::relationship_properties,
    ),
    procedure(
        "db.schema.visualization",
        "The labels, and the relationship types that join them.",
        &["nodes", "relationships"],
        schema::visualization,
    ),
    Procedure {
        parameter: Some("timeOutSeconds"),
        ..procedure("db.awaitIndexes", "Does nothing, since indexes are automatic.", &[], |_| Ok(Vec::new()))
    },
    procedure(show::FUNCTIONS.procedure, "The functions.", show::FUNCTIONS.columns, listings::functions),
    procedure(show::PROCEDURES.procedure, "The procedures.", show::PROCEDURES.columns, listings::procedures),
];

pub(crate) static PROCEDURES: LazyLock<[Signature; BUILT_IN.len()]> = LazyLock::new(|| {
    BUILT_IN.map(|Procedure { name, parameter, columns, .. }| {
        let signature = parameter.into_iter().fold(Signature::new(name), |it, name| it.optional(name, Type::Integer));
        columns.iter().fold(signature, |signature, column| signature.output(*column, Type::Any))
    })
});

/// Calls the procedure at `index` in [`PROCEDURES`].
pub(crate) fn call(context: Context<'_>, index: usize) -> Result<Rows> {
    (BUILT_IN[index].body)(context)
}
