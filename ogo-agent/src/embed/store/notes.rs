//! The ordinary nodes and relationships of a store.

use std::sync::Arc;

use ogo_query::graph::{Entity, Extensions, Properties};
use ogo_query::internal::{GraphMut, Overlay};
use ogo_query::{Error, ErrorKind, Graph, NodeId, RelationshipId, Result, Value};
use rustc_hash::FxHashMap;

use crate::embed::forward::forward;
use crate::embed::method::Methods;
use crate::embed::nature::reachable_shapes;
use crate::embed::scene::Scene;
use crate::graph::matches_label;
use crate::shape::Place;

pub(super) struct Notes {
    pub scene: Arc<Scene>,
    overlay: Overlay<Arc<Scene>>,
}

impl Notes {
    /// The `earlier` notes on another scene. Their own scene's memory is not read, and may be gone.
    pub fn over(scene: Arc<Scene>, earlier: Option<&Self>) -> crate::error::Result<Self> {
        let mut notes = Self { overlay: Overlay::new(Some(scene.clone())), scene };
        if let Some(earlier) = earlier {
            notes.copy(earlier).map_err(|error| crate::Error::new(error.message()))?;
        }
        Ok(notes)
    }

    pub fn has_relationships(&self) -> bool {
        self.relationships().next().is_some()
    }

    fn relationships(&self) -> impl Iterator<Item = RelationshipId> {
        let own = (self.scene.relationship_bound()..self.overlay.relationship_bound()).map(RelationshipId);
        own.filter(|&id| self.overlay.contains(Entity::Relationship(id)))
    }

    fn copy(&mut self, earlier: &Self) -> Result<()> {
        let (old, mut new_ids) = (&earlier.overlay, self.same_objects(earlier));
        self.overlay.begin();
        for node in
            (earlier.scene.node_bound()..old.node_bound()).map(NodeId).filter(|&id| old.contains(Entity::Node(id)))
        {
            let labels = old.labels(node);
            let labels: Vec<_> = labels.iter().map(|label| &**label).collect();
            new_ids.insert(node, self.overlay.create_node(&labels, old.properties(Entity::Node(node)))?);
        }
        for id in earlier.relationships() {
            let (start, end) = old.ends(id);
            if let (Some(&start), Some(&end)) = (new_ids.get(&start), new_ids.get(&end)) {
                self.overlay.create_relationship(
                    start,
                    &old.type_name(id),
                    end,
                    old.properties(Entity::Relationship(id)),
                )?;
            }
        }
        self.overlay.commit()
    }

    /// The new node of each object that an earlier relationship touches, if it is still in the store.
    fn same_objects(&self, earlier: &Self) -> FxHashMap<NodeId, NodeId> {
        fn identity(scene: &Scene, node: NodeId) -> (Place, &str) {
            (scene.graph().place(node), &scene.graph().shape(node).name)
        }
        let ends = earlier.relationships().flat_map(|id| <[_; 2]>::from(earlier.overlay.ends(id)));
        let objects = ends.filter(|end| end.0 < earlier.scene.node_bound());
        let wanted: FxHashMap<_, _> = objects.map(|node| (identity(&earlier.scene, node), node)).collect();
        if wanted.is_empty() {
            return FxHashMap::default();
        }
        let members = self.scene.graph().node_ids().filter(|&node| self.scene.contains(Entity::Node(node)));
        members.filter_map(|node| Some((*wanted.get(&identity(&self.scene, node))?, node))).collect()
    }
}

/// The graph of one statement: the notes, which may change, and the objects, which may not.
pub(super) struct Notebook<'s> {
    overlay: &'s mut Overlay<Arc<Scene>>,
    scene: &'s Scene,
    methods: Methods<'s>,
}

impl<'s> Notebook<'s> {
    pub fn new(notes: &'s mut Notes, methods: Methods<'s>) -> Self {
        Self { overlay: &mut notes.overlay, scene: &notes.scene, methods }
    }

    fn check_ordinary(&self, entity: Entity) -> Result<()> {
        if self.scene.can_read(entity) {
            return Err(refusal(
                "a store only borrows its objects: change one with `update`, or take it out with `remove`",
            ));
        }
        Ok(())
    }

    fn check_label(&self, label: &str) -> Result<()> {
        let graph = self.scene.graph();
        let starts = self.scene.starts.iter().map(|(start, _)| start.shape);
        let present = graph.nodes.classes.iter().map(|class| class.shape);
        let types = reachable_shapes(&graph.shapes, starts.chain(present), |_| true);
        if types.into_iter().any(|shape| matches_label(label, &graph.shapes, shape)) {
            return Err(refusal(format!(
                "`{label}` is a Rust type, and a store owns no objects: make one with `build`"
            )));
        }
        Ok(())
    }
}

fn refusal(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Semantic, "ReadOnlyGraph", message)
}

impl Graph for Notebook<'_> {
    forward!(overlay: unfiltered, scans, hops);

    fn extensions(&self) -> Option<&dyn Extensions> {
        Some(&self.methods)
    }
}

impl GraphMut for Notebook<'_> {
    fn begin(&mut self) {
        self.overlay.begin();
    }

    fn commit(&mut self) -> Result<()> {
        self.overlay.commit()
    }

    fn rollback(&mut self) {
        self.overlay.rollback();
    }

    fn create_node(&mut self, labels: &[&str], properties: Properties) -> Result<NodeId> {
        labels.iter().try_for_each(|label| self.check_label(label))?;
        self.overlay.create_node(labels, properties)
    }

    fn create_relationship(
        &mut self,
        start: NodeId,
        name: &str,
        end: NodeId,
        properties: Properties,
    ) -> Result<RelationshipId> {
        let graph = self.scene.graph();
        let is_field = |field: &crate::shape::Field| **graph.shapes.text(field.name) == *name;
        if start.0 < self.scene.node_bound() && graph.shape(start).fields().iter().any(is_field) {
            self.check_ordinary(Entity::Node(start))?;
        }
        if [start, end].iter().any(|&node| !self.overlay.contains(Entity::Node(node))) {
            return Err(refusal("a relationship cannot touch an object that is not in the store: capture it first"));
        }
        self.overlay.create_relationship(start, name, end, properties)
    }

    fn set_property(&mut self, entity: Entity, key: &str, value: Value) -> Result<()> {
        self.check_ordinary(entity)?;
        self.overlay.set_property(entity, key, value)
    }

    fn add_label(&mut self, node: NodeId, label: &str) -> Result<()> {
        self.check_ordinary(Entity::Node(node)).and_then(|()| self.check_label(label))?;
        self.overlay.add_label(node, label)
    }

    fn remove_label(&mut self, node: NodeId, label: &str) -> Result<()> {
        self.check_ordinary(Entity::Node(node))?;
        self.overlay.remove_label(node, label)
    }

    fn delete(&mut self, entity: Entity) -> Result<()> {
        self.check_ordinary(entity)?;
        self.overlay.delete(entity)
    }
}
