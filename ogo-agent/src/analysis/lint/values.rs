//! What a chain of fields and elements could read as: the rules of reading, applied to shapes without values.

use ogo_query::internal::{Reading, Step};
use rustc_hash::FxHashSet;

use super::model::Model;
use crate::graph::State;
use crate::shape::{Collection, Int, Layout, Metadata, Name, RecordKind, Scalar, ShapeId, bare_name};

const COUNT: Reading = Reading::Integer { least: 0, most: i128::MAX };

/// One thing that a value could be.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Candidate {
    pub reading: Reading,
    pub origin: Origin,
}

/// What decides the keys and the items of a value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Shape(ShapeId),
    /// A list that the model adds, of values of this shape.
    ListOf(ShapeId),
    /// The `state` of a local.
    State,
    /// Other data that the model adds.
    Model,
}

/// All that a value could be, or `None` for anything.
pub(super) type Candidates = Option<Vec<Candidate>>;

pub(super) struct Values<'a>(pub &'a Model<'a>);

impl<'a> Values<'a> {
    /// The nodes of a pattern, which are not read as data.
    pub fn nodes(&self, labels: &[&str]) -> Vec<Candidate> {
        let reading = |id| match &self.0.shapes[id].layout {
            Layout::Collection(collection) if collection.key.is_some() => Reading::Map,
            Layout::Collection(_) => Reading::Sequence,
            _ => Reading::Node,
        };
        self.0.labelled(labels).into_iter().map(|id| candidate(reading(id), id)).collect()
    }

    pub fn follow(&self, labels: &[&str], steps: &[Step<'_>]) -> Candidates {
        steps.iter().try_fold(self.nodes(labels), |values, &step| self.step(&values, step))
    }

    pub fn step(&self, values: &[Candidate], step: Step<'_>) -> Candidates {
        let (mut fields, mut found) = (Vec::new(), Vec::new());
        for &value in values {
            match (step, self.element(value)) {
                (Step::Entry(key), Some(element)) if value.reading == Reading::Map => {
                    self.key(value, key, &mut fields, &mut found)?;
                    fields.push(element);
                }
                (Step::Key(key) | Step::Entry(key), _) => self.key(value, key, &mut fields, &mut found)?,
                (_, Some(element)) => fields.push(element),
                // `UNWIND` of what is no list gives that value.
                (Step::Item, None) => found.push(value),
                (Step::Index, None) => return None,
            }
        }
        found.extend(self.read(fields)?);
        Some(found)
    }

    /// The nodes that a relationship of a shape may lead to through a `dyn` or a raw pointer.
    pub fn targets(&self, holder: ShapeId, name: Name) -> Option<Vec<ShapeId>> {
        let step = match (&self.0.shapes[holder].layout, name) {
            (Layout::Collection(_), Name::ITEM) => Step::Item,
            (Layout::Record(_), _) => Step::Key(self.0.shapes.text(name)),
            _ => return None,
        };
        let values = self.step(&[candidate(Reading::Node, holder)], step)?.into_iter();
        let shapes = values.filter_map(|value| if let Origin::Shape(id) = value.origin { Some(id) } else { None });
        // A raw pointer that does not check out leads to a block.
        Some(shapes.chain([ShapeId::BLOCK]).collect())
    }

    fn element(&self, value: Candidate) -> Option<ShapeId> {
        match value.origin {
            Origin::ListOf(element) => Some(element),
            _ => self.collection(value).map(|collection| collection.element.shape),
        }
    }

    fn collection(&self, value: Candidate) -> Option<&'a Collection> {
        let Origin::Shape(id) = value.origin else { return None };
        if let Layout::Collection(collection) = &self.0.shapes[id].layout { Some(collection) } else { None }
    }

    /// Adds the fields that a key names, or else what the model gives for it. `None` if that could be anything.
    fn key(&self, value: Candidate, key: &str, fields: &mut Vec<ShapeId>, found: &mut Vec<Candidate>) -> Option<()> {
        let (shapes, model) = (self.0.shapes, |reading| Candidate { reading, origin: Origin::Model });
        let name = shapes.find_name(key);
        let id = match (value.reading, value.origin) {
            // The engine knows the parts of a duration, and refuses others.
            (Reading::Duration, _) => return None,
            (Reading::Text | Reading::List, _) if name == Some(Name::LEN) => {
                found.push(model(COUNT));
                return Some(());
            }
            (_, Origin::Shape(id)) => id,
            _ => return Some(()),
        };
        let list = |element| Candidate { reading: Reading::List, origin: Origin::ListOf(element) };
        for reading in self.0.readings(id, name) {
            match (reading, name?, self.collection(value)) {
                (Some(field), ..) => fields.push(field),
                (_, Name::ITEMS, Some(collection)) => found.push(list(collection.element.shape)),
                (_, Name::KEYS, Some(collection)) => found.push(list(collection.key?.shape)),
                (_, Name::VALUE, _) if id > ShapeId::BLOCK => fields.push(id),
                (_, Name::STATE, _) => found.push(Candidate { reading: Reading::Name, origin: Origin::State }),
                (_, Name::LEN | Name::CAPACITY | Name::SIZE | Name::ID | Name::INDEX | Name::LINE, _) => {
                    found.push(model(COUNT))
                }
                (_, Name::NAME | Name::PATH | Name::FUNCTION | Name::FILE | Name::SIGNAL, _) => {
                    found.push(model(Reading::Text))
                }
                (_, Name::CURRENT | Name::SELECTED, _) => found.push(model(Reading::Boolean)),
                _ => return None,
            }
        }
        Some(())
    }

