//! The graph while it is being made. Nodes are read in the order of their ids, so the list of nodes is the queue and
//! each row of edges is written once.

mod block_owners;
mod classes;
mod content;
mod gaps;
mod graph;
mod notes;
mod ownership;

pub(super) use self::block_owners::BlockOwners;
pub(super) use self::classes::{ClassCache, Classes, class_of};
pub(super) use self::content::Content;
pub(super) use self::gaps::Site;
pub(super) use self::graph::{Builder, Claim, NullParts};
pub(super) use self::notes::{Origin, Untyped};
pub(super) use self::ownership::Hold;
