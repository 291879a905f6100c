//! Following one relationship.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::pipeline::Input;
use super::scan::weighted;
use super::{Consumer, Flow, Frame, Runtime};
use crate::graph::{Direction, Graph, Hop, TypeId};
use crate::plan::ops::{Avoid, Expand};
use crate::syntax::ast::Arrow;
use crate::value::{NodeId, RelationshipId, Value};

/// The relationships of a step, resolved against a graph.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Way {
    /// `None` if the graph has none of the step's types.
    types: Option<SmallVec<[TypeId; 4]>>,
    pub arrow: Arrow,
}

impl Way {
    pub fn reversed(&self) -> Self {
        Self { types: self.types.clone(), arrow: self.arrow.reversed() }
    }

    /// Replaces `out` with the hops from a node. Without a direction, a loop is there once.
    #[inline]
    pub fn hops(&self, graph: &dyn Graph, node: NodeId, out: &mut Vec<Hop>) {
        out.clear();
        let Some(types) = &self.types else { return };
        if self.arrow != Arrow::In {
            graph.hops(node, Direction::Outgoing, types, out);
        }
        if self.arrow == Arrow::Either {
            out.retain(|hop| hop.node != node);
        }
        if self.arrow != Arrow::Out {
            graph.hops(node, Direction::Incoming, types, out);
        }
    }
}

/// The nodes that were seen to have many relationships. This only steers, so it need not be up to date.
#[derive(Default)]
pub(super) struct Hubs {
    degrees: FxHashMap<NodeId, usize>,
    hops_read: usize,
}

impl Hubs {
    fn degree(&self, node: NodeId) -> usize {
        self.degrees.get(&node).copied().unwrap_or(0)
    }
}

impl Avoid {
    /// The relationships that single links have taken.
    pub(super) fn singles<'a>(&'a self, frame: &'a Frame) -> impl Iterator<Item = RelationshipId> {
        self.slots.iter().filter_map(|slot| frame.row[*slot].as_relationship())
    }

    /// The relationships that all its links have taken.
    pub(super) fn taken<'a>(&'a self, frame: &'a Frame) -> impl Iterator<Item = RelationshipId> {
        let in_trails = self.trails.iter().flat_map(|trail| frame.trails[*trail].hops());
        self.singles(frame).chain(in_trails.map(|hop| hop.relationship))
    }

    #[inline]
    pub(super) fn forbids(&self, relationship: RelationshipId, frame: &Frame) -> bool {
        self.singles(frame).any(|taken| taken == relationship)
            || self.trails.iter().any(|trail| frame.trails[*trail].has_used(relationship))
    }
}

impl Runtime<'_> {
    pub(super) fn way(&self, names: &[usize], arrow: Arrow) -> Way {
        let mut types: SmallVec<_> = names.iter().filter_map(|name| self.session.bindings.types[*name]).collect();
        types.sort_unstable();
        types.dedup();
        Way { types: (names.is_empty() || !types.is_empty()).then_some(types), arrow }
    }

    pub(super) fn expand(&self, expand: &Expand, input: Input<'_>, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let (step, way, mut found) = (&expand.step, self.way(&expand.step.types, expand.step.arrow), Vec::new());
        let label = match expand.label.map(|label| self.session.bindings.labels[label]) {
            Some(None) => return self.produce(input, frame, &mut |_| Ok(())),
            label => label.flatten(),
        };
        self.produce(input, frame, &mut |frame| {
            let from = frame.node(step.from);
            let cached =
                expand.cached.zip(label).and_then(|(cached, far)| self.adjacency(cached, far, &way)?.hops(from));
            let hops = cached.unwrap_or_else(|| {
                if step.to_is_bound {
                    self.hops_between(&way, [from, frame.node(step.to)], &mut frame.hubs, &mut found);
                } else {
                    way.hops(self.graph, from, &mut found);
                    frame.count_reads(found.len());
                    found.retain(|hop| label.is_none_or(|label| self.graph.has_label(hop.node, label)));
                }
                &found
            });
            if expand.count_only {
                let avoided = if step.avoid.is_empty() {
                    0
                } else {
                    hops.iter().filter(|hop| step.avoid.forbids(hop.relationship, frame)).count()
                };
                return weighted(hops.len() - avoided, frame, consume);
            }
            for hop in hops {
                self.tick(frame)?;
                if !step.avoid.forbids(hop.relationship, frame) {
                    frame.row[expand.slot] = Value::Relationship(hop.relationship);
                    frame.row[step.to] = Value::Node(hop.node);
                    consume(frame)?;
                }
            }
            Ok(())
        })
    }

    /// Replaces `out` with the hops from one node to another, found from the end that has fewer if that is known.
    fn hops_between(&self, way: &Way, [from, to]: [NodeId; 2], hubs: &mut Hubs, out: &mut Vec<Hop>) {
        const MANY: usize = 64;
        let statistics = &self.session.plan.statistics;
        // Going backwards may make the graph build its index of incoming relationships.
        let backwards = hubs.hops_read >= statistics.cost_of_a_pass() && hubs.degree(from) > hubs.degree(to);
        let (near, far, way) = if backwards { (to, from, &way.reversed()) } else { (from, to, way) };
        way.hops(self.graph, near, out);
        if out.len() > MANY || statistics.tuning.eager {
            hubs.degrees.insert(near, out.len());
            hubs.hops_read += out.len();
        }
        out.retain(|hop| hop.node == far);
        out.iter_mut().for_each(|hop| hop.node = to);
    }
}
