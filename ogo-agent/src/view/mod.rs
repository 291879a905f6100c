//! The target as every step that reads values sees it, and checks of whether bytes could be a value.

#[cfg(test)]
pub(crate) mod synthetic;
mod verify;

pub(crate) use self::verify::{Holder, MAX_COUNT, Rivals, STRONG_EVIDENCE, Verifier};
pub(crate) use self::heap::HeapView;

mod heap;
