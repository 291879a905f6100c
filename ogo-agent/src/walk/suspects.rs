//! Variables, in frames and in futures, whose bytes may be what a move or a drop left behind.

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::drops::NeedsDrop;
use super::examine::{Cursor, Tally};
use super::gaps::Site;
use super::pass::{Origin, Pass};
use super::settle::{Claim, Depth, Tier};
use crate::graph::{Position, State};
use crate::roots::Holdings;
use crate::shape::{Fault, Field, Name, Place, ShapeId, Standing};

pub(super) type SuspectId = u32;

/// Names a suspect from one pass to the next.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum SuspectKey {
    Local(NodeId),
    /// A variable in a future, by its address and its name.
    Saved(u64, Name),
}

pub(super) struct Suspect {
    pub key: SuspectKey,
    /// One of its pointers leads to no fitting block, so some of it is certainly gone.
    pub has_dead_claim: bool,
}

#[derive(Default)]
pub(super) struct Suspects {
    pub all: Vec<Suspect>,
    pub claims: Vec<Claim>,
    /// The locals that claim no block, each with whether its frame seems to have given it up.
    pub heapless: Vec<(NodeId, bool)>,
    /// The addresses of the blocks of `Box`es that have outlasted their content.
    pub husks: FxHashSet<u64>,
    /// The heapless locals whose bytes are no valid value, with their shapes.
    pub garbled: Vec<(NodeId, ShapeId)>,
    /// The parts that are no values, by shape and address.
    pub voids: FxHashSet<(SuspectId, ShapeId, u64)>,
    holding: FxHashMap<NodeId, SuspectId>,
}

impl Suspects {
    pub fn is_void(&self, suspect: SuspectId, shape: ShapeId, address: u64) -> bool {
        self.voids.contains(&(suspect, shape, address))
    }

    /// The suspect in whose own bytes a node lies.
    pub fn holding(&self, node: NodeId) -> Option<SuspectId> {
        self.holding.get(&node).copied()
    }

    pub fn set_holding(&mut self, node: NodeId, suspect: SuspectId) {
        self.holding.insert(node, suspect);
    }

    fn add(&mut self, key: SuspectKey) -> SuspectId {
        self.all.push(Suspect { key, has_dead_claim: false });
        self.all.len() as SuspectId - 1
    }
}

