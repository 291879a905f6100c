//! Warning of a product of two large sets before a statement runs, by trying whether the sets are large.

use super::pipeline::{Input, Start};
use super::{Consumer, Flow, Frame, Runtime, Stop};
use crate::graph::schema::Warning;
use crate::plan::ops::{Op, OpKind, Source};
use crate::plan::products::{LARGE, Product};
use crate::program::Slot;

/// How many nodes of a scan are tried. Their rows stand for those of all its nodes.
const SAMPLE: usize = 4 * LARGE;
/// How many rows of what two sets depend on are tried.
const OWNERS: usize = 4;
/// The rows that all operators may give while a set is tried, so that a rare match does not make trying it slow.
const PATIENCE: usize = 64 * LARGE;

impl Runtime<'_> {
    pub fn product_warning(&self) -> Option<Warning> {
        let product = self.session.plan.products.iter().find(|product| self.is_large(product))?;
        let [outer, inner] = product.slots.map(|slot| self.describe(slot));
        Some(Warning::advisory(format!(
            "this pairs each of many {outer} with each of many {inner}, which takes time in proportion to their \
             product; join them by a relationship, or by an equality such as `a.key = b.key`"
        )))
    }

    fn describe(&self, slot: Slot) -> String {
        let program = self.session.program;
        match (program.slot_names.get(&slot), program.likely_labels.get(&slot)) {
            (Some(name), _) => format!("`{name}`"),
            (None, Some(label)) => format!("`(:{})`", program.labels.text(*label)),
            (None, None) => "nodes".into(),
        }
    }

    fn is_large(&self, product: &Product) -> bool {
        let (mut owners, mut is_large, mut patience) = (0, false, PATIENCE);
        let frame = &mut Frame::new(self.session.program);
        // An error is the statement's own to report.
        let _ = self.try_ops(&self.ops_by_id(&product.shared), Start::Once, &mut patience, frame, &mut |frame| {
            is_large = product.sets.iter().rev().all(|set| self.has_many_rows(&self.ops_by_id(set), frame));
            owners += 1;
            if is_large || owners == OWNERS { Err(Stop::Enough) } else { Ok(()) }
        });
        is_large
    }

    fn has_many_rows(&self, ops: &[&Op], frame: &mut Frame) -> bool {
        let statistics = &self.session.plan.statistics;
        let parts = match ops.first().map(|op| &op.kind) {
            Some(OpKind::Scan(scan)) if matches!(scan.source, Source::All) => {
                scan.label.map_or(statistics.nodes, |label| statistics.label_counts[label]).div_ceil(SAMPLE).max(1)
            }
            _ => 1,
        };
        let (mut rows, mut patience) = (0, PATIENCE);
        // A condition such as `id < 10` holds at one end, so the sample is from the middle.
        let _ = self.try_ops(ops, Start::Part(parts / 2, parts), &mut patience, frame, &mut |frame| {
            rows += frame.weight as usize * parts;
            if rows >= LARGE { Err(Stop::Enough) } else { Ok(()) }
        });
        rows >= LARGE
    }

    fn try_ops(
        &self,
        ops: &[&Op],
        start: Start<'_>,
        patience: &mut usize,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Flow {
        let Some((op, later)) = ops.split_first() else { return consume(frame) };
        self.produce(Input { ops: std::slice::from_ref(op), start }, frame, &mut |frame| {
            *patience = patience.checked_sub(1).ok_or(Stop::Enough)?;
            self.try_ops(later, Start::Once, patience, frame, consume)
        })
    }

    fn ops_by_id(&self, ids: &[usize]) -> Vec<&Op> {
        fn find(ops: &[Op], id: usize) -> Option<&Op> {
            ops.iter().find_map(|op| match &op.kind {
                _ if op.id == id => Some(op),
                OpKind::Subquery { branches, .. } => branches.iter().find_map(|branch| find(branch, id)),
                _ => None,
            })
        }
        let plan = self.session.plan;
        ids.iter()
            .filter_map(|id| [&plan.ops].into_iter().chain(&plan.subqueries).find_map(|ops| find(ops, *id)))
            .collect()
    }
}
