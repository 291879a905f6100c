//! `CREATE`, and the creating half of `MERGE`.

use super::Writer;
use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Entity, Properties};
use crate::program::{Creation, CreationKind, Slot};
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
                let labels: Vec<_> = labels.iter().map(|label| label.text.as_str()).collect();
                self.changes.nodes_created += 1;
                self.changes.labels_added += labels.len() as u64;
                self.graph.create_node(&labels, properties).map(Value::Node)
            }
            CreationKind::Relationship { start, end, type_name, .. } => {
                let (start, end) = (self.end_node(*start)?, self.end_node(*end)?);
                self.changes.relationships_created += 1;
                self.graph.create_relationship(start, &type_name.text, end, properties).map(Value::Relationship)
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