impl Pass<'_> {
    pub(super) fn expand_variable(&mut self, node: NodeId) {
        let Some(variable) = self.plan.variables.get(node.0 as usize) else { return };
        let shape = &self.shapes[variable.shape];
        if variable.hides_something {
            self.gaps.add("optimised-out variable", Site::Variable(node));
        }
        let Some(address) = variable.address else { return };
        let place = Place { address, len: variable.len };
        let mut origin =
            Origin { holder: node, name: Name::VALUE, position: Position::Field(0), suspect: None, is_loose: true };
        let Some(size) = shape.size_with(place.len).ok().filter(|&size| self.memory.bytes(address, size).is_some())
        else {
            return self.reject(origin, Fault::Unreadable, ShapeId::BLOCK, address);
        };
        if variable.is_alias || variable.kind == ShapeId::ROOT && self.blocks.is_some() {
            return self.defer_alias(origin, variable.shape, place);
        }
        if variable.kind == ShapeId::LOCAL {
            let suspect = self.suspects.add(SuspectKey::Local(node));
            let tally = self.examine(
                Cursor {
                    suspect,
                    missing: &variable.missing,
                    owned: variable.owned.as_ref(),
                    depth: Depth::default(),
                    tier: Tier::Local,
                },
                variable.shape,
                place,
            );
            if !variable.missing.is_empty() {
                self.leave_untyped(node, Name::GUESS, address, size);
            }
            // Code that will drop a value keeps its pointers, so the scalars that outlast those are of a moved value.
            let is_missing = self.is_missing(&variable.missing, variable.shape, place)
                || tally == Tally::default() && self.misses_an_owner(&variable.missing, variable.shape, place);
            let is_disowned =
                tally == Tally::default() && variable.owned.as_ref().is_some_and(|it| it.parts.is_empty());
            let undropped = if is_disowned { self.needs_drop(variable.shape, place) } else { NeedsDrop::No };
            let is_garbled =
                tally == Tally::default() && variable.missing.is_empty() && !self.is_plausible(variable.shape, place);
            let is_gone = undropped == NeedsDrop::Yes || is_garbled && variable.may_be_unset;
            if is_missing || is_gone || self.suspects.is_void(suspect, variable.shape, address) {
                self.extents.add_variable(address, size, false);
                return self.empty_variable(node, if is_missing { State::OptimizedOut } else { State::Stale });
            } else if tally == Tally::default() {
                self.suspects.heapless.push((node, undropped == NeedsDrop::InPrinciple));
                // Damaged, or not initialised yet.
                if is_garbled {
                    self.mark_unknown(node);
                    self.suspects.garbled.push((node, variable.shape));
                }
            }
            origin.suspect = Some(suspect);
        }
        self.extents.add_variable(address, size, true);
        self.follow(origin, variable.shape, place);
    }

    pub(super) fn mark_unknown(&mut self, node: NodeId) {
        if let Some(record) = self.variable_mut(node) {
            record.state = State::Unknown;
        }
    }

    pub(super) fn empty_variable(&mut self, node: NodeId, state: State) {
        if let Some(record) = self.variable_mut(node) {
            (record.state, record.value) = (state, None);
        }
    }

    /// Whether some frame is polling this future.
    pub(super) fn is_running(&self, state: ShapeId, place: Place) -> bool {
        let polled_here = |(&future, frames): (&ShapeId, &Vec<super::plan::Running>)| {
            frames.iter().any(|frame| frame.address == Some(place.address))
                && self.shapes[future].name == self.shapes[state].name
        };
        self.plan.running.iter().any(polled_here)
    }

    /// A future that has been polled is pinned, so it was not moved from. Each of its variables may have been.
    pub(super) fn expand_future(&mut self, origin: Origin, state: ShapeId, place: Place) {
        let fields = self.shapes[state].fields();
        let holdings = self.shapes.program().zip(self.shapes.type_of(state));
        let holdings = holdings.and_then(|(program, ty)| Holdings::of_future(program, self.memory, ty, place.address));
        // The latest variable is the first field, and the later a suspect is added the likelier it is.
        let mut suspects = vec![None; fields.len()];
        for (field, suspect) in
            fields.iter().zip(&mut suspects).rev().filter(|(field, _)| field.standing != Standing::Firm)
        {
            *suspect = self.examine_saved(field, place.offset(field.slot.offset), holdings.as_ref());
        }
        for ((number, field), suspect) in (0..).zip(fields).zip(suspects) {
            let is_loose = origin.is_loose || suspect.is_some();
            let origin = Origin { name: field.name, position: Position::Field(number), suspect, is_loose, ..origin };
            self.follow(origin, field.slot.shape, place.offset(field.slot.offset));
        }
    }

    /// Makes a suspect of a future's variable, unless nothing could speak against it.
    fn examine_saved(&mut self, field: &Field, place: Place, holdings: Option<&Holdings>) -> Option<SuspectId> {
        let (shape, address) = (field.slot.shape, place.address);
        let owned = holdings.and_then(|it| it.within(address..address.saturating_add(self.shapes[shape].size)));
        (owned.is_some() || self.shapes[shape].traits.points).then_some(())?;
        let suspect = self.suspects.add(SuspectKey::Saved(address, field.name));
        let tier = if field.standing == Standing::Argument { Tier::Argument } else { Tier::Saved };
        let cursor = Cursor { suspect, missing: &[], owned: owned.as_ref(), depth: Depth::default(), tier };
        let is_disowned =
            self.examine(cursor, shape, place) == Tally::default() && owned.is_some_and(|it| it.parts.is_empty());
        // A future has a field for each temporary, so nothing has to stand in for one.
        if is_disowned && self.needs_drop(shape, place) == NeedsDrop::Yes {
            self.suspects.voids.insert((suspect, shape, address));
        }
        Some(suspect)
    }
}