    /// What fields of these shapes read as.
    fn read(&self, mut pending: Vec<ShapeId>) -> Candidates {
        let (shapes, mut seen, mut found) = (self.0.shapes, FxHashSet::default(), Vec::new());
        // These add keys of their own to what they read as: `value` of a pointer, and `0` of a newtype.
        let mut looked_through = Vec::new();
        while let Some(id) = pending.pop() {
            let shape = &shapes[id];
            match &shape.layout {
                _ if !seen.insert(id) => {}
                _ if bare_name(&shape.name) == "dyn" => pending.extend(self.0.behind(id)),
                Layout::Scalar(scalar) => found.push(candidate(reading_of(*scalar), id)),
                Layout::Names(_) => found.push(candidate(Reading::Name, id)),
                Layout::Text(_) => found.push(candidate(Reading::Text, id)),
                Layout::Record(record) if record.kind == RecordKind::Variant => {
                    found.push(candidate(Reading::Name, id))
                }
                Layout::Record(record) if record.kind == RecordKind::Newtype && shape.traits.plain => {
                    looked_through.push(id);
                    pending.extend(shape.parts());
                }
                Layout::Record(_) | Layout::Builtin => found.push(candidate(Reading::Node, id)),
                Layout::Collection(collection) => {
                    let reading = match collection.key {
                        Some(_) => Reading::Map,
                        None if shapes[collection.element.shape].traits.plain => Reading::List,
                        None => Reading::Sequence,
                    };
                    found.push(candidate(reading, id));
                }
                Layout::Enum(_) | Layout::Wrapper(_) | Layout::Choice(_) => pending.extend(shape.parts()),
                Layout::Pointer(pointer) if !pointer.is_opaque && !matches!(pointer.metadata, Metadata::Erased(_)) => {
                    let is_content = |outer: &ShapeId| matches!(shapes[*outer].layout, Layout::Pointer(_));
                    if seen.iter().filter(|outer| is_content(outer)).count() > 1 {
                        looked_through.push(id);
                    }
                    pending.push(pointer.target);
                    pending.extend(shapes.met_behind(pointer.target));
                }
                Layout::Pointer(_) | Layout::Opaque(_) => return None,
            }
        }
        if let Some(&Candidate { reading, .. }) = found.first() {
            found.extend(looked_through.into_iter().map(|id| candidate(reading, id)));
        }
        Some(found)
    }

    /// The keys that a value has.
    pub fn keys(&self, value: Candidate) -> Vec<&'a str> {
        let names = match (value.reading, value.origin) {
            (Reading::Text | Reading::List, _) => vec![Name::LEN],
            (Reading::Boolean | Reading::Integer { .. } | Reading::Float, _) => Vec::new(),
            (_, Origin::Shape(id)) => self.0.keys(id),
            _ => Vec::new(),
        };
        names.into_iter().map(|name| &**self.0.shapes.text(name)).collect()
    }

    /// The strings that a value can be, unless it may be any text.
    pub fn names(&self, value: Candidate) -> Option<Vec<&'a str>> {
        match (value.reading, value.origin) {
            (Reading::Text, _) => None,
            (Reading::Name, Origin::Shape(id)) => Some(self.0.variants(id)),
            (Reading::Name, _) => Some(State::ALL.map(State::as_str).to_vec()),
            _ => Some(Vec::new()),
        }
    }
}

fn candidate(reading: Reading, shape: ShapeId) -> Candidate {
    Candidate { reading, origin: Origin::Shape(shape) }
}

fn reading_of(scalar: Scalar) -> Reading {
    match scalar {
        Scalar::Unit => Reading::Node,
        Scalar::Int(int) => range_of(int),
        Scalar::F32 | Scalar::F64 => Reading::Float,
        Scalar::Bool => Reading::Boolean,
        Scalar::Duration { .. } => Reading::Duration,
        _ => Reading::Text,
    }
}

fn range_of(int: Int) -> Reading {
    let unused = 128 - 8 * u32::from(int.size.clamp(1, 16));
    match int.signed {
        true => Reading::Integer { least: i128::MIN >> unused, most: i128::MAX >> unused },
        false => Reading::Integer { least: 0, most: (u128::MAX >> unused).try_into().unwrap_or(i128::MAX) },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_integer_has_the_range_of_its_type() {
        let range = |size, signed| range_of(Int { offset: 0, size, signed });
        assert_eq!(range(1, false), Reading::Integer { least: 0, most: 255 });
        assert_eq!(range(2, true), Reading::Integer { least: -32768, most: 32767 });
        assert_eq!(range(16, false), Reading::Integer { least: 0, most: i128::MAX });
    }
}
