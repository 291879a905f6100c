//! The relationships, in compressed rows.

use std::ops::Range;

use ogo_query::NodeId;

use super::column::Column;
use super::packed::Packed;
use super::{EdgeKind, EdgeLabel};
use crate::shape::Name;

pub(crate) type EdgeId = u32;

/// With fewer edges, waking another thread takes longer than the work.
const WORTH_THREADS: u32 = 1 << 18;

/// A relationship that was found after its start's row was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LateEdge {
    pub start: NodeId,
    pub label: EdgeLabel,
    pub end: NodeId,
}

/// A collection's row holds its items by index, then its keys by index, then the rest.
#[derive(Debug)]
pub(crate) struct Edges {
    /// Where each node's row starts, and where the last one ends.
    pub(super) rows: Packed,
    pub(super) targets: Column<u32>,
    pub(super) labels: Packed,
    /// Pairs of an edge and its `r.index`, wherever that is not one more than the previous edge's.
    pub(super) index_runs: Column<[u32; 2]>,
}

impl Default for Edges {
    fn default() -> Self {
        let mut rows = Packed::default();
        rows.push(0);
        Self { rows, targets: Column::default(), labels: Packed::default(), index_runs: Column::default() }
    }
}

impl Edges {
    /// The target of an edge whose end is not known yet, or that is to be removed.
    pub const NOWHERE: NodeId = NodeId(u32::MAX);

    #[inline]
    pub fn len(&self) -> u32 {
        self.targets.len() as u32
    }

    /// The number of nodes whose rows are written.
    #[inline]
    pub fn row_count(&self) -> u32 {
        self.rows.len() as u32 - 1
    }

    #[inline(always)]
    pub fn of(&self, node: NodeId) -> Range<EdgeId> {
        self.rows.get(node.0 as usize) as u32..self.rows.get(node.0 as usize + 1) as u32
    }

    #[inline]
    pub fn target(&self, edge: EdgeId) -> NodeId {
        NodeId(self.targets[edge as usize])
    }

    #[inline(always)]
    pub fn label(&self, edge: EdgeId) -> EdgeLabel {
        EdgeLabel(self.labels.get(edge as usize) as u32)
    }

    #[inline(always)]
    pub fn kind(&self, edge: EdgeId) -> EdgeKind {
        self.label(edge).kind()
    }

    /// Costs a binary search.
    pub fn start(&self, edge: EdgeId) -> NodeId {
        NodeId(self.rows.partition_point(0..self.rows.len(), |first| first <= edge.into()) as u32 - 1)
    }

    /// The position of the element or key that an edge leads to.
    pub fn index(&self, edge: EdgeId) -> Option<u32> {
        self.label(edge).is_element().then_some(())?;
        let run = self.index_runs.partition_point(|&[first, _]| first <= edge).checked_sub(1)?;
        let [first, index] = self.index_runs[run];
        Some(index.wrapping_add(edge - first))
    }

    /// A collection's edges to its items, or to its keys.
    pub fn elements(&self, node: NodeId, name: Name) -> Range<EdgeId> {
        let row = self.of(node);
        let until = |last: Name| {
            let is_before = |label: EdgeLabel| label.is_element() && label.name() <= last;
            self.labels.partition_point(row.start as usize..row.end as usize, |it| is_before(EdgeLabel(it as u32)))
                as u32
        };
        if name == Name::ITEM { row.start..until(Name::ITEM) } else { until(Name::ITEM)..until(Name::KEY) }
    }

    /// The node that the element or key at `index` is, or leads to.
    pub fn element(&self, node: NodeId, name: Name, index: u32) -> Option<NodeId> {
        let mut edges = self.elements(node, name);
        while !edges.is_empty() {
            let middle = edges.start.midpoint(edges.end);
            match self.index(middle)?.cmp(&index) {
                std::cmp::Ordering::Equal => return Some(self.target(middle)),
                std::cmp::Ordering::Less => edges.start = middle + 1,
                std::cmp::Ordering::Greater => edges.end = middle,
            }
        }
        None
    }

    /// Shows the edges in `range` in order, each with its start, its label and its end. Far quicker than one by one.
    #[inline]
    pub fn each(&self, range: Range<EdgeId>, mut visit: impl FnMut(NodeId, EdgeId, EdgeLabel, NodeId)) {
        if range.is_empty() {
            return;
        }
        let (mut start, mut edge) = (self.start(range.start), range.start);
        let mut row_ends = self.rows.values(start.0 as usize + 1..self.rows.len());
        let mut row_end = row_ends.next().unwrap_or(u64::MAX);
        self.labels.each_slice(range.start as usize..range.end as usize, |labels| {
            for (&label, &end) in labels.iter().zip(&self.targets[edge as usize..]) {
                while row_end <= edge.into() {
                    (start.0, row_end) = (start.0 + 1, row_ends.next().unwrap_or(u64::MAX));
                }
                visit(start, edge, EdgeLabel(label as u32), NodeId(end));
                edge += 1;
            }
        });
    }

