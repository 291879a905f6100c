//! One property of all the nodes of a label, in flat arrays.

use std::sync::Arc;

use super::Members;
use crate::error::Result;
use crate::exec::Runtime;
use crate::graph::{Entity, KeyId, LabelId};
use crate::plan::ops::TestKind;
use crate::value::{NodeId, Value};

/// A text's length takes the low byte of its word, and where it starts the rest.
const LONGEST_TEXT: usize = 255;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Null,
    Bool,
    Int,
    Float,
    Text,
    Node,
    /// Left in the graph.
    Other,
}

#[derive(Default)]
struct Cells {
    kinds: Vec<Kind>,
    words: Vec<u64>,
    text: String,
}

impl Cells {
    fn push(&mut self, value: &Value) {
        let (kind, word) = match value {
            Value::Null => (Kind::Null, 0),
            Value::Bool(value) => (Kind::Bool, u64::from(*value)),
            Value::Int(value) => (Kind::Int, *value as u64),
            Value::Float(value) => (Kind::Float, value.to_bits()),
            Value::Node(node) => (Kind::Node, u64::from(node.0)),
            Value::String(text) if text.len() <= LONGEST_TEXT => {
                self.text.push_str(text);
                (Kind::Text, ((self.text.len() - text.len()) << 8 | text.len()) as u64)
            }
            _ => (Kind::Other, 0),
        };
        self.kinds.push(kind);
        self.words.push(word);
    }

    fn append(mut self, later: Self) -> Self {
        let shift = |kind: &Kind| if *kind == Kind::Text { (self.text.len() as u64) << 8 } else { 0 };
        self.words.extend(later.kinds.iter().zip(&later.words).map(|(kind, word)| word + shift(kind)));
        self.kinds.extend(later.kinds);
        self.text += &later.text;
        self
    }

    #[inline]
    fn text(&self, word: u64) -> &str {
        let start = (word >> 8) as usize;
        &self.text[start..start + (word as usize & LONGEST_TEXT)]
    }
}

pub(in crate::exec) struct Column {
    members: Arc<Members>,
    cells: Cells,
}

impl Column {
    /// A property that holds lists gets no column: they can be huge to decode.
    pub(super) fn build(runtime: &Runtime<'_>, label: LabelId, key: KeyId) -> Result<Option<Self>> {
        let nodes = runtime.graph.nodes_with_label(label);
        runtime.make_room(nodes.len() * 9)?;
        let add = |cells: &mut Cells, batch: std::ops::Range<usize>| {
            let before = cells.text.len();
            for node in &nodes[batch] {
                match runtime.context().property(Entity::Node(*node), key)? {
                    Value::List(_) => return Ok(false),
                    value => cells.push(&value),
                }
            }
            runtime.make_room(cells.text.len() - before).map(|()| true)
        };
        let cells =
            runtime.build_parts(nodes.len(), add, |_| {})?.and_then(|parts| parts.into_iter().reduce(Cells::append));
        Ok(runtime.members(label).zip(cells).map(|(members, cells)| Self { members, cells }))
    }

    /// A node's value, if it is here.
    #[inline]
    pub fn get(&self, node: NodeId) -> Option<Value> {
        let position = self.members.position(node)?;
        let word = self.cells.words[position];
        Some(match self.cells.kinds[position] {
            Kind::Int => Value::Int(word as i64),
            Kind::Null => Value::Null,
            Kind::Bool => Value::Bool(word != 0),
            Kind::Float => Value::Float(f64::from_bits(word)),
            Kind::Text => self.cells.text(word).into(),
            Kind::Node => Value::Node(NodeId(word as u32)),
            Kind::Other => return None,
        })
    }

    #[inline]
    pub fn integer(&self, node: NodeId) -> Option<i64> {
        let position = self.members.position(node)?;
        (self.cells.kinds[position] == Kind::Int).then(|| self.cells.words[position] as i64)
    }

    /// Keeps the positions that pass a test. `otherwise` judges values of another type than the test's.
    pub fn retain(
        &self,
        positions: &mut Vec<u32>,
        test: TestKind,
        value: &Value,
        mut otherwise: impl FnMut(u32) -> bool,
    ) {
        let cells = &self.cells;
        match (test, value) {
            (TestKind::Compare(how), Value::Int(value)) => {
                let verdicts = [-1, 0, 1].map(|sign| how.accepts(sign.cmp(&0)));
                self.retain_by(
                    positions,
                    Kind::Int,
                    |word| verdicts[((word as i64).cmp(value) as isize + 1) as usize],
                    otherwise,
                );
            }
            (TestKind::Compare(how), Value::String(value)) => {
                self.retain_by(positions, Kind::Text, |word| how.accepts(cells.text(word).cmp(value)), otherwise);
            }
            (TestKind::Text(how), Value::String(part)) => {
                self.retain_by(positions, Kind::Text, |word| how.accepts(cells.text(word), part), otherwise);
            }
            _ => positions.retain(|position| otherwise(*position)),
        }
    }

    #[inline]
    fn retain_by(
        &self,
        positions: &mut Vec<u32>,
        kind: Kind,
        test: impl Fn(u64) -> bool,
        mut otherwise: impl FnMut(u32) -> bool,
    ) {
        // Writing every position and advancing only past those that pass needs no branch on the result.
        let mut kept = 0;
        for index in 0..positions.len() {
            let position = positions[index];
            let is_plain = self.cells.kinds[position as usize] == kind;
            positions[kept] = position;
            kept += usize::from(if is_plain { test(self.cells.words[position as usize]) } else { otherwise(position) });
        }
        positions.truncate(kept);
    }
}
