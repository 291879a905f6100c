//! What Tab offers: the target's own labels and fields, and the words of the language.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use ogo_agent::Heap;
use ogo_agent::internal::split_path;
use ogo_query::graph::{Direction, Entity};
use ogo_query::{Graph, NodeId};

use super::entry::{COMMANDS, TOOLS, as_command};
use super::origin::{Origin, Statement, open_bracket};
use super::tokens::{Kind, is_name_part, tokens};
use crate::session::Session;
use crate::terminal::is_hazard;

/// How many nodes of a database are looked at for its names.
const SAMPLE: u32 = 20_000;
/// And how many relationships of each.
const SAMPLED_HOPS: usize = 16;

#[derive(Default)]
pub(crate) struct Vocabulary {
    /// Each label, with the fields and relationship types that go with it.
    fields: BTreeMap<String, BTreeSet<String>>,
    /// Outside a heap, the labels that a relationship leads to from a label.
    ends: BTreeMap<(String, String), BTreeSet<String>>,
    /// The properties of relationships.
    of_relationships: BTreeSet<String>,
    heap: Option<Arc<Heap>>,
    /// Functions and procedures, each with its opening bracket.
    functions: BTreeSet<String>,
}

impl Vocabulary {
    pub(crate) fn of(session: &Session) -> Self {
        let graph = session.graph();
        let mut vocabulary = Self { heap: session.shared_heap(), ..Self::default() };
        let mut first_unknown = 0;
        if let Ok(heap) = session.heap() {
            for (label, fields) in heap.vocabulary() {
                vocabulary.fields.entry(label).or_default().extend(fields);
            }
            vocabulary.of_relationships.extend(["kind", "owns", "index", "key"].map(String::from));
            first_unknown = heap.node_bound();
        }
        let step = (graph.node_bound() - first_unknown).div_ceil(SAMPLE).max(1) as usize;
        (first_unknown..graph.node_bound()).step_by(step).for_each(|node| vocabulary.learn(graph, NodeId(node)));
        let own = graph.extensions().into_iter().flat_map(|own| own.functions().iter().chain(own.procedures()));
        vocabulary.functions.extend(own.map(|signature| format!("{}(", signature.name())));
        vocabulary.functions.extend(ogo_query::internal::function_names().map(|name| format!("{name}(")));
        vocabulary
    }

    fn learn(&mut self, graph: &dyn Graph, node: NodeId) {
        if !graph.contains(Entity::Node(node)) {
            return;
        }
        let mut hops = Vec::new();
        graph.hops(node, Direction::Outgoing, &[], &mut hops);
        let mut names = graph.keys(Entity::Node(node));
        names.extend(hops.iter().map(|hop| graph.type_name(hop.relationship)));
        for label in graph.labels(node).iter().map(|label| &**label).chain([""]) {
            self.fields.entry(label.into()).or_default().extend(names.iter().map(|name| name.to_string()));
        }
        for hop in hops.iter().take(SAMPLED_HOPS) {
            self.of_relationships
                .extend(graph.keys(Entity::Relationship(hop.relationship)).iter().map(|key| key.to_string()));
            for label in graph.labels(node) {
                let ends = self.ends.entry((label.to_string(), graph.type_name(hop.relationship).to_string()));
                ends.or_default().extend(graph.labels(hop.node).iter().map(|label| label.to_string()));
            }
        }
    }

