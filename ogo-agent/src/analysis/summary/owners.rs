//! The tree of owners, as the graph has it and as people read it.

use std::cmp::Reverse;
use std::sync::Arc;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use super::Tally;
use crate::analysis::readable::{Context, Effect, Piece, Role, Trail};

/// The bytes that a program requested, accounted for twice.
#[derive(Clone)]
pub struct Usage {
    /// The largest first.
    pub types: Vec<Tally>,
    /// The dominator tree, with like paths as one. The first is the whole heap, and each comes before its children.
    pub owners: Vec<Owner>,
    /// Some of the values, picked without regard to what they are, each with the place of its owner.
    pub(crate) sample: Vec<(usize, NodeId)>,
    /// Whether the owners are arranged [by holder](Self::by_holder), and not by dominator.
    pub(crate) is_by_holder: bool,
}

/// The values of one type at the end of like paths.
#[derive(Clone, Debug, Default)]
pub struct Owner {
    /// Its place in [`Usage::owners`].
    pub parent: usize,
    /// Their places, the largest first.
    pub children: Vec<usize>,
    /// What it adds to its parent's full path: `main::world`, `.users`, `[*]`, `<shared Team>`.
    pub step: String,
    /// The steps by which such values hold more of their own type, which count here too: `(.left|.right)*`.
    pub loops: String,
    /// What it adds to its parent's readable path, with its loops.
    pub pieces: Vec<Piece>,
    /// The type's full name. A thread or a function that only groups variables has none.
    pub name: Arc<str>,
    /// Whether no root reaches them.
    pub is_leaked: bool,
    /// Whether its readable path is that of only one of several holders.
    pub is_shared: bool,
    /// In a [tree of holders](Usage::by_holder), its place in the tree that that was made from.
    pub source: usize,
    /// One of the values.
    pub example: Option<NodeId>,
    /// If it is the content of one `Rc` or `Arc`, its address.
    pub shared_address: Option<u64>,
    /// How many values there are.
    pub count: u64,
    /// How many elements, or bytes of text, they have.
    pub len: u64,
    /// The sum of their `ogo.size`.
    pub bytes: u64,
    /// The part of `bytes` that `shrink_to_fit` would free.
    pub unused: u64,
    /// `bytes`, with those of all owners below.
    pub retained: u64,
}

/// Where an owner of the dominator tree has gone in the tree of holders.
#[derive(Clone, Copy, Default)]
struct Moved {
    place: usize,
    context: Context,
    /// The place of the task or the future that the steps since then only poll for.
    poller: usize,
}

/// A tree of holders as it grows.
struct Regrouping {
    owners: Vec<Owner>,
    /// By parent, steps and type.
    places: FxHashMap<(usize, String, Arc<str>), usize>,
}

impl Usage {
    /// Fills in the children and the retained bytes, given each owner's parent and own bytes.
    pub(super) fn linked(mut owners: Vec<Owner>) -> Vec<Owner> {
        for index in (0..owners.len()).rev() {
            let mut children = std::mem::take(&mut owners[index].children);
            children.sort_by_key(|&child| (Reverse(owners[child].retained), &owners[child].step));
            owners[index].children = children;
            owners[index].retained += owners[index].bytes;
            let Owner { parent, retained, .. } = owners[index];
            if index > 0 {
                owners[parent].retained += retained;
                owners[parent].children.push(index);
            }
        }
        owners
    }

    /// An owner's readable path.
    pub fn display(&self, entry: usize) -> String {
        let lineage = std::iter::successors(Some(entry), |&entry| Some(self.owners[entry].parent));
        let lineage: Vec<_> = lineage.take_while(|&entry| entry != 0).collect();
        Trail::from_iter(lineage.into_iter().rev().flat_map(|entry| self.owners[entry].pieces.clone())).pattern()
    }

    /// The same bytes, in a tree that starts where readable paths do: a task stands at the top, and not under its
    /// runtime. Only [`Owner::pieces`] spell its paths.
    pub fn by_holder(&self) -> Self {
        self.regrouped().0
    }

    /// Also gives the place in the new tree of each owner of this one.
    pub(crate) fn regrouped(&self) -> (Self, Vec<usize>) {
        let mut tree = Regrouping { owners: vec![Owner::default()], places: FxHashMap::default() };
        let mut moves = vec![Moved::default()];
        for (source, owner) in self.owners.iter().enumerate().skip(1) {
            moves.push(tree.add(owner, source, moves[owner.parent]));
        }
        let sample = self.sample.iter().map(|&(entry, node)| (moves[entry].place, node)).collect();
        let places = moves.iter().map(|moved| moved.place).collect();
        (Self { types: self.types.clone(), owners: Self::linked(tree.owners), sample, is_by_holder: true }, places)
    }
}

impl Regrouping {
    fn add(&mut self, owner: &Owner, source: usize, mut at: Moved) -> Moved {
        let (mut steps, mut is_part_of_poller) = (Vec::new(), false);
        for piece in &owner.pieces {
            let is_future = piece.role == Role::Function;
            match at.context.advance(piece.role) {
                // A thread, a task or a function is one owner of all its variables.
                Effect::Replaces if !matches!(piece.role, Role::Start | Role::LibraryStart) => {
                    let role = if is_future { Role::Scope } else { piece.role };
                    at.place = self.place(0, vec![Piece { role, ..piece.clone() }], "".into());
                    (at.poller, steps, is_part_of_poller) = (at.place, Vec::new(), true);
                }
                Effect::Replaces => (at.place, steps, is_part_of_poller) = (0, vec![piece.clone()], false),
                Effect::Unwraps => (at.place, steps, is_part_of_poller) = (at.poller, Vec::new(), true),
                Effect::Extends if is_future => {}
                Effect::Extends if piece.role == Role::Loop && is_part_of_poller => {}
                Effect::Extends => {
                    steps.push(piece.clone());
                    is_part_of_poller = false;
                }
            }
        }
        // A combinator that is awaited has no step, and its fields are those of the future that awaits it.
        is_part_of_poller |= steps.is_empty() && at.place == at.poller && at.place != 0;
        if !is_part_of_poller {
            at.place = self.place(at.place, steps, owner.name.clone());
        }
        if owner.pieces.iter().any(|piece| piece.role == Role::Function) {
            at.poller = at.place;
        }
        let merged = &mut self.owners[at.place];
        (merged.bytes, merged.unused) = (merged.bytes + owner.bytes, merged.unused + owner.unused);
        if !is_part_of_poller || owner.pieces.iter().any(|piece| piece.role == Role::Task) {
            (merged.count, merged.len) = (merged.count + owner.count, merged.len + owner.len);
            (merged.is_leaked, merged.is_shared) = (owner.is_leaked, owner.is_shared);
            merged.shared_address = owner.shared_address.filter(|_| merged.count == 1);
            if merged.example.is_none() {
                (merged.name, merged.example, merged.source) = (owner.name.clone(), owner.example, source);
            }
        }
        at
    }

    fn place(&mut self, parent: usize, pieces: Vec<Piece>, name: Arc<str>) -> usize {
        *self.places.entry((parent, Piece::key(&pieces), name)).or_insert_with_key(|(_, step, _)| {
            self.owners.push(Owner { parent, step: step.clone(), pieces, ..Owner::default() });
            self.owners.len() - 1
        })
    }
}
