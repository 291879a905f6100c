//! When finding nothing proves nothing.

use rustc_hash::FxHashSet;

use super::Heap;
use crate::graph::{GapKind, Hidden, REDACTION_WARNING, matches_label};
use crate::shape::{Layout, ShapeId};

#[doc(hidden)]
impl Heap {
    /// Why values with these labels may exist that are no nodes.
    pub fn doubts(&self, labels: &[&str]) -> Vec<String> {
        let facts = &self.graph().facts;
        let hiding = |hidden: &Hidden| {
            let label = labels.iter().find(|label| self.may_hide(hidden, label))?;
            Some(format!("`{}` is optimised out, and may hide values of `{label}`", hidden.path))
        };
        let named = |shapes: &[ShapeId]| -> Vec<_> {
            let is_named =
                |label: &&&str| shapes.iter().any(|&shape| matches_label(label, &self.graph().shapes, shape));
            labels.iter().filter(is_named).collect()
        };
        let cut = named(&facts.left_out)
            .into_iter()
            .map(|label| format!("--depth or --skip-type left out values of `{label}`"));
        let untyped = named(&facts.untyped_candidates)
            .into_iter()
            .map(|label| format!("blocks without a type may be values of `{label}`"));
        let mut seen = FxHashSet::default();
        facts
            .missing
            .iter()
            .cloned()
            .chain(facts.hidden.iter().filter_map(hiding))
            .chain(cut)
            .chain(untyped)
            .chain(facts.is_redacted.then(|| REDACTION_WARNING.into()))
            .filter(|doubt| seen.insert(doubt.clone()))
            .collect()
    }

    /// Why there may be leaks that [`leaks`](Self::leaks) does not find.
    pub fn leak_doubts(&self) -> Vec<String> {
        let facts = &self.graph().facts;
        let unknown = facts.coverage.is_none().then(|| {
            let gap = facts.gaps.iter().find(|gap| gap.kind == GapKind::UnknownAllocator);
            gap.map_or("the live blocks are unknown".into(), |gap| gap.reason.clone())
        });
        facts.missing.iter().cloned().chain(unknown).collect()
    }

    /// Whether memory or roots are missing, so that what looks leaked may have a holder.
    pub fn is_partial(&self) -> bool {
        !self.graph().facts.missing.is_empty()
    }

    /// What a borrow points at has an owner elsewhere, so only owned values count.
    fn may_hide(&self, hidden: &Hidden, label: &str) -> bool {
        let shapes = &self.graph().shapes;
        // std's own frames hold the closures that start `main` and each thread, whose captures are in later frames.
        let is_in_std =
            ["std::", "core::", "alloc::"].iter().any(|prefix| hidden.path.trim_start_matches('<').starts_with(prefix));
        let (mut pending, mut seen) = (vec![hidden.shape], FxHashSet::default());
        while let Some(id) = pending.pop() {
            let shape = &shapes[id];
            if !seen.insert(id) {
                continue;
            } else if matches_label(label, shapes, id) && !shape.is_zero_sized() {
                return true;
            }
            match &shape.layout {
                Layout::Pointer(pointer) if !pointer.kind.owns() => {}
                Layout::Pointer(pointer) if pointer.metadata.is_dynamic() && !is_in_std => {
                    return true;
                }
                Layout::Record(record) if is_in_std && record.kind == crate::shape::RecordKind::Closure => {}
                _ => pending.extend(shape.parts()),
            }
        }
        false
    }
}
