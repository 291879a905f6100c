//! The graph that an updating statement runs on. It changes an overlay, and notes what each field is to become.

use std::collections::BTreeMap;
use std::sync::Arc;

use ogo_query::graph::{Direction, Entity, Hop, Properties, TypeId};
use ogo_query::internal::{GraphMut, Overlay};
use ogo_query::{Error, ErrorKind, Graph, NodeId, RelationshipId, Result, Value};
use rustc_hash::FxHashMap;

use super::encode::{as_vec, name_of};
use crate::embed::forward::forward;
use crate::embed::nature::{Sort, reachable_shapes};
use crate::embed::scene::Scene;
use crate::graph::{EdgeId, HeapGraph, matches_label};
use crate::shape::{Name, Shape, ShapeId};

/// What a statement wants of one field, or of the items of one `Vec`.
#[derive(Default)]
pub(super) struct Wish {
    pub value: Option<Value>,
    /// The relationships that it had, and that were deleted.
    pub cut: Vec<EdgeId>,
    /// The relationships that were created, of which some may have been deleted again.
    links: Vec<(RelationshipId, NodeId)>,
}

#[derive(Default)]
pub(super) struct Edits {
    pub wishes: BTreeMap<(NodeId, Name), Wish>,
    pub created: BTreeMap<NodeId, ShapeId>,
    /// The objects that were deleted.
    pub deleted: Vec<NodeId>,
}

/// Carries out a statement's edits as it commits.
pub(super) type Commit = Box<dyn Fn(&Editor) -> crate::error::Result<()> + Send + Sync>;

pub(super) struct Editor {
    scene: Arc<Scene>,
    overlay: Overlay<Arc<Scene>>,
    pub edits: Edits,
    /// Values of these types, and of all that they can hold, may be created.
    types: Vec<ShapeId>,
    types_by_labels: FxHashMap<String, ShapeId>,
    is_merging: bool,
    pub on_commit: Option<Commit>,
}

pub(super) fn refusal(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::ConstraintVerificationFailed, "InvalidChange", message)
}

impl Editor {
    pub fn new(scene: Arc<Scene>, types: Vec<ShapeId>) -> Self {
        let (overlay, (edits, types_by_labels)) = (Overlay::new(Some(scene.clone())), Default::default());
        Self { scene, overlay, edits, types, types_by_labels, is_merging: false, on_commit: None }
    }

    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    pub fn graph(&self) -> &HeapGraph {
        self.scene.graph()
    }

    pub fn is_new(&self, node: NodeId) -> bool {
        node.0 >= self.scene.node_bound()
    }

    pub fn shape_id(&self, node: NodeId) -> ShapeId {
        self.edits.created.get(&node).copied().unwrap_or_else(|| self.graph().shape_id(node))
    }

    pub fn shape(&self, node: NodeId) -> &Shape {
        &self.graph().shapes[self.shape_id(node)]
    }

    /// The nodes that a field is to hold.
    pub fn ends(&self, wish: &Wish) -> Vec<NodeId> {
        let alive = wish.links.iter().filter(|(id, _)| self.overlay.contains(Entity::Relationship(*id)));
        alive.map(|&(_, end)| end).collect()
    }

    /// `of_vec` is the name by which this kind of change reaches the elements of a `Vec`.
    fn field(&self, node: NodeId, key: &str, of_vec: Name) -> Result<Name> {
        let (shape, name) = (self.shape(node), self.graph().shapes.find_name(key));
        let is_field = |name: &Name| match shape.record() {
            Some(record) => record.fields.iter().any(|field| field.name == *name),
            None if as_vec(shape).is_some() => *name == of_vec,
            None => *name == Name::VALUE,
        };
        name.filter(is_field)
            .ok_or_else(|| refusal(format!("{} has no field `{key}` that can be changed", name_of(shape))))
    }

    /// The `Vec` that a field of an object holds.
    fn vec_in(&self, holder: NodeId, field: Name) -> Option<NodeId> {
        let graph = Some(self.graph()).filter(|_| !self.is_new(holder))?;
        let is_cut = self.edits.wishes.get(&(holder, field)).is_some_and(|wish| !wish.cut.is_empty());
        graph.field_target(holder, field).filter(|&target| !is_cut && as_vec(graph.shape(target)).is_some())
    }

    fn wish(&mut self, holder: NodeId, field: Name) -> &mut Wish {
        self.edits.wishes.entry((holder, field)).or_default()
    }

    fn type_labelled(&mut self, labels: &[&str]) -> Result<ShapeId> {
        let spelled = labels.join(":");
        if let Some(&known) = self.types_by_labels.get(&spelled) {
            return Ok(known);
        }
        let shapes = &self.scene.graph().shapes;
        let mut found = reachable_shapes(shapes, self.types.iter().copied(), |_| true);
        found.retain(|&id| shapes[id].record().is_some() && matches!(Sort::of(&shapes[id]), Sort::Open));
        found.retain(|&id| !labels.is_empty() && labels.iter().all(|label| matches_label(label, shapes, id)));
        match found[..] {
            [only] => Ok(*self.types_by_labels.entry(spelled).or_insert(only)),
            [] if self.on_commit.is_some() => Err(refusal("another process cannot be made to allocate")),
            [] => Err(refusal(format!("`(:{spelled})` names no struct or variant that the root can hold"))),
            _ => Err(refusal(format!("`(:{spelled})` could be several types or variants: write one in full"))),
        }
    }
}

