//! Where a node stands among those of a label.

use crate::value::NodeId;

/// A bitmap of nodes, with the number of members before each word.
pub(super) struct Members {
    first: u32,
    words: Vec<(u64, u32)>,
    pub len: usize,
}

impl Members {
    /// The nodes are in ascending order.
    pub fn new(nodes: &[NodeId]) -> Self {
        let (first, last) = (nodes.first().map_or(0, |node| node.0), nodes.last().map_or(0, |node| node.0));
        let mut words = vec![(0, 0); (last - first) as usize / 64 + 1];
        for (position, node) in nodes.iter().enumerate().rev() {
            let offset = node.0 - first;
            let (bits, before) = &mut words[offset as usize / 64];
            (*bits, *before) = (*bits | 1 << (offset % 64), position as u32);
        }
        Self { first, words, len: nodes.len() }
    }

    #[inline]
    pub fn position(&self, node: NodeId) -> Option<usize> {
        let offset = node.0.checked_sub(self.first)?;
        let ((bits, before), bit) = (self.words.get(offset as usize / 64)?, 1_u64 << (offset % 64));
        (bits & bit != 0).then(|| (before + (bits & (bit - 1)).count_ones()) as usize)
    }
}
