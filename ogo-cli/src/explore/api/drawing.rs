//! A result as a picture, to which a click adds a node's neighbours.

use std::collections::HashSet;

use ogo_query::graph::Entity;
use ogo_query::{NodeId, Output, RelationshipId, Value};
use serde_json::{Value as Json, json};

use super::{Question, Stage};
use crate::error::Result;
use crate::render::View;
use crate::render::drawing::{Drawing, for_each_entity};
use crate::terminal::counted;

/// The most nodes, and the most relationships, that are drawn of one result.
const MOST_ENTITIES: usize = 2000;
/// The most relationships in each direction that one click adds.
const MOST_NEIGHBOURS: usize = 24;

/// The ids of a result's first nodes and relationships, and whether it has more.
pub(super) fn entities(output: &Output) -> (Vec<u32>, Vec<u32>, bool) {
    let (mut lists, mut seen, mut is_cut) = ([Vec::new(), Vec::new()], HashSet::new(), false);
    for value in output.rows.iter().flatten() {
        let mut note = |list: usize, id: u32| {
            if !is_cut && seen.insert((list, id)) {
                is_cut = lists[list].len() == MOST_ENTITIES;
                lists[list].extend((!is_cut).then_some(id));
            }
        };
        for_each_entity(value, &mut |entity| match entity {
            Value::Node(node) => note(0, node.0),
            Value::Relationship(relationship) => note(1, relationship.0),
            Value::Path(path) => {
                path.nodes.iter().for_each(|node| note(0, node.0));
                path.relationships.iter().for_each(|relationship| note(1, relationship.0));
            }
            _ => {}
        });
        if is_cut {
            break;
        }
    }
    let [nodes, relationships] = lists;
    (nodes, relationships, is_cut)
}

pub(super) fn drawing(stage: &Stage, question: &Question) -> Result<Json> {
    let (graph, catalog, no_result) = (stage.capture.graph(), stage.catalog(), Output::default());
    let view = View::over(graph, &no_result);
    let nodes = |ids: &[u32]| ids.iter().take(MOST_ENTITIES).map(|&id| stage.node(id)).collect::<Result<Vec<_>>>();
    let exists = |id: &RelationshipId| id.0 < graph.relationship_bound() && graph.contains(Entity::Relationship(*id));
    let relationships = question.relationships.iter().take(MOST_ENTITIES).map(|&id| RelationshipId(id)).filter(exists);

    let mut drawing = Drawing::default();
    nodes(&question.nodes)?.into_iter().for_each(|node| drawing.add(view, &node.into()));
    relationships.for_each(|relationship| drawing.add(view, &relationship.into()));
    let opened = nodes(&question.opened)?;
    for &node in &opened {
        let around = catalog.relationships(node, MOST_NEIGHBOURS);
        around.entries.iter().for_each(|&relationship| drawing.add(view, &relationship.into()));
        if around.total > around.entries.len() {
            drawing.annotate(node, format!("+ {} not drawn", counted(around.total - around.entries.len(), "arrow")));
        }
    }
    let pinned: HashSet<NodeId> = nodes(&question.pinned)?.into_iter().chain(opened).collect();
    Ok(json!(drawing.picture(&pinned)))
}
