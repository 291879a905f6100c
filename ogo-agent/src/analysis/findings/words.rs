//! The figures and names in a finding's sentences.

use super::Evidence;
use crate::analysis::rust_path::type_label;
use crate::shape::ShapeId;

/// `1 entry`, `1,024 entries`.
pub(super) fn counted(count: u64, one: &str, several: &str) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{} {}", groups.join(","), if count == 1 { one } else { several })
}

/// The word that agrees with a count.
pub(super) fn agreeing<'a>(count: u64, one: &'a str, several: &'a str) -> &'a str {
    if count == 1 { one } else { several }
}

/// Rounded down, so that only the whole is `100%`.
pub(super) fn percent(part: u64, whole: u64) -> String {
    format!("{}%", u128::from(part) * 100 / u128::from(whole.max(1)))
}

/// The label of an owner's type, as `ogo why` takes it.
pub(super) fn label<'a>(evidence: &Evidence<'a>, entry: usize) -> &'a str {
    let graph = &evidence.analysis.graph;
    evidence[entry].example.map_or("", |node| type_label(graph, graph.shape_id(node)))
}

/// ``20 `Room` values``, `3 tasks`.
pub(super) fn values(evidence: &Evidence<'_>, entry: usize) -> String {
    let (graph, count) = (&evidence.analysis.graph, evidence[entry].count);
    match evidence[entry].example {
        Some(node) if graph.shape(node).is_task() => counted(count, "task", "tasks"),
        Some(node) if graph.shape_id(node) == ShapeId::BLOCK => counted(count, "untyped block", "untyped blocks"),
        _ => {
            let label = label(evidence, entry);
            counted(count, &format!("`{label}`"), &format!("`{label}` values"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_grouped_and_never_rounded_up() {
        assert_eq!(
            [1, 999, 1_234_567].map(|count| counted(count, "row", "rows")),
            ["1 row", "999 rows", "1,234,567 rows"]
        );
        assert_eq!([percent(999, 1000), percent(0, 0)], ["99%", "0%"]);
    }
}
