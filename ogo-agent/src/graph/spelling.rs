//! The ways in which a query may spell a type.

use super::trait_labels::has_trait;
use crate::shape::{Record, RecordKind, Shape, ShapeId, Shapes, bare_name, crate_of, split_top_level};

/// Generic arguments that people leave out.
const DEFAULTS: [&str; 3] = ["Global", "RandomState", "DefaultHashBuilder"];

/// The names of the types and traits that std exports. Debug info cannot tell: a type in a private module may
/// be `pub`. One that is missing here still matches by its path.
const STD_EXPORTS: &str = include_str!("std_exports.txt");

/// Modules of std whose private types have the names of exported ones, such as `Thread`, `Entry` and `Context`.
const PRIVATE_MODULES: [&str; 4] = ["std::sys", "std::sync::mpmc::", "std::backtrace_rs", "core::fmt::rt"];

/// Whether it is a type of std's that no program can name, so that nobody means it by its bare name.
pub(crate) fn is_private_to_std(name: &str) -> bool {
    let (bare, path) = (bare_name(name), name.split('<').next().unwrap_or(name));
    let is_hidden = |module: &&str| path.strip_prefix(module).is_some_and(|rest| rest.contains("::"));
    crate_of(name) == "std"
        && bare.starts_with(char::is_uppercase)
        && (PRIVATE_MODULES.iter().any(is_hidden) || !STD_EXPORTS.split_whitespace().any(|exported| exported == bare))
}

/// A type's name without std's default allocator and hasher.
pub(crate) fn display_name(name: &str) -> String {
    let defaults =
        ["alloc::alloc::Global", "std::hash::random::RandomState", "std::collections::hash::map::RandomState"];
    defaults.iter().fold(name.to_owned(), |name, default| name.replace(&format!(", {default}>"), ">"))
}

/// Whether `wanted` is `path` or a suffix of it, as `--root` takes them.
pub(crate) fn names_variable(wanted: &str, path: &str) -> bool {
    path.strip_suffix(wanted).is_some_and(|rest| rest.is_empty() || rest.ends_with("::"))
}

/// Whether the nodes of a shape have the label.
pub(crate) fn matches_label(label: &str, shapes: &Shapes, id: ShapeId) -> bool {
    let shape = &shapes[id];
    match label {
        "ogo::Root" => id.is_variable(),
        "ogo::Closure" => shape.record().is_some_and(|record| record.kind == RecordKind::Closure),
        "ogo::Future" => shape.record().is_some_and(Record::is_future),
        "ogo::Task" => shape.is_task(),
        _ if id <= ShapeId::BLOCK => label == shape.name,
        _ => matches_type(label, &shape.name) || matches_variant(label, shapes, shape) || has_trait(label, shapes, id),
    }
}

fn matches_variant(label: &str, shapes: &Shapes, shape: &Shape) -> bool {
    let variant = shape.record().and_then(|record| record.variant);
    let enumeration = variant.and_then(|variant| label.strip_suffix(&**shapes.text(variant))?.strip_suffix("::"));
    enumeration.is_some_and(|enumeration| matches_type(enumeration, &shape.name))
}

pub(crate) fn matches_type(spelling: &str, name: &str) -> bool {
    matches_nested(spelling, name, 0)
}

fn matches_nested(spelling: &str, name: &str, depth: usize) -> bool {
    let (spelling, name) = (without_dyn_brackets(spelling.trim()), without_dyn_brackets(name.trim()));
    let all_match = |spelling: &str, name: &str, separator: &str| {
        let (spelled, named) = (split_top_level(spelling, separator), split_top_level(name, separator));
        spelled.len() == named.len() && spelled.iter().zip(named).all(|(a, b)| matches_nested(a, b, depth + 1))
    };
    if spelling == name || spelling == "_" {
        return true;
    } else if depth > 64 || name.is_empty() {
        return false;
    } else if spelling.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') {
        return spelling == bare_name(name) && !is_private_to_std(name);
    }
    for (open, close, separator) in [
        ("&mut ", "", ","),
        ("&", "", ","),
        ("*const ", "", ","),
        ("*mut ", "", ","),
        ("dyn ", "", "+"),
        ("[", "]", ";"),
        ("(", ")", ","),
    ] {
        match (spelling.strip_prefix(open), name.strip_prefix(open)) {
            (None, None) => {}
            (Some(spelled), Some(named)) => {
                let inside = spelled.strip_suffix(close).zip(named.strip_suffix(close));
                return inside.is_some_and(|(spelled, named)| {
                    all_match(spelled.trim_end_matches(','), named.trim_end_matches(','), separator)
                });
            }
            _ => return false,
        }
    }
    matches_path(spelling, name, depth)
}

