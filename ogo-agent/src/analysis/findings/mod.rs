//! What deserves a look first, in plain words.
//!
//! The findings read the tree of owners, which is small, and a sample of the values. Only one that has reason to
//! expect a result goes through all the values of some type.

mod cycles;
mod piles;
mod process;
mod tasks;
mod waste;
mod words;

use std::cmp::Reverse;

use ogo_query::NodeId;
use serde::Serialize;

use super::Analysis;
use super::summary::{Owner, Usage};

/// Fewer bytes explain nobody's trouble.
const LEAST_BYTES: u64 = 64 << 10;
/// A finding is about at least this part of the memory that the process has written to.
const LEAST_PART: u64 = 20;

/// Something about a heap that its author should know.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    /// What it is about.
    pub kind: FindingKind,
    /// The memory that it explains.
    pub bytes: u64,
    /// One or two sentences, with paths and types between backticks.
    pub message: String,
    /// The readable path of the values that it is about.
    pub path: Option<String>,
    /// The command to run next, as the arguments of `ogo` without a source.
    pub next: Vec<String>,
    /// The place of those values among the owners that the findings were made from.
    #[serde(skip)]
    pub owner: Option<usize>,
    /// One of those values.
    #[serde(skip)]
    pub example: Option<NodeId>,
}

/// The kinds of [`Finding`]. Of two with equal bytes, the earlier kind says more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum FindingKind {
    /// Threads or tasks wait for each other.
    Deadlock,
    /// Tasks wait for what can never happen.
    StuckTasks,
    /// Values own each other.
    Cycle,
    /// No root reaches some values.
    Leak,
    /// Threads have ended, and nobody has joined them.
    UnjoinedThreads,
    /// Tasks have finished, and nobody has taken their results.
    UnreapedTasks,
    /// Small slices keep large buffers alive.
    PinnedBuffer,
    /// A collection has room for far more than it holds.
    UnusedCapacity,
    /// A collection, or many like values, hold much of the heap.
    Collection,
    /// Strings repeat.
    EqualStrings,
    /// The allocator holds free memory.
    Fragmentation,
    /// Many threads run.
    Threads,
    /// Much memory lies outside the heap and the stacks.
    Mappings,
}

impl FindingKind {
    /// Whether it says why the collection around its values is large.
    fn explains_collection(self) -> bool {
        matches!(self, Self::UnjoinedThreads | Self::UnreapedTasks | Self::PinnedBuffer | Self::UnusedCapacity)
    }
}

impl Finding {
    fn new(kind: FindingKind, bytes: u64, message: String, next: &[&str]) -> Self {
        let next = next.iter().map(|&argument| argument.into()).collect();
        Self { kind, bytes, message, path: None, next, owner: None, example: None }
    }

    /// Says which values it is about.
    fn about(self, evidence: &Evidence<'_>, entry: usize) -> Self {
        Self { path: Some(evidence.tree.display(entry)), owner: Some(entry), example: evidence[entry].example, ..self }
    }
}

/// What findings are made from. It is indexed by an owner's place.
struct Evidence<'a> {
    analysis: &'a Analysis,
    /// By holder.
    tree: &'a Usage,
    /// The fewest bytes that are worth a finding.
    least: u64,
}

impl std::ops::Index<usize> for Evidence<'_> {
    type Output = Owner;

    fn index(&self, entry: usize) -> &Owner {
        &self.tree.owners[entry]
    }
}

impl Evidence<'_> {
    /// The owners that retain enough for a finding, each with one of its values.
    fn weighty(&self) -> impl Iterator<Item = (usize, NodeId)> {
        let owners = self.tree.owners.iter().enumerate().filter(|(_, owner)| owner.retained >= self.least);
        owners.filter_map(|(entry, owner)| Some((entry, owner.example?)))
    }

    /// The values of an owner that are in the sample.
    fn sample_of(&self, entry: usize) -> impl Iterator<Item = NodeId> {
        self.tree.sample.iter().filter(move |&&(owner, _)| owner == entry).map(|&(_, node)| node)
    }

    fn is_within(&self, entry: usize, above: usize) -> bool {
        let lineage = std::iter::successors(Some(entry), |&entry| Some(self[entry].parent));
        lineage.take_while(|&entry| entry != 0).any(|entry| entry == above)
    }
}

impl Analysis {
    /// A deadlock first, and then the largest.
    pub fn findings(&self, usage: &Usage) -> Vec<Finding> {
        let regrouped = (!usage.is_by_holder).then(|| usage.by_holder());
        let tree = regrouped.as_ref().unwrap_or(usage);
        let written = self.graph.facts.resident.as_ref().map_or(0, |process| process.resident - process.files);
        let evidence = &Evidence { analysis: self, tree, least: LEAST_BYTES.max(written / LEAST_PART) };
        let mut findings = [cycles::find, waste::find, tasks::find, process::find].map(|find| find(evidence)).concat();

        let is_explained = |pile: &Finding| {
            let is_inside = |other: &Finding| {
                other.owner.zip(pile.owner).is_some_and(|(a, b)| evidence.is_within(a, b) || evidence.is_within(b, a))
            };
            findings.iter().any(|it| it.kind.explains_collection() && it.bytes >= pile.bytes / 2 && is_inside(it))
        };
        let piles: Vec<_> = piles::find(evidence).into_iter().filter(|pile| !is_explained(pile)).collect();
        findings.extend(piles);
        findings.sort_by_key(|finding| (finding.kind != FindingKind::Deadlock, Reverse(finding.bytes), finding.kind));
        if regrouped.is_some() {
            findings.iter_mut().for_each(|it| it.owner = it.owner.map(|entry| tree.owners[entry].source));
        }
        findings
    }
}
