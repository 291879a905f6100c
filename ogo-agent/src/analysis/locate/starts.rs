//! The nodes at which paths begin, by the text that they begin with.

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use super::Miss;
use super::follow::is_shared;
use super::syntax::{split_path, word};
use crate::analysis::Analysis;
use crate::analysis::readable::{Precision, Role};
use crate::analysis::rust_path::origin;
use crate::error::Error;
use crate::graph::{HeapGraph, RootRecord, matches_type, names_variable};
use crate::shape::ShapeId;

/// Variables, frames, threads, landmarks and leaks. Each has its readable and its full text, and the nodes of one text
/// are in ascending order.
pub(crate) struct Starts(FxHashMap<String, Vec<NodeId>>);

impl Starts {
    pub(super) fn new(analysis: &Analysis) -> Self {
        let graph = &analysis.graph;
        let mut named = analysis.path_starts();
        let tops = analysis.keepers().tops.iter().copied();
        let roots = ["ogo::Root", "ogo::Frame", "ogo::Thread"].map(|label| graph.nodes_with_label(graph.label(label)));
        named.extend(tops.chain(roots.into_iter().flatten().copied()).map(|node| (origin(graph, node), node)));
        let mut starts = FxHashMap::<_, Vec<_>>::default();
        named.into_iter().for_each(|(text, node)| starts.entry(text).or_default().push(node));
        for nodes in starts.values_mut() {
            nodes.sort_unstable();
            nodes.dedup();
        }
        Self(starts)
    }

    pub(super) fn exactly(&self, text: &str) -> &[NodeId] {
        self.0.get(text).map_or(&[], Vec::as_slice)
    }

    /// The longest start that a path begins with exactly, and the rest. A start may look as if it had steps:
    /// `<thread ingest>.batch`, `libc.so.6`.
    pub(super) fn beginning<'t>(&self, path: &'t str) -> Option<(&[NodeId], &'t str)> {
        const MOST_SEEMING_STEPS: usize = 6;
        let least = path.len() - split_path(path).1.len();
        let cuts = path[least..].match_indices(['.', '[', '(', '#', '…']).map(|(at, _)| least + at);
        let cuts = cuts.take(MOST_SEEMING_STEPS).chain([path.len()]);
        cuts.filter_map(|cut| Some((self.0.get(&path[..cut])?.as_slice(), &path[cut..]))).last()
    }

    /// The nodes at which a path begins, however much of their names it leaves out, and the rest of it.
    pub(super) fn find<'t>(&self, analysis: &Analysis, path: &'t str) -> Result<(Vec<NodeId>, &'t str), Miss> {
        if let Some((nodes, rest)) = self.beginning(path) {
            return Ok((nodes.to_vec(), rest));
        }
        let (start, rest) = split_path(path);
        let variable = &rest[..rest.strip_prefix('.').map_or(0, |field| 1 + word(field).0.len())];
        let graph = &analysis.graph;
        let (nodes, taken) = match Title::parse(start) {
            Some(Title { kind: "shared", name, .. }) => (shared(graph, name), 0),
            Some(title) => match self.titled(&title, variable) {
                variables if !variable.is_empty() && !variables.is_empty() => (variables, variable.len()),
                _ => (self.titled(&title, ""), 0),
            },
            None if start.starts_with("0x") => (at_address(graph, start), 0),
            None => (self.variables(analysis, start), 0),
        };
        if nodes.is_empty() { Err(self.no_start(start)) } else { Ok((nodes, &rest[taken..])) }
    }

    fn matching(&self, fits: impl Fn(&str) -> bool) -> Vec<NodeId> {
        let mut nodes: Vec<_> =
            self.0.iter().filter(|(text, _)| fits(text)).flat_map(|(_, nodes)| nodes).copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    fn titled(&self, title: &Title<'_>, variable: &str) -> Vec<NodeId> {
        self.matching(|text| {
            let (start, rest) = split_path(text);
            rest == variable && Title::parse(start).is_some_and(|other| title.fits(&other))
        })
    }

    /// By a suffix of their path. Those of a suspended `async` function are the fields of its future.
    fn variables(&self, analysis: &Analysis, name: &str) -> Vec<NodeId> {
        let graph = &analysis.graph;
        let mut nodes = self.matching(|text| names_variable(name, text));
        if nodes.is_empty() {
            let is_named = |&node: &NodeId| matches!(graph.root_record(node), Some(RootRecord::Variable(it)) if names_variable(name, &it.path));
            nodes.extend(graph.nodes_with_label(graph.label("ogo::Root")).iter().copied().filter(is_named));
        }
        if nodes.is_empty() {
            let (speller, (function, variable)) =
                (analysis.speller(Precision::Exact), name.rsplit_once("::").unwrap_or(("", name)));
            let field = graph.shapes.find_name(variable);
            for &future in graph.nodes_with_label(graph.label("ogo::Future")) {
                let Some(scope) = speller.arrival(future).filter(|piece| piece.role == Role::Function) else {
                    continue;
                };
                nodes.extend(names_variable(name, &scope.text).then_some(future));
                if function.is_empty() || names_variable(function, &scope.text) {
                    nodes.extend(field.and_then(|field| graph.named_part(future, field)?.target));
                }
            }
        }
        nodes
    }

    fn no_start(&self, start: &str) -> Miss {
        let last = |text: &str| text.rsplit("::").next().unwrap_or(text).to_lowercase();
        let distance = |text: &str| strsim::damerau_levenshtein(&last(start), &last(text));
        let nearest = self.0.keys().map(|text| (distance(text), text.len(), text)).min();
        let help = match nearest.filter(|&(distance, ..)| distance <= start.len() / 3 + 1) {
            Some((.., text)) => format!("did you mean `{text}`?"),
            None => "`ogo top` shows paths, and `MATCH (r:ogo::Root) RETURN ogo.path(r.value)` the variables".into(),
        };
        match start.starts_with(['<', '0']) {
            true => Miss::Absent(Error::new(format!("the heap has no `{start}`")).with_help(help)),
            false => {
                let message = format!("no static, thread-local or variable in scope is named `{start}`");
                Miss::Wrong(Error::new(message).with_help(help))
            }
        }
    }
}

