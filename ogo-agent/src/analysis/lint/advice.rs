//! The second half of a warning: what to write instead.

use std::collections::BTreeSet;

const LONGEST_LIST: usize = 12;

/// The option that `written` is most likely a slip for.
pub(super) fn closest<'a>(written: &str, options: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let written = written.to_lowercase();
    let distance = |option: &str| {
        let option = option.to_lowercase();
        let is_suffix = |long: &str, short: &str| long.strip_suffix(short).is_some_and(|path| path.ends_with("::"));
        if is_suffix(&option, &written) || is_suffix(&written, &option) {
            1
        } else {
            strsim::osa_distance(&written, &option)
        }
    };
    let near = options
        .into_iter()
        .filter(|option| !option.is_empty() && option.len().abs_diff(written.len()) < 24)
        .map(|option| (distance(option), option));
    near.min().filter(|&(distance, _)| distance <= (written.len() / 3).clamp(1, 3)).map(|(_, option)| option)
}

/// Names the closest option, or else lists them after `intro`. There are too many to list when that is empty.
pub(super) fn nearest<'a>(written: &str, options: impl IntoIterator<Item = &'a str>, intro: &str) -> String {
    let options: Vec<_> = options.into_iter().collect::<BTreeSet<_>>().into_iter().collect();
    match closest(written, options.iter().copied()) {
        Some(option) => format!("did you mean `{option}`?"),
        None if intro.is_empty() => "`CALL ogo.fields('Type')` lists a type's fields".into(),
        None if options.is_empty() => format!("{intro} none"),
        None => format!("{intro} {}", list(&options)),
    }
}

pub(super) fn list(names: &[&str]) -> String {
    let names: BTreeSet<_> = names.iter().collect();
    let shown: Vec<_> = names.iter().take(LONGEST_LIST).map(|name| format!("`{name}`")).collect();
    format!("{}{}", shown.join(", "), if names.len() > shown.len() { ", …" } else { "" })
}
