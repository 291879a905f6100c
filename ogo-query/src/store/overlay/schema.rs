//! The base graph's doubts about a query, less those that updates have answered.

use super::{Base, Overlay};
use crate::graph::Graph;
use crate::graph::schema::{Owner, Question, Schema, Warning};

impl<B: Base> Overlay<B> {
    /// A label that an update wrote may be on a node of any type, so it tells the base graph nothing.
    fn unwritten<'a>(&self, labels: &[&'a str]) -> Vec<&'a str> {
        labels.iter().copied().filter(|label| self.labels.id(label).is_none()).collect()
    }

    fn is_written(&self, question: &Question<'_>) -> bool {
        match *question {
            Question::Label(label) => self.labels.id(label).is_some(),
            Question::Hop { name, .. } => name.map_or(self.types.len() > 0, |name| self.types.id(name).is_some()),
            Question::Property { keys, .. } | Question::Comparison { keys, .. } => {
                keys.iter().any(|key| self.keys.id(key).is_some())
            }
            Question::Labels(_) | Question::Result { .. } => false,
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
            Question::Property { owner: Owner::Node(labels), keys } => {
                schema.review(&Question::Property { owner: Owner::Node(&self.unwritten(labels)), keys })
            }
            Question::Comparison { owner: Owner::Node(labels), keys, text } => {
                schema.review(&Question::Comparison { owner: Owner::Node(&self.unwritten(labels)), keys, text })
            }
            Question::Result { function, labels, text } => {
                schema.review(&Question::Result { function, labels: &self.unwritten(labels), text })
            }
            _ => schema.review(question),
        };
        if self.is_written(question) {
            warnings.retain(|warning| !warning.never_matches);
        }
        warnings
    }

    fn label_of_end(&self, start: &[&str], name: &str) -> Option<String> {
        let schema = self.base()?.schema().filter(|_| self.types.id(name).is_none())?;
        schema.label_of_end(&self.unwritten(start), name)
    }
}
