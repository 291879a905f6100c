//! When finding nothing proves nothing.

use ogo_query::NodeId;
use rustc_hash::FxHashSet;

use super::Heap;
use crate::analysis::summary::Leak;
use crate::error::Result;
use crate::graph::{Flags, GapKind, REDACTION_WARNING};

#[doc(hidden)]
impl Heap {
    /// Why the nodes with these labels may not be just the program's values of those types.
    pub fn doubts(&self, labels: &[&str]) -> Vec<String> {
        let (facts, mut seen) = (&self.graph().facts, FxHashSet::default());
        let of_labels = labels.iter().flat_map(|label| self.analysis.doubts(label));
        let redacted = facts.is_redacted.then(|| REDACTION_WARNING.into());
        facts
            .missing
            .iter()
            .cloned()
            .chain(of_labels)
            .chain(redacted)
            .filter(|doubt| seen.insert(doubt.clone()))
            .collect()
    }

    /// What no root is seen to reach, though something that ogo cannot read may. [`leaks`](Self::leaks) leaves it out.
    pub fn unproved_leaks(&self) -> Result<Vec<Leak>> {
        self.analysis.unproved_leaks()
    }

    /// Why there may be leaks that [`leaks`](Self::leaks) does not find.
    pub fn leak_doubts(&self) -> Vec<String> {
        let facts = &self.graph().facts;
        let unknown = facts.coverage.is_none().then(|| {
            let gap = facts.gaps.iter().find(|gap| gap.kind == GapKind::UnknownAllocator);
            gap.map_or("the live blocks are unknown".into(), |gap| gap.reason.clone())
        });
        let unproved = self.analysis.possible_holders().into_iter();
        let unproved = unproved.map(|holder| format!("some blocks look leaked, but {holder} may hold them"));
        facts.missing.iter().cloned().chain(unknown).chain(unproved).collect()
    }

    /// Whether a node has its type by inference. One that a statement created has not.
    pub fn is_inferred(&self, node: NodeId) -> bool {
        node.0 < self.graph().nodes.len() && self.graph().nodes.has(node, Flags::INFERRED)
    }

    /// Whether memory or roots are missing, so that what looks leaked may have a holder.
    pub fn is_partial(&self) -> bool {
        !self.graph().facts.missing.is_empty()
    }
}
