//! Puts created and moved nodes into the fields that are to hold them.

use ogo_query::graph::Entity;
use ogo_query::{Graph, NodeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::editor::Editor;
use super::encode::{Encoder, Refusal, as_vec, name_of};
use super::script::{Script, Spot, Step};
use crate::embed::nature::Sort;
use crate::embed::proof::Proofs;
use crate::error::{Error, Result};
use crate::graph::{EdgeKind, HeapGraph, Holding};
use crate::shape::{Field, Layout, Metadata, Name, Pointer, PointerKind, ShapeId, bare_name};

/// A created node, and where it is to be written with its wrappers.
struct Delivery {
    node: NodeId,
    shape: ShapeId,
    spot: Spot,
}

/// The block of a created node that `Rc`s or `Arc`s share.
#[derive(Clone, Copy)]
struct Counted {
    block: Spot,
    content: ShapeId,
    kind: PointerKind,
    has_strong: bool,
}

pub(super) struct Linker<'a> {
    editor: &'a Editor,
    graph: &'a HeapGraph,
    proofs: &'a Proofs,
    pub encoder: Encoder<'a>,
    /// Blocks whose content is yet to be written. A queue keeps a long list off the stack.
    pending: Vec<Delivery>,
    /// The sole owner of each node that is created or moved. The value that `build` gives has none.
    owners: FxHashMap<NodeId, Option<NodeId>>,
    counted: FxHashMap<NodeId, Counted>,
    /// The nodes whose `Box` was taken from its field.
    released: FxHashSet<NodeId>,
}

impl<'a> Linker<'a> {
    pub fn new(editor: &'a Editor, proofs: &'a Proofs) -> Self {
        let (graph, cut) = (editor.graph(), editor.edits.wishes.values().flat_map(|wish| &wish.cut));
        let boxes = cut.filter(|&&edge| graph.edges.kind(edge) == EdgeKind::Box);
        let released = boxes.map(|&edge| graph.edges.target(edge)).collect();
        let (encoder, (pending, owners, counted)) =
            (Encoder { shapes: &graph.shapes, script: Script::default() }, Default::default());
        Self { editor, graph, proofs, encoder, pending, owners, counted, released }
    }

    pub fn failure(&self, holder: NodeId, field: Name, why: &str) -> Error {
        let (holder, field) = (bare_name(&self.editor.shape(holder).name), self.graph.shapes.text(field));
        Error::new(format!("cannot set `{holder}.{field}`: {why}"))
    }

    /// Makes `nodes` the value that `build` gives.
    pub fn deliver(&mut self, shape: ShapeId, spot: Spot, nodes: Vec<NodeId>) -> Result<()> {
        self.fill(shape, spot, &nodes, None).map_err(|why| Error::new(format!("cannot build the result: {why}")))?;
        self.drain()
    }

    /// As [`place`](Self::place), and with no nodes writes `None` or an empty `Vec`.
    fn fill(&mut self, shape: ShapeId, spot: Spot, nodes: &[NodeId], holder: Option<NodeId>) -> Result<(), Refusal> {
        let steps = self.encoder.script.steps.len();
        match nodes.is_empty().then(|| self.encoder.nothing(shape, spot)) {
            Some(Ok(())) => return Ok(()),
            _ => self.encoder.script.steps.truncate(steps),
        }
        self.place(shape, spot, nodes, holder)
    }

    /// Writes a value that holds these nodes.
    pub fn place(
        &mut self,
        outer: ShapeId,
        spot: Spot,
        nodes: &[NodeId],
        holder: Option<NodeId>,
    ) -> Result<(), Refusal> {
        let (id, spot) = self.encoder.wrappers(outer, spot);
        let shape = &self.graph.shapes[id];
        if let Some((vector, element)) = as_vec(shape) {
            let buffer = self.encoder.vector(spot, vector, nodes.len() as u64, nodes.len() as u64);
            return (0..).zip(nodes).try_for_each(|(index, &node)| {
                self.place(element, buffer.offset(index * vector.stride), &[node], holder)
            });
        }
        match (nodes, Sort::of(shape)) {
            ([], _) => Err(format!("a {} needs a value", name_of(shape))),
            (&[node], Sort::Pointer(pointer)) if pointer.metadata == Metadata::None => {
                let block = match pointer.kind {
                    PointerKind::Box => self.box_of(node, pointer, holder)?,
                    PointerKind::Rc | PointerKind::Arc => self.share_of(node, pointer, pointer.kind)?,
                    PointerKind::Weak if shape.name.starts_with("alloc::rc::") => {
                        self.share_of(node, pointer, PointerKind::Rc)?
                    }
                    PointerKind::Weak => self.share_of(node, pointer, PointerKind::Arc)?,
                    _ => return Err(format!("a {} cannot be made", name_of(shape))),
                };
                self.encoder.script.point(spot.offset(pointer.address), block);
                Ok(())
            }
            (&[node], Sort::Open) if self.editor.is_new(node) => {
                self.adopt(node, holder)?;
                self.queue(node, id, spot)
            }
            (&[node], Sort::Open) => {
                Err(format!("this {} exists already, and only a `Box` can move", name_of(self.editor.shape(node))))
            }
            (&[node], _) => Err(self.mismatch(id, node)),
            _ => Err(format!("it holds one value, and the statement gives it {}", nodes.len())),
        }
    }

    fn mismatch(&self, wanted: ShapeId, node: NodeId) -> Refusal {
        format!("a {} cannot be a {}", name_of(&self.graph.shapes[wanted]), name_of(self.editor.shape(node)))
    }

    fn second_owner(&self, node: NodeId) -> Refusal {
        format!("this {} would have a second owner", name_of(self.editor.shape(node)))
    }

