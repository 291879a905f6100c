//! Nodes and relationships as a picture: `--format dot` and `--format html`.

mod dot;
mod layout;
mod picture;
mod simplify;
mod svg;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use ogo_query::internal::{Preview, RelationshipView};
use ogo_query::{NodeId, RelationshipId, Value};

use super::{View, text};
use crate::terminal::{counted, escape, shorten};

/// The most fields, and the most characters in a line, that a box shows.
const MOST_FIELDS: usize = 12;
const LONGEST: usize = 48;

/// Boxes and arrows, in the order that they were added.
#[derive(Default)]
pub(crate) struct Drawing {
    boxes: Vec<NodeBox>,
    arrows: Vec<Arrow>,
    box_of: HashMap<NodeId, usize>,
    drawn: HashSet<RelationshipId>,
}

#[derive(Clone)]
struct NodeBox {
    id: NodeId,
    title: String,
    fields: Vec<String>,
    /// The names of the fields that it shows.
    keys: Vec<Arc<str>>,
    /// Whether it is an enum.
    is_variant: bool,
    /// The nodes that it stands for, if it is a collapsed run.
    collapsed: Vec<NodeId>,
}

#[derive(Clone)]
struct Arrow {
    from: usize,
    to: usize,
    /// The relationship's type.
    name: Arc<str>,
    label: String,
    is_element: bool,
    /// Only in a heap is a relationship the same thing as the field of its name.
    is_of_heap: bool,
    /// Drawn dashed: a borrow, a `Weak` or a raw pointer.
    borrows: bool,
}

impl Drawing {
    pub(crate) fn is_empty(&self) -> bool {
        self.boxes.is_empty()
    }

    /// Adds every node and relationship in a result's rows.
    pub(crate) fn add_result(&mut self, view: View<'_>) {
        view.output.rows.iter().flatten().for_each(|value| self.add(view, value));
    }

    /// Adds the nodes and relationships in a value, and the ends of those relationships.
    pub(crate) fn add(&mut self, view: View<'_>, value: &Value) {
        for_each_entity(value, &mut |entity| match entity {
            Value::Node(node) => _ = self.add_node(view, *node),
            Value::Relationship(relationship) => self.add_relationship(view, *relationship),
            Value::Path(path) => {
                path.nodes.iter().for_each(|&node| _ = self.add_node(view, node));
                path.relationships.iter().for_each(|&relationship| self.add_relationship(view, relationship));
            }
            _ => {}
        });
    }

    /// Adds a line to a node's box, if it has one.
    pub(crate) fn annotate(&mut self, id: NodeId, line: String) {
        if let Some(&index) = self.box_of.get(&id) {
            self.boxes[index].fields.push(line);
        }
    }

    fn add_node(&mut self, view: View<'_>, id: NodeId) -> usize {
        *self.box_of.entry(id).or_insert_with(|| {
            let node = view.node(id);
            let shown = node.properties.iter().take(MOST_FIELDS);
            let keys = shown.clone().map(|(key, _)| key.clone()).collect();
            let mut fields: Vec<_> = shown.map(|property| text::field(view, property, LONGEST)).collect();
            if node.properties.len() > MOST_FIELDS {
                fields.push(format!("… {}", counted(node.properties.len() - MOST_FIELDS, "more field")));
            }
            let title = if node.labels.is_empty() { format!("#{}", id.0) } else { text::title(&node.labels) };
            fields.extend((!view.mark(id).is_empty()).then(|| view.mark(id).trim_end().into()));
            let is_variant = node.labels.len() > 1;
            self.boxes.push(NodeBox { id, title: short(&title), fields, keys, is_variant, collapsed: Vec::new() });
            self.boxes.len() - 1
        })
    }

    fn add_relationship(&mut self, view: View<'_>, id: RelationshipId) {
        if !self.drawn.insert(id) {
            return;
        }
        let relationship = view.relationship(id);
        let mut label = relationship.type_name.to_string();
        let place = property(&relationship, "key").or(property(&relationship, "index"));
        if let Some(place) = place {
            label = format!("{label}[{}]", text::cell(view, place, LONGEST / 3));
        }
        let owns = property(&relationship, "owns");
        let (is_of_heap, borrows) = (owns.is_some(), owns == Some(&Value::Bool(false)));
        let (from, to) = (self.add_node(view, relationship.start), self.add_node(view, relationship.end));
        let (name, is_element) = (relationship.type_name.clone(), place.is_some());
        self.arrows.push(Arrow { from, to, name, label: short(&label), is_element, is_of_heap, borrows });
    }
}

/// Calls `visit` with each node, relationship and path in a value.
pub(crate) fn for_each_entity<'a>(value: &'a Value, visit: &mut impl FnMut(&'a Value)) {
    match value {
        Value::List(items) => items.iter().for_each(|item| for_each_entity(item, visit)),
        Value::Map(map) => map.values().for_each(|item| for_each_entity(item, visit)),
        Value::Node(_) | Value::Relationship(_) | Value::Path(_) => visit(value),
        _ => {}
    }
}

fn property<'a>(relationship: &'a RelationshipView, name: &str) -> Option<&'a Value> {
    relationship.properties.iter().find_map(|(key, preview)| match preview {
        Preview::Value(value) if &**key == name => Some(value),
        _ => None,
    })
}

fn short(text: &str) -> String {
    shorten(&escape(text), LONGEST).into()
}
