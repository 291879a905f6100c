//! Labels and types whose names are computed, as in `(n:$($label))`.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::eval::unexpected;
use super::{Frame, Runtime};
use crate::error::{Error, Result, Span};
use crate::graph::schema::{Question, Schema, Warning};
use crate::graph::{Entity, LabelId};
use crate::program::Written;
use crate::program::expr::Expr;
use crate::value::{NodeId, Types, Value};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Kind {
    Label,
    Type,
}

/// The names that one thread has met, with the ids of those that are labels.
#[derive(Default)]
pub(super) struct ResolvedNames(FxHashMap<(Kind, Arc<str>), Option<LabelId>>);

/// The names that a run has tested for. No schema could review them before it.
#[derive(Default)]
pub(crate) struct TestedNames(Mutex<BTreeMap<(Kind, Arc<str>), Span>>);

impl TestedNames {
    pub fn review(self, schema: Option<&dyn Schema>, written: &Written) -> Vec<Warning> {
        let Some(schema) = schema else { return Vec::new() };
        let mut warnings = Vec::new();
        for ((kind, name), span) in self.0.into_inner().unwrap_or_else(PoisonError::into_inner) {
            let question = match kind {
                Kind::Label if !written.has_label(&name) => Question::Label(&name),
                Kind::Type if !written.has_type(&name) => {
                    Question::Hop { start: &[], name: Some(&name), end: &[], directed: true }
                }
                _ => continue,
            };
            warnings.extend(schema.review(&question).into_iter().map(|it| Warning { span: Some(span.clone()), ..it }));
        }
        warnings
    }
}

impl Runtime<'_> {
    /// The value of an expression that must give a name, or a list of names.
    pub(super) fn dynamic_names(&self, names: &Expr, frame: &mut Frame) -> Result<Vec<Arc<str>>> {
        let value = self.eval(names, frame)?;
        let name = |value: &Value| match value {
            Value::String(name) if !name.is_empty() => Ok(name.clone()),
            _ => Err(Error::wrong_type(format!("a label or a type must be a string that is not empty, not {value}"))),
        };
        let items = value.as_list().unwrap_or(std::slice::from_ref(&value));
        items.iter().map(name).collect::<Result<_>>().map_err(|error| error.at(&names.span))
    }

    pub(super) fn has_dynamic_labels(&self, any: bool, args: &[Expr], frame: &mut Frame) -> Result<Value> {
        let (subject, names) = (self.eval(&args[0], frame)?, self.dynamic_names(&args[1], frame)?);
        let Some(entity) = Entity::of(&subject) else {
            return if subject.is_null() { Ok(Value::Null) } else { Err(unexpected(Types::ENTITY, &subject)) };
        };
        let entity = self.context().alive(entity)?;
        let has = |name: &&Arc<str>| match entity {
            Entity::Node(node) => {
                self.resolve(Kind::Label, name, &args[1].span, frame).is_some_and(|it| self.graph.has_label(node, it))
            }
            Entity::Relationship(relationship) => {
                self.resolve(Kind::Type, name, &args[1].span, frame);
                self.graph.type_name(relationship) == **name
            }
        };
        let found = names.iter().filter(has).count();
        Ok((if any { found > 0 } else { found == names.len() }).into())
    }

    /// At least the nodes with all, or any, of some labels. `None` if all nodes must be looked at.
    pub(super) fn nodes_labelled(&self, names: &Expr, any: bool, frame: &mut Frame) -> Option<Vec<NodeId>> {
        // The test is still applied to each node, and raises any error where it should.
        let spelled = self.dynamic_names(names, frame).ok().filter(|spelled| any || !spelled.is_empty())?;
        let labels: Vec<_> = spelled.iter().map(|name| self.resolve(Kind::Label, name, &names.span, frame)).collect();
        let needed = labels.into_iter().take(if any { usize::MAX } else { 1 }).flatten();
        Some(needed.flat_map(|label| self.graph.nodes_with_label(label).into_owned()).collect())
    }

    fn resolve(&self, kind: Kind, name: &Arc<str>, span: &Span, frame: &mut Frame) -> Option<LabelId> {
        *frame.names.0.entry((kind, name.clone())).or_insert_with(|| {
            let mut tested = self.session.tested_names.0.lock().unwrap_or_else(PoisonError::into_inner);
            tested.entry((kind, name.clone())).or_insert_with(|| span.clone());
            if kind == Kind::Label { self.graph.label_id(name) } else { None }
        })
    }
}
