//! The one rule by which an answer about a type is exact, or comes with a warning.

use super::Analysis;
use crate::blind;
use crate::graph::{BlindSpots, Gap, matches_label};
use crate::shape::{ShapeId, crate_of};

/// How the gaps that may hide values begin, in the snapshots that have no survey of their blind spots.
const HIDING_GAPS: [&str; 8] = [
    "union",
    "opaque pointer",
    "raw pointer",
    "vtable",
    "ambiguous vtable",
    "layout that",
    "values in an",
    "allocator",
];

impl Analysis {
    /// Why values with this label may exist that are no nodes, or nodes that are no values.
    pub fn doubts(&self, label: &str) -> Vec<String> {
        let (graph, facts) = (&self.graph, &self.graph.facts);
        let is_named = |shapes: &[ShapeId]| shapes.iter().any(|&shape| matches_label(label, &graph.shapes, shape));
        let cut = is_named(&facts.left_out).then(|| format!("--depth or --skip-type left out values of `{label}`"));
        let mut doubts = blind::doubts(graph, self.blind_spots(), label);
        if doubts.is_empty() && is_named(&facts.untyped_candidates) {
            doubts.push(format!("blocks without a type may be values of `{label}`: they fit both it and another type"));
        }
        let unsurveyed = self.unsurveyed_gap().filter(|_| !label.starts_with("ogo::")).map(|gap| {
            format!("`{label}` may also be behind `{}`: this snapshot is too old to tell, so save a new one", gap.place)
        });
        cut.into_iter().chain(doubts).chain(unsurveyed).collect()
    }

    /// A program that queries its own values pays for the survey only once a query names a type.
    pub fn blind_spots(&self) -> &BlindSpots {
        self.graph.facts.blind_spots.as_ref().unwrap_or_else(|| {
            let has_types = self.graph.shapes.program().is_some();
            self.late_survey
                .get_or_init(|| if has_types { blind::survey_bounded(&self.graph) } else { BlindSpots::default() })
        })
    }

    /// In a snapshot of format 1, a gap outside std that may hide values, or hold what looks leaked.
    pub fn unsurveyed_gap(&self) -> Option<&Gap> {
        let is_old = self.graph.facts.blind_spots.is_none() && self.graph.shapes.program().is_none();
        let may_hide =
            |gap: &&Gap| HIDING_GAPS.iter().any(|start| gap.reason.starts_with(start)) && crate_of(&gap.place) != "std";
        self.graph.facts.gaps.iter().filter(|_| is_old).find(may_hide)
    }
}
