//! Finding nodes by the value of a property.

use crate::error::Result;
use crate::exec::Runtime;
use crate::exec::key_table::hash;
use crate::exec::scan::Candidates;
use crate::graph::{Entity, KeyId, LabelId};
use crate::value::{NodeId, Value};

/// Sorted runs of entries, each half a hash and half a node. Values that share a hash are found together.
pub(super) struct Index(Vec<Vec<u64>>);

fn prefix(value: &Value) -> u64 {
    let hash = hash(std::slice::from_ref(value));
    (hash ^ hash << 32) & !u64::from(u32::MAX)
}

impl Index {
    pub fn build(runtime: &Runtime<'_>, label: Option<LabelId>, key: KeyId) -> Result<Self> {
        let graph = runtime.graph;
        let labelled = label.map(|label| graph.nodes_with_label(label));
        let nodes = labelled.as_deref().map_or(Candidates::Ids(graph.node_bound() as usize), Candidates::Labelled);
        runtime.make_room(nodes.len() * size_of::<u64>())?;
        let add = |run: &mut Vec<u64>, batch: std::ops::Range<usize>| {
            let batch = batch.map(|position| nodes.get(position as u32));
            for node in batch.filter(|node| label.is_some() || graph.contains(Entity::Node(*node))) {
                let value = runtime.context().property(Entity::Node(node), key)?;
                run.extend((!value.is_null()).then(|| prefix(&value) | u64::from(node.0)));
            }
            Ok(true)
        };
        Ok(Self(runtime.build_parts(nodes.len(), add, |run| run.sort_unstable())?.unwrap_or_default()))
    }

    pub fn find(&self, value: &Value, out: &mut Vec<NodeId>) {
        let prefix = prefix(value);
        for run in &self.0 {
            let entries = run[run.partition_point(|entry| *entry < prefix)..].iter();
            out.extend(entries.take_while(|entry| **entry >> 32 == prefix >> 32).map(|entry| NodeId(*entry as u32)));
        }
    }
}
