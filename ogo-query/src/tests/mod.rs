//! Tests of the language as a whole.

mod brute_force;
mod fuzz;
mod hooks;
mod joins;
mod language;
mod limits;
mod modern;
mod rewrites;
mod scale;
mod tck;
mod temporal;

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::exec::Cache;
use crate::graph::schema::Schema;
use crate::graph::{Direction, Entity, Extensions, Hop, KeyId, LabelId, Properties, TypeId};
use crate::plan::Tuning;
use crate::syntax::script::split_script;
use crate::{Database, Graph, NodeId, Options, Output, RelationshipId, Result, Statement, Value};

/// The engine's ways of running a statement, which must all give the same answers.
const TUNINGS: [Tuning; 3] =
    [Tuning { plain: true, eager: false }, Tuning { plain: false, eager: false }, Tuning { plain: false, eager: true }];

fn options(tuning: Tuning, cache: &Cache) -> Options<'_> {
    Options { tuning, cache: tuning.eager.then_some(cache), ..Options::default() }
}

/// A database that a script has filled.
fn database(script: &str) -> Database {
    let mut database = Database::new();
    for statement in split_script(script) {
        database.query(statement.text, []).unwrap_or_else(|error| panic!("{}: {error}", statement.text));
    }
    database
}

fn run(graph: &dyn Graph, text: &str) -> Result<Output> {
    Statement::parse(text)?.run(graph, &Options::default())
}

/// Rows as one line, such as `1, 'a'; 2, 'b'`.
fn shown(output: &Output) -> String {
    let row = |row: &Vec<Value>| row.iter().map(Value::to_string).collect::<Vec<_>>().join(", ");
    output.rows.iter().map(row).collect::<Vec<_>>().join("; ")
}

/// A graph that behaves like a heap: it keeps no property index, and may have hooks.
#[derive(Default)]
struct Fixture {
    database: Database,
    has_incoming_index: bool,
    properties_read: AtomicUsize,
    extensions: Option<Box<dyn Extensions + Send>>,
    schema: Option<Box<dyn Schema + Send>>,
}

macro_rules! from_database {
    ($(fn $name:ident($($parameter:ident: $of:ty),*) -> $result:ty;)*) => {$(
        fn $name(&self, $($parameter: $of),*) -> $result {
            self.database.graph().$name($($parameter),*)
        }
    )*};
}

impl Graph for Fixture {
    from_database! {
        fn node_bound() -> u32;
        fn node_count() -> usize;
        fn relationship_bound() -> u32;
        fn relationship_count() -> usize;
        fn contains(entity: Entity) -> bool;
        fn label_id(name: &str) -> Option<LabelId>;
        fn type_id(name: &str) -> Option<TypeId>;
        fn key_id(name: &str) -> Option<KeyId>;
        fn has_label(node: NodeId, label: LabelId) -> bool;
        fn label_count(label: LabelId) -> usize;
        fn nodes_with_label(label: LabelId) -> Cow<'_, [NodeId]>;
        fn labels(node: NodeId) -> Vec<Arc<str>>;
        fn hops(node: NodeId, direction: Direction, types: &[TypeId], out: &mut Vec<Hop>) -> ();
        fn ends(relationship: RelationshipId) -> (NodeId, NodeId);
        fn type_name(relationship: RelationshipId) -> Arc<str>;
        fn properties(entity: Entity) -> Properties;
    }

    fn property(&self, entity: Entity, key: KeyId) -> Value {
        self.properties_read.fetch_add(1, Ordering::Relaxed);
        self.database.graph().property(entity, key)
    }

    fn has_incoming_index(&self) -> bool {
        self.has_incoming_index
    }

    fn extensions(&self) -> Option<&dyn Extensions> {
        Some(self.extensions.as_deref()?)
    }

    fn schema(&self) -> Option<&dyn Schema> {
        Some(self.schema.as_deref()?)
    }
}
