//! What functions, files and crates are called in a readable path.

use crate::graph::HeapGraph;
use crate::shape::{crate_of, split_top_level};

/// The segments that `lazy_static!` adds to the path of its static.
const LAZY_STATIC: &str = "::deref::__stability::LAZY";

/// Whether a type, a function or a static is part of std or of a crate that the program depends on.
pub(super) fn is_library(graph: &HeapGraph, path: &str) -> bool {
    let name = crate_of(path);
    name == "std" || graph.facts.libraries.binary_search_by(|library| library.as_str().cmp(name)).is_ok()
}

/// The path of a function's body, from that or from the name of its future's or its closure's type.
pub(super) fn body_path(name: &str) -> String {
    let segments = split_top_level(name, "::").into_iter().map(|segment| segment.split('<').next().unwrap_or(segment));
    segments.collect::<Vec<_>>().join("::").replace("_env#", "#")
}

pub(super) fn is_async(body: &str) -> bool {
    body.rsplit("::").next().is_some_and(|last| last.starts_with("{async"))
}

/// A variable's or a function's path without what the compiler or a macro added. `main` needs no crate.
pub(super) fn as_written(path: &str) -> String {
    let segments = path.strip_suffix(LAZY_STATIC).unwrap_or(path).split("::");
    let segments: Vec<_> = segments.filter(|it| !it.starts_with("{async") && !it.starts_with("{impl")).collect();
    segments[usize::from(segments.get(1) == Some(&"main"))..].join("::")
}

/// `serve`, `Runner::run` or `main::{async block}`.
pub(super) fn short_function(body: &str) -> String {
    let named: Vec<_> = body.split("::").filter(|segment| !segment.starts_with('{')).collect();
    let is_method = named.len() > 1 && named[named.len() - 2].starts_with(char::is_uppercase);
    let name = named[named.len().saturating_sub(1 + usize::from(is_method))..].join("::");
    match body.rsplit("::").next() {
        Some(last) if last.starts_with("{async_block") => name + "::{async block}",
        Some(last) if last.starts_with("{closure") => name + "::{closure}",
        _ => name,
    }
}

/// `<task serve #12, main.rs:6>`.
pub(super) fn title(kind: &str, name: &str, number: Option<u64>, location: Option<&str>) -> String {
    let number = number.map(|number| format!(" #{number}")).unwrap_or_default();
    let file = location.and_then(|location| location.rsplit('/').next());
    format!("<{kind} {name}{number}{}>", file.map(|file| format!(", {file}")).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_future_and_its_frame_have_one_name() {
        assert_eq!(body_path("app::serve::{async_fn_env#0}<app::Db>"), "app::serve::{async_fn#0}");
        assert_eq!(short_function("app::net::serve::{async_fn#0}"), "serve");
        assert_eq!(short_function("app::Runner::run::{async_fn#0}::{async_block#1}"), "Runner::run::{async block}");
    }

    #[test]
    fn a_variable_is_named_as_it_was_written() {
        assert_eq!(as_written("app::main::{async_block#0}::server"), "main::server");
        assert_eq!(as_written("app::CACHE::deref::__stability::LAZY"), "app::CACHE");
    }
}
