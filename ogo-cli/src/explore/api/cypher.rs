//! The statements that ask what each view shows. They are there to be read, run and changed.

use ogo_query::{Graph, Path};

use super::plain::UNLABELLED;
use crate::summary::short_type;

/// A longer pattern teaches nothing.
const LONGEST_PATTERN: usize = 16;

pub(super) const OVERVIEW: &str = "CALL ogo.coverage() YIELD liveBytes, typedBytes, unreachableBytes";

pub(super) const TYPES: &str = "CALL ogo.types() YIELD type, count, bytes\nRETURN type, count, bytes";

pub(super) const LABELS: &str =
    "MATCH (n)\nUNWIND labels(n) AS label\nRETURN label, count(n) AS count\nORDER BY count DESC";

pub(super) const OWNERS: &str = "\
MATCH (root:ogo::Root)-[:value]->(n)
RETURN root.name, n, ogo.retained(n) AS retained
ORDER BY retained DESC LIMIT 100";

pub(super) const LEAKS: &str = "\
MATCH (n) WHERE NOT ogo.reachable(n)
RETURN ogo.type(n) AS type, count(n) AS count, sum(ogo.size(n)) AS bytes
ORDER BY bytes DESC";

pub(super) const LOCKS: &str = "CALL ogo.locks()";

pub(super) const TASKS: &str = "\
MATCH (f:ogo::Future)
RETURN ogo.type(f) AS future, ogo.location(f) AS waits_at, count(f) AS count
ORDER BY count DESC";

const LARGEST_FIRST: &str = "RETURN n, ogo.retained(n) AS retained\nORDER BY retained DESC LIMIT 100";

const THREADS: &str = "\
MATCH (t:ogo::Thread)-[:frame]->(f)
OPTIONAL MATCH (f)-[:local]->(v)
RETURN t.id, f.index, f.function, v.name, v.value
ORDER BY t.id, f.index";

/// The values of a heap's type, of which there are `count`.
pub(super) fn values_of_type(graph: &dyn Graph, name: &str, count: usize, leaked_only: bool) -> String {
    let filter = if leaked_only { " WHERE NOT ogo.reachable(n)" } else { "" };
    match name {
        "ogo::Thread" => THREADS.into(),
        _ => format!("MATCH (n:{}){filter}\n{LARGEST_FIRST}", label(graph, name, count)),
    }
}

/// The nodes of a plain database that have a label.
pub(super) fn nodes_with_label(label: &str) -> String {
    match label {
        UNLABELLED => "MATCH (n) WHERE labels(n) = []\nRETURN n LIMIT 100".into(),
        _ => format!("MATCH (n:{})\nRETURN n LIMIT 100", quoted(label)),
    }
}

pub(super) fn value(id: u32, is_heap: bool) -> String {
    let rest = match is_heap {
        true => "RETURN n, ogo.size(n), ogo.retained(n), type(r) AS field, r.kind, holder",
        false => "RETURN n, r, holder",
    };
    format!("MATCH (n) WHERE id(n) = {id}\nOPTIONAL MATCH (holder)-[r]->(n)\n{rest}\nLIMIT 100")
}

/// The values at the end of paths like this one.
pub(super) fn values_along(graph: &dyn Graph, path: &Path, is_leaked: bool) -> Option<String> {
    let start = *path.nodes.first().filter(|_| path.relationships.len() <= LONGEST_PATTERN)?;
    let label = graph.labels(start).into_iter().next()?;
    let name = graph.key_id("name").map(|key| graph.property(ogo_query::graph::Entity::Node(start), key));
    let variable = name.as_ref().and_then(|name| name.as_str()).filter(|_| label.starts_with("ogo::"));
    let which = variable.map(|name| format!(" {{name: '{}'}}", name.replace('\\', "\\\\").replace('\'', "\\'")));
    let first = if path.relationships.is_empty() { "n" } else { "start" };
    let hops: Vec<_> =
        path.relationships.iter().map(|&hop| format!("-[:{}]->", quoted(&graph.type_name(hop)))).collect();
    let rest = if hops.is_empty() { String::new() } else { hops.join("()") + "(n)" };
    let leaked = if !is_leaked { String::new() } else { format!("\nWHERE NOT ogo.reachable({first})") };
    let (label, which) = (quoted(&label), which.unwrap_or_default());
    let largest = LARGEST_FIRST.replacen("RETURN", "RETURN DISTINCT", 1);
    Some(format!("// Along the path of the largest.\nMATCH ({first}:{label}{which}){rest}{leaked}\n{largest}"))
}

/// The shortest spelling that matches no other type's values.
fn label(graph: &dyn Graph, name: &str, count: usize) -> String {
    let short = short_type(name);
    let path = short.split('<').next().unwrap_or_default();
    let spellings = [path.rsplit("::").next().unwrap_or_default(), path, &short];
    let is_exact = |spelling: &&str| graph.label_id(spelling).is_some_and(|label| graph.label_count(label) == count);
    quoted(spellings.into_iter().filter(|_| !name.starts_with("ogo::")).find(is_exact).unwrap_or(name))
}

fn quoted(name: &str) -> String {
    let is_word = |part: &str| {
        part.starts_with(|c: char| !c.is_ascii_digit()) && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    if name.split("::").all(is_word) { name.into() } else { format!("`{}`", name.replace('`', "``")) }
}
