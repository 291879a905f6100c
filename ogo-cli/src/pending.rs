//! The part of ogo-agent's interface that the commands are written against, until that crate has it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use ogo_query::graph::*;
use ogo_query::{NodeId, RelationshipId, Value};

use crate::error::{Error, Result};

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) roots: Vec<String>,
    pub(crate) root_types: Vec<String>,
    pub(crate) skip_types: Vec<String>,
    pub(crate) depth: Option<u32>,
    pub(crate) reachable_only: bool,
    pub(crate) config: Option<PathBuf>,
    pub(crate) progress: Option<Arc<dyn Fn(&str, u64, u64) + Send + Sync>>,
}
pub(crate) struct Stats {
    pub(crate) pause: Duration,
    pub(crate) walk: Duration,
}
pub(crate) struct Coverage {
    pub(crate) live_bytes: u64,
    pub(crate) typed_bytes: u64,
}
pub(crate) enum Heap {}

impl Heap {
    pub(crate) fn capture(_: &Source, _: &Options) -> Result<Self> {
        Err(Error::source("this build cannot read heaps"))
    }
    pub(crate) fn open(_: &Path) -> Result<Self> {
        Err(Error::source("this build cannot read heaps"))
    }
    pub(crate) fn save(&self, _: &Path) -> Result<()> {
        match *self {}
    }
    pub(crate) fn bounded(&self, _: &Options) -> Result<Self> {
        match *self {}
    }
    pub(crate) fn stats(&self) -> Stats {
        match *self {}
    }
    pub(crate) fn outcome(&self) -> Option<Outcome> {
        match *self {}
    }
    pub(crate) fn coverage(&self) -> Option<Coverage> {
        match *self {}
    }
    pub(crate) fn warnings(&self) -> &[String] {
        match *self {}
    }
    pub(crate) fn doubts(&self, _: &[&str]) -> Vec<String> {
        match *self {}
    }
    pub(crate) fn vocabulary(&self) -> Vec<(String, Vec<String>)> {
        match *self {}
    }
    pub(crate) fn path_from_root(&self, _: NodeId) -> Option<String> {
        match *self {}
    }
    pub(crate) fn value_at(&self, _: u64, _: &str) -> Option<Value> {
        match *self {}
    }
    pub(crate) fn node_at(&self, _: u64, _: &str) -> Option<NodeId> {
        match *self {}
    }
}

impl Graph for Heap {
    fn node_bound(&self) -> u32 {
        match *self {}
    }
    fn relationship_bound(&self) -> u32 {
        match *self {}
    }
    fn label_id(&self, _: &str) -> Option<LabelId> {
        match *self {}
    }
    fn type_id(&self, _: &str) -> Option<TypeId> {
        match *self {}
    }
    fn key_id(&self, _: &str) -> Option<KeyId> {
        match *self {}
    }
    fn has_label(&self, _: NodeId, _: LabelId) -> bool {
        match *self {}
    }
    fn label_count(&self, _: LabelId) -> usize {
        match *self {}
    }
    fn nodes_with_label(&self, _: LabelId) -> std::borrow::Cow<'_, [NodeId]> {
        match *self {}
    }
    fn labels(&self, _: NodeId) -> Vec<Arc<str>> {
        match *self {}
    }
    fn hops(&self, _: NodeId, _: Direction, _: &[TypeId], _: &mut Vec<Hop>) {
        match *self {}
    }
    fn ends(&self, _: RelationshipId) -> (NodeId, NodeId) {
        match *self {}
    }
    fn type_name(&self, _: RelationshipId) -> Arc<str> {
        match *self {}
    }
    fn property(&self, _: Entity, _: KeyId) -> Value {
        match *self {}
    }
    fn properties(&self, _: Entity) -> Properties {
        match *self {}
    }
}

pub(crate) use ogo_agent::{DebuggerThread, Outcome, Source};
pub(crate) trait Parameters {
    fn parameters(&self) -> std::iter::Empty<&str> {
        std::iter::empty()
    }
}
impl Parameters for ogo_query::Statement {}