    /// The edges in `range` whose ends are `first` or later nodes.
    pub fn leading_past(&self, range: Range<EdgeId>, first: NodeId) -> impl Iterator<Item = EdgeId> {
        // Few do, and a test of a whole stretch without an early exit is vectorised.
        const STRETCH: usize = 256;
        let stretches =
            range.clone().step_by(STRETCH).zip(self.targets[range.start as usize..range.end as usize].chunks(STRETCH));
        let wanted = stretches.filter(move |(_, ends)| ends.iter().fold(false, |any, &end| any | (end >= first.0)));
        wanted
            .flat_map(|(start, ends)| (start..).zip(ends))
            .filter(move |(_, end)| **end >= first.0)
            .map(|(edge, _)| edge)
    }

    /// Marks `starts`, and all that they lead to by the edges that `follows` accepts. It goes past no marked node.
    pub fn mark_reached(&self, mut starts: Vec<NodeId>, is_marked: &mut [bool], follows: impl Fn(EdgeId) -> bool) {
        while let Some(node) = starts.pop() {
            if !std::mem::replace(&mut is_marked[node.0 as usize], true) {
                starts.extend(self.of(node).filter(|&edge| follows(edge)).map(|edge| self.target(edge)));
            }
        }
    }

    pub fn reserve(&mut self, nodes: usize, edges: usize) {
        self.rows.reserve_bytes(2 * nodes);
        self.targets.reserve(edges);
        self.labels.reserve_bytes(2 * edges);
    }

    /// Adds edges to the elements of a collection, from its first on.
    pub fn push_elements(&mut self, label: EdgeLabel, mut targets: impl Iterator<Item = u32>) {
        let Some(first) = targets.next() else { return };
        self.push(label, 0, NodeId(first));
        self.targets.to_mut().extend(targets);
        self.labels.push_line(label.0.into(), 0, self.targets.len() - self.labels.len());
    }

    /// Adds an edge to the row being written. `index` counts only if the label is an element's.
    #[inline(always)]
    pub fn push(&mut self, label: EdgeLabel, index: u32, target: NodeId) -> EdgeId {
        let edge = self.len();
        if label.is_element() {
            let runs = self.index_runs.to_mut();
            if runs.last().is_none_or(|&[first, start]| start.wrapping_add(edge - first) != index) {
                runs.push([edge, index]);
            }
        }
        self.targets.to_mut().push(target.0);
        self.labels.push(label.0.into());
        edge
    }

    /// Ends the row being written, and those of the next nodes, which have no edges.
    #[inline(always)]
    pub fn end_rows(&mut self, count: u32) {
        if count < 8 {
            (0..count).for_each(|_| self.end_row());
        } else {
            self.rows.push_line(self.len().into(), 0, count as usize);
        }
    }

    #[inline(always)]
    pub fn end_row(&mut self) {
        self.rows.push(self.len().into());
    }

    #[inline]
    pub fn set_target(&mut self, edge: EdgeId, target: NodeId) {
        self.targets.to_mut()[edge as usize] = target.0;
    }

    #[inline]
    pub fn redirect(&mut self, edge: EdgeId, kind: EdgeKind, target: NodeId) {
        self.set_target(edge, target);
        self.labels.set(edge as usize, self.label(edge).with_kind(kind).0.into());
    }

    /// Removes the edges that lead [`NOWHERE`](Self::NOWHERE), and appends each late edge to the row of its start.
    pub fn finish(&mut self, mut late: Vec<LateEdge>) {
        let dead: Vec<_> = self.leading_past(0..self.len(), Self::NOWHERE).collect();
        if dead.is_empty() && late.is_empty() {
            return;
        }
        late.sort_by_key(|edge| edge.start);
        let late: Vec<_> = late.into_iter().map(|edge| (self.of(edge.start).end, edge)).collect();
        self.split_runs(dead.iter().map(|edge| edge + 1).chain(late.iter().map(|&(position, _)| position)));
        self.index_runs.to_mut().retain_mut(|[first, _]| {
            let (found, inserted) = (dead.binary_search(first), late.partition_point(|(at, _)| at <= first));
            *first = *first + inserted as u32 - found.unwrap_or_else(|earlier| earlier) as u32;
            found.is_err()
        });
        let (edits, is_large) = (Edits { dead, late }, self.len() > WORTH_THREADS);
        let Self { rows, targets, labels, .. } = self;
        let mut edit_labels = || *labels = edits.labels(labels);
        let mut edit_others = || {
            edits.move_targets(targets.to_mut());
            *rows = edits.rows(rows);
        };
        if is_large {
            rayon::join(edit_labels, edit_others);
        } else {
            edit_labels();
            edit_others();
        }
    }

