//! The relationships, in compressed rows: eight bytes each, and four for each node.

use std::ops::Range;

use ogo_query::NodeId;

use super::column::Column;
use super::{EdgeKind, EdgeLabel};
use crate::shape::Name;
use crate::target::arch;

pub(crate) type EdgeId = u32;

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
    pub(super) rows: Column<u32>,
    pub(super) targets: Column<u32>,
    pub(super) labels: Column<u32>,
    /// Pairs of an edge and its `r.index`, wherever that is not one more than the previous edge's.
    pub(super) index_runs: Column<[u32; 2]>,
}

impl Default for Edges {
    fn default() -> Self {
        Self {
            rows: vec![0].into(),
            targets: Column::default(),
            labels: Column::default(),
            index_runs: Column::default(),
        }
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

    #[inline]
    pub fn of(&self, node: NodeId) -> Range<EdgeId> {
        self.rows[node.0 as usize]..self.rows[node.0 as usize + 1]
    }

    #[inline]
    pub fn target(&self, edge: EdgeId) -> NodeId {
        NodeId(self.targets[edge as usize])
    }

    #[inline]
    pub fn label(&self, edge: EdgeId) -> EdgeLabel {
        EdgeLabel(self.labels[edge as usize])
    }

    #[inline]
    pub fn kind(&self, edge: EdgeId) -> EdgeKind {
        self.label(edge).kind()
    }

    /// Costs a binary search.
    pub fn start(&self, edge: EdgeId) -> NodeId {
        NodeId(self.rows.partition_point(|&first| first <= edge) as u32 - 1)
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
        let labels = &self.labels[row.start as usize..row.end as usize];
        let until = |last: Name| {
            row.start
                + labels.partition_point(|&label| EdgeLabel(label).is_element() && EdgeLabel(label).name() <= last)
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

    /// Marks `starts`, and all that they lead to by the edges that `follows` accepts. It goes past no marked node.
    pub fn mark_reached(&self, mut starts: Vec<NodeId>, is_marked: &mut [bool], follows: impl Fn(EdgeId) -> bool) {
        while let Some(node) = starts.pop() {
            if !std::mem::replace(&mut is_marked[node.0 as usize], true) {
                starts.extend(self.of(node).filter(|&edge| follows(edge)).map(|edge| self.target(edge)));
            }
        }
    }

    pub fn reserve(&mut self, nodes: usize, edges: usize) {
        self.rows.reserve(nodes);
        self.targets.reserve(edges);
        self.labels.reserve(edges);
    }

    /// Says that an edge's label is about to be read.
    #[inline]
    pub fn prefetch_label(&self, edge: EdgeId) {
        arch::prefetch(self.labels.as_ptr().wrapping_add(edge as usize));
    }

    /// Adds edges to consecutive nodes, which are the elements of a collection from its first on.
    pub fn push_elements(&mut self, label: EdgeLabel, mut targets: Range<u32>) {
        let Some(first) = targets.next() else { return };
        self.push(label, 0, NodeId(first));
        self.targets.to_mut().extend(targets);
        self.labels.to_mut().resize(self.targets.len(), label.0);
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
        self.labels.to_mut().push(label.0);
        edge
    }

    /// Writes the rows of the next nodes, which have no edges.
    #[inline]
    pub fn skip_rows(&mut self, nodes: usize) {
        let (end, rows) = (self.len(), self.rows.to_mut());
        rows.resize(rows.len() + nodes, end);
    }

    #[inline]
    pub fn end_row(&mut self) {
        let end = self.len();
        self.rows.to_mut().push(end);
    }

    #[inline]
    pub fn set_target(&mut self, edge: EdgeId, target: NodeId) {
        self.targets.to_mut()[edge as usize] = target.0;
    }

    #[inline]
    pub fn redirect(&mut self, edge: EdgeId, kind: EdgeKind, target: NodeId) {
        self.set_target(edge, target);
        let label = &mut self.labels.to_mut()[edge as usize];
        *label = EdgeLabel(*label).with_kind(kind).0;
    }

    /// Says that an edge is about to get [its target](Self::set_target).
    #[inline]
    pub fn prefetch(&self, edge: EdgeId) {
        arch::prefetch(self.targets.as_ptr().wrapping_add(edge as usize));
    }

    /// Removes the edges that lead [`NOWHERE`](Self::NOWHERE), in place.
    pub fn sweep(&mut self) {
        let dead = (0..).zip(self.targets.iter()).filter(|(_, target)| **target == Self::NOWHERE.0);
        let dead: Vec<EdgeId> = dead.map(|(edge, _)| edge).collect();
        if dead.is_empty() {
            return;
        }
        let (mut removed, len) = (0, self.len());
        self.split_runs(dead.iter().map(|edge| edge + 1));
        self.index_runs.to_mut().retain_mut(|[first, _]| {
            let found = dead.binary_search(first);
            *first -= found.unwrap_or_else(|earlier| earlier) as u32;
            found.is_err()
        });
        for column in [self.targets.to_mut(), self.labels.to_mut()] {
            for (earlier, (&edge, &next)) in dead.iter().zip(dead.iter().skip(1).chain([&len])).enumerate() {
                column.copy_within(edge as usize + 1..next as usize, edge as usize - earlier);
            }
            column.truncate(len as usize - dead.len());
        }
        for end in self.rows.to_mut() {
            while dead.get(removed).is_some_and(|edge| edge < end) {
                removed += 1;
            }
            *end -= removed as u32;
        }
    }

    /// Appends each edge to the row of its start, in place.
    pub fn insert(&mut self, mut late: Vec<LateEdge>) {
        if late.is_empty() {
            return;
        }
        late.sort_by_key(|edge| edge.start);
        let positions: Vec<_> = late.iter().map(|edge| self.of(edge.start).end).collect();
        self.split_runs(positions.iter().copied());
        for [first, _] in self.index_runs.to_mut() {
            *first += positions.partition_point(|position| position <= first) as u32;
        }
        let (targets, labels) = (self.targets.to_mut(), self.labels.to_mut());
        let mut unmoved = targets.len();
        targets.resize(unmoved + late.len(), 0);
        labels.resize(unmoved + late.len(), 0);
        for (earlier, (edge, &position)) in late.iter().zip(&positions).enumerate().rev() {
            let (position, slot) = (position as usize, position as usize + earlier);
            targets.copy_within(position..unmoved, slot + 1);
            labels.copy_within(position..unmoved, slot + 1);
            (targets[slot], labels[slot], unmoved) = (edge.end.0, edge.label.0, position);
        }
        let mut inserted = 0;
        for (node, end) in (0..).zip(&mut self.rows.to_mut()[1..]) {
            while late.get(inserted).is_some_and(|edge| edge.start.0 == node) {
                inserted += 1;
            }
            *end += inserted as u32;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sweeping_and_inserting_keep_every_other_edge_and_its_index() {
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
            edges.sweep();
            edges.insert(late);
            let found: Vec<_> =
                (0..edges.len()).map(|edge| (edges.start(edge), edges.target(edge), edges.index(edge))).collect();
            assert_eq!(found, expected, "seed {seed}");
        }
    }
}
