//! Paths as a person would say them: `<task serve, main.rs:6>.session.state.Busy.job`.
//!
//! | Text | Stands for |
//! |---|---|
//! | `app::CACHE`, `main::server`, `<thread ingest, main.rs:9>.batch` | a variable |
//! | `<task serve #12, main.rs:6>`, `<span "connection">`, `<metric "hits">` | a landmark, numbered if it has namesakes |
//! | `.Text`, `.Busy.job` | the only field of a tuple variant; a variant's field |
//! | `.…` | any steps through a library's types |
//! | nothing | a newtype's `.0`, `.awaiting`, a task's `.future`, the only field of a library's struct |
//!
//! All else is as in [full paths](super::rust_path).

mod landmarks;
mod names;
mod routes;
mod steps;
mod trail;
mod variables;

use std::sync::OnceLock;

use ogo_query::NodeId;

pub(super) use self::landmarks::Landmarks;
use self::routes::Routes;
pub(super) use self::steps::{Precision, Speller};
pub(super) use self::trail::{Context, Effect, Role};
pub use self::trail::{Piece, Trail};
use self::variables::Variables;
use super::Analysis;
use super::rust_path::path_text;
use crate::graph::EdgeId;

/// A row of `ogo.escapes` follows a path back for at most this many steps, or a long list would take quadratic time.
const MOST_STEPS_IN_A_ROW: usize = 256;

/// Which form of paths to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// As a person would say them.
    Readable,
    /// With every step that the graph has.
    Full,
}

/// What is worked out for the first path, and serves all others.
#[derive(Default)]
pub(super) struct Cache {
    landmarks: OnceLock<Landmarks>,
    variables: OnceLock<Variables>,
    routes: OnceLock<Routes>,
}

impl Analysis {
    pub(super) fn speller(&self, precision: Precision) -> Speller<'_> {
        let (graph, cache) = (&self.graph, &self.paths);
        let landmarks = cache.landmarks.get_or_init(|| Landmarks::new(graph));
        Speller { graph, landmarks, variables: cache.variables.get_or_init(|| Variables::new(graph)), precision }
    }

    fn routes(&self) -> &Routes {
        self.paths.routes.get_or_init(|| Routes::everywhere(self.speller(Precision::Exact), self.keepers()))
    }

    /// The way that the readable path of a node takes.
    pub(super) fn route_to(&self, node: NodeId) -> (NodeId, Vec<(NodeId, EdgeId)>) {
        self.routes().hops(&self.graph, node)
    }

    /// The path by which a person would name a node.
    pub fn readable_path(&self, node: NodeId) -> String {
        self.routes().trail(self.speller(Precision::Exact), node, usize::MAX).exact()
    }

    /// Each holder with its relationship, from a node up to where its readable path starts.
    pub(super) fn holders_upwards(&self, node: NodeId) -> impl Iterator<Item = (NodeId, EdgeId)> {
        let (graph, routes) = (&self.graph, self.routes());
        let above = move |node| {
            let edge = routes.last_edge(node).filter(|_| graph.root_record(node).is_none())?;
            Some((graph.edges.start(edge), edge))
        };
        std::iter::successors(above(node), move |&(holder, _)| above(holder))
    }

    /// The same, with `[*]` for each key and index.
    pub(super) fn readable_pattern(&self, node: NodeId) -> String {
        let nearby = self.nearby_paths(&[node], Precision::Pattern).pop().flatten();
        nearby.unwrap_or_else(|| self.routes().trail(self.speller(Precision::Pattern), node, usize::MAX).pattern())
    }

    /// The shortest path from a root that keeps a node alive, with every step. A leak has none.
    pub fn full_path(&self, node: NodeId) -> Option<String> {
        self.why(node, 1).first().map(|path| path_text(&self.graph, path))
    }

    /// The readable path of the field or element that a relationship stands for.
    pub(super) fn readable_path_through(&self, holder: NodeId, edge: EdgeId) -> String {
        let speller = self.speller(Precision::Exact);
        let mut trail = self.routes().trail(speller, holder, MOST_STEPS_IN_A_ROW);
        trail.extend(speller.step(holder, edge));
        trail.exact()
    }

    /// The paths of those nodes that lie near a variable or a task of the program's own. The cost does not grow with
    /// the heap.
    pub(super) fn nearby_paths(&self, nodes: &[NodeId], precision: Precision) -> Vec<Option<String>> {
        let speller = self.speller(precision);
        let routes = Routes::nearby(speller, self.keepers(), nodes);
        let trail = |&node| routes.reaches(node).then(|| routes.trail(speller, node, usize::MAX));
        nodes.iter().map(|node| trail(node).filter(Trail::is_familiar).map(|trail| trail.pattern())).collect()
    }

    /// Each variable, landmark and leak, with the text that its paths begin with.
    pub fn path_starts(&self) -> Vec<(String, NodeId)> {
        let speller = self.speller(Precision::Exact);
        let others = self.keepers().tops.iter().copied().filter(|&top| self.graph.root_record(top).is_none());
        let starts = speller.variables.all().chain(speller.landmarks.nodes(usize::MAX)).chain(others);
        starts.map(|node| (Trail::from_iter(speller.start(node)).exact(), node)).collect()
    }
}
