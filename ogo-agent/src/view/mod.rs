//! The target as every step that reads values sees it, and checks of whether bytes could be a value.

mod heap;
mod verify;

pub(crate) use self::heap::HeapView;
pub(crate) use self::verify::{Holder, MAX_COUNT, Rivals, STRONG_EVIDENCE, Verifier};