    /// Starts a run at each of these edges, so that what lies before them can change.
    fn split_runs(&mut self, edges: impl Iterator<Item = EdgeId>) {
        let splits = edges.filter(|&edge| edge < self.len()).filter_map(|edge| Some([edge, self.index(edge)?]));
        let splits: Vec<_> = splits.collect();
        let runs = self.index_runs.to_mut();
        runs.extend(splits);
        runs.sort();
        runs.dedup();
    }
}

/// The edges to remove, and those to insert, each before a position. Both are in order.
struct Edits {
    dead: Vec<EdgeId>,
    late: Vec<(EdgeId, LateEdge)>,
}

impl Edits {
    fn labels(&self, old: &Packed) -> Packed {
        let (mut new, mut next) = (Packed::default(), 0);
        new.reserve_bytes(2 * old.len());
        let mut dead = self.dead.iter().map(|&edge| edge as usize).peekable();
        let late = self.late.iter().map(|(position, edge)| (*position as usize, Some(edge.label)));
        for (position, label) in late.chain([(old.len(), None)]) {
            while let Some(edge) = dead.next_if(|&edge| edge < position) {
                new.push_from(old, std::mem::replace(&mut next, edge + 1)..edge, 0);
            }
            new.push_from(old, std::mem::replace(&mut next, position)..position, 0);
            label.into_iter().for_each(|label| new.push(label.0.into()));
        }
        new
    }

    fn rows(&self, old: &Packed) -> Packed {
        let row_after = |edge: EdgeId| old.partition_point(0..old.len(), |first| first <= edge.into());
        let shorter = self.dead.iter().map(|&edge| (row_after(edge), -1));
        let mut changes: Vec<_> = shorter.chain(self.late.iter().map(|(_, it)| (it.start.0 as usize + 1, 1))).collect();
        changes.sort();
        let (mut new, mut next, mut shift) = (Packed::default(), 0, 0_i64);
        for (row, change) in changes.into_iter().chain([(old.len(), 0)]) {
            new.push_from(old, std::mem::replace(&mut next, row)..row, shift as u64);
            shift += change;
        }
        new
    }

    /// In place, since this is the largest column.
    fn move_targets(&self, targets: &mut Vec<u32>) {
        let ends = self.dead.iter().skip(1).copied().chain([targets.len() as u32]);
        for (earlier, (&edge, end)) in self.dead.iter().zip(ends).enumerate() {
            targets.copy_within(edge as usize + 1..end as usize, edge as usize - earlier);
        }
        let mut unmoved = targets.len() - self.dead.len();
        targets.resize(unmoved + self.late.len(), 0);
        for (earlier, (position, edge)) in self.late.iter().enumerate().rev() {
            let position = *position as usize - self.dead.partition_point(|dead| dead < position);
            targets.copy_within(position..unmoved, position + earlier + 1);
            (targets[position + earlier], unmoved) = (edge.end.0, position);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn removing_and_inserting_keep_every_other_edge_and_its_index() {
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (mut edges, mut late, mut expected) = (Edges::default(), Vec::new(), Vec::new());
            for start in (0..8).map(NodeId) {
                let is_element = random.bool();
                for index in 0..random.u32(..6) {
                    let target = if random.u8(..4) == 0 { Edges::NOWHERE } else { NodeId(random.u32(..8)) };
                    edges.push(EdgeLabel::new(Name::ITEM, EdgeKind::Box, is_element), index, target);
                    expected.extend((target != Edges::NOWHERE).then_some((start, target, is_element.then_some(index))));
                }
                edges.end_row();
                for end in (0..random.u32(..3)).map(NodeId) {
                    late.push(LateEdge { start, label: EdgeLabel::new(Name::GUESS, EdgeKind::Guess, false), end });
                    expected.push((start, end, None));
                }
            }
            edges.finish(late);
            let found: Vec<_> =
                (0..edges.len()).map(|edge| (edges.start(edge), edges.target(edge), edges.index(edge))).collect();
            assert_eq!(found, expected, "seed {seed}");
        }
    }
}
