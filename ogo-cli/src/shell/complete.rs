//! What Tab offers: the target's own labels and fields, and the words of the language.

use std::collections::{BTreeMap, BTreeSet};

use ogo_query::graph::{Direction, Entity};
use ogo_query::{Graph, NodeId};

use super::entry::COMMANDS;
use super::tokens::{Kind, is_name_part, tokens};
use crate::session::Session;
use crate::terminal::is_hazard;

/// How many nodes of a database are looked at for its names.
const SAMPLE: u32 = 20_000;

#[derive(Default)]
pub(crate) struct Vocabulary {
    /// Each label, with the fields and relationship types that go with it.
    fields: BTreeMap<String, BTreeSet<String>>,
    /// Functions and procedures, each with its opening bracket.
    functions: BTreeSet<String>,
}

impl Vocabulary {
    pub(crate) fn of(session: &Session) -> Self {
        let graph = session.graph();
        let mut vocabulary = Self::default();
        let mut first_unknown = 0;
        if let Ok(heap) = session.heap() {
            for (label, fields) in heap.vocabulary() {
                vocabulary.fields.entry(label).or_default().extend(fields);
            }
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
    }

    /// Where the word before `cursor` starts, and what it could become.
    pub(crate) fn complete(&self, entry: &str, cursor: usize) -> (usize, Vec<String>) {
        let mut before: Vec<(Kind, &str)> = tokens(&entry[..cursor]).collect();
        let word = match before.last() {
            Some(&(Kind::Word, word)) => before.pop().map_or("", |_| word),
            Some((Kind::Literal | Kind::Comment, _)) => return (cursor, Vec::new()),
            _ => "",
        };
        let before: Vec<&str> = significant(before.into_iter());
        let (typed, names): (String, Vec<String>) = match before[..] {
            [":"] => (word.into(), COMMANDS.iter().map(|(name, ..)| name[1..].into()).collect()),
            [":", "schema"] => (word.into(), self.labels()),
            [.., owner, "."] if self.is_namespace(owner) => (format!("{owner}.{word}"), self.words(word)),
            [.., owner, "."] => (word.into(), self.fields_of(label_of(owner, entry))),
            [.., ":" | "|"] if open_bracket(&before) == Some("[") => (word.into(), self.fields_of(None)),
            [.., ":" | "|"] if open_bracket(&before) != Some("{") => (word.into(), self.labels()),
            [.., label, "{"] => (word.into(), self.fields_of(Some(label))),
            [.., ","] if open_bracket(&before) == Some("{") => (word.into(), self.fields_of(None)),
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

    /// The fields that go with a label, or all fields if it is unknown.
    fn fields_of(&self, label: Option<&str>) -> Vec<String> {
        let own = label.and_then(|label| self.fields.get(label.trim_matches('`')));
        let fields: BTreeSet<&String> =
            own.map_or_else(|| self.fields.values().flatten().collect(), BTreeSet::from_iter);
        fields.into_iter().filter_map(|field| spelled(field)).collect()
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

/// The label that a pattern gives a variable.
fn label_of<'a>(variable: &str, entry: &'a str) -> Option<&'a str> {
    significant(tokens(entry)).windows(4).find(|window| window[..3] == ["(", variable, ":"]).map(|window| window[3])
}

/// The innermost bracket that is not closed.
fn open_bracket<'a>(tokens: &[&'a str]) -> Option<&'a str> {
    let mut open = Vec::new();
    for &token in tokens {
        match token {
            "(" | "[" | "{" => open.push(token),
            ")" | "]" | "}" => _ = open.pop(),
            _ => {}
        }
    }
    open.pop()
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
        let (start, names) = Vocabulary { fields, functions: ["ogo.size(".into()].into() }.complete(entry, entry.len());
        names.iter().map(|name| format!("{}{name}", &entry[start.saturating_sub(1)..start])).collect()
    }

    #[test]
    fn labels_follow_a_colon_in_a_node_and_fields_one_in_a_relationship() {
        assert_eq!(offered("MATCH (n:no"), [":Node"]);
        assert_eq!(offered("MATCH (n:Shape::"), [":Shape::Circle"]);
        assert_eq!(offered("MATCH (n:V"), [":`Vec<u8>`"]);
        assert_eq!(offered("MATCH (n:Node)-[:value|le"), ["|left", "|level"]);
    }

    #[test]
    fn a_variable_offers_the_fields_of_its_label() {
        assert_eq!(offered("MATCH (n:Node), (m) RETURN n.le"), [".left"]);
        assert_eq!(offered("MATCH (n:Node), (m) RETURN m.le"), [".left", ".level"]);
        assert_eq!(offered("MATCH (:Node {v"), ["{value"]);
    }

    #[test]
    fn functions_and_commands_complete_but_strings_do_not() {
        assert_eq!(offered("RETURN ogo.s"), [" ogo.size("]);
        assert_eq!(offered(":sch"), [":schema"]);
        assert!(offered("RETURN 'ogo.s").is_empty());
    }
}
