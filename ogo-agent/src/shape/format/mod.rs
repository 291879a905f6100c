//! Shapes as a snapshot spells them.

mod storage;
mod values;
