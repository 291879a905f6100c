//! What a user may have meant by a name that is not found.

const MAX_SUGGESTIONS: usize = 3;

/// Offers the candidates whose key is closest to what was typed.
pub(super) fn suggestion<'a>(typed: &str, candidates: impl Iterator<Item = (&'a str, String)>) -> Option<String> {
    let scored = candidates.map(|(key, candidate)| (strsim::damerau_levenshtein(typed, key), candidate));
    let mut close: Vec<_> = scored.filter(|(distance, _)| is_close(typed, *distance)).collect();
    close.sort_unstable();
    close.dedup();
    let names: Vec<_> = close.iter().take(MAX_SUGGESTIONS).map(|(_, name)| format!("`{name}`")).collect();
    (!names.is_empty()).then(|| format!("did you mean {}?", names.join(" or ")))
}

pub(super) fn is_close(typed: &str, distance: usize) -> bool {
    distance <= typed.len().div_ceil(4)
}
