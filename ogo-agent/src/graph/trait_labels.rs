//! A trait's name as a label for the types that are behind its `dyn`.

use super::matches_type;
use crate::shape::{Implementors, Layout, Shape, ShapeId, Shapes, bare_name, crate_of, principal_trait};

pub(super) fn has_trait(label: &str, shapes: &Shapes, id: ShapeId) -> bool {
    let (Implementors { traits, types }, shape) = (&*shapes.implementors(label, || find(label, shapes)), &shapes[id]);
    // A value whose vtable does not tell its type is named after the `dyn`.
    let is_named = |name: &str| traits.iter().any(|full| bare_path(full) == bare_path(name));
    !traits.is_empty()
        && (types.contains(&shape.name)
            || matches!(shape.layout, Layout::Opaque(_)) && principal_trait(&shape.name).is_some_and(is_named))
}

fn bare_path(name: &str) -> &str {
    name.split('<').next().unwrap_or(name)
}

/// A type keeps its name to itself, so `:Error` is no label for all that implements `std::error::Error`; `dyn Error`
/// is. Only a type of std shares its name with a trait from elsewhere, as `Command` often must.
fn find(label: &str, shapes: &Shapes) -> Implementors {
    let (spelling, is_explicit) = label.strip_prefix("dyn ").map_or((label, false), |rest| (rest, true));
    let has_type = |is_counted: &dyn Fn(&str) -> bool| {
        let is_namesake = |(_, shape): (ShapeId, &Shape)| is_counted(&shape.name) && matches_type(label, &shape.name);
        !is_explicit && shapes.iter().any(is_namesake)
    };
    let is_foreign_to_std = |name: &str| crate_of(name) != "std";
    // Most labels end here, and the vtables are not read.
    if spelling == "_" || has_type(&is_foreign_to_std) {
        return Implementors::default();
    }
    let is_named = |name: &str| spelling == bare_name(name) || matches_type(spelling, name);
    let mut named: Vec<_> = shapes.implementations().iter().filter(|it| is_named(&it.of_trait)).collect();
    if !named.is_empty() {
        shapes.compile_named(Some(bare_name(label)));
        let (is_taken, is_taken_in_std) = (has_type(&is_foreign_to_std), has_type(&|_| true));
        named.retain(|it| !is_taken && (is_foreign_to_std(&it.of_trait) || !is_taken_in_std));
    }
    Implementors {
        traits: named.iter().map(|it| it.of_trait.clone()).collect(),
        types: named.iter().map(|it| it.for_type.clone()).collect(),
    }
}