    /// Where the word before `cursor` starts, and what it could become.
    pub(crate) fn complete(&self, entry: &str, cursor: usize) -> (usize, Vec<String>) {
        if let Some(("print" | "why", path)) = as_command(&entry[..cursor]).filter(|(_, path)| !path.is_empty()) {
            let (typed, mut names) = self.complete_path(path);
            names.retain(|name| name.starts_with(typed));
            return (entry[..cursor].strip_suffix(typed).map_or(cursor, str::len), names);
        }
        let mut before: Vec<(Kind, &str)> = tokens(&entry[..cursor]).collect();
        let word = match before.last() {
            Some(&(Kind::Word, word)) => before.pop().map_or("", |_| word),
            Some((Kind::Literal | Kind::Comment, _)) => return (cursor, Vec::new()),
            _ => "",
        };
        let before: Vec<&str> = significant(before.into_iter());
        // A variable may be defined after the cursor, as in `[o.total | …]` while it is edited.
        let statement = Statement(before.iter().copied().chain(significant(tokens(&entry[cursor..]))).collect());
        let open = open_bracket(&before).map(|at| (at, before[at]));
        let fields = |origin| (word.into(), self.fields_of(origin));
        let tools = || TOOLS.iter().map(|(name, ..)| String::from(*name));
        let (typed, names): (String, Vec<String>) = match (&before[..], open) {
            ([], _) => (word.into(), tools().chain(self.words(word)).collect()),
            ([":"], _) => (word.into(), COMMANDS.iter().map(|(name, ..)| name[1..].into()).chain(tools()).collect()),
            ([":", "schema"], _) => (word.into(), self.labels()),
            ([.., owner, "."], _) if self.is_namespace(owner) => (format!("{owner}.{word}"), self.words(word)),
            ([.., "."], _) => fields(statement.expression(before.len() - 1)),
            ([.., ":" | "|"], Some((at, "["))) if before[..at].ends_with(&["-"]) => fields(statement.start_of_hop(at)),
            ([.., "|"], Some((_, "["))) => (word.into(), self.words(word)),
            ([.., ":" | "|"], None | Some((_, "(" | "["))) => (word.into(), self.labels()),
            ([.., "{" | ","], Some((at, "{"))) => match open_bracket(&before[..at]).map(|outer| before[outer]) {
                Some("(") => fields(statement.node_around(at)),
                Some("[") => fields(Some(Origin::Relationship)),
                _ => (word.into(), self.words(word)),
            },
            _ => (word.into(), self.words(word)),
        };
        let prefix = typed.trim_start_matches('`').to_lowercase();
        let fits = |name: &String| name.trim_start_matches('`').to_lowercase().starts_with(&prefix);
        let mut names: Vec<String> = names.into_iter().filter(fits).collect();
        // Another case is offered only where the one typed leads nowhere.
        if names.iter().any(|name| name.starts_with(&typed)) {
            names.retain(|name| name.starts_with(&typed));
        }
        let start = entry[..cursor].strip_suffix(&typed).map_or(cursor - word.len(), str::len);
        (start, names)
    }

    fn labels(&self) -> Vec<String> {
        self.fields.keys().filter_map(|label| spelled(label)).collect()
    }

    /// The end of a path, and what that could become: a type, a variable, or a field of the value before it.
    fn complete_path<'p>(&self, path: &'p str) -> (&'p str, Vec<String>) {
        let Some(heap) = &self.heap else { return (path, Vec::new()) };
        let Some((holder, typed)) = path.rsplit_once('.').filter(|_| !split_path(path).1.is_empty()) else {
            let starts = heap.path_starts().into_iter().map(|(text, _)| text).filter(|text| !text.contains(is_hazard));
            return (path, starts.chain(self.labels()).collect::<BTreeSet<_>>().into_iter().collect());
        };
        let nodes = heap.find(holder).unwrap_or_default().into_iter().take(SAMPLED_HOPS).filter_map(|found| found.node);
        let fields: BTreeSet<_> = nodes.flat_map(|node| heap.fields_of(node)).collect();
        (typed, fields.into_iter().filter(|field| !field.contains(is_hazard)).collect())
    }

    /// The fields that a value can have, or all fields if it could be anything.
    fn fields_of(&self, origin: Option<Origin<'_>>) -> Vec<String> {
        let known = match origin {
            Some(Origin::Relationship) => Some(self.of_relationships.clone()),
            Some(Origin::Node { labels, hops }) => {
                let each: Vec<_> = labels.iter().filter_map(|label| self.fields_after(label, &hops)).collect();
                (!each.is_empty()).then(|| each.into_iter().flatten().collect())
            }
            None => None,
        };
        let fields = known.unwrap_or_else(|| self.fields.values().flatten().cloned().collect());
        fields.iter().filter_map(|field| spelled(field)).collect()
    }

    fn fields_after(&self, label: &str, hops: &[&str]) -> Option<Vec<String>> {
        self.heap.as_ref().and_then(|heap| heap.fields_after(label, hops)).or_else(|| {
            let labels = hops.iter().fold(BTreeSet::from([label]), |labels, &hop| {
                let ends = labels.into_iter().filter_map(|label| self.ends.get(&(label.into(), hop.into())));
                ends.flatten().map(String::as_str).collect()
            });
            let known: Vec<_> = labels.into_iter().filter_map(|label| self.fields.get(label)).collect();
            (!known.is_empty()).then(|| known.into_iter().flatten().cloned().collect())
        })
    }

    /// Functions, and keywords in the case of the word so far.
    fn words(&self, word: &str) -> Vec<String> {
        let is_lower = word.starts_with(char::is_lowercase);
        let keywords =
            ogo_query::internal::keywords().map(|word| if is_lower { word.to_lowercase() } else { word.into() });
        self.functions.iter().cloned().chain(keywords).collect()
    }

    fn is_namespace(&self, word: &str) -> bool {
        self.functions.iter().any(|name| name.strip_prefix(word).is_some_and(|rest| rest.starts_with('.')))
    }
}

