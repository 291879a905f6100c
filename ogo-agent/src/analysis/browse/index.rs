//! The lists that browsing needs: about 8 bytes for a node.

use std::sync::Arc;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::groups::Groups;
use crate::analysis::summary::{Detail, Owner, Usage};
use crate::analysis::{Analysis, Finding};
use crate::graph::{Flags, HeapGraph, display_name};
use crate::shape::ShapeId;

/// A map with this many relationships takes a noticeable time to find its keys in, the first time.
const LARGE_MAP: usize = 1 << 16;

/// The values of one type.
#[derive(Clone, Debug, Default, Serialize)]
pub struct TypeTotals {
    /// Its full name.
    #[serde(rename = "type")]
    pub name: Arc<str>,
    /// How many there are.
    pub count: u64,
    /// How many of them no root reaches.
    pub leaked: u64,
    /// The sum of their `ogo.size`.
    pub bytes: u64,
    /// The sum of their `ogo.retained`, in which one that another retains counts once.
    pub retained: u64,
}

/// See [`Browser`](super::Browser). Each list of values has those that retain the most first.
pub struct BrowseIndex {
    /// The tree of owners, [by holder](Usage::by_holder).
    pub usage: Usage,
    /// Their owners are places in [`usage`](Self::usage).
    pub findings: Vec<Finding>,
    /// In no order. A type whose values were all left out of a bounded graph has a count of 0.
    pub types: Vec<TypeTotals>,
    type_of_class: Vec<u32>,
    by_type: Groups,
    leaked_by_type: Groups,
    by_owner: Groups,
}

impl BrowseIndex {
    pub(crate) fn new(analysis: &Analysis) -> Self {
        let (graph, retention) = (&analysis.graph, analysis.retention());
        let groups = |count, group_of: &dyn Fn(NodeId) -> Option<u32>| {
            Groups::new(graph.nodes.len(), count, group_of).sorted_by(|node| retention.bytes(node))
        };
        let (dominators, owner_of) = analysis.usage_by_node(Detail::Outliers);
        let (usage, places) = dominators.regrouped();
        let mut findings = analysis.findings(&dominators);
        findings.iter_mut().for_each(|finding| finding.owner = finding.owner.map(|owner| places[owner]));
        // A task also stands for the futures that it polls, and those are not among its values.
        let listed_under = |(owner, &place): (&Owner, &usize)| {
            let name = &usage.owners[place].name;
            (name.is_empty() || *name == owner.name).then_some(place as u32)
        };
        let places: Vec<_> = dominators.owners.iter().zip(&places).map(listed_under).collect();
        let has_owner = |node| graph.shape_id(node) >= ShapeId::BLOCK || graph.size(node) > 0;
        let by_owner =
            groups(usage.owners.len(), &|node| has_owner(node).then(|| places[owner_of[node.0 as usize] as usize])?);
        drop(owner_of);

        let (mut types, type_of_class) = number_types(graph);
        let type_of = |node| type_of_class[graph.nodes.class_id(node).0 as usize];
        let by_type = groups(types.len(), &|node| Some(type_of(node)));
        let leaked_by_type =
            groups(types.len(), &|node| graph.nodes.has(node, Flags::UNREACHABLE).then(|| type_of(node)));
        let retained = retained_by_type(analysis, types.len(), type_of);
        let mut bytes = FxHashMap::<&str, u64>::default();
        usage.types.iter().for_each(|tally| *bytes.entry(&tally.name).or_default() += tally.bytes);
        for (number, totals) in types.iter_mut().enumerate() {
            (totals.count, totals.leaked) = (by_type.get(number).len() as u64, leaked_by_type.get(number).len() as u64);
            (totals.bytes, totals.retained) = (bytes.get(&*totals.name).copied().unwrap_or(0), retained[number]);
        }
        warm_caches(analysis);
        Self { usage, findings, types, type_of_class, by_type, leaked_by_type, by_owner }
    }

    /// The values of the type with this full name.
    pub fn values_of_type(&self, name: &str, leaked_only: bool) -> &[NodeId] {
        let Some(number) = self.types.iter().position(|totals| *totals.name == *name) else { return &[] };
        if leaked_only { &self.leaked_by_type } else { &self.by_type }.get(number)
    }

    /// The values of the owner at this place in [`Usage::owners`].
    pub fn values_of_owner(&self, number: usize) -> &[NodeId] {
        self.by_owner.get(number)
    }

    pub(super) fn type_of(&self, graph: &HeapGraph, node: NodeId) -> &TypeTotals {
        &self.types[self.type_of_class[graph.nodes.class_id(node).0 as usize] as usize]
    }
}

/// The types, and the number of each class's. The variants of an enum share one.
fn number_types(graph: &HeapGraph) -> (Vec<TypeTotals>, Vec<u32>) {
    let (mut types, mut numbers) = (Vec::new(), FxHashMap::default());
    let names = graph.nodes.classes.iter().map(|class| display_name(&graph.shapes[class.shape].name));
    let number = |name: String| {
        *numbers.entry(name).or_insert_with_key(|name| {
            types.push(TypeTotals { name: name.as_str().into(), ..TypeTotals::default() });
            types.len() as u32 - 1
        })
    };
    let of_class = names.map(number).collect();
    (types, of_class)
}

/// Goes down the dominator tree, and counts each value that has none of its own type above it.
fn retained_by_type(analysis: &Analysis, type_count: usize, type_of: impl Fn(NodeId) -> u32) -> Vec<u64> {
    let (retention, top) = (analysis.retention(), analysis.graph.nodes.len());
    let below = Groups::new(top, top as usize + 1, |node| Some(retention.dominator(node).map_or(top, |above| above.0)));
    let (mut retained, mut open) = (vec![0; type_count], vec![0_u32; type_count]);
    let mut path = vec![(None, below.get(top as usize).iter())];
    while let Some((entered, rest)) = path.last_mut() {
        if let Some(&node) = rest.next() {
            let number = type_of(node) as usize;
            retained[number] += if open[number] == 0 { retention.bytes(node) } else { 0 };
            open[number] += 1;
            path.push((Some(number), below.get(node.0 as usize).iter()));
        } else {
            entered.iter().for_each(|&number| open[number] -= 1);
            path.pop();
        }
    }
    retained
}

/// Builds what the graph would otherwise build during a click.
fn warm_caches(analysis: &Analysis) {
    let graph = &analysis.graph;
    graph.node_ids().take(1).for_each(|node| _ = analysis.holders_upwards(node).next());
    graph.incoming();
    let rows = graph.node_ids().map(|node| graph.edges.of(node));
    rows.filter(|row| row.len() >= LARGE_MAP).for_each(|row| _ = graph.key_of(row.start));
}