fn without_dyn_brackets(name: &str) -> &str {
    if name.starts_with("(dyn ") { name[1..].strip_suffix(')').unwrap_or(name) } else { name }
}

fn matches_path(spelling: &str, name: &str, depth: usize) -> bool {
    let (spelled, named) = (split_top_level(spelling, "::"), split_top_level(name, "::"));
    let same = |spelled: &str, named: &str| matches_segment(spelled, named, depth);
    if spelled.len() <= named.len() && spelled.iter().rev().zip(named.iter().rev()).all(|(a, b)| same(a, b)) {
        return spelled.len() > 1 || !is_private_to_std(name);
    }
    // People know std's types by the paths that export them: `std::collections::HashMap`.
    let is_std = |first: &str| matches!(first, "std" | "core" | "alloc");
    match (&spelled[..], &named[..]) {
        ([crate_a, modules_a @ .., last_a], [crate_b, modules_b @ .., last_b]) => {
            is_std(crate_a)
                && is_std(crate_b)
                && same(last_a, last_b)
                && modules_a.iter().all(|module| modules_b.contains(module))
        }
        _ => false,
    }
}

fn matches_segment(spelled: &str, named: &str, depth: usize) -> bool {
    fn parts(segment: &str) -> (&str, Vec<&str>) {
        match segment.trim().strip_suffix('>').and_then(|open| open.split_once('<')) {
            Some((name, arguments)) => (name, split_top_level(arguments, ",")),
            None => (segment.trim(), Vec::new()),
        }
    }
    let ((spelled, given), (named, actual)) = (parts(spelled), parts(named));
    let left_out = actual.get(given.len()..);
    spelled == named
        && (given.is_empty()
            || given.iter().zip(&actual).all(|(a, b)| matches_nested(a, b, depth + 1))
                && left_out
                    .is_some_and(|rest| rest.iter().all(|argument| DEFAULTS.contains(&bare_name(argument.trim())))))
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAP: &str = "std::collections::hash::map::HashMap<(u8, &str), alloc::boxed::Box<(dyn app::Job + core::marker::Send), \
        alloc::alloc::Global>, std::hash::random::RandomState, alloc::alloc::Global>";

    #[test]
    fn a_type_matches_by_name_suffix_or_instantiation() {
        for spelling in
            ["HashMap", "map::HashMap", "std::collections::HashMap", "HashMap<(u8,&str), Box<dyn Job + Send>>", MAP]
        {
            assert!(matches_type(spelling, MAP), "{spelling}");
        }
        assert!(matches_type(&display_name(MAP), MAP));
        assert!(matches_type("[Node; 3]", "[app::Node; 3]") && matches_type("array", "[app::Node; 3]"));
    }

    #[test]
    fn a_private_type_of_std_needs_a_path() {
        for name in
            ["std::thread::lifecycle::Packet<()>", "std::sys::thread::unix::Thread", "std::sync::mpmc::waker::Entry"]
        {
            let bare = bare_name(name);
            assert!(!matches_type(bare, name) && !matches_type(&format!("{bare}<_>"), name), "{name}");
            assert!(matches_type(&format!("std::{bare}"), name), "{name}");
        }
        for name in
            ["std::thread::thread::Thread", "std::sync::mpmc::Sender<u8>", "app::sys::Packet", "core::ops::Range<u8>"]
        {
            assert!(matches_type(bare_name(name), name), "{name}");
        }
    }

    #[test]
    fn other_names_and_arguments_do_not_match() {
        for spelling in ["Map", "Job", "ap::HashMap", "HashMap<(u8, &str)>", "HashMap<u8, Box<dyn Job + Send>>", ""] {
            assert!(!matches_type(spelling, MAP), "{spelling}");
        }
        assert!(!matches_type("Node", "[app::Node]") && !matches_type("[Node]", "[app::Node; 3]"));
    }
}
