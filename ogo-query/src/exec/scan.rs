//! Binding a node from nothing, a batch at a time.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;

use super::eval::unexpected;
use super::parallel::part_of;
use super::pipeline::{Input, Start};
use super::{Consumer, Flow, Frame, Runtime};
use crate::error::Result;
use crate::graph::{Entity, LabelId};
use crate::plan::ops::{Identity, Scan, Source, Test, TestKind};
use crate::program::expr::Expr;
use crate::value::{NodeId, Types, Value};

const BATCH: usize = 1024;
const SMALLEST_BATCH: usize = 16;

/// The nodes that a scan starts from.
#[derive(Clone, Copy)]
pub(super) enum Candidates<'a> {
    /// Every id below a bound, of which some may be deleted.
    Ids(usize),
    /// All the nodes of the scan's label, in the order of its columns.
    Labelled(&'a [NodeId]),
    Chosen(&'a [NodeId]),
}

impl Candidates<'_> {
    pub fn len(self) -> usize {
        match self {
            Self::Ids(bound) => bound,
            Self::Labelled(nodes) | Self::Chosen(nodes) => nodes.len(),
        }
    }

    #[inline]
    pub fn get(self, position: u32) -> NodeId {
        match self {
            Self::Ids(_) => NodeId(position),
            Self::Labelled(nodes) | Self::Chosen(nodes) => nodes[position as usize],
        }
    }
}

/// Splits a range into batches, which start small in case only the first few rows are wanted.
fn batches(range: Range<usize>) -> impl Iterator<Item = Range<u32>> {
    let (mut start, mut size) = (range.start, SMALLEST_BATCH / 2);
    std::iter::from_fn(move || {
        size = BATCH.min(size * 2);
        let batch = start as u32..range.end.min(start + size) as u32;
        start += size;
        (!batch.is_empty() && start - size < range.end).then_some(batch)
    })
}

