//! The part of ogo-agent's interface that the commands are written against, until that crate has it.

use ogo_agent::Heap;
use ogo_query::NodeId;

pub(crate) trait Pending: Sized {
    fn path_from_root(&self, _: NodeId) -> Option<String> {
        None
    }
}
impl Pending for Heap {}

pub(crate) trait Parameters {
    fn parameters(&self) -> std::iter::Empty<&str> {
        std::iter::empty()
    }
}
impl Parameters for ogo_query::Statement {}
