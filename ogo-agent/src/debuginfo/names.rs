//! Rust paths, as DWARF and symbols spell them.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

/// The hash of the empty path.
pub(super) const ROOT: u64 = 0;

/// The names, in `core::ptr`, of the compiler's drop code for a type, which is its one type argument.
pub(super) const DROP_GLUE: [&str; 2] = ["drop_in_place", "drop_glue"];

/// The hash of `parent::name`.
pub(super) fn hash_path(parent: u64, name: &[u8]) -> u64 {
    FxBuildHasher.hash_one((parent, name))
}

/// The positions in `text` that no bracket encloses.
fn top_level(text: &str) -> impl Iterator<Item = usize> {
    let (mut depth, mut previous) = (0usize, ' ');
    text.char_indices().filter_map(move |(index, character)| {
        let outside = depth == 0;
        match character {
            '<' | '(' | '[' | '{' => depth += 1,
            '>' if previous == '-' => {}
            '>' | ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        previous = character;
        outside.then_some(index)
    })
}

fn split_outside_brackets<'a>(text: &'a str, separator: &str) -> Option<(&'a str, &'a str)> {
    let index = top_level(text).find(|&index| text[index..].starts_with(separator))?;
    Some((&text[..index], &text[index + separator.len()..]))
}

pub(super) fn segments(path: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(path);
    std::iter::from_fn(move || {
        let (first, others) = split_outside_brackets(rest?, "::").unzip();
        first.or(std::mem::replace(&mut rest, others))
    })
}

pub(super) fn without_generics(segment: &str) -> &str {
    segment.split_once('<').map_or(segment, |(name, _)| name)
}

/// The last segment of a type's path, without generics. A reference, tuple or the like keeps its whole name.
pub(super) fn bare_name(name: &str) -> &str {
    let path = without_generics(name);
    if is_path(path) { path.rsplit("::").next().unwrap_or(path) } else { name }
}

fn is_path(text: &str) -> bool {
    !text.contains(['&', '*', '(', '[', ' ']) && !text.is_empty()
}

/// Whether `suffix` is the whole of `path`, or its last segments.
pub(super) fn has_suffix(path: &str, suffix: &str) -> bool {
    path.strip_suffix(suffix).is_some_and(|rest| rest.is_empty() || rest.ends_with("::"))
}

pub(super) fn demangle(symbol: &str) -> String {
    format!("{:#}", rustc_demangle::demangle(symbol))
}

/// The type and the trait of a segment such as `<Type as Trait>`, `<impl Trait for Type>` or `<Type>`.
pub(super) fn implementation(segment: &str, is_first: bool) -> Option<(&str, Option<&str>)> {
    let inner = segment.strip_prefix('<')?.strip_suffix('>')?;
    let (owner, implemented) = match inner.strip_prefix("impl ") {
        Some(inner) => split_outside_brackets(inner, " for ").map(|(name, owner)| (owner, name)),
        None if is_first => split_outside_brackets(inner, " as "),
        None => return None,
    }
    .unzip();
    Some((owner.unwrap_or(inner.trim_start_matches("impl ")), implemented))
}

/// A demangled path without generics, in which a method lies under its type: `app::Cache::drop`.
/// Where the type has no path (`T`, `&str`), the method lies under its trait.
pub(super) fn plain_segments(demangled: &str) -> Vec<&str> {
    let mut plain = Vec::new();
    for (index, segment) in segments(demangled).enumerate() {
        let Some((owner, implemented)) = implementation(segment, index == 0) else {
            plain.push(without_generics(segment));
            continue;
        };
        let has_path = |name: &&str| is_path(without_generics(name)) && without_generics(name).contains("::");
        match Some(owner).filter(has_path).or(implemented) {
            Some(path) => plain = segments(path).map(without_generics).collect(),
            None => plain.push(without_generics(owner)),
        }
    }
    plain.retain(|segment| !segment.is_empty());
    plain
}

/// A symbol's path, without hash or generics.
pub(super) fn plain_symbol(symbol: &str) -> String {
    plain_segments(&demangle(symbol)).join("::")
}

/// An item's path from its DWARF scopes, which name an `impl` block only by number, and its symbol.
pub(super) fn item_path(scopes: &[&str], symbol: Option<&str>) -> String {
    let mut path: Vec<_> = scopes.iter().copied().map(without_generics).collect();
    let block = path.iter().rposition(|scope| scope.starts_with("{impl#") || *scope == "{{impl}}");
    let (Some(block), Some(symbol)) = (block, symbol) else { return path.join("::") };
    let demangled = demangle(symbol);
    let plain = plain_segments(&demangled);
    if let Some(owner) = plain.len().checked_sub(path.len() - block - 1).filter(|&len| len > 0) {
        path.splice(..=block, plain[..owner].iter().copied());
    }
    path.join("::")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn methods_lie_under_their_type_in_both_manglings() {
        for (demangled, plain) in [
            ("app::Cache<K,V>::get", "app::Cache::get"),
            ("<app::Cache<u8, fn() -> u8>>::get::<&str>", "app::Cache::get"),
            ("<app::Cache as core::ops::Drop>::drop", "app::Cache::drop"),
            ("app::io::<impl core::fmt::Debug for app::Cache<T>>::fmt", "app::Cache::fmt"),
            ("<&T as core::fmt::Debug>::fmt", "core::fmt::Debug::fmt"),
            ("core::slice::<impl [T]>::sort", "core::slice::[T]::sort"),
            ("app::run::<app::Job>::{closure#0}", "app::run::{closure#0}"),
        ] {
            assert_eq!(plain_segments(demangled).join("::"), plain);
        }
    }

    #[test]
    fn an_impl_block_takes_its_name_from_the_symbol() {
        let symbol = "_ZN46_$LT$a..S$u20$as$u20$core..ops..drop..Drop$GT$4drop28_$u7b$$u7b$closure$u7d$$u7d$17h6d2638453821210aE";
        assert_eq!(item_path(&["a", "{impl#1}", "drop", "{closure#2}<u8>"], Some(symbol)), "a::S::drop::{closure#2}");
    }

    #[test]
    fn a_bare_name_has_no_path_or_generics() {
        assert_eq!(bare_name("alloc::boxed::Box<app::Node, alloc::alloc::Global>"), "Box");
        assert_eq!(bare_name("&app::Node"), "&app::Node");
    }

    #[test]
    fn a_suffix_is_made_of_whole_segments() {
        assert!(has_suffix("app::db::open", "db::open") && has_suffix("open", "open"));
        assert!(!has_suffix("app::reopen", "open"));
    }
}
