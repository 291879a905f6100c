//! Names without the parts that every reader knows.

use std::path::Path;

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
    fn a_path_starts_at_its_crate_or_the_working_folder() {
        assert_eq!(short_path("/c/registry/src/index-1/tokio-1.40.0/src/lib.rs:7"), "tokio-1.40.0/src/lib.rs:7");
        assert_eq!(short_path(concat!(env!("CARGO_MANIFEST_DIR"), "/src/main.rs:3")), "src/main.rs:3");
        assert_eq!(short_path("/elsewhere/main.rs:3"), "/elsewhere/main.rs:3");
    }
}
