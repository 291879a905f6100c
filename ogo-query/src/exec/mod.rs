//! Running plans.

/// Columns and indexes that the engine has built over one graph.
///
/// Keep one beside the graph and pass it in [`Options`](crate::Options). Updating statements empty it.
#[derive(Default)]
pub struct Cache {}

impl Cache {
    /// Forgets everything. Call it when the graph changes other than by a statement that was given this cache.
    pub fn clear(&self) {}
}
