//! The parts of a type's name.

/// Each byte of `name` with its depth in brackets. A bracket has the depth of what surrounds it.
fn depths(name: &str) -> impl Iterator<Item = (usize, u8, usize)> {
    let (mut depth, mut previous) = (0_usize, 0);
    name.bytes().enumerate().map(move |(index, byte)| {
        let is_arrow = previous == b'-' && byte == b'>';
        previous = byte;
        if matches!(byte, b'>' | b')' | b']') && !is_arrow {
            depth = depth.saturating_sub(1);
        }
        let here = depth;
        depth += usize::from(matches!(byte, b'<' | b'(' | b'['));
        (index, byte, here)
    })
}

/// Splits `text` at each `separator` that is outside all brackets.
pub(crate) fn split_top_level<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let (mut parts, mut start) = (Vec::new(), 0);
    for (index, _, depth) in depths(text) {
        if depth == 0 && index >= start && text.as_bytes()[index..].starts_with(separator.as_bytes()) {
            parts.push(&text[start..index]);
            start = index + separator.len();
        }
    }
    parts.push(&text[start..]);
    parts
}

/// The name that labels a type: `Map` for `a::Map<K, V>`, `slice` for `[T]`.
pub(crate) fn bare_name(name: &str) -> &str {
    let is_function = ["fn(", "unsafe ", "extern ", "for<"].iter().any(|start| name.starts_with(start));
    match name.as_bytes().first() {
        Some(b'[') if split_top_level(&name[1..], ";").len() > 1 => "array",
        Some(b'[') => "slice",
        Some(b'(') if !name.starts_with("(dyn ") => "tuple",
        Some(b'&') => "reference",
        Some(b'*') => "pointer",
        _ if is_function => "fn",
        _ if is_dyn(name) => "dyn",
        _ => {
            let last = split_top_level(name, "::").pop().unwrap_or(name);
            last.split('<').next().unwrap_or(last)
        }
    }
}

/// The parts of the types that have decoders. Debug info describes them, but they are never nodes.
pub(crate) fn is_inner_working(name: &str) -> bool {
    let modules = ["alloc::raw_vec::", "alloc::collections::linked_list::Node<", "alloc::collections::btree::node::"];
    let is_std = ["std::", "core::", "alloc::"].iter().any(|prefix| name.starts_with(prefix));
    modules.iter().any(|module| name.starts_with(module))
        || is_std && matches!(bare_name(name), "RcInner" | "RcBox" | "ArcInner")
        || name.starts_with("std::sys") && matches!(bare_name(name), "Mutex" | "RwLock")
}

pub(super) fn is_dyn(name: &str) -> bool {
    name.starts_with("dyn ") || name.starts_with("(dyn ")
}

/// The first trait of a `dyn`, which is the one that its vtables are for.
pub(crate) fn principal_trait(name: &str) -> Option<&str> {
    let traits = name.strip_prefix("dyn ").or_else(|| name.strip_prefix("(dyn ")?.strip_suffix(')'))?;
    split_top_level(traits, " + ").first().copied()
}

/// The crate that defines a type: `std` also for `core` and `alloc`, and nothing for a type of the language.
pub(crate) fn crate_of(name: &str) -> &str {
    let is_word = |first: &&str| first.chars().all(|c| c.is_alphanumeric() || c == '_');
    match name.split_once("::").map(|(first, _)| first).filter(is_word).unwrap_or_default() {
        "core" | "alloc" => "std",
        other => other,
    }
}

/// The generic arguments of a type's last segment.
pub(crate) fn arguments(name: &str) -> Vec<&str> {
    let last = split_top_level(name, "::").pop().unwrap_or(name);
    let inside = last.split_once('<').and_then(|(_, rest)| rest.strip_suffix('>'));
    inside.map_or_else(Vec::new, |inside| split_top_level(inside, ", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_name_has_no_path_and_no_arguments() {
        assert_eq!(bare_name("a::Map<b::K, fn(u8) -> c::V>"), "Map");
        assert_eq!(bare_name("[[u8; 2]]"), "slice");
        assert_eq!(bare_name("[a::B; 2]"), "array");
        assert_eq!(bare_name("(a::B, u8)"), "tuple");
        assert_eq!(bare_name("(dyn a::B + c::Send)"), "dyn");
    }

    #[test]
    fn an_arrow_closes_no_bracket() {
        assert_eq!(arguments("a::B<fn(u8, u8) -> u8, [u8]>"), ["fn(u8, u8) -> u8", "[u8]"]);
    }
}