/// `<shared Team>` and `<shared tokio::Handle>`.
fn shared(graph: &HeapGraph, label: &str) -> Vec<NodeId> {
    graph.node_ids().filter(is_shared(graph, label)).collect()
}

/// `0xADDRESS:Type`.
fn at_address(graph: &HeapGraph, start: &str) -> Vec<NodeId> {
    let parsed =
        start[2..].split_once(':').and_then(|(digits, name)| Some((u64::from_str_radix(digits, 16).ok()?, name)));
    let Some((address, name)) = parsed else { return Vec::new() };
    let is_there = |&node: &NodeId| graph.nodes.address(node) == address && graph.shape_id(node) >= ShapeId::BLOCK;
    graph.node_ids().filter(is_there).filter(|&node| matches_type(name, &graph.shape(node).name)).collect()
}

/// `<task serve #12, main.rs:6>`. A person may leave out the number and the place.
#[derive(Debug, PartialEq)]
struct Title<'a> {
    kind: &'a str,
    name: &'a str,
    number: Option<&'a str>,
    location: Option<&'a str>,
}

impl<'a> Title<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (kind, rest) = text.strip_prefix('<')?.strip_suffix('>')?.split_once(' ')?;
        let cut = |text: &'a str, separator: &str| match text.rsplit_once(separator) {
            Some((before, after)) if after.ends_with(|c: char| c.is_ascii_digit()) => (before, Some(after)),
            _ => (text, None),
        };
        let (rest, location) = cut(rest, ", ");
        let (name, number) = cut(rest, " #");
        Some(Self { kind, name, number, location })
    }

    /// A number tells a task or a thread for certain, wherever it has got to since.
    fn fits(&self, other: &Self) -> bool {
        let has_name = self.name.strip_suffix('*').map_or(self.name == other.name, |pool| other.name.starts_with(pool));
        let is_there = self.location.is_none() || self.location == other.location;
        self.kind == other.kind && has_name && self.number.map_or(is_there, |_| self.number == other.number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_title_fits_those_that_say_more() {
        let fits = |text| Title::parse(text).unwrap().fits(&Title::parse("<thread io-2 #41, main.rs:9>").unwrap());
        assert!(["<thread io-2>", "<thread io-*, main.rs:9>", "<thread io-2 #41, main.rs:12>"].into_iter().all(fits));
        assert!(!["<task io-2>", "<thread io>", "<thread io-2 #4>", "<thread io-2, main.rs:1>"].into_iter().any(fits));
    }
}
