//! Variables, in frames and in futures, whose bytes may be what a move or a drop left behind.
//!
//! Rust keeps no record of which variables were moved from, so each is only *maybe moved*: it *claims* the blocks that
//! it points at. A pass walks the heap under the last resolution of those claims, and what it finds resolves them anew.

mod assess;
mod claim;
mod copies;
mod drops;
mod examine;
mod missing;
mod moved_box;
mod read;
mod resolve;
mod seen;

pub(super) use self::assess::assess;
pub(super) use self::claim::{Resolution, Share, VariableKey};
pub(super) use self::copies::bytewise_copies;
pub(super) use self::examine::{Context, Examined};
pub(super) use self::read::{Local, read_local, read_saved};
pub(super) use self::resolve::resolve;
pub(super) use self::seen::Variables;