fn significant<'a>(tokens: impl Iterator<Item = (Kind, &'a str)>) -> Vec<&'a str> {
    tokens.filter(|(kind, _)| !matches!(kind, Kind::Space | Kind::Comment)).map(|(_, text)| text).collect()
}

/// A name as a query writes it, unless it cannot be shown.
fn spelled(name: &str) -> Option<String> {
    let is_plain = name.split("::").all(|part| !part.is_empty() && part.chars().all(is_name_part));
    let spelling = if is_plain { name.into() } else { format!("`{}`", name.replace('`', "``")) };
    (!name.is_empty() && !name.contains(is_hazard)).then_some(spelling)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offered(entry: &str) -> Vec<String> {
        let fields = |names: &[&str]| names.iter().map(|&name| name.into()).collect();
        let labels =
            [("Node", fields(&["left", "value"])), ("Shape::Circle", fields(&["level"])), ("Vec<u8>", fields(&[]))];
        let fields = labels.into_iter().map(|(label, fields)| (label.into(), fields)).collect();
        let (start, names) = Vocabulary { fields, functions: ["ogo.size(".into()].into(), ..Vocabulary::default() }
            .complete(entry, entry.len());
        names.iter().map(|name| format!("{}{name}", &entry[start.saturating_sub(1)..start])).collect()
    }

    #[test]
    fn labels_follow_a_colon_in_a_node_and_fields_one_in_a_relationship() {
        assert_eq!(offered("MATCH (n:no"), [":Node"]);
        assert_eq!(offered("MATCH (n:Shape::"), [":Shape::Circle"]);
        assert_eq!(offered("MATCH (n:V"), [":`Vec<u8>`"]);
        assert_eq!(offered("MATCH (n)-[:value|le"), ["|left", "|level"]);
    }

    #[test]
    fn a_variable_offers_the_fields_of_its_label() {
        assert_eq!(offered("MATCH (n:Node), (m) RETURN n.le"), [".left"]);
        assert_eq!(offered("MATCH (n:Node), (m) RETURN m.le"), [".left", ".level"]);
        assert_eq!(offered("MATCH (:Node {v"), ["{value"]);
        assert_eq!(offered("MATCH (n:Node {value: 1, le"), [" left"]);
        assert_eq!(offered("MATCH (n:Node) WITH n AS m MATCH (m)-[:le"), [":left"]);
    }

    #[test]
    fn functions_and_commands_complete_but_strings_do_not() {
        assert_eq!(offered("RETURN ogo.s"), [" ogo.size("]);
        assert_eq!(offered(":sch"), [":schema"]);
        assert!(offered("RETURN 'ogo.s").is_empty());
    }
}
