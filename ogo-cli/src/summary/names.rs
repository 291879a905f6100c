//! Names without the parts that every reader knows.

use std::path::Path;

use ogo_agent::internal::Spelling;

use crate::terminal::shorten_middle;

/// The block in which tokio keeps a task.
const TASK: &str = "tokio::runtime::task::core::Cell<";

/// A type's name without the paths of std's types: `Vec<app::Job>`.
pub(crate) fn short_type(name: &str) -> String {
    let is_in_path = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':');
    let short = |piece: &'_ str| {
        let is_std = ["std::", "core::", "alloc::"].iter().any(|start| piece.starts_with(start));
        // The name of a closure or a future means nothing without its function.
        let last = piece.rsplit("::").next().filter(|last| is_std && last.starts_with(is_in_path));
        last.unwrap_or(piece).to_owned()
    };
    name.split_inclusive(|c| !is_in_path(c)).map(short).collect()
}

/// A type's name for a table. A long one loses the modules of its arguments, then its own, and then its middle.
pub(crate) fn readable_type(name: &str, spelling: Spelling, columns: usize) -> String {
    let short = short_type(name);
    if spelling == Spelling::Full {
        return short;
    } else if let Some(arguments) = short.strip_prefix(TASK) {
        let future = arguments.rsplit_once(", Arc<tokio::").map_or(arguments, |(future, _)| future);
        return shorten_middle(&format!("task of {}", without_modules(future)), columns).into();
    }
    let (own, arguments) = short.split_at(short.find(['<', '[', '(']).unwrap_or(short.len()));
    let home = short
        .split_once("::")
        .map(|(home, _)| home)
        .filter(|home| home.chars().all(|c| c.is_alphanumeric() || c == '_'));
    let (home, bare) = (home.map(|home| format!("{home}::")).unwrap_or_default(), without_modules(&short));
    let forms = [format!("{own}{}", without_modules(arguments)), home + &bare, bare];
    let fitting = std::iter::once(&short).chain(&forms).find(|form| form.len() <= columns);
    shorten_middle(fitting.unwrap_or(&forms[2]), columns).into()
}

/// `Map<Key, serve::{async fn}>`.
fn without_modules(name: &str) -> String {
    let is_in_path = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':' | '{' | '}' | '#');
    let short = |piece: &str| {
        let (path, rest) = piece.split_at(piece.find(|c| !is_in_path(c)).unwrap_or(piece.len()));
        let named = path.rsplit("::").find(|segment| !segment.starts_with('{')).unwrap_or(path);
        let last = path.rsplit("::").next().and_then(|last| last.strip_prefix('{'));
        match last.map(|last| last.split_once("_env#")) {
            Some(Some((kind, _))) => format!("{named}::{{{}}}{rest}", kind.replace('_', " ")),
            Some(None) => piece.to_owned(),
            None => format!("{named}{rest}"),
        }
    };
    name.split_inclusive(|c| !is_in_path(c)).map(short).collect()
}

/// A file from the working folder on, or from its published crate's: `tokio-1.40.0/src/sync/mutex.rs:7`.
pub(super) fn short_path(location: &str) -> &str {
    let in_registry = location.split_once("/registry/src/").and_then(|(_, rest)| Some(rest.split_once('/')?.1));
    let in_folder = || {
        let folder = std::env::current_dir().ok().filter(|folder| folder.parent().is_some())?;
        Path::new(location).strip_prefix(folder).ok()?.to_str()
    };
    in_registry.or_else(in_folder).unwrap_or(location)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_types_of_std_lose_their_paths() {
        let name = "std::collections::hash::map::HashMap<u64, alloc::boxed::Box<my_std::User>>";
        assert_eq!(short_type(name), "HashMap<u64, Box<my_std::User>>");
        assert_eq!(short_type("std::rt::start::{closure_env#0}"), "std::rt::start::{closure_env#0}");
    }

    #[test]
    fn a_long_type_loses_its_modules_before_its_middle() {
        let within =
            |columns| readable_type("lru::map::Cache<app::db::Key, app::db::Row>", Spelling::Readable, columns);
        assert_eq!(
            [within(30), within(20), within(11)],
            ["lru::map::Cache<Key, Row>", "lru::Cache<Key, Row>", "Cach…, Row>"]
        );
        let task = format!("{TASK}app::{{impl#0}}::run::{{async_fn_env#0}}, alloc::sync::Arc<tokio::Handle>>");
        assert_eq!(readable_type(&task, Spelling::Readable, 40), "task of run::{async fn}");
    }

    #[test]
    fn a_path_starts_at_its_crate_or_the_working_folder() {
        assert_eq!(short_path("/c/registry/src/index-1/tokio-1.40.0/src/lib.rs:7"), "tokio-1.40.0/src/lib.rs:7");
        assert_eq!(short_path(concat!(env!("CARGO_MANIFEST_DIR"), "/src/main.rs:3")), "src/main.rs:3");
        assert_eq!(short_path("/elsewhere/main.rs:3"), "/elsewhere/main.rs:3");
    }
}
