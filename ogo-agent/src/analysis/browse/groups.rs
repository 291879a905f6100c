//! Nodes in numbered groups, in four bytes each.

use ogo_query::NodeId;
use rayon::prelude::*;

pub(super) struct Groups {
    /// Where each group starts in `nodes`, and where the last one ends.
    starts: Vec<u32>,
    nodes: Vec<NodeId>,
}

impl Groups {
    /// Sorts the nodes below `node_count` into `group_count` groups. Within a group they keep their order.
    pub fn new(node_count: u32, group_count: usize, group_of: impl Fn(NodeId) -> Option<u32>) -> Self {
        let members = || (0..node_count).map(NodeId).filter_map(|node| Some((node, group_of(node)? as usize)));
        // While they are filled in, each group's entry is one further on, and counts up from its start to its end.
        let mut starts = vec![0; group_count + 2];
        members().for_each(|(_, group)| starts[group + 2] += 1);
        for group in 2..starts.len() {
            starts[group] += starts[group - 1];
        }
        let mut nodes = vec![NodeId(0); starts.pop().unwrap_or_default() as usize];
        for (node, group) in members() {
            nodes[starts[group + 1] as usize] = node;
            starts[group + 1] += 1;
        }
        Self { starts, nodes }
    }

    /// Puts the heaviest of each group first.
    pub fn sorted_by(mut self, weight: impl Fn(NodeId) -> u64 + Sync) -> Self {
        for ends in self.starts.windows(2) {
            self.nodes[ends[0] as usize..ends[1] as usize].par_sort_by_key(|&node| std::cmp::Reverse(weight(node)));
        }
        self
    }

    /// Empty for a group that does not exist.
    pub fn get(&self, group: usize) -> &[NodeId] {
        match self.starts.get(group..) {
            Some(&[start, end, ..]) => &self.nodes[start as usize..end as usize],
            _ => &[],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_group_has_its_nodes_with_the_heaviest_first() {
        let groups =
            Groups::new(9, 4, |node| (node.0 != 4).then_some(node.0 % 3)).sorted_by(|node| (node.0 / 6).into());
        let ids = |group| groups.get(group).iter().map(|node| node.0).collect::<Vec<_>>();
        assert_eq!([0, 1, 2, 3, usize::MAX].map(ids), [vec![6, 0, 3], vec![7, 1], vec![8, 2, 5], vec![], vec![]]);
    }
}
