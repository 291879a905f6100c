//! References and raw pointers. They are followed after owners: a reference to an element that its `Vec` has already
//! popped is dangling, and makes no node.

mod locate;
mod queue;
mod resolve;
#[cfg(test)]
mod tests;

pub(super) use self::queue::{Borrowed, References};
pub(super) use self::resolve::header_filling;
