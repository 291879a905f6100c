//! The weightiest part of a tree of owners, as rows.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use ogo_agent::internal::{Piece, Spelling, Trail};

/// A way through a library is one row for as long as it loses no more than this part of its weight.
const NEGLIGIBLE: u64 = 20;

/// Entries by number. Entry 0 is the root, which has no row.
pub(crate) trait Tree {
    fn parent(&self, entry: usize) -> usize;

    /// In the order to show them.
    fn children(&self, entry: usize) -> &[usize];

    /// At least that of all its children. An entry without weight is never shown.
    fn weight(&self, entry: usize) -> u64;

    /// What an entry adds to its parent's full path.
    fn step(&self, entry: usize) -> String;

    /// What an entry adds to its parent's readable path.
    fn pieces(&self, entry: usize) -> &[Piece];

    fn display(&self, entry: usize) -> String {
        let lineage = std::iter::successors(Some(entry), |&entry| Some(self.parent(entry)));
        let lineage: Vec<_> = lineage.take_while(|&entry| entry != 0).collect();
        readable(self, lineage.into_iter().rev())
    }

    fn path(&self, entry: usize) -> String {
        let lineage = std::iter::successors(Some(entry), |&entry| Some(self.parent(entry)));
        lineage.take_while(|&entry| entry != 0).fold(String::new(), |rest, entry| self.step(entry) + &rest)
    }

    /// The `most` weightiest entries, each after its parent and with its depth from 0.
    fn weightiest(&self, most: usize) -> Vec<(usize, usize)> {
        let shown = choose(self, most, 1, |entry| entry);
        let (mut entries, mut pending) = (Vec::new(), vec![(0, 0_usize)]);
        while let Some((entry, depth)) = pending.pop() {
            let children = self.children(entry).iter().filter(|child| shown.contains(child));
            pending.extend(children.rev().map(|&child| (child, depth + 1)));
            entries.extend(depth.checked_sub(1).map(|depth| (entry, depth)));
        }
        entries
    }

    /// At most `most` rows, none lighter than `least`. An entry that only passes on the weight of one child shares that
    /// child's row.
    fn rows(&self, most: usize, least: u64, spelling: Spelling) -> Vec<Row> {
        let shown = choose(self, most, least.max(1), |entry| chain(self, entry, spelling).pop().unwrap_or(entry));
        let below = |entry| self.children(entry).iter().rev().copied().filter(|child| shown.contains(child));
        let mut pending: Vec<_> = below(0).map(|entry| (entry, String::new(), ("", ""))).collect();
        let mut rows = Vec::new();
        while let Some((first, margin, (branch, trunk))) = pending.pop() {
            let chain = chain(self, first, spelling);
            let steps = match spelling {
                Spelling::Readable => readable(self, chain.iter().copied()),
                Spelling::Full => chain.iter().map(|&entry| self.step(entry)).collect(),
            };
            let (last, text) =
                (chain[chain.len() - 1], format!("{margin}{branch}{}", if steps.is_empty() { "*" } else { &steps }));
            rows.push(Row { first, last, text });
            let lines = std::iter::once(("└ ", "  ")).chain(std::iter::repeat(("├ ", "│ ")));
            pending.extend(below(last).zip(lines).map(|(child, lines)| (child, format!("{margin}{trunk}"), lines)));
        }
        rows
    }
}

/// Some entries, each below the one before. The figures to show are the last's.
pub(crate) struct Row {
    pub(crate) first: usize,
    pub(crate) last: usize,
    /// Their steps, behind the lines of the tree.
    pub(crate) text: String,
}

fn readable(tree: &(impl Tree + ?Sized), entries: impl Iterator<Item = usize>) -> String {
    Trail::from_iter(entries.flat_map(|entry| tree.pieces(entry)).cloned()).pattern()
}

/// The entries that share the row of `first`.
fn chain(tree: &(impl Tree + ?Sized), first: usize, spelling: Spelling) -> Vec<usize> {
    let (mut chain, mut is_in_library) = (Vec::new(), false);
    let (mut next, nearly_all) = (Some(first), tree.weight(first) - tree.weight(first) / NEGLIGIBLE);
    while let Some(entry) = next {
        chain.push(entry);
        for piece in tree.pieces(entry) {
            is_in_library = piece.is_library() || piece.is_library_start() || is_in_library && piece.is_incidental();
        }
        let goes_through = |child| {
            let pieces = tree.pieces(child);
            pieces.iter().all(Piece::is_incidental) && (is_in_library || pieces.first().is_none_or(Piece::is_library))
        };
        next = tree.children(entry).iter().copied().find(|&child| {
            tree.weight(child) == tree.weight(entry)
                || spelling == Spelling::Readable && tree.weight(child) >= nearly_all && goes_through(child)
        });
    }
    chain
}

/// The weightiest entries. Each takes those along, at no cost, that lead to its `last`.
fn choose(tree: &(impl Tree + ?Sized), most: usize, least: u64, last: impl Fn(usize) -> usize) -> HashSet<usize> {
    let candidates = |entry| tree.children(entry).iter().map(|&child| (tree.weight(child), Reverse(child)));
    let (mut chosen, mut frontier) = (HashSet::new(), candidates(0).collect::<BinaryHeap<_>>());
    while let Some((_, Reverse(entry))) = frontier.pop().filter(|&(weight, _)| weight >= least && chosen.len() < most) {
        chosen.insert(entry);
        frontier.extend(candidates(last(entry)));
    }
    chosen
}
