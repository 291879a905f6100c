//! The weightiest part of a tree of owners, as rows.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

/// Entries by number. Entry 0 is the root, which has no row.
pub(crate) trait Tree {
    fn parent(&self, entry: usize) -> usize;

    /// In the order to show them.
    fn children(&self, entry: usize) -> &[usize];

    /// At least that of all its children. An entry without weight is never shown.
    fn weight(&self, entry: usize) -> u64;

    /// What an entry adds to its parent's path.
    fn step(&self, entry: usize) -> String;

    fn path(&self, entry: usize) -> String {
        let lineage = std::iter::successors(Some(entry), |&entry| Some(self.parent(entry)));
        lineage.take_while(|&entry| entry != 0).fold(String::new(), |rest, entry| self.step(entry) + &rest)
    }

    /// The `most` weightiest entries, each after its parent and with its depth from 0.
    fn weightiest(&self, most: usize) -> Vec<(usize, usize)> {
        let shown = choose(self, most, |_| None);
        let (mut entries, mut pending) = (Vec::new(), vec![(0, 0_usize)]);
        while let Some((entry, depth)) = pending.pop() {
            let children = self.children(entry).iter().filter(|child| shown.contains(child));
            pending.extend(children.rev().map(|&child| (child, depth + 1)));
            entries.extend(depth.checked_sub(1).map(|depth| (entry, depth)));
        }
        entries
    }

    /// At most `most` rows, each an entry and its steps behind the lines of the tree. An entry that only passes on
    /// the weight of one child shares that child's row.
    fn rows(&self, most: usize) -> Vec<(usize, String)> {
        let heir = |entry| self.children(entry).iter().copied().find(|&child| self.weight(child) == self.weight(entry));
        let shown = choose(self, most, heir);
        let below = |entry| self.children(entry).iter().rev().copied().filter(|child| shown.contains(child));
        let mut pending: Vec<_> = below(0).map(|entry| (entry, String::new(), ("", ""))).collect();
        let mut rows = Vec::new();
        while let Some((first, margin, (branch, trunk))) = pending.pop() {
            let chain: Vec<_> = std::iter::successors(Some(first), |&entry| heir(entry)).collect();
            let steps: String = chain.iter().map(|&entry| self.step(entry)).collect();
            let last = chain[chain.len() - 1];
            rows.push((last, format!("{margin}{branch}{}", if steps.is_empty() { "*" } else { &steps })));
            let lines = std::iter::once(("└ ", "  ")).chain(std::iter::repeat(("├ ", "│ ")));
            pending.extend(below(last).zip(lines).map(|(child, lines)| (child, format!("{margin}{trunk}"), lines)));
        }
        rows
    }
}

/// The weightiest entries. One that has an `heir` takes it along at no cost.
fn choose(tree: &(impl Tree + ?Sized), most: usize, heir: impl Fn(usize) -> Option<usize>) -> HashSet<usize> {
    let candidates = |entry| tree.children(entry).iter().map(|&child| (tree.weight(child), Reverse(child)));
    let (mut chosen, mut frontier) = (HashSet::new(), candidates(0).collect::<BinaryHeap<_>>());
    while let Some((_, Reverse(entry))) = frontier.pop().filter(|&(weight, _)| weight > 0 && chosen.len() < most) {
        chosen.insert(entry);
        frontier.extend(candidates(std::iter::successors(Some(entry), |&entry| heir(entry)).last().unwrap_or(entry)));
    }
    chosen
}
