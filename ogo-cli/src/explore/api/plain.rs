//! A plain database, browsed as a heap is: its labels are the types, and its properties and relationships the fields.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use ogo_agent::internal::{Brief, Details, Page, Row, TypeTotals};
use ogo_query::graph::{Direction, Entity, Hop};
use ogo_query::{Graph, NodeId, Output, RelationshipId, Value};

use super::catalog::Catalog;
use crate::render::{View, text};

/// The most characters of a node in a list, and of a property in its own row.
const SUMMARY: usize = 120;
const PROPERTY: usize = 4000;

/// The type of the nodes that have no label.
pub(super) const UNLABELLED: &str = "(no label)";

pub(super) struct PlainCatalog<'a> {
    graph: &'a dyn Graph,
    no_result: Output,
}

impl<'a> PlainCatalog<'a> {
    pub(super) fn new(graph: &'a dyn Graph) -> Self {
        Self { graph, no_result: Output::default() }
    }

    fn nodes(&self) -> impl Iterator<Item = NodeId> {
        (0..self.graph.node_bound()).map(NodeId).filter(|&node| self.graph.contains(Entity::Node(node)))
    }

    fn text(&self, value: &Value, limit: usize) -> String {
        text::cell(View::over(self.graph, &self.no_result), value, limit)
    }

    fn hops(&self, node: NodeId, direction: Direction) -> Vec<Hop> {
        let mut hops = Vec::new();
        self.graph.hops(node, direction, &[], &mut hops);
        hops
    }

    fn hop_row(&self, hop: &Hop) -> Row {
        Row { name: self.text(&hop.relationship.into(), SUMMARY), value: Some(self.brief(hop.node)), ..Row::default() }
    }
}

impl Catalog for PlainCatalog<'_> {
    fn types(&self) -> Cow<'_, [TypeTotals]> {
        let mut counts = BTreeMap::<_, u64>::new();
        for mut labels in self.nodes().map(|node| self.graph.labels(node)) {
            labels.extend(labels.is_empty().then(|| UNLABELLED.into()));
            labels.into_iter().for_each(|label| *counts.entry(label).or_default() += 1);
        }
        counts.into_iter().map(|(name, count)| TypeTotals { name, count, ..TypeTotals::default() }).collect()
    }

    fn values_of_type(&self, name: &str, leaked_only: bool) -> Cow<'_, [NodeId]> {
        match self.graph.label_id(name) {
            _ if leaked_only => Cow::default(),
            _ if name == UNLABELLED => self.nodes().filter(|&node| self.graph.labels(node).is_empty()).collect(),
            label => label.map(|label| self.graph.nodes_with_label(label)).unwrap_or_default(),
        }
    }

    fn brief(&self, node: NodeId) -> Brief {
        let type_name = self.graph.labels(node).into_iter().next().unwrap_or_else(|| UNLABELLED.into());
        Brief { id: node.0, type_name, summary: self.text(&node.into(), SUMMARY), unfolds: true, ..Brief::default() }
    }

    fn details(&self, _: NodeId) -> Details {
        Details::default()
    }

    fn rows(&self, node: NodeId, wanted: Range<usize>) -> Page<Row> {
        let properties = self.graph.properties(Entity::Node(node));
        let mut page = Page::of(&properties, wanted.clone(), |(key, value)| Row {
            name: key.to_string(),
            text: Some(self.text(value, PROPERTY)),
            ..Row::default()
        });
        let rest = wanted.start.saturating_sub(page.total)..wanted.end.saturating_sub(page.total);
        let hops = Page::of(&self.hops(node, Direction::Outgoing), rest, |hop| self.hop_row(hop));
        page.entries.extend(hops.entries);
        Page { total: page.total + hops.total, ..page }
    }

    fn holders(&self, node: NodeId, wanted: Range<usize>) -> Page<Row> {
        Page::of(&self.hops(node, Direction::Incoming), wanted, |hop| self.hop_row(hop))
    }

    fn relationships(&self, node: NodeId, most: usize) -> Page<RelationshipId> {
        let hops = [Direction::Outgoing, Direction::Incoming].map(|direction| self.hops(node, direction));
        let first = hops.iter().flat_map(|hops| hops.iter().take(most)).map(|hop| hop.relationship);
        Page { total: hops.iter().map(Vec::len).sum(), entries: first.collect() }
    }
}
