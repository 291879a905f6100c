//! `CREATE`, and the creating half of `MERGE`.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::Writer;
use crate::error::{Error, ErrorKind, Result};
use crate::exec::Runtime;
use crate::graph::{Entity, Properties};
use crate::program::{Creation, CreationKind, Slot, WrittenName};
use crate::value::{NodeId, Path, Value};

impl Writer<'_, '_> {
    pub(super) fn create(&mut self, creations: &[Creation], merging: bool) -> Result<()> {
        for creation in creations {
            self.frame.row[creation.slot] =
                self.create_one(creation, merging).map_err(|error| error.at(&creation.span))?;
            self.wrote()?;
        }
        Ok(())
    }

    fn create_one(&mut self, creation: &Creation, merging: bool) -> Result<Value> {
        let properties = self.initial_properties(creation, merging)?;
        self.changes.properties_set += properties.len() as u64;
        match &creation.kind {
            CreationKind::Node { labels } => {
                let names = self.names(labels)?;
                let labels: Vec<_> = names.iter().map(|name| &**name).collect();
                self.changes.nodes_created += 1;
                self.changes.labels_added += labels.len() as u64;
                self.graph.create_node(&labels, properties).map(Value::Node)
            }
            CreationKind::Relationship { start, end, type_name, .. } => {
                let (start, end) = (self.end_node(*start)?, self.end_node(*end)?);
                let [name] = &self.names(std::slice::from_ref(type_name))?[..] else {
                    let message = "a relationship to create needs exactly one type";
                    return Err(Error::new(ErrorKind::Semantic, "NoSingleRelationshipType", message));
                };
                self.changes.relationships_created += 1;
                self.graph.create_relationship(start, name, end, properties).map(Value::Relationship)
            }
            CreationKind::Path { nodes, relationships } => Ok(Value::from(Path {
                nodes: nodes.iter().map(|slot| self.frame.node(*slot)).collect(),
                relationships: relationships
                    .iter()
                    .filter_map(|slot| self.frame.row[*slot].as_relationship())
                    .collect(),
            })),
        }
    }

    /// The distinct labels or types that an update names.
    pub(super) fn names<'n>(&mut self, written: &'n [WrittenName]) -> Result<SmallVec<[Cow<'n, str>; 2]>> {
        let mut names = SmallVec::new();
        let mut add = |name| {
            if !names.contains(&name) {
                names.push(name);
            }
        };
        for name in written {
            match name {
                WrittenName::Fixed(name) => add(Cow::Borrowed(&*name.text)),
                WrittenName::Dynamic(expr) => {
                    let computed =
                        Runtime { graph: self.graph, session: self.session }.dynamic_names(expr, &mut self.frame)?;
                    computed.iter().for_each(|name| add(Cow::Owned(name.to_string())));
                }
            }
        }
        Ok(names)
    }

    fn initial_properties(&mut self, creation: &Creation, merging: bool) -> Result<Properties> {
        let Some(map) = &creation.properties else { return Ok(Vec::new()) };
        let mut properties = self.written_properties(map)?;
        if let Some((key, _)) = properties.iter().find(|(_, value)| merging && value.is_null()) {
            let message = format!("MERGE cannot match or create a null `{key}`");
            return Err(Error::new(ErrorKind::Semantic, "MergeReadOwnWrites", message));
        }
        properties.retain(|(_, value)| !value.is_null());
        Ok(properties)
    }

    fn end_node(&self, slot: Slot) -> Result<NodeId> {
        match &self.frame.row[slot] {
            Value::Node(node) => self.runtime().context().alive(Entity::Node(*node)).map(|_| *node),
            Value::Null => {
                Err(Error::new(ErrorKind::Semantic, "MissingNode", "a relationship cannot start or end at null"))
            }
            other => Err(Error::wrong_type(format!("a relationship cannot start or end at {}", other.value_type()))),
        }
    }
}
