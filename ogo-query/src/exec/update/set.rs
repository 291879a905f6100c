//! `SET` and `REMOVE`.

use super::Writer;
use crate::error::{Error, ErrorKind, Result};
use crate::exec::eval::unexpected;
use crate::graph::{Entity, Properties};
use crate::program::expr::Expr;
use crate::program::{Change, ChangeKind};
use crate::value::{NodeId, Types, Value};

impl Writer<'_, '_> {
    pub(super) fn set(&mut self, changes: &[Change]) -> Result<()> {
        changes.iter().try_for_each(|change| self.change(change).map_err(|error| error.at(&change.target.span)))
    }

    fn change(&mut self, change: &Change) -> Result<()> {
        let target = self.eval(&change.target)?;
        let Some(entity) = Entity::of(&target) else {
            return if target.is_null() { Ok(()) } else { Err(unexpected(Types::ENTITY, &target)) };
        };
        match (&change.kind, self.runtime().context().alive(entity)?) {
            (ChangeKind::Property { key, value }, _) => {
                let (key, written) = (self.eval(key)?, self.eval(value)?);
                let key = key.as_str().ok_or_else(|| unexpected(Types::STRING, &key))?;
                self.admit_property(key, &written).map_err(|error| error.at(&value.span))?;
                self.set_property(entity, key, written)
            }
            (ChangeKind::Properties { map, replace }, _) => {
                let properties = self.written_properties(map)?;
                let mut others = if *replace { self.graph.keys(entity) } else { Vec::new() };
                others.retain(|old| properties.binary_search_by(|(key, _)| key.cmp(old)).is_err());
                let removals = others.into_iter().map(|key| (key, Value::Null));
                removals.chain(properties).try_for_each(|(key, value)| self.set_property(entity, &key, value))
            }
            (ChangeKind::Labels { labels, add }, Entity::Node(node)) => {
                self.names(labels)?.iter().try_for_each(|label| self.set_label(node, label, *add))
            }
            (ChangeKind::Labels { .. }, Entity::Relationship(_)) => Err(unexpected(Types::NODE, &target)),
        }
    }

    fn set_property(&mut self, entity: Entity, key: &str, value: Value) -> Result<()> {
        let is_absent = || self.graph.key_id(key).is_none_or(|key| self.graph.property(entity, key).is_null());
        if value.is_null() && is_absent() {
            return Ok(());
        }
        self.graph.set_property(entity, key, value)?;
        self.changes.properties_set += 1;
        self.wrote()
    }

    fn set_label(&mut self, node: NodeId, label: &str, add: bool) -> Result<()> {
        match (self.graph.label_id(label).is_some_and(|label| self.graph.has_label(node, label)), add) {
            (false, true) => self.graph.add_label(node, label).map(|()| self.changes.labels_added += 1)?,
            (true, false) => self.graph.remove_label(node, label).map(|()| self.changes.labels_removed += 1)?,
            _ => {}
        }
        self.wrote()
    }

    /// The entries of a map that is to be written, in the order of their keys. Some may be `null`.
    pub(super) fn written_properties(&mut self, map: &Expr) -> Result<Properties> {
        let value = self.eval(map)?;
        let entries = self.runtime().context().entries(&value)?;
        let entries =
            entries.ok_or_else(|| Error::wrong_type(format!("expected a map, but this is {value}")).at(&map.span))?;
        entries
            .iter()
            .try_for_each(|(key, value)| self.admit_property(key, value))
            .map_err(|error| error.at(&map.span))?;
        Ok(entries.iter().map(|(key, value)| (key.clone(), value.clone())).collect())
    }

    fn admit_property(&mut self, key: &str, value: &Value) -> Result<()> {
        let scalars = Types::BOOLEAN.or(Types::NUMBER).or(Types::STRING).or(Types::TEMPORAL);
        let items = value.as_list().unwrap_or(std::slice::from_ref(value));
        if let Some(item) = items.iter().find(|item| !scalars.admits(item)) {
            let message =
                format!("the property `{key}` cannot hold {}, only scalars and lists of them", item.value_type());
            return Err(Error::new(ErrorKind::Type, "InvalidPropertyType", message));
        }
        self.memory.add_row(std::slice::from_ref(value))
    }
}
