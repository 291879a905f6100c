//! Finds the parts of a query that no run of the program could match, and says what to write instead.

mod advice;
mod faults;
mod model;

use std::sync::PoisonError;

use ogo_query::Warning;
use ogo_query::internal::{Owner, Question, Schema};

use self::advice::{list, nearest};
use self::faults::FAMILIES;
use self::model::Model;
use super::Analysis;
use crate::graph::{EdgeKind, HeapGraph, matches_label};
use crate::shape::{ShapeId, bare_name, split_top_level};

impl Schema for Analysis {
    fn review(&self, question: &Question<'_>) -> Vec<Warning> {
        let mut answers = self.reviews.lock().unwrap_or_else(PoisonError::into_inner);
        answers.entry(format!("{question:?}")).or_insert_with(|| self.answer(question)).clone()
    }

    fn label_of_end(&self, start: &[&str], name: &str) -> Option<String> {
        (name != "guess").then(|| model::label_of_end(start, name))
    }
}

impl Analysis {
    fn answer(&self, question: &Question<'_>) -> Vec<Warning> {
        let fault = match *question {
            Question::Label(label) => return self.review_label(label),
            Question::Labels(labels) => self.with_more_types(labels, |model| model.labels_fault(labels)),
            Question::Hop { start, name, end, directed } => self.with_more_types(&[start, end].concat(), |model| {
                let forwards = model.hop_fault(start, name, end)?;
                (directed || model.hop_fault(end, name, start).is_some()).then_some(forwards)
            }),
            Question::Property { owner, keys } => self.property_fault(owner, keys, None),
            Question::Comparison { owner, keys, text } => self.property_fault(owner, keys, Some(text)),
            Question::Result { function, labels, text } => {
                self.with_more_types(labels, |model| model.result_fault(function, labels, text))
            }
            _ => None,
        };
        fault.map(Warning::never_matches).into_iter().collect()
    }

    /// Asks about the types that the walk met, then also about those that the labels name, and then about all.
    /// Most queries are right, and need only the first.
    fn with_more_types(&self, labels: &[&str], fault: impl Fn(&Model<'_>) -> Option<String>) -> Option<String> {
        let model = Model::new(&self.graph.shapes);
        fault(&model)?;
        labels.iter().for_each(|label| self.compile_label(label));
        fault(&model)?;
        self.graph.shapes.compile_named(None);
        fault(&model)
    }

    /// Compiles the types that a label may name, though the heap has no value of them.
    pub(super) fn compile_label(&self, label: &str) {
        let segments = split_top_level(label, "::");
        for segment in segments.iter().rev().take(2) {
            self.graph.shapes.compile_named(Some(bare_name(segment)));
        }
    }

    pub(crate) fn label_fault(&self, label: &str) -> Option<String> {
        if FAMILIES.contains(&label) || self.graph.label_count(self.graph.label(label)) > 0 {
            return None;
        }
        self.with_more_types(&[label], |model| model.label_fault(label))
    }

    fn review_label(&self, label: &str) -> Vec<Warning> {
        let (facts, is_named) = (&self.graph.facts, |shape| matches_label(label, &self.graph.shapes, shape));
        let paths = |variables: &[(ShapeId, String)]| {
            let named: Vec<_> =
                variables.iter().filter(|(shape, _)| is_named(*shape)).map(|(_, path)| &**path).collect();
            (!named.is_empty()).then(|| list(&named))
        };
        let twins = paths(&facts.twins).map(|paths| {
            format!(
                "{paths} may be what a move left behind, and `:{label}` counts it; `WHERE ogo.region(n) = 'heap'` leaves it out"
            )
        });
        let garbled = paths(&facts.garbled)
            .map(|paths| format!("{paths} is damaged or not initialised yet, and `:{label}` counts it"));
        let untyped = facts.untyped_candidates.iter().any(|&shape| is_named(shape)).then(|| {
            format!("some `ogo::Block`s fit both `{label}` and another type, and `:{label}` does not match them")
        });
        let cautions = [twins, garbled, untyped].into_iter().flatten().map(Warning::advisory);
        self.label_fault(label).map(Warning::never_matches).into_iter().chain(cautions).collect()
    }

    fn property_fault(&self, owner: Owner<'_>, keys: &[&str], text: Option<&str>) -> Option<String> {
        match owner {
            Owner::Node(labels) => self.with_more_types(labels, |model| model.property_fault(labels, keys, text)),
            Owner::Relationship => {
                let known = HeapGraph::EDGE_KEYS.map(|key| &**self.graph.shapes.text(key));
                let key = keys.first()?;
                if !known.contains(key) {
                    return Some(format!(
                        "no relationship has a property `{key}`; {}",
                        nearest(key, known, "they have")
                    ));
                }
                let kinds = EdgeKind::ALL.map(EdgeKind::as_str);
                text.filter(|text| keys == ["kind"] && !kinds.contains(text)).map(|text| {
                    format!("no relationship has the kind '{text}'; {}", nearest(text, kinds, "the kinds are"))
                })
            }
        }
    }
}
