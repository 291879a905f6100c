//! A maybe-moved variable's claim on a block, and what has been decided about such claims.

use ogo_query::NodeId;
use rustc_hash::FxHashSet;

use crate::shape::{Buffer, Name, Place, ShapeId};

/// Names a variable from one pass to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::walk) enum VariableKey {
    Local(NodeId),
    /// A variable in a future, by its address and its name.
    Saved(u64, Name),
}

impl VariableKey {
    pub fn local(self) -> Option<NodeId> {
        if let Self::Local(node) = self { Some(node) } else { None }
    }
}

/// A pointer or a collection in a variable, which leads to a live block.
#[derive(Clone, Copy)]
pub(in crate::walk) struct Claim {
    /// The pointer or collection itself.
    pub holder: ShapeId,
    pub slot: Place,
    pub request: Buffer,
    pub share: Share,
    /// How many holders of this kind the block says that it has.
    pub room: u64,
    /// What it takes the block for.
    pub content: ShapeId,
    pub nesting: Nesting,
    pub source: Source,
    /// Its frame would not drop it. The value may have moved to where no variable is, so the claim can still win.
    pub is_disowned: bool,
}

/// How many values of the variable lie around a claim.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::walk) struct Nesting {
    pub all: u32,
    /// A value is put into a struct that exists already. It is taken out of a variant, a tuple or a closure as often.
    pub structs: u32,
}

impl Nesting {
    pub fn inside(self, is_struct: bool) -> Self {
        Self { all: self.all + 1, structs: self.structs + u32::from(is_struct) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::walk) enum Share {
    Sole,
    Strong,
    Weak,
}

/// Where a claim comes from, the least credible first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::walk) enum Source {
    /// The environment of a closure whose frame has taken its captures.
    RunningClosure,
    Local,
    /// What an `async` block captured. It uses that in place, so the local that it came from is the older copy.
    Argument,
    /// A variable of a suspended future.
    Saved,
}

#[derive(Default)]
pub(in crate::walk) struct Resolution {
    /// By variable and the address of the claim.
    pub(super) lost: FxHashSet<(VariableKey, u64)>,
    /// The variables that won or lost against an equal.
    pub tied: FxHashSet<VariableKey>,
    /// The variables all of whose values were moved away, and that only stand in for holders that are not known.
    pub stand_ins: Vec<NodeId>,
}

impl Resolution {
    pub fn is_lost(&self, variable: VariableKey, slot: u64) -> bool {
        self.lost.contains(&(variable, slot))
    }
}
