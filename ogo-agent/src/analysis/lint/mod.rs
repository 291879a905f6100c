//! Finds the parts of a query that no run of the program could match, and says what to write instead.

mod advice;
mod faults;
mod model;
mod notation;
mod values;

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use ogo_query::internal::{Owner, Question, Reading, Schema, Search, Step};
use ogo_query::{Type, Warning};
use rustc_hash::FxHashMap;

use self::advice::{list, nearest};
use self::faults::FAMILIES;
use self::model::Model;
use self::notation::Derived;
use self::values::Values;
use super::Analysis;
use crate::graph::{EdgeKind, HeapGraph, matches_label};
use crate::shape::{ShapeId, bare_name, crate_of, split_top_level};

/// What has been answered so far, by the question.
#[derive(Default)]
pub(super) struct Reviews {
    warnings: Mutex<FxHashMap<String, Vec<Warning>>>,
    readings: Mutex<FxHashMap<String, Option<Vec<Reading>>>>,
}

fn remembered<T: Clone>(answers: &Mutex<FxHashMap<String, T>>, question: String, answer: impl FnOnce() -> T) -> T {
    answers.lock().unwrap_or_else(PoisonError::into_inner).entry(question).or_insert_with(answer).clone()
}

impl Schema for Analysis {
    fn review(&self, question: &Question<'_>) -> Vec<Warning> {
        remembered(&self.reviews.warnings, format!("{question:?}"), || self.answer(question))
    }

    fn readings(&self, owner: Owner<'_>, steps: &[Step<'_>], search: Search) -> Option<Vec<Reading>> {
        let Owner::Node(labels) = owner else {
            return match steps {
                [Step::Key("kind")] => Some(vec![Reading::Name]),
                [Step::Key("owns")] => Some(vec![Reading::Boolean]),
                [Step::Key("index")] => Some(vec![Reading::Integer { least: 0, most: u32::MAX.into() }]),
                _ => None,
            };
        };
        remembered(&self.reviews.readings, format!("{:?}", (labels, steps, search)), || {
            let model = Model::new(&self.graph.shapes);
            let needs_more = || search == Search::Everything || model.labelled(labels).is_empty();
            if needs_more() {
                labels.iter().for_each(|label| self.compile_label(label));
            }
            if needs_more() {
                self.graph.shapes.compile_named(None);
            }
            let values = Values(&model).follow(labels, steps)?;
            Some(Vec::from_iter(values.into_iter().map(|value| value.reading).collect::<BTreeSet<_>>()))
        })
    }

    fn label_of_end(&self, start: &[&str], names: &[&str], is_repeated: bool) -> Option<String> {
        let end = Derived::End { start: start.to_vec(), names: names.to_vec(), is_repeated };
        (!names.contains(&"guess")).then(|| end.label())
    }

    fn label_of_any(&self, labels: &[&str]) -> Option<String> {
        Some(Derived::Any(labels.to_vec()).label())
    }

    fn labels_of_result(&self, function: &str, labels: &[&str], detail: &str) -> Option<Vec<String>> {
        let end = |names: &[&str]| self.label_of_end(labels, names, names.is_empty()).filter(|_| !labels.is_empty());
        Some(Vec::from_iter(match (function, detail) {
            ("ogo.node", "") | ("ogo.cycles", "nodes") => None,
            ("ogo.node", field) => end(&[field]),
            ("ogo.escapes", "target") => end(&[]),
            _ => return None,
        }))
    }

    fn type_of_result(&self, function: &str) -> Type {
        match function.strip_prefix("ogo.").unwrap_or_default() {
            "type" | "variant" | "address" | "region" | "location" | "lock" => Type::String,
            "sizeof" | "size" | "retained" | "strong" | "weak" => Type::Integer,
            "equal" | "reachable" | "inferred" => Type::Boolean,
            _ => Type::Any,
        }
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
            Question::Property { owner, steps } => self.property_fault(owner, steps, None),
            Question::Comparison { owner, steps, text } => self.property_fault(owner, steps, Some(text)),
            // Without labels, the functions themselves refuse a name that no type has.
            Question::Argument { function: "ogo.node" | "ogo.lock", labels: labels @ [_, ..], text } => {
                self.property_fault(Owner::Node(labels), &[Step::Key(text)], None)
            }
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
        let copies = paths(&facts.bytewise_copies).map(|paths| {
            format!(
                "{paths} may be what a move left behind, and `:{label}` counts it; `WHERE ogo.region(n) = 'heap'` leaves it out"
            )
        });
        let invalid = paths(&facts.invalid_variables)
            .map(|paths| format!("{paths} is damaged or not initialised yet, and `:{label}` counts it"));
        let cautions = [copies, invalid, self.namesakes(label)]
            .into_iter()
            .flatten()
            .chain(self.doubts(label))
            .map(Warning::advisory);
        self.label_fault(label).map(Warning::never_matches).into_iter().chain(cautions).collect()
    }

    /// Says if a name stands for types of several crates that all have values.
    fn namesakes(&self, label: &str) -> Option<String> {
        let (graph, name) = (&self.graph, bare_name(split_top_level(label, "::")[0]));
        let present = graph.nodes.classes.iter().zip(&graph.facts.census).filter(|(_, count)| **count > 0);
        let is_named =
            |id: &ShapeId| bare_name(&graph.shapes[*id].name) == name && matches_label(label, &graph.shapes, *id);
        let types = present.map(|(class, _)| class.shape).filter(is_named).map(|id| &*graph.shapes[id].name);
        let paths: BTreeSet<_> = types.filter_map(|name| name.split('<').next()).collect();
        let crates: BTreeSet<_> = paths.iter().map(|path| crate_of(path)).collect();
        let own = paths.iter().find(|path| crate_of(path) != "std").filter(|_| crates.len() > 1)?;
        let all = list(&Vec::from_iter(paths.iter().copied()));
        Some(format!("`:{label}` matches values of several crates: {all}; a path such as `:{own}` picks one"))
    }

    fn property_fault(&self, owner: Owner<'_>, steps: &[Step<'_>], text: Option<&str>) -> Option<String> {
        match owner {
            Owner::Node(labels) => self.with_more_types(labels, |model| match text {
                Some(text) => model.text_fault(labels, steps, text),
                None => model.property_fault(labels, steps),
            }),
            Owner::Relationship => {
                let known = HeapGraph::EDGE_KEYS.map(|key| &**self.graph.shapes.text(key));
                let key = steps.first()?.key()?;
                if !known.contains(&key) {
                    return Some(format!(
                        "no relationship has a property `{key}`; {}",
                        nearest(key, known, "they have")
                    ));
                }
                let kinds = EdgeKind::ALL.map(EdgeKind::as_str);
                text.filter(|text| key == "kind" && !kinds.contains(text)).map(|text| {
                    format!("no relationship has the kind '{text}'; {}", nearest(text, kinds, "the kinds are"))
                })
            }
        }
    }
}
