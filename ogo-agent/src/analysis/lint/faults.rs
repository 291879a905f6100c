//! Why a label, a hop or a field can never match.

use ogo_query::internal::{Reading, Step};

use super::advice::{self, list, nearest};
use super::model::{End, Model};
use super::notation::Derived;
use super::values::{Candidate, Values};
use crate::graph::{Area, EdgeKind, display_name, matches_label};
use crate::shape::{Layout, LockState, Name, ShapeId, bare_name, crate_of, is_inner_working};

/// ogo's labels for kinds of types, of which a program may have none.
pub(super) const FAMILIES: [&str; 3] = ["ogo::Closure", "ogo::Future", "ogo::Task"];

fn describe(labels: &[&str]) -> String {
    match labels.last().map(|last| Derived::parse(last)) {
        None => "no type of the program has".into(),
        Some(Some(derived)) => format!("{} does not have", derived.describe()),
        Some(None) => format!("`:{}` does not have", labels.join(":")),
    }
}

impl Model<'_> {
    pub fn label_fault(&self, label: &str) -> Option<String> {
        let shapes = self.shapes;
        let named: Vec<_> = shapes
            .iter()
            .filter(|&(id, shape)| {
                matches_label(label, shapes, id) || bare_name(&shape.name) == label && is_inner_working(&shape.name)
            })
            .collect();
        let is_node =
            |id: ShapeId| matches!(shapes[id].layout, Layout::Builtin | Layout::Enum(_)) || shapes[id].is_node();
        let (inner_workings, named): (Vec<_>, Vec<_>) =
            named.into_iter().partition(|(_, shape)| is_inner_working(&shape.name));
        if named.iter().any(|&(id, _)| is_node(id)) {
            return None;
        } else if named.is_empty() && !inner_workings.is_empty() {
            return Some(format!("`:{label}` can never match: it is a part of a std type that ogo reads as a whole"));
        }
        let Some(&(_, shape)) = named.first() else { return Some(self.unknown_label(label)) };
        if named.iter().any(|&(id, _)| self.is_content(id)) {
            return None;
        }
        let advice = match &shape.layout {
            _ if shape.is_zero_sized() => "it takes no space, so its values are no nodes",
            Layout::Names(_) => {
                "an enum without data is no node; compare the field that holds it with a variant's name"
            }
            Layout::Wrapper(_) | Layout::Choice(_) => "wrappers are looked through; match the type inside it",
            Layout::Pointer(_) => "a pointer is a relationship; match the type that it points at, and test `r.kind`",
            Layout::Scalar(_) => "it reads as the value of the field that holds it",
            _ => "its contents cannot be read, so its values are no nodes",
        };
        Some(format!("`:{label}` can never match: {advice}"))
    }

    pub fn labels_fault(&self, labels: &[&str]) -> Option<String> {
        let is_had = |labels: &[&str]| !self.labelled(labels).is_empty();
        (!is_had(labels) && labels.chunks(1).all(is_had))
            .then(|| format!("no value is all of {}; `:{}` matches any of them", list(labels), labels.join("|")))
    }

    /// Some functions give one of a few strings.
    pub fn result_fault(&self, function: &str, labels: &[&str], text: &str) -> Option<String> {
        let type_names: Vec<_>;
        let results = match function {
            "ogo.type" => {
                type_names = self.labelled(labels).into_iter().map(|id| display_name(&self.shapes[id].name)).collect();
                type_names.iter().map(String::as_str).collect()
            }
            "ogo.escapes YIELD kind" => EdgeKind::ALL.map(EdgeKind::as_str).to_vec(),
            "ogo.region" => Area::ALL.map(Area::as_str).to_vec(),
            "ogo.lock" => LockState::ALL.map(LockState::as_str).to_vec(),
            "ogo.variant" => self.labelled(labels).into_iter().flat_map(|shape| self.variants(shape)).collect(),
            _ => return None,
        };
        let intro = if matches!(function, "ogo.variant" | "ogo.type") && labels.is_empty() { "" } else { "it gives" };
        (!results.contains(&text))
            .then(|| format!("`{function}` never gives '{text}' here; {}", nearest(text, results, intro)))
    }

    fn unknown_label(&self, label: &str) -> String {
        let (shapes, last) = (self.shapes, bare_name(label));
        let intro = format!("the program has no type `{label}`");
        let outer = label.rsplit_once("::").map(|(outer, _)| outer);
        for (id, shape) in shapes.iter() {
            let is_named =
                |names: &mut dyn Iterator<Item = Name>| names.map(|name| &**shapes.text(name)).any(|name| name == last);
            let is_meant = outer.is_none_or(|outer| matches_label(outer, shapes, id));
            let enumeration = bare_name(&shape.name);
            match &shape.layout {
                Layout::Record(record)
                    if is_meant && is_named(&mut record.variant.into_iter()) && !record.is_future() =>
                {
                    return format!("{intro}; a variant is written with its enum: `:{enumeration}::{last}`");
                }
                Layout::Names(names) if is_meant && is_named(&mut names.outcomes().copied()) => {
                    return format!(
                        "{intro}; `{enumeration}` has no data, so compare the field that holds it with '{last}'"
                    );
                }
                _ => {}
            }
        }
        let same_name: Vec<_> = shapes
            .iter()
            .filter(|(_, shape)| bare_name(&shape.name) == last)
            .map(|(_, shape)| display_name(&shape.name))
            .collect();
        if label == last && !same_name.is_empty() && same_name.iter().all(|name| crate_of(name) == "std") {
            return format!("{intro}; std has a private one, which is `:std::{label}`");
        } else if !same_name.is_empty() {
            return format!("{intro}; {}", nearest(label, same_name.iter().map(String::as_str), "it has"));
        }
        let spellings: Vec<_> = shapes
            .iter()
            .flat_map(|(id, shape)| {
                let bare = if id <= ShapeId::BLOCK { &shape.name } else { bare_name(&shape.name) };
                let variant = shape
                    .record()
                    .and_then(|record| record.variant)
                    .map(|variant| format!("{bare}::{}", shapes.text(variant)));
                std::iter::once(bare.to_owned()).chain(variant)
            })
            .chain(FAMILIES.map(String::from))
            .collect();
        match advice::closest(label, spellings.iter().map(String::as_str)) {
            Some(spelling) => format!("{intro}; did you mean `:{spelling}`?"),
            None => format!("{intro}; `CALL ogo.types()` lists those on the heap"),
        }
    }

    pub fn hop_fault(&self, start: &[&str], name: Option<&str>, end: &[&str]) -> Option<String> {
        // Without a type, the hop may be a guess, which can lead from anything to anything.
        let name = name.filter(|&name| name != "guess")?;
        let starts = self.labelled(start);
        let key = self.shapes.find_name(name);
        let slots: Vec<_> = starts
            .iter()
            .flat_map(|&shape| self.relationships(shape))
            .filter(|(found, _)| Some(*found) == key)
            .collect();
        if starts.is_empty() {
            return None;
        } else if slots.is_empty() {
            let known =
                starts.iter().flat_map(|&shape| self.relationships(shape)).filter(|(_, end)| !matches!(end, End::Data));
            let advice = nearest(
                name,
                known.map(|(name, _)| &**self.shapes.text(name)),
                if start.is_empty() { "" } else { "it has" },
            );
            return Some(format!("{} a relationship `:{name}`; {advice}", describe(start)));
        }
        let ends = self.labelled(end);
        let mut targets = Vec::new();
        for (_, end) in slots {
            match end {
                End::Anything => return None,
                End::Nodes(shapes) => targets.extend(shapes),
                End::Data => {}
            }
        }
        if targets.is_empty() {
            let property = match key {
                Some(Name::ITEM) => "items",
                Some(Name::KEY) => "keys",
                _ => name,
            };
            return Some(format!(
                "`-[:{name}]->` can never match here: it holds data, not nodes; read it as `n.{property}`"
            ));
        }
        let is_wanted = |target: &ShapeId| ends.iter().any(|end| self.shapes[*end].name == self.shapes[*target].name);
        (!end.is_empty() && !ends.is_empty() && !targets.iter().any(is_wanted)).then(|| {
            let found: Vec<_> = targets.iter().map(|&target| bare_name(&self.shapes[target].name)).collect();
            let collection = targets.iter().any(|&target| matches!(self.shapes[target].layout, Layout::Collection(_)));
            let advice = if collection {
                format!("; its elements are one hop on: `-[:{name}]->()-[:item]->`")
            } else {
                String::new()
            };
            format!("`:{name}` never leads to `:{}`, only to {}{advice}", end.join(":"), list(&found))
        })
    }

    pub fn property_fault(&self, labels: &[&str], steps: &[Step<'_>]) -> Option<String> {
        let values = Values(self);
        let mut holders = values.nodes(labels);
        for (position, &step) in steps.iter().enumerate() {
            let next = values.step(&holders, step).filter(|_| !holders.is_empty())?;
            if let Some(key) = step.key().filter(|_| next.is_empty()) {
                let known: Vec<_> = holders.iter().flat_map(|&holder| values.keys(holder)).collect();
                let all_are = |test: fn(Reading) -> bool| holders.iter().all(|holder| test(holder.reading));
                let advice = match advice::closest(key, known.iter().copied()) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None if all_are(|it| it == Reading::Map) => {
                        format!("it has {}, and `['{key}']` finds an entry", list(&known))
                    }
                    None if all_are(|it| matches!(it, Reading::Sequence | Reading::List)) => {
                        format!("it has {}, and `UNWIND` gives its elements", list(&known))
                    }
                    None => nearest(key, known, if labels.is_empty() && position == 0 { "" } else { "it has" }),
                };
                let holder = match position {
                    0 => describe(labels),
                    _ => format!("{} does not have", name_of(&steps[..position])),
                };
                return Some(format!("{holder} a field `{key}`; {advice}"));
            }
            holders = next;
        }
        None
    }

    /// Why some steps never lead to this string. That they lead nowhere is a fault of its own.
    pub fn text_fault(&self, labels: &[&str], steps: &[Step<'_>], text: &str) -> Option<String> {
        let values = Values(self);
        let found = values.follow(labels, steps).filter(|found| !found.is_empty())?;
        let variants = found.iter().map(|&value| values.names(value)).collect::<Option<Vec<_>>>()?.concat();
        let is = |test: fn(Reading) -> bool| found.iter().any(|value: &Candidate| test(value.reading));
        let advice = match text {
            _ if variants.contains(&text) => return None,
            "None" | "Some" => "an `Option` is looked through, so test it with `IS NULL`".into(),
            _ if !variants.is_empty() => nearest(text, variants, "its variants are"),
            _ if is(|it| matches!(it, Reading::List | Reading::Sequence | Reading::Map)) => {
                "it does not read as a string; `IN` looks for an element".into()
            }
            _ if is(|it| it == Reading::Node) => "it does not read as a string; compare one of its fields".into(),
            _ if is(|it| it == Reading::Duration) => "it does not read as a string; compare its `.seconds`".into(),
            _ => "it does not read as a string; leave out the quotes".into(),
        };
        Some(format!("{} is never '{text}'; {advice}", name_of(steps)))
    }
}

/// A few words for what some steps lead to.
fn name_of(steps: &[Step<'_>]) -> String {
    match steps {
        [holder @ .., Step::Key("items"), Step::Item | Step::Index] if !holder.is_empty() => {
            format!("an element of {}", name_of(holder))
        }
        [holder @ .., Step::Key("keys"), Step::Item | Step::Index] if !holder.is_empty() => {
            format!("a key of {}", name_of(holder))
        }
        [.., Step::Key(key) | Step::Entry(key)] => format!("`{key}`"),
        [] | [_] => "an element".into(),
        [.., Step::Key(key) | Step::Entry(key), _] => format!("an element of `{key}`"),
        _ => "an inner element".into(),
    }
}
