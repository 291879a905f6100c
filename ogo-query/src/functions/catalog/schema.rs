//! What a graph holds, found by a pass over all of it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Rows;
use crate::error::Result;
use crate::functions::Context;
use crate::graph::Entity;
use crate::graph::view::Preview;
use crate::value::{Map, NodeId, RelationshipId, Value};

type Name = Arc<str>;

fn nodes(context: Context<'_>) -> impl Iterator<Item = Result<NodeId>> {
    let nodes = (0..context.graph.node_bound()).map(NodeId);
    let live = nodes.filter(move |node| context.graph.contains(Entity::Node(*node)));
    live.map(move |node| context.budget.check_time().map(|()| node))
}

fn relationships(context: Context<'_>) -> impl Iterator<Item = Result<RelationshipId>> {
    let relationships = (0..context.graph.relationship_bound()).map(RelationshipId);
    let live = relationships.filter(move |it| context.graph.contains(Entity::Relationship(*it)));
    live.map(move |relationship| context.budget.check_time().map(|()| relationship))
}

/// The distinct names in some lists of them, in order.
fn distinct(mut lists: impl Iterator<Item = Result<Vec<Name>>>) -> Result<BTreeSet<Name>> {
    let mut names = BTreeSet::new();
    lists.try_for_each(|list| list.map(|list| names.extend(list))).map(|()| names)
}

fn rows_of(names: BTreeSet<Name>) -> Rows {
    names.into_iter().map(|name| vec![name.into()]).collect()
}

fn label_names(context: Context<'_>) -> Result<BTreeSet<Name>> {
    distinct(nodes(context).map(|node| Ok(context.graph.labels(node?))))
}

pub(super) fn labels(context: Context<'_>) -> Result<Rows> {
    label_names(context).map(rows_of)
}

pub(super) fn types(context: Context<'_>) -> Result<Rows> {
    distinct(relationships(context).map(|it| Ok(vec![context.graph.type_name(it?)]))).map(rows_of)
}

pub(super) fn keys(context: Context<'_>) -> Result<Rows> {
    let nodes = nodes(context).map(|node| node.map(Entity::Node));
    let entities = nodes.chain(relationships(context).map(|it| it.map(Entity::Relationship)));
    distinct(entities.map(|entity| Ok(context.graph.keys(entity?)))).map(rows_of)
}

/// The properties of the entities of one kind.
#[derive(Default)]
struct Census {
    entities: usize,
    /// How many have each key, and the types of its values.
    keys: BTreeMap<Name, (usize, BTreeSet<String>)>,
}

impl Census {
    fn add(&mut self, context: Context<'_>, entity: Entity) {
        self.entities += 1;
        for (key, value) in context.graph.preview(entity) {
            let name = match value {
                Preview::Value(value) if value.is_null() || Entity::of(&value).is_some() => continue,
                Preview::Value(value) => type_name(&value),
                Preview::Elided(_) => "Array".into(),
            };
            let (count, types) = self.keys.entry(key).or_default();
            *count += 1;
            types.insert(name);
        }
    }

    /// A row for each key, after the columns that name the kind. A kind without properties has one row too.
    fn rows(self, kind: Vec<Value>) -> Rows {
        let row = |rest: [Value; 3]| kind.iter().cloned().chain(rest).collect();
        if self.keys.is_empty() {
            return vec![row([Value::Null, Value::Null, false.into()])];
        }
        let keys = self.keys.into_iter();
        keys.map(|(key, (count, types))| row([key.into(), Value::from_iter(types), (count == self.entities).into()]))
            .collect()
    }
}

/// As Neo4j's schema procedures spell it.
fn type_name(value: &Value) -> String {
    match value {
        Value::Bool(_) => "Boolean".into(),
        Value::Int(_) | Value::WideInt(_) => "Long".into(),
        Value::Float(_) => "Double".into(),
        Value::String(_) => "String".into(),
        Value::Temporal(temporal) => temporal.type_name().into(),
        Value::List(items) => items.first().map(type_name).unwrap_or_default() + "Array",
        _ => "Any".into(),
    }
}

fn quoted(names: &[Name]) -> Value {
    names.iter().map(|name| format!(":`{name}`")).collect::<Vec<_>>().concat().into()
}

pub(super) fn node_properties(context: Context<'_>) -> Result<Rows> {
    let mut kinds = BTreeMap::<Vec<Name>, Census>::new();
    for node in nodes(context) {
        let node = node?;
        let mut labels = context.graph.labels(node);
        labels.sort();
        kinds.entry(labels).or_default().add(context, Entity::Node(node));
    }
    Ok(kinds.into_iter().flat_map(|(labels, census)| census.rows(vec![quoted(&labels), labels.into()])).collect())
}

pub(super) fn relationship_properties(context: Context<'_>) -> Result<Rows> {
    let mut kinds = BTreeMap::<Name, Census>::new();
    for relationship in relationships(context) {
        let relationship = relationship?;
        kinds
            .entry(context.graph.type_name(relationship))
            .or_default()
            .add(context, Entity::Relationship(relationship));
    }
    Ok(kinds.into_iter().flat_map(|(name, census)| census.rows(vec![quoted(&[name])])).collect())
}

/// Neo4j makes up nodes and relationships for this. Here they are maps, since every node is one of the graph's.
pub(super) fn visualization(context: Context<'_>) -> Result<Rows> {
    let (graph, mut joins) = (context.graph, BTreeSet::new());
    for relationship in relationships(context) {
        let relationship = relationship?;
        let ((start, end), name) = (graph.ends(relationship), graph.type_name(relationship));
        for start in graph.labels(start) {
            joins.extend(graph.labels(end).into_iter().map(|end| [start.clone(), name.clone(), end]));
        }
    }
    let map = |keys: &[&str], values: &[Name]| -> Map {
        keys.iter().zip(values).map(|(key, value)| (Name::from(*key), value.clone().into())).collect()
    };
    let nodes = label_names(context)?.into_iter().map(|label| map(&["name"], &[label])).collect();
    Ok(vec![vec![nodes, joins.iter().map(|join| map(&["start", "name", "end"], join)).collect()]])
}