impl Runtime<'_> {
    pub(super) fn scan(&self, scan: &Scan, input: Input<'_>, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let label = match scan.label.map(|label| self.session.bindings.labels[label]) {
            Some(None) => return self.produce(input, frame, &mut |_| Ok(())),
            label => label.flatten(),
        };
        let (part, parts) = match input {
            Input { ops: [], start: Start::Part(part, parts) } => (part, parts),
            _ => (0, 1),
        };
        let (labelled, mut positions) = (OnceCell::<Cow<'_, [NodeId]>>::new(), Vec::new());
        self.produce(input, frame, &mut |frame| {
            if scan.is_just_a_count() && self.session.deleted.nodes.is_empty() {
                let count = label.map_or_else(|| self.graph.node_count(), |label| self.graph.label_count(label));
                return weighted(count, frame, consume);
            }
            let chosen = self.choose(&scan.source, label, frame)?;
            let candidates = match (&chosen, label) {
                (Some(chosen), _) => Candidates::Chosen(chosen),
                (None, Some(label)) => {
                    Candidates::Labelled(labelled.get_or_init(|| self.graph.nodes_with_label(label)))
                }
                (None, None) => Candidates::Ids(self.graph.node_bound() as usize),
            };
            let mut count = 0;
            for batch in batches(part_of(candidates.len(), part, parts)) {
                self.select(scan, candidates, batch, &mut positions, frame)?;
                count += positions.len();
                for position in if scan.count_only { &[][..] } else { &positions } {
                    self.tick(frame)?;
                    frame.row[scan.slot] = Value::Node(candidates.get(*position));
                    consume(frame)?;
                }
            }
            if scan.count_only { weighted(count, frame, consume) } else { Ok(()) }
        })
    }

    /// Leaves in `positions` those of a batch that pass the scan's tests.
    fn select(
        &self,
        scan: &Scan,
        candidates: Candidates<'_>,
        batch: Range<u32>,
        positions: &mut Vec<u32>,
        frame: &mut Frame,
    ) -> Result<()> {
        if batch.len() == BATCH { self.session.budget.check_time() } else { self.tick(frame) }?;
        frame.count_reads(batch.len());
        positions.clear();
        positions.extend(batch);
        if matches!(candidates, Candidates::Ids(bound) if bound != self.graph.node_count()) {
            positions.retain(|id| self.graph.contains(Entity::Node(NodeId(*id))));
        }
        // A node that waits for its relationships to be deleted is still in the graph.
        if !self.session.deleted.nodes.is_empty() {
            positions.retain(|position| !self.session.deleted.contains(Entity::Node(candidates.get(*position))));
        }
        for test in &scan.tests {
            let value = self.operand(&test.value, frame)?;
            let mut outcome = Ok(());
            let mut one_by_one = |position| {
                let property = self.node_property(candidates.get(position), test.key, test.column);
                let holds = property.and_then(|property| match test.kind {
                    TestKind::Compare(how) => self.comparison(how, &property, &value, &test.value.span),
                    TestKind::Text(how) => Ok(how.apply(&property, &value)),
                });
                holds.map_err(|error| outcome = Err(error)) == Ok(Some(true))
            };
            match self.aligned_column(scan, test, candidates).and_then(|column| self.column(column, positions.len())) {
                Some(column) => column.retain(positions, test.kind, &value, one_by_one),
                None if self.retain_integers(test, &value, candidates, positions).is_some() => {}
                None => positions.retain(|position| one_by_one(*position)),
            }
            outcome?;
        }
        Ok(())
    }

    /// Applies a comparison of integers to a batch, if the graph can give them all at once.
    fn retain_integers(
        &self,
        test: &Test,
        value: &Value,
        candidates: Candidates<'_>,
        positions: &mut Vec<u32>,
    ) -> Option<()> {
        let (TestKind::Compare(comparator), Value::Int(value)) = (test.kind, value) else { return None };
        let key = self.session.bindings.keys[test.key].filter(|_| positions.len() >= SMALLEST_BATCH)?;
        let nodes: Vec<_> = positions.iter().map(|position| candidates.get(*position)).collect();
        let mut integers = self.graph.integers(&nodes, key)?.into_iter();
        positions.retain(|_| integers.next().is_some_and(|integer| comparator.accepts(integer.cmp(value))));
        Some(())
    }

    /// A test's column, if its positions are those of the candidates.
    fn aligned_column(&self, scan: &Scan, test: &Test, candidates: Candidates<'_>) -> Option<usize> {
        let is_aligned = |column: &usize| Some(self.session.program.columns_read[*column].0) == scan.label;
        test.column.filter(is_aligned).filter(|_| matches!(candidates, Candidates::Labelled(_)))
    }

    /// The nodes with the label that a source picks, in ascending order, or `None` if all must be looked at.
    fn choose(&self, source: &Source, label: Option<LabelId>, frame: &mut Frame) -> Result<Option<Vec<NodeId>>> {
        let mut nodes = match source {
            Source::All => return Ok(None),
            Source::Seek { key, value, many, site } => {
                // The predicate is still applied to each node, and raises any error where it should.
                let Ok(value) = self.sought(value, *many, frame) else { return Ok(None) };
                let Ok(values) = alternatives(&value, *many) else { return Ok(None) };
                if values.iter().any(|value| self.may_equal_a_collection(value)) {
                    return Ok(None);
                }
                let Some(key) = self.session.bindings.keys[*key] else { return Ok(Some(Vec::new())) };
                let Some(nodes) = self.seek(label, key, values, *site) else { return Ok(None) };
                nodes
            }
            Source::Given { value: expr, by, many } => {
                let value = self.sought(expr, *many, frame)?;
                let values = alternatives(&value, *many).map_err(|error| error.at(&expr.span))?;
                self.existing(values.iter().filter_map(|value| identified(value, *by)), label)
            }
            Source::Labelled { names, any } => {
                let Some(nodes) = self.nodes_labelled(names, *any, frame) else { return Ok(None) };
                self.existing(nodes.into_iter(), label)
            }
            Source::Ends(relationship) => self.existing(self.ends(relationship, frame)?.into_iter().flatten(), label),
        };
        nodes.sort_unstable();
        nodes.dedup();
        Ok(Some(nodes))
    }

    /// The right side of `=` or, for `many`, of `IN`.
    fn sought<'e>(&'e self, expr: &'e Expr, many: bool, frame: &mut Frame) -> Result<Cow<'e, Value>> {
        let value = self.operand(expr, frame)?;
        if many { self.as_list(value, &expr.span) } else { Ok(value) }
    }

    fn ends(&self, relationship: &Expr, frame: &mut Frame) -> Result<Option<[NodeId; 2]>> {
        let Value::Relationship(relationship) = self.eval(relationship, frame)? else { return Ok(None) };
        Ok(Some(self.context().ends(relationship).into()))
    }

    fn existing(&self, nodes: impl Iterator<Item = NodeId>, label: Option<LabelId>) -> Vec<NodeId> {
        let nodes = nodes.filter(|node| self.graph.contains(Entity::Node(*node)));
        nodes.filter(|node| label.is_none_or(|label| self.graph.has_label(*node, label))).collect()
    }
}

/// The values that `= value` or `IN value` accepts.
fn alternatives(value: &Value, many: bool) -> Result<&[Value]> {
    match value {
        Value::Null => Ok(&[]),
        _ if many => value.as_list().ok_or_else(|| unexpected(Types::LIST, value)),
        _ => Ok(std::slice::from_ref(value)),
    }
}

fn identified(value: &Value, by: Identity) -> Option<NodeId> {
    match by {
        Identity::Itself => value.as_node(),
        Identity::Id => value.as_float().filter(|id| f64::from(*id as u32) == *id).map(|id| NodeId(id as u32)),
        Identity::ElementId => {
            let text = value.as_str()?;
            text.parse().ok().filter(|id: &u32| id.to_string() == text).map(NodeId)
        }
    }
}

/// Gives one row that stands for `count` rows.
pub(super) fn weighted(count: usize, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
    if count == 0 {
        return Ok(());
    }
    frame.weight = count as u64;
    let flow = consume(frame);
    frame.weight = 1;
    flow
}
