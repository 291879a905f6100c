//! The TCK's notation for values. What is expected and what came are both brought to one spelling of it.

use std::sync::Arc;

use crate::graph::view::Preview;
use crate::{Graph, NodeId, Output, RelationshipId, Value};

fn list(mut items: Vec<String>, in_any_order: bool) -> String {
    if in_any_order {
        items.sort();
    }
    format!("[{}]", items.join(", "))
}

fn map(mut entries: Vec<(String, String)>) -> String {
    entries.sort();
    format!("{{{}}}", entries.iter().map(|(key, value)| format!("{key}: {value}")).collect::<Vec<_>>().join(", "))
}

fn entity(mut names: Vec<String>, properties: &str) -> String {
    names.sort();
    format!(":{} {properties}", names.join(":"))
}

fn float(value: f64) -> String {
    format!("{:?}", value + 0.0)
}

/// Spells the values of a result.
pub(super) struct Writer<'a> {
    pub graph: &'a dyn Graph,
    pub output: &'a Output,
    pub lists_in_any_order: bool,
}

impl Writer<'_> {
    pub fn value(&self, value: &Value) -> String {
        match value {
            Value::Float(value) => float(*value),
            Value::String(text) => format!("{text:?}"),
            Value::Temporal(time) => format!("{:?}", time.to_string()),
            Value::List(items) => list(items.iter().map(|item| self.value(item)).collect(), self.lists_in_any_order),
            Value::Map(entries) => {
                map(entries.iter().map(|(key, value)| (key.to_string(), self.value(value))).collect())
            }
            Value::Node(node) => self.node(*node),
            Value::Relationship(relationship) => self.relationship(*relationship),
            Value::Path(path) => {
                let steps = path.relationships.iter().zip(path.nodes.windows(2)).map(|(relationship, ends)| {
                    let forwards = self.output.relationship(self.graph, *relationship).start == ends[0];
                    let (left, right) = if forwards { ("-", "->") } else { ("<-", "-") };
                    format!("{left}{}{right}{}", self.relationship(*relationship), self.node(ends[1]))
                });
                format!("<{}{}>", self.node(path.nodes[0]), steps.collect::<String>())
            }
            _ => value.to_string(),
        }
    }

    fn node(&self, node: NodeId) -> String {
        let view = self.output.node(self.graph, node);
        format!(
            "({})",
            entity(view.labels.iter().map(ToString::to_string).collect(), &self.properties(&view.properties))
        )
    }

    fn relationship(&self, relationship: RelationshipId) -> String {
        let view = self.output.relationship(self.graph, relationship);
        format!("[{}]", entity(vec![view.type_name.to_string()], &self.properties(&view.properties)))
    }

    fn properties(&self, properties: &[(Arc<str>, Preview)]) -> String {
        let entry = |(key, preview): &(Arc<str>, Preview)| match preview {
            Preview::Value(value) => (key.to_string(), self.value(value)),
            Preview::Elided(_) => panic!("a database elides nothing"),
        };
        map(properties.iter().map(entry).collect())
    }
}

/// Spells the cells of a table. It shares no code with the engine's parser, which it helps to test.
pub(super) struct Reader<'a> {
    pub rest: &'a str,
    pub lists_in_any_order: bool,
}

impl<'a> Reader<'a> {
    pub fn value(&mut self) -> String {
        if self.eat("'") {
            format!("{:?}", self.string())
        } else if self.eat("<") {
            self.path()
        } else if self.eat("(") {
            format!("({})", self.entity(")"))
        } else if self.rest.starts_with("[:") && self.eat("[") {
            format!("[{}]", self.entity("]"))
        } else if self.eat("[") {
            list(self.until("]", Self::value), self.lists_in_any_order)
        } else if self.eat("{") {
            self.map()
        } else {
            let word = self.word(|c| c.is_alphanumeric() || "+-.".contains(c));
            word.parse().ok().filter(|_| word.parse::<i64>().is_err()).map_or_else(|| word.to_owned(), float)
        }
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn word(&mut self, belongs: fn(char) -> bool) -> &'a str {
        let word;
        (word, self.rest) = self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        word
    }

    fn name(&mut self) -> String {
        let is_quoted = self.eat("`");
        let name = if is_quoted { self.word(|c| c != '`') } else { self.word(|c| c.is_alphanumeric() || c == '_') };
        assert!(if is_quoted { self.eat("`") } else { !name.is_empty() }, "no name at {:?}", self.rest);
        name.to_owned()
    }

    fn until<T>(&mut self, close: &str, item: fn(&mut Self) -> T) -> Vec<T> {
        let mut items = Vec::new();
        while !self.eat(close) {
            assert!(items.is_empty() || self.eat(","), "no comma at {:?}", self.rest);
            items.push(item(self));
        }
        items
    }

    fn map(&mut self) -> String {
        map(self.until("}", |reader| {
            let key = reader.name();
            assert!(reader.eat(":"));
            (key, reader.value())
        }))
    }

    fn entity(&mut self, close: &str) -> String {
        let names = std::iter::from_fn(|| self.eat(":").then(|| self.name())).collect();
        let properties = if self.eat("{") { self.map() } else { map(Vec::new()) };
        assert!(self.eat(close));
        entity(names, &properties)
    }

    fn path(&mut self) -> String {
        let mut path = format!("<{}", self.value());
        while !self.eat(">") {
            path += self.word(|c| "<->".contains(c));
            path += &self.value();
        }
        path + ">"
    }

    fn string(&mut self) -> String {
        let (mut text, mut chars) = (String::new(), self.rest.chars());
        while let Some(c) = chars.next().filter(|c| *c != '\'') {
            text.push(match (c == '\\').then(|| chars.next()).flatten() {
                Some('n') => '\n',
                Some('t') => '\t',
                escaped => escaped.unwrap_or(c),
            });
        }
        self.rest = chars.as_str();
        text
    }
}
