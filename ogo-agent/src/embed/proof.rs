//! What the path from a root proves that the caller may do with each node.
//!
//! The graph is not taken on trust, since another thread may have changed a part of it under the walk. Each step is
//! worked out again from the types, and counts only if it ends at the very node that the graph has.

use ogo_query::NodeId;

use super::nature::{Sort, crates_in};
use super::object::{Located, Typing};
use super::runtime::Runtime;
use crate::graph::{EdgeKind, Flags, HeapGraph, Part};
use crate::shape::{Layout, LockState, MAX_LAYERS, Name, Place, Pointer, PointerKind, Shape, ShapeId, Slot, crate_of};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Access {
    #[default]
    Unproven,
    /// As through a `&`.
    Shared,
    /// As through a `&mut`.
    Exclusive,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Regime {
    /// The roots are borrowed, and references to nodes outlast the query. No cell can be entered.
    Lending,
    /// None of the program's code runs on this thread meanwhile.
    Updating,
    /// Another process, which stands still.
    Held,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Proof {
    pub access: Access,
    /// The access to the node with its wrappers.
    pub entry: Access,
    /// The pointer that it is the content of, if a copy of that could be had.
    pub owner: Option<PointerKind>,
    pub holder: Option<NodeId>,
    pub path: Path,
}

/// What lies on the way from a root to a node.
#[derive(Clone, Copy, Default)]
pub(super) struct Path {
    /// The position of that root.
    pub root: u32,
    pub typing: Typing,
    /// It is, or lies in, the pointer that a `Pin` holds.
    pub is_in_pin: bool,
    /// A bit for each crate whose structs lie on it.
    crates: u64,
}

pub(super) struct Proofs {
    pub regime: Regime,
    by_node: Vec<Proof>,
    /// The crate of each bit. The last bit stands for all further ones.
    crates: Vec<String>,
}

/// A value on the way from one node to the next.
#[derive(Clone, Copy)]
pub(super) struct Layer {
    pub shape: ShapeId,
    pub place: Place,
    pub access: Access,
}

impl Proof {
    fn strength(&self) -> (Access, Access, Typing, bool) {
        (self.access, self.entry, self.path.typing, !self.path.is_in_pin)
    }
}

impl Proofs {
    /// The first `exclusive` roots are borrowed mutably.
    pub fn new(graph: &HeapGraph, roots: &[(Located, Option<NodeId>)], exclusive: usize, regime: Regime) -> Self {
        let mut proofs =
            Self { regime, by_node: vec![Proof::default(); graph.nodes.len() as usize], crates: Vec::new() };
        let mut pending = Vec::new();
        for (position, &(Located { shape, place, typing, .. }, node)) in roots.iter().enumerate() {
            let access = if position < exclusive { Access::Exclusive } else { Access::Shared };
            let from = Proof { path: Path { root: position as u32, typing, ..Path::default() }, ..Proof::default() };
            pending.extend(node.filter(|&node| proofs.prove(graph, Layer { shape, place, access }, node, from)));
        }
        while let Some(node) = pending.pop() {
            let path = Path { crates: proofs.crates_past(graph, node), ..proofs.of(node).path };
            let from = Proof { holder: Some(node), path, ..Proof::default() };
            for_each_part(graph, node, proofs.of(node).access, |Part { shape, place, target, .. }, access| {
                pending.extend(target.filter(|&end| proofs.prove(graph, Layer { shape, place, access }, end, from)));
            });
        }
        proofs
    }

    /// In a process that stands still anything may change, except where a collection or std relies on it.
    pub fn of_held_process(graph: &HeapGraph) -> Self {
        let free = Proof { access: Access::Exclusive, entry: Access::Exclusive, ..Proof::default() };
        let mut by_node = vec![free; graph.nodes.len() as usize];
        let sorts: Vec<_> = graph.nodes.classes.iter().map(|class| Sort::of(&graph.shapes[class.shape])).collect();
        let mut fixed = Vec::new();
        for node in graph.node_ids() {
            let sort = sorts[graph.nodes.class_id(node).0 as usize];
            let is_fixed = |&edge: &u32| {
                let label = graph.edges.label(edge);
                let is_key = label.name() == Name::KEY || matches!(sort, Sort::Container { is_set: true, .. });
                label.is_element() && is_key || matches!(sort, Sort::Sealed) && label.kind() == EdgeKind::Inline
            };
            fixed.extend(graph.edges.of(node).filter(is_fixed).map(|edge| graph.edges.target(edge)));
            if graph.nodes.has(node, Flags::INFERRED) {
                by_node[node.0 as usize] = Proof::default();
            }
        }
        while let Some(node) = fixed.pop() {
            if std::mem::take(&mut by_node[node.0 as usize]).access != Access::Unproven {
                let parts = graph.edges.of(node).filter(|&edge| graph.edges.kind(edge) <= EdgeKind::Box);
                fixed.extend(parts.map(|edge| graph.edges.target(edge)));
            }
        }
        Self { regime: Regime::Held, by_node, crates: Vec::new() }
    }

    pub fn of(&self, node: NodeId) -> Proof {
        self.by_node.get(node.0 as usize).copied().unwrap_or_default()
    }

    /// A crate whose structs lie on the way to a node, and which the name of its type does not mention.
    pub fn foreign_crate(&self, node: NodeId, type_name: &str) -> Option<&str> {
        let on_path = (0..u64::BITS as usize).filter(|bit| self.of(node).path.crates >> bit & 1 == 1);
        let mut names = on_path.map(|bit| self.crates.get(bit).map_or("another crate", String::as_str));
        names.find(|name| crates_in(type_name).all(|mentioned| mentioned != *name))
    }

    fn crates_past(&mut self, graph: &HeapGraph, node: NodeId) -> u64 {
        let (shape, before) = (graph.shape(node), self.of(node).path.crates);
        let name = crate_of(&shape.name);
        if shape.record().is_none() || matches!(name, "" | "std") {
            return before;
        }
        let bit = self.crates.iter().position(|known| known == name).unwrap_or(self.crates.len());
        if bit == self.crates.len() && bit < u64::BITS as usize - 1 {
            self.crates.push(name.into());
        }
        before | 1 << bit
    }

    /// Goes from a part to its target, and says whether that proves more than was known.
    fn prove(&mut self, graph: &HeapGraph, mut layer: Layer, target: NodeId, mut proof: Proof) -> bool {
        proof.entry = layer.access;
        for _ in 0..MAX_LAYERS {
            let shape = &graph.shapes[layer.shape];
            if layer.shape == graph.shape_id(target) && layer.place.address == graph.place(target).address {
                let known = &mut self.by_node[target.0 as usize];
                let is_whole = shape.tail_stride.is_none() || layer.place == graph.place(target);
                let proof = Proof { access: layer.access, ..proof };
                let is_better = is_whole && proof.strength() > known.strength();
                *known = if is_better { proof } else { *known };
                return is_better;
            }
            let Some(inner) = self.regime.enter(graph, layer) else { return false };
            proof.path.is_in_pin |= matches!(Sort::of(shape), Sort::Pin);
            if let Layout::Pointer(pointer) = &shape.layout {
                (proof.entry, proof.owner, proof.path.is_in_pin) = (inner.access, Some(pointer.kind), false);
                proof.path.typing = proof.path.typing.min(typing_behind(graph, pointer, layer.place.address));
            }
            layer = inner;
        }
        false
    }
}

/// How surely the pointer at `at`, in this process, tells the type of its target.
fn typing_behind(graph: &HeapGraph, pointer: &Pointer, at: u64) -> Typing {
    if !pointer.metadata.is_dynamic() {
        return Typing::Declared;
    }
    let pointee = pointer.read(&graph.shapes, &graph.memory, at).ok().flatten().zip(Runtime::get().ok());
    let is_proved = pointee.is_some_and(|(it, runtime)| runtime.vtable_proves_type(&graph.memory, pointer, at, &it));
    if is_proved { Typing::ByVtable } else { Typing::Presumed }
}

/// Shows each part of a node that may have a target, with the access that the node gives to it.
fn for_each_part(graph: &HeapGraph, node: NodeId, access: Access, mut visit: impl FnMut(Part, Access)) {
    if access == Access::Unproven || graph.edges.of(node).is_empty() {
        return;
    }
    match Sort::of(graph.shape(node)) {
        Sort::Open => {
            let fields = (0..graph.shape(node).fields().len()).filter_map(|number| graph.field(node, number));
            fields.for_each(|field| visit(field, access));
        }
        Sort::Container { is_set, .. } => {
            graph.each_element(node, Name::ITEM, |item| visit(item, if is_set { Access::Shared } else { access }));
            graph.each_element(node, Name::KEY, |key| visit(key, Access::Shared));
        }
        Sort::Pointer(_) => visit(graph.content(node), access),
        _ => {}
    }
}

impl Regime {
    /// What lies inside a wrapper or behind a pointer.
    pub fn enter(self, graph: &HeapGraph, layer: Layer) -> Option<Layer> {
        let (shape, memory, at) = (&graph.shapes[layer.shape], &*graph.memory, layer.place.address);
        let slot = match &shape.layout {
            Layout::Wrapper(wrapper) => wrapper.inner,
            Layout::Choice(arms) => (*arms.select(memory, at).ok()?)?,
            Layout::Enum(variants) => Slot { offset: 0, shape: *variants.select(memory, at).ok()? },
            Layout::Pointer(pointer) => {
                let pointee = pointer.read(&graph.shapes, memory, at).ok()??;
                let counts = pointer.header.counts(memory, pointee.block.address);
                counts.is_none_or(|(strong, _)| strong > 0).then_some(())?;
                let is_presumed = self == Self::Updating && typing_behind(graph, pointer, at) == Typing::Presumed;
                let access = if is_presumed { Access::Unproven } else { self.behind(shape, counts, layer.access) };
                return Some(Layer { shape: pointee.shape, place: pointee.place, access });
            }
            _ => return None,
        };
        Some(Layer { shape: slot.shape, place: layer.place.offset(slot.offset), access: self.inside(graph, layer) })
    }

    pub fn inside(self, graph: &HeapGraph, Layer { shape, place, access }: Layer) -> Access {
        let shape = &graph.shapes[shape];
        match (Sort::of(shape), access) {
            _ if self == Self::Held || access == Access::Unproven => access,
            (Sort::Scalar | Sort::Open | Sort::NonZero | Sort::Container { .. } | Sort::Pointer(_), _) => access,
            (Sort::Pin | Sort::Sealed, _) => Access::Shared,
            (Sort::Cell | Sort::RefCell | Sort::Lock, Access::Exclusive) => access,
            // Neither is `Sync`, so no other thread has them.
            (Sort::Cell, _) if self == Self::Updating => Access::Exclusive,
            (Sort::RefCell, _)
                if self == Self::Updating && lock_state(graph, shape, place) == Some(LockState::Free) =>
            {
                Access::Exclusive
            }
            _ => Access::Unproven,
        }
    }

    fn behind(self, pointer: &Shape, counts: Option<(u64, u64)>, access: Access) -> Access {
        let kind = match Sort::of(pointer) {
            _ if self == Self::Held => return access,
            Sort::Pointer(Pointer { kind, .. }) => kind,
            _ => return Access::Unproven,
        };
        match kind {
            PointerKind::Box | PointerKind::Mut => access,
            // The rule of `Rc::get_mut`.
            PointerKind::Rc | PointerKind::Arc if counts == Some((1, 0)) => access,
            PointerKind::Rc | PointerKind::Arc | PointerKind::Ref => access.min(Access::Shared),
            PointerKind::Weak | PointerKind::Raw => Access::Unproven,
        }
    }
}

fn lock_state(graph: &HeapGraph, shape: &Shape, place: Place) -> Option<LockState> {
    let Layout::Wrapper(wrapper) = &shape.layout else { return None };
    wrapper.lock?.state(&graph.memory, place.address).ok()
}
