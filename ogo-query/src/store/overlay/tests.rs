//! Random updates, checked against a plain model of the graph.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use fastrand::Rng;

use crate::graph::write::GraphMut;
use crate::graph::{Direction, Entity, Graph};
use crate::store::Layer;
use crate::value::{Map, NodeId, RelationshipId, Value};

const NAMES: [&str; 4] = ["a", "b", "c", "d"];

#[derive(Clone, Default)]
struct Model {
    nodes: BTreeMap<NodeId, (BTreeSet<&'static str>, Map)>,
    relationships: BTreeMap<RelationshipId, ([NodeId; 2], &'static str, Map)>,
}

/// Makes one random change to both. `names` limits the labels, types and keys.
fn change(graph: &mut Layer, model: &mut Model, names: &[&'static str], rng: &mut Rng) {
    let name = names[rng.usize(..names.len())];
    let value = Value::from(Some(rng.i64(0..4)).filter(|number| *number > 0));
    let properties: Map = [(name.into(), value.clone())].into_iter().filter(|_| !value.is_null()).collect();
    let [node, other] = [(); 2].map(|()| rng.choice(model.nodes.keys().copied()));
    let relationship = rng.choice(model.relationships.keys().copied());
    let set = |map: &mut Map| {
        map.remove(name);
        map.extend(properties.clone());
    };
    match (rng.u8(..9), node.zip(other), relationship) {
        (0..=2, Some((start, end)), _) => {
            let id = graph.create_relationship(start, name, end, properties.clone().into_iter().collect()).unwrap();
            assert!(model.relationships.insert(id, ([start, end], name, properties)).is_none());
        }
        (3, Some((node, _)), _) => {
            graph.set_property(Entity::Node(node), name, value).unwrap();
            set(&mut model.nodes.get_mut(&node).unwrap().1);
        }
        (4, Some((node, _)), _) => {
            let labels = &mut model.nodes.get_mut(&node).unwrap().0;
            if labels.remove(name) {
                graph.remove_label(node, name).unwrap();
            } else {
                labels.insert(name);
                graph.add_label(node, name).unwrap();
            }
        }
        (5, Some((node, _)), _) => {
            for (id, _) in model.relationships.iter().filter(|(_, (ends, ..))| ends.contains(&node)) {
                graph.delete(Entity::Relationship(*id)).unwrap();
            }
            graph.delete(Entity::Node(node)).unwrap();
            model.relationships.retain(|_, (ends, ..)| !ends.contains(&node));
            model.nodes.remove(&node);
        }
        (6, _, Some(id)) if rng.bool() => {
            graph.delete(Entity::Relationship(id)).unwrap();
            model.relationships.remove(&id);
        }
        (6, _, Some(id)) => {
            graph.set_property(Entity::Relationship(id), name, value).unwrap();
            set(&mut model.relationships.get_mut(&id).unwrap().2);
        }
        _ => {
            let id = graph.create_node(&[name], properties.clone().into_iter().collect()).unwrap();
            assert!(model.nodes.insert(id, ([name].into(), properties)).is_none());
        }
    }
}

fn assert_entities_match(graph: &Layer, model: &Model) {
    let nodes = (0..graph.node_bound()).map(NodeId).filter(|&id| graph.contains(Entity::Node(id)));
    assert!(nodes.eq(model.nodes.keys().copied()));
    assert_eq!((graph.node_count(), graph.relationship_count()), (model.nodes.len(), model.relationships.len()));
    for (&node, (labels, properties)) in &model.nodes {
        let mut found = graph.labels(node);
        found.sort();
        assert!(found.iter().map(|label| &**label).eq(labels.iter().copied()));
        assert_eq!(Map::from_iter(graph.properties(Entity::Node(node))), *properties);
        for (side, direction) in [Direction::Outgoing, Direction::Incoming].into_iter().enumerate() {
            let mut hops = Vec::new();
            graph.hops(node, direction, &[], &mut hops);
            hops.sort_by_key(|hop| hop.relationship);
            let expected = model.relationships.iter().filter(|(_, (ends, ..))| ends[side] == node);
            let expected = expected.map(|(id, (ends, ..))| (*id, ends[1 - side]));
            assert!(hops.iter().map(|hop| (hop.relationship, hop.node)).eq(expected));
        }
    }
    for (&id, (ends, name, properties)) in &model.relationships {
        assert_eq!((graph.ends(id), &*graph.type_name(id)), ((*ends).into(), *name));
        assert_eq!(Map::from_iter(graph.properties(Entity::Relationship(id))), *properties);
    }
}

fn assert_indexes_match(graph: &Layer, model: &Model) {
    for name in NAMES {
        let labelled: Vec<_> =
            model.nodes.iter().filter(|(_, node)| node.0.contains(name)).map(|(id, _)| *id).collect();
        let Some(label) = graph.label_id(name) else {
            assert_eq!(labelled, []);
            continue;
        };
        assert_eq!((&*graph.nodes_with_label(label), graph.label_count(label)), (&*labelled, labelled.len()));
        for (key, id) in NAMES.into_iter().filter_map(|key| Some((key, graph.key_id(key)?))) {
            let expected = labelled.iter().copied().filter(|node| model.nodes[node].1.get(key) == Some(&Value::Int(2)));
            assert_eq!(graph.find_nodes(label, id, &Value::Float(2.0)), Some(expected.collect()));
        }
    }
}

fn run_statements(graph: &mut Layer, model: &mut Model, names: &[&'static str], rng: &mut Rng) {
    for _ in 0..25 {
        let before = model.clone();
        graph.begin();
        (0..rng.u8(1..8)).for_each(|_| change(graph, model, names, rng));
        assert_indexes_match(graph, model);
        if rng.u8(..3) == 0 {
            graph.rollback();
            *model = before;
        } else {
            graph.commit().unwrap();
        }
        assert_entities_match(graph, model);
        assert_indexes_match(graph, model);
    }
}

#[test]
fn updates_and_rollbacks_agree_with_a_plain_model_with_and_without_a_base() {
    for seed in 0..40 {
        let (mut rng, mut model, mut base) = (Rng::with_seed(seed), Model::default(), Layer::new(None));
        run_statements(&mut base, &mut model, &NAMES[..2], &mut rng);
        let (base, base_model) = (Arc::new(base), model.clone());
        run_statements(&mut Layer::new(Some(base.clone())), &mut model, &NAMES, &mut rng);
        assert_entities_match(&base, &base_model);
    }
}
