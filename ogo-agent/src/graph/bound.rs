//! The part of a graph that some roots reach.

use std::collections::BTreeSet;

use ogo_query::NodeId;

use super::{ClassId, EdgeKind, Edges, Facts, Flags, HeapGraph, Nodes, RootRecord, matches_label, names_variable};
use crate::error::{Error, Result};
use crate::shape::ShapeId;

#[derive(Clone, Debug, Default)]
pub(crate) struct Bounds {
    /// Variables, by a suffix of their path.
    pub roots: Vec<String>,
    /// Values that are roots themselves.
    pub nodes: Vec<NodeId>,
    pub root_types: Vec<String>,
    pub skip_types: Vec<String>,
    /// How many relationships to follow from a root's value.
    pub depth: Option<u32>,
    pub reachable_only: bool,
}

impl Bounds {
    fn has_roots(&self) -> bool {
        !self.roots.is_empty() || !self.nodes.is_empty() || !self.root_types.is_empty()
    }

    fn cuts(&self) -> bool {
        self.has_roots() || !self.skip_types.is_empty() || self.depth.is_some()
    }

    pub fn is_none(&self) -> bool {
        !self.cuts() && !self.reachable_only
    }
}

const LEFT_OUT: u32 = u32::MAX;

impl HeapGraph {
    pub fn bounded(&self, bounds: &Bounds) -> Result<Self> {
        let is_skipped = |class: &super::Class| {
            bounds.skip_types.iter().any(|label| matches_label(label, &self.shapes, class.shape))
        };
        let skipped: Vec<_> = self.nodes.classes.iter().map(is_skipped).collect();
        let is_allowed = |node: NodeId| {
            !(skipped[self.nodes.class_id(node).0 as usize]
                || bounds.reachable_only && self.nodes.has(node, Flags::UNREACHABLE))
        };
        let mut starts = if bounds.has_roots() { self.chosen_roots(bounds)? } else { self.entry_points().collect() };
        let uncut = match (bounds.depth.is_some() || !bounds.skip_types.is_empty(), bounds.has_roots()) {
            (false, _) => Vec::new(),
            (true, false) => self.node_ids().collect(),
            (true, true) => self.reach(starts.clone(), u32::MAX, |_| true),
        };
        starts.retain(|&node| is_allowed(node));
        let entry_points = starts.clone();
        if !bounds.has_roots() && bounds.depth.is_none() {
            starts.extend(self.node_ids().filter(|&node| self.nodes.has(node, Flags::UNREACHABLE) && is_allowed(node)));
        }
        let kept = self.reach(starts, bounds.depth.unwrap_or(u32::MAX), is_allowed);
        let mut graph = self.subgraph(&kept, &entry_points, bounds.cuts());
        let mut is_kept = kept.iter().peekable();
        let left_out = uncut.iter().filter(|&node| {
            while is_kept.next_if(|&kept| kept < node).is_some() {}
            is_kept.peek() != Some(&node)
        });
        graph.facts.left_out.extend(left_out.map(|&node| self.shape_id(node)).collect::<BTreeSet<_>>());
        Ok(graph)
    }

    fn chosen_roots(&self, bounds: &Bounds) -> Result<Vec<NodeId>> {
        let mut roots = bounds.nodes.clone();
        for wanted in &bounds.roots {
            let before = roots.len();
            roots.extend(self.variables().filter(|(_, path)| names_variable(wanted, path)).map(|(node, _)| node));
            if roots.len() == before {
                return Err(self.no_such_root(wanted));
            }
        }
        for label in &bounds.root_types {
            roots.extend(self.nodes_with_label(self.label(label)));
        }
        roots.sort_unstable();
        roots.dedup();
        Ok(roots)
    }

    fn variables(&self) -> impl Iterator<Item = (NodeId, &str)> {
        self.nodes_with_label(self.label("ogo::Root")).iter().filter_map(|&node| match self.root_record(node)? {
            RootRecord::Variable(variable) => Some((node, variable.path.as_str())),
            _ => None,
        })
    }

    fn no_such_root(&self, wanted: &str) -> Error {
        let last = |path: &str| path.rsplit("::").next().unwrap_or(path).to_lowercase();
        let distance = |path: &&str| strsim::damerau_levenshtein(&last(wanted), &last(path));
        let nearest = self.variables().map(|(_, path)| path).min_by_key(distance).filter(|path| distance(path) <= 2);
        Error::new(format!("no static, thread-local or variable in scope is named `{wanted}`")).with_help(match nearest
        {
            Some(path) => format!("did you mean `{path}`?"),
            None => "list them with: MATCH (r:ogo::Root) RETURN r.name, r.path".into(),
        })
    }

    /// The nodes within `depth` relationships, in ascending order. The steps from a thread to a value are free.
    fn reach(&self, starts: Vec<NodeId>, depth: u32, is_allowed: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
        let mut is_kept = vec![false; self.nodes.len() as usize];
        let mut keep = |node: NodeId| !std::mem::replace(&mut is_kept[node.0 as usize], true);
        let (mut level, mut deeper, mut levels_left) = (starts, Vec::new(), depth);
        loop {
            while let Some(node) = level.pop() {
                if is_allowed(node) && keep(node) {
                    let is_free =
                        |edge| self.shape_id(node) < ShapeId::BLOCK && self.edges.kind(edge) != EdgeKind::Guess;
                    for edge in self.edges.of(node) {
                        if is_free(edge) { &mut level } else { &mut deeper }.push(self.edges.target(edge));
                    }
                }
            }
            if deeper.is_empty() || levels_left == 0 {
                return self.node_ids().filter(|node| is_kept[node.0 as usize]).collect();
            }
            levels_left -= 1;
            std::mem::swap(&mut level, &mut deeper);
        }
    }

    pub fn subgraph(&self, kept: &[NodeId], entry_points: &[NodeId], is_cut: bool) -> Self {
        let mut new_ids = vec![LEFT_OUT; self.nodes.len() as usize];
        kept.iter().zip(0..).for_each(|(old, new)| new_ids[old.0 as usize] = new);
        let renumber = |old: u32| Some(new_ids[old as usize]).filter(|&new| new != LEFT_OUT);
        let mut nodes = Nodes { classes: self.nodes.classes.clone(), ..Nodes::default() };
        let mut edges = Edges::default();
        for &node in kept {
            nodes.push(ClassId(self.nodes.class_id(node).0), self.place(node), self.nodes.flags(node));
            for edge in self.edges.of(node) {
                if let Some(target) = renumber(self.edges.target(edge).0) {
                    edges.push(self.edges.label(edge), self.edges.index(edge).unwrap_or(0), NodeId(target));
                }
            }
            edges.end_row();
        }
        let by_node =
            |pairs: &[(u32, u64)]| pairs.iter().filter_map(|&(node, fact)| Some((renumber(node)?, fact))).collect();
        let facts = Facts {
            entry_points: entry_points.iter().filter_map(|node| renumber(node.0)).collect(),
            census: nodes.census(),
            null_parts: by_node(&self.facts.null_parts),
            weak_blocks: by_node(&self.facts.weak_blocks),
            evidence: self.facts.evidence.iter().filter_map(|&(node, why)| Some((renumber(node)?, why))).collect(),
            is_bounded: self.facts.is_bounded || is_cut,
            ..self.facts.clone()
        };
        Self::new(self.memory.clone(), self.shapes.clone(), nodes, edges, facts)
    }
}