    fn adopt(&mut self, node: NodeId, holder: Option<NodeId>) -> Result<(), Refusal> {
        let is_taken = self.counted.contains_key(&node) || self.owners.insert(node, holder).is_some();
        if is_taken { Err(self.second_owner(node)) } else { Ok(()) }
    }

    /// Writes the wrappers and the tag around a created node, and leaves its fields for later.
    fn queue(&mut self, node: NodeId, outer: ShapeId, spot: Spot) -> Result<(), Refusal> {
        let ((id, spot), shape) = (self.encoder.wrappers(outer, spot), self.editor.shape_id(node));
        let fits = match &self.graph.shapes[id].layout {
            Layout::Enum(variants) => self.encoder.choose(spot, variants, |variant| variant == shape).is_some(),
            _ => id == shape,
        };
        self.pending.extend(fits.then_some(Delivery { node, shape, spot }));
        if fits { Ok(()) } else { Err(self.mismatch(id, node)) }
    }

    pub fn drain(&mut self) -> Result<()> {
        while let Some(Delivery { node, shape, spot }) = self.pending.pop() {
            for field in self.graph.shapes[shape].fields() {
                self.write_field(node, field, spot).map_err(|why| self.failure(node, field.name, &why))?;
            }
        }
        Ok(())
    }

    fn write_field(&mut self, node: NodeId, field: &Field, spot: Spot) -> Result<(), Refusal> {
        let (wish, spot) = (self.editor.edits.wishes.get(&(node, field.name)), spot.offset(field.slot.offset));
        let ends = wish.map(|wish| self.editor.ends(wish)).unwrap_or_default();
        match wish.and_then(|wish| wish.value.as_ref()).filter(|value| !value.is_null()) {
            Some(_) if !ends.is_empty() => Err("it is given both data and a node".into()),
            Some(value) => self.encoder.data(field.slot.shape, spot, value),
            None => self.fill(field.slot.shape, spot, &ends, Some(node)),
        }
    }

    fn box_of(&mut self, node: NodeId, pointer: Pointer, holder: Option<NodeId>) -> Result<Spot, Refusal> {
        self.adopt(node, holder)?;
        if self.editor.is_new(node) {
            return self.new_block(node, pointer);
        }
        let block = self.existing_block(node, pointer)?;
        if self.released.contains(&node) { Ok(block) } else { Err(self.second_owner(node)) }
    }

    /// `kind` is that of the strong pointers to the block.
    fn share_of(&mut self, node: NodeId, pointer: Pointer, kind: PointerKind) -> Result<Spot, Refusal> {
        let is_strong = pointer.kind.owns();
        let block = if self.owners.contains_key(&node) {
            return Err(self.second_owner(node));
        } else if let Some(counted) = self.counted.get_mut(&node) {
            counted.has_strong |= is_strong;
            Some(counted.block).filter(|_| (counted.content, counted.kind) == (pointer.target, kind))
        } else if self.editor.is_new(node) {
            let block = self.new_block(node, pointer)?;
            self.counted.insert(node, Counted { block, content: pointer.target, kind, has_strong: is_strong });
            Some(block)
        } else {
            Some(self.existing_block(node, pointer)?).filter(|_| self.proofs.of(node).owner == Some(kind))
        };
        let block =
            block.ok_or_else(|| format!("no `{kind:?}` of this {} can be had", name_of(self.editor.shape(node))))?;
        self.encoder.script.steps.push(Step::Increment(block.offset(if is_strong { 0 } else { 8 })));
        Ok(block)
    }

    fn new_block(&mut self, node: NodeId, pointer: Pointer) -> Result<Spot, Refusal> {
        let (block, content) = self.encoder.block(pointer, self.graph.shapes[pointer.target].size);
        self.queue(node, pointer.target, content).map(|()| block)
    }

    fn existing_block(&self, node: NodeId, pointer: Pointer) -> Result<Spot, Refusal> {
        let class = self.graph.nodes.class(node);
        match self.graph.block(node) {
            Some(_) if class.outer != pointer.target => Err(self.mismatch(pointer.target, node)),
            Some(block) if class.holding == Holding::Content(pointer.header) => Ok(Spot::at(block.address)),
            _ => Err(self.second_owner(node)),
        }
    }

    /// Every created node needs an owner, and no node may come to own itself.
    pub fn check_owners(&self) -> Result<()> {
        let is_owned =
            |node| self.owners.contains_key(node) || self.counted.get(node).is_some_and(|counted| counted.has_strong);
        let mut created = self.editor.edits.created.keys().filter(|&&node| self.editor.contains(Entity::Node(node)));
        if let Some(&node) = created.find(|node| !is_owned(node)) {
            let name = name_of(self.editor.shape(node));
            return Err(Error::new(format!(
                "nothing owns the new {name}: a relationship must put it in a field of what the root holds"
            )));
        }
        let owner = |node: NodeId| match self.owners.get(&node) {
            Some(&owner) => owner,
            None if self.editor.is_new(node) || self.released.contains(&node) || self.graph.counts(node).is_some() => {
                None
            }
            None => self.proofs.of(node).holder,
        };
        // For each node that has been passed, the climb that passed it.
        let mut climbs = FxHashMap::default();
        for &start in self.owners.keys() {
            let mut passed =
                std::iter::successors(Some(start), |&node| owner(node)).map(|node| (node, climbs.insert(node, start)));
            if let Some((node, Some(climb))) = passed.find(|(_, earlier)| earlier.is_some())
                && climb == start
            {
                return Err(Error::new(format!("this {} would own itself", name_of(self.editor.shape(node)))));
            }
        }
        Ok(())
    }
}
