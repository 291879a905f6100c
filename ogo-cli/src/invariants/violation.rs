//! The rows that break an invariant.

use std::rc::Rc;

use ogo_agent::internal;
use ogo_query::{Graph, NodeId, Output};

use crate::render::table::Table;
use crate::render::{View, text};
use crate::session::Session;
use crate::terminal::{Painter, escape};

#[derive(Clone)]
pub(crate) struct Violation {
    /// What is wrong, in a few words.
    pub(crate) summary: String,
    first_rows: Option<Rc<Table>>,
    /// A line for each node of the first rows, with its path from a root.
    paths: Vec<String>,
}

impl Violation {
    /// Judges a statement's result.
    pub(super) fn find(session: &Session, output: &Output) -> Option<Self> {
        let internal::Violation { summary, first_rows, nodes } = internal::Violation::find(session.graph(), output)?;
        let first_rows = (!first_rows.is_empty()).then(|| Rc::new(Table::of(View::of(session, output), &first_rows)));
        Some(Self { summary, first_rows, paths: paths(session, output, nodes) })
    }

    /// The summary, the first rows and their paths. The table fits in `width`.
    pub(crate) fn describe(&self, width: Option<usize>) -> String {
        let mut text = format!("{}\n", self.summary);
        if let Some(table) = &self.first_rows {
            let mut bytes = Vec::new();
            let _ = table.write(&mut bytes, width, Painter::default());
            text += &String::from_utf8_lossy(&bytes);
        }
        self.paths.iter().fold(text, |text, path| text + path + "\n")
    }
}

fn paths(session: &Session, output: &Output, nodes: Vec<NodeId>) -> Vec<String> {
    let Ok(heap) = session.heap() else { return Vec::new() };
    let view = View::of(session, output);
    let line = |node: NodeId| {
        let value = text::cell(view, &node.into(), 72);
        match heap.path_from_root(node) {
            Some(path) => format!("{} = {value}", escape(&path)),
            None => format!("no root reaches {value}"),
        }
    };
    // Nodes past the heap's were created by a statement.
    nodes.into_iter().filter(|node| node.0 < heap.node_bound()).map(line).collect()
}
