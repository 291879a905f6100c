//! Text to a syntax tree.

pub(crate) mod script;