impl Graph for Editor {
    forward!(overlay: unfiltered, scans, extensions);

    /// `CREATE (a)-[:children]->(b)` pushes to a `Vec` field, so `MERGE` looks for `b` among its items.
    fn hops(&self, node: NodeId, direction: Direction, types: &[TypeId], out: &mut Vec<Hop>) {
        self.overlay.hops(node, direction, types, out);
        if !self.is_merging || self.is_new(node) {
            return;
        }
        let (graph, overlay) = (self.graph(), &self.overlay);
        let is_wanted = |field: Name| overlay.type_id(graph.shapes.text(field)).is_some_and(|id| types.contains(&id));
        let item = Vec::from_iter(overlay.type_id("item"));
        let mut items = Vec::new();
        if direction == Direction::Outgoing {
            let fields = graph.shape(node).fields().iter().map(|field| field.name).filter(|&field| is_wanted(field));
            for vec in fields.filter_map(|field| self.vec_in(node, field)) {
                out.retain(|hop| hop.node != vec);
                overlay.hops(vec, direction, &item, out);
            }
            return;
        }
        overlay.hops(node, direction, &item, &mut items);
        for hop in items.into_iter().filter(|hop| !self.is_new(hop.node)) {
            let holders =
                graph.incoming().of(hop.node).iter().map(|&(edge, holder)| (holder, graph.edges.label(edge).name()));
            let holders =
                holders.filter(|&(holder, field)| is_wanted(field) && self.vec_in(holder, field) == Some(hop.node));
            out.extend(holders.map(|(node, _)| Hop { node, ..hop }));
        }
    }
}

impl GraphMut for Editor {
    fn begin(&mut self) {
        self.edits = Edits::default();
        self.overlay.begin();
    }

    fn commit(&mut self) -> Result<()> {
        if let Some(carry_out) = &self.on_commit {
            carry_out(self).map_err(|error| refusal(error.message()))?;
        }
        self.overlay.commit()
    }

    fn rollback(&mut self) {
        self.overlay.rollback();
    }

    fn set_merging(&mut self, is_merging: bool) {
        self.is_merging = is_merging;
    }

    fn create_node(&mut self, labels: &[&str], properties: Properties) -> Result<NodeId> {
        let shape = self.type_labelled(labels)?;
        let own = self.graph().labels_of(shape);
        let all: Vec<_> = own.iter().map(|label| &**label).chain(labels.iter().copied()).collect();
        let node = self.overlay.create_node(&all, Vec::new())?;
        self.edits.created.insert(node, shape);
        properties.into_iter().try_for_each(|(key, value)| self.set_property(Entity::Node(node), &key, value))?;
        Ok(node)
    }

    fn create_relationship(
        &mut self,
        start: NodeId,
        name: &str,
        end: NodeId,
        properties: Properties,
    ) -> Result<RelationshipId> {
        if !properties.is_empty() {
            return Err(refusal("a relationship between objects has no properties to set"));
        }
        let field = self.field(start, name, Name::ITEM)?;
        let vec = self.vec_in(start, field);
        let id = self.overlay.create_relationship(start, name, end, properties)?;
        if vec.is_none() && field != Name::ITEM {
            self.overlay.set_property(Entity::Node(start), name, end.into())?;
        }
        let wish = vec.map_or((start, field), |vec| (vec, Name::ITEM));
        let wish = self.wish(wish.0, wish.1);
        wish.value = None;
        wish.links.push((id, end));
        Ok(id)
    }

    fn set_property(&mut self, entity: Entity, key: &str, value: Value) -> Result<()> {
        let Entity::Node(node) = entity else {
            return Err(refusal("a relationship's properties follow from its field"));
        };
        let field = self.field(node, key, Name::ITEMS)?;
        if value.is_null() {
            let mut hops = Vec::new();
            if let Some(id) = self.overlay.type_id(key) {
                self.overlay.hops(node, Direction::Outgoing, &[id], &mut hops);
            }
            hops.into_iter().try_for_each(|hop| self.delete(Entity::Relationship(hop.relationship)))?;
        }
        self.wish(node, field).value = Some(value.clone());
        self.overlay.set_property(entity, key, value)
    }

    fn add_label(&mut self, _: NodeId, _: &str) -> Result<()> {
        Err(refusal("an object's labels are its type, which cannot change"))
    }

    fn remove_label(&mut self, node: NodeId, label: &str) -> Result<()> {
        self.add_label(node, label)
    }

    fn delete(&mut self, entity: Entity) -> Result<()> {
        match entity {
            Entity::Node(node) if self.is_new(node) => {}
            Entity::Node(node) => self.edits.deleted.push(node),
            Entity::Relationship(id) => {
                let ((start, end), name) = (self.overlay.ends(id), self.overlay.type_name(id));
                let held = self.overlay.key_id(&name).map(|key| self.overlay.property(Entity::Node(start), key));
                if id.0 < self.scene.relationship_bound() {
                    let field = self.graph().edges.label(id.0).name();
                    let wish = self.wish(start, field);
                    wish.value = None;
                    wish.cut.push(id.0);
                }
                // A field that has been given another node keeps that.
                if held.and_then(|held| held.as_node()).is_none_or(|held| held == end) {
                    self.overlay.set_property(Entity::Node(start), &name, Value::Null)?;
                }
            }
        }
        self.overlay.delete(entity)
    }
}
