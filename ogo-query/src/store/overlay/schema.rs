//! The base graph's doubts about a query, less those that updates have answered.

use super::{Base, Overlay};
use crate::graph::Graph;
use crate::graph::schema::{Owner, Question, Reading, Schema, Search, Step, Warning};
use crate::value::Type;

impl<B: Base> Overlay<B> {
    /// A label that an update wrote may be on a node of any type, so it tells the base graph nothing.
    fn unwritten<'a>(&self, labels: &[&'a str]) -> Vec<&'a str> {
        labels.iter().copied().filter(|label| self.labels.id(label).is_none()).collect()
    }

    fn reads_written(&self, steps: &[Step<'_>]) -> bool {
        steps.iter().filter_map(|step| step.key()).any(|key| self.keys.id(key).is_some())
    }

    fn is_written(&self, question: &Question<'_>) -> bool {
        match *question {
            Question::Label(label) => self.labels.id(label).is_some(),
            Question::Hop { name, .. } => name.map_or(self.types.len() > 0, |name| self.types.id(name).is_some()),
            Question::Property { steps, .. } | Question::Comparison { steps, .. } => self.reads_written(steps),
            Question::Labels(_) | Question::Argument { .. } | Question::Result { .. } => false,
        }
    }
}

impl<B: Base> Schema for Overlay<B> {
    fn review(&self, question: &Question<'_>) -> Vec<Warning> {
        let Some(schema) = self.base().and_then(Graph::schema) else { return Vec::new() };
        let mut warnings = match *question {
            Question::Labels(labels) => schema.review(&Question::Labels(&self.unwritten(labels))),
            Question::Hop { start, name, end, directed } => schema.review(&Question::Hop {
                start: &self.unwritten(start),
                name,
                end: &self.unwritten(end),
                directed,
            }),
            Question::Property { owner: Owner::Node(labels), steps } => {
                schema.review(&Question::Property { owner: Owner::Node(&self.unwritten(labels)), steps })
            }
            Question::Comparison { owner: Owner::Node(labels), steps, text } => {
                schema.review(&Question::Comparison { owner: Owner::Node(&self.unwritten(labels)), steps, text })
            }
            Question::Result { function, labels, text } => {
                schema.review(&Question::Result { function, labels: &self.unwritten(labels), text })
            }
            Question::Argument { function, labels, text } => {
                schema.review(&Question::Argument { function, labels: &self.unwritten(labels), text })
            }
            _ => schema.review(question),
        };
        if self.is_written(question) {
            warnings.retain(|warning| !warning.never_matches);
        }
        warnings
    }

    fn readings(&self, owner: Owner<'_>, steps: &[Step<'_>], search: Search) -> Option<Vec<Reading>> {
        let schema = self.base()?.schema().filter(|_| !self.reads_written(steps))?;
        match owner {
            Owner::Node(labels) => schema.readings(Owner::Node(&self.unwritten(labels)), steps, search),
            Owner::Relationship => schema.readings(owner, steps, search),
        }
    }

    fn label_of_end(&self, start: &[&str], names: &[&str], is_repeated: bool) -> Option<String> {
        let schema = self.base()?.schema().filter(|_| names.iter().all(|name| self.types.id(name).is_none()))?;
        schema.label_of_end(&self.unwritten(start), names, is_repeated)
    }

    fn label_of_any(&self, labels: &[&str]) -> Option<String> {
        self.base()?.schema().filter(|_| self.unwritten(labels) == labels)?.label_of_any(labels)
    }

    fn labels_of_result(&self, function: &str, labels: &[&str], detail: &str) -> Option<Vec<String>> {
        self.base()?.schema()?.labels_of_result(function, &self.unwritten(labels), detail)
    }

    fn type_of_result(&self, function: &str) -> Type {
        self.base().and_then(Graph::schema).map_or(Type::Any, |schema| schema.type_of_result(function))
    }
}
