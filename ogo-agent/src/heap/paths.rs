//! Values that are named by a path: finding them, and showing them.

use std::fmt::{self, Write};

use ogo_query::{NodeId, Value};

use super::Heap;
use super::lookup::parse_address;
use crate::analysis::{Found, split_path};
use crate::error::{Error, Result};
use crate::graph::{Bounds, Cutoff, EdgeKind, Facts, RootRecord, Showing, display_name, names_variable};

#[doc(hidden)]
impl Heap {
    /// The values that a path names, in any form that ogo prints. There is at least one.
    pub fn find(&self, path: &str) -> Result<Vec<Found>> {
        Ok(self.analysis.find(path)?)
    }

    /// The values that the steps of a path lead to from a node, which goes by the name `start`.
    pub fn find_from(&self, node: NodeId, start: &str, steps: &str) -> Result<Vec<Found>> {
        Ok(self.analysis.find_from(&[node], start, steps)?)
    }

    /// The variable of this name in the selected frame, unless it shadows another.
    pub fn selected_variable(&self, name: &str) -> Option<NodeId> {
        let graph = self.graph();
        let is_selected =
            |&&frame: &&NodeId| matches!(graph.root_record(frame), Some(RootRecord::Frame { selected: true, .. }));
        let frame = *graph.nodes_with_label(graph.label("ogo::Frame")).iter().find(is_selected)?;
        let is_named =
            |&local: &NodeId| matches!(graph.root_record(local), Some(RootRecord::Variable(it)) if it.name == name);
        let mut locals = graph.edges.of(frame).map(|edge| graph.edges.target(edge)).filter(is_named);
        locals.next().filter(|_| locals.next().is_none())
    }

    /// A path that names this value and, unless it is leaked, no other.
    pub fn path_of(&self, found: &Found) -> String {
        self.analysis.path_of(found)
    }

    /// What a field that holds the value reads as.
    pub fn reading(&self, found: &Found) -> Value {
        found.reading(self.graph())
    }

    /// The name of the value's type.
    pub fn type_of(&self, found: &Found) -> Option<String> {
        let shape = found.part.map(|part| part.shape).or(found.node.map(|node| self.graph().shape_id(node)))?;
        Some(display_name(&self.graph().shapes[shape].name))
    }

    /// Whether a node is a struct, an enum or a collection of the program's, whose parts [`show`](Self::show) opens.
    pub fn has_parts(&self, node: NodeId) -> bool {
        let graph = self.graph();
        node.0 < graph.nodes.len() && (graph.shape(node).record().is_some() || graph.collection(node).is_some())
    }

    /// Writes a value as `{:?}` or `{:#?}` would, and says whether a greater depth would show more.
    pub fn show(
        &self,
        out: &mut dyn Write,
        found: &Found,
        cutoff: Cutoff,
        is_pretty: bool,
    ) -> Result<bool, fmt::Error> {
        let showing = Showing::new(self.graph(), cutoff);
        let mut write =
            |value: &dyn fmt::Debug| if is_pretty { write!(out, "{value:#?}") } else { write!(out, "{value:?}") };
        // A path that ends at a `Weak` asks for what that points at.
        match (found.part.filter(|&part| !self.is_weak(part.holder, found.node)), found.node) {
            (Some(part), _) => write(&showing.part(part)),
            (None, Some(node)) => write(&showing.node(node)),
            (None, None) => write(&format_args!("{}", self.reading(found))),
        }?;
        Ok(showing.is_too_shallow.get())
    }

    fn is_weak(&self, holder: NodeId, target: Option<NodeId>) -> bool {
        let edges = &self.graph().edges;
        let is_counted = target.is_some_and(|target| self.graph().counts(target).is_some_and(|(_, weak)| weak > 0));
        is_counted
            && edges.of(holder).any(|edge| Some(edges.target(edge)) == target && edges.kind(edge) == EdgeKind::Weak)
    }

    /// The nodes that a type, an address or a path stands for. Plain data counts as the node that it lies in.
    pub fn nodes_meant(&self, text: &str) -> Result<Vec<NodeId>> {
        let (start, steps) = split_path(text);
        let by_path = || {
            let mut nodes: Vec<_> = self.find(text)?.iter().map(|found| found.nearest).collect();
            nodes.sort_unstable();
            nodes.dedup();
            Ok(nodes)
        };
        let is_path = start.starts_with('<') || !start.is_empty() && !steps.is_empty() && !start.ends_with("fn");
        if is_path {
            by_path()
        } else {
            self.nodes_named(text).or_else(|no_type| by_path().map_err(|_: Error| no_type))
        }
    }

    /// Puts nodes in place of the roots that name no variable, but are addresses or paths.
    pub(super) fn resolve_roots(&self, bounds: &mut Bounds) -> Result<()> {
        let facts = &self.graph().facts;
        for root in std::mem::take(&mut bounds.roots) {
            let (start, steps) = split_path(&root);
            let found = match parse_address(start)? {
                _ if has_variable(facts, &root) => None,
                Some((address, name)) if !has_variable(facts, start) => {
                    Some(self.find_from(self.root_at(address, name)?, start, steps)?)
                }
                // The error for a name that is nothing at all comes later.
                _ if steps.is_empty() && !start.starts_with('<') => self.find(&root).ok(),
                _ => Some(self.find(&root)?),
            };
            match found.map(|found| found.iter().filter_map(|found| found.node).collect::<Vec<_>>()) {
                Some(nodes) if nodes.is_empty() => {
                    return Err(Error::new(format!("`{root}` is plain data or `None`, and leads nowhere"))
                        .with_help("name the value that holds it"));
                }
                Some(nodes) => bounds.nodes.extend(nodes),
                None => bounds.roots.push(root),
            }
        }
        Ok(())
    }
}

pub(super) fn has_variable(facts: &Facts, name: &str) -> bool {
    facts.roots.iter().any(|record| matches!(record, RootRecord::Variable(it) if names_variable(name, &it.path)))
}
