//! The results of statements, in each `--format`.

mod csv;
pub(crate) mod drawing;
pub(crate) mod json;
mod limited;
pub(crate) mod markup;
pub(crate) mod nested;
pub(crate) mod records;
pub(crate) mod table;
pub(crate) mod text;
pub(crate) mod transfer;

use std::io::{self, Write};

use ogo_agent::Heap;
use ogo_query::internal::{NodeView, RelationshipView};
use ogo_query::{Changes, Graph, NodeId, Output, RelationshipId};

use self::drawing::Drawing;
use self::limited::Limited;
use crate::session::Session;
use crate::session::runner::Answer;
use crate::terminal::{self, Diagnostic, counted, escape};

/// How to print results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// Aligned columns, for people
    #[default]
    Table,
    /// A line for each statement, with its columns, rows, warnings and statistics
    Json,
    /// An object for each row
    Jsonl,
    /// Comma-separated values under a header
    Csv,
    /// The result's nodes and relationships, for Graphviz
    Dot,
    /// The result's nodes and relationships, drawn on a self-contained page
    Html,
}

/// A result, with the graph that its nodes and relationships are read from.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    graph: &'a dyn Graph,
    output: &'a Output,
    heap: Option<&'a Heap>,
    /// The heap that nodes show their nested fields from, and the columns that one may take.
    nesting: Option<(&'a Heap, usize)>,
}

impl<'a> View<'a> {
    pub(crate) fn of(session: &'a Session, output: &'a Output) -> Self {
        Self { heap: session.heap().ok(), ..Self::over(session.graph(), output) }
    }

    pub(crate) fn over(graph: &'a dyn Graph, output: &'a Output) -> Self {
        Self { graph, output, heap: None, nesting: None }
    }

    /// What goes before the name of a node whose type is an inference.
    fn mark(self, node: NodeId) -> &'static str {
        if self.heap.is_some_and(|heap| heap.is_inferred(node)) { "(inferred) " } else { "" }
    }

    fn node(self, node: NodeId) -> NodeView {
        self.output.node(self.graph, node)
    }

    fn relationship(self, relationship: RelationshipId) -> RelationshipView {
        self.output.relationship(self.graph, relationship)
    }
}

/// Prints the answers to a script. Pictures show all of them together, at the end.
pub(crate) struct Printer {
    format: Format,
    drawing: Drawing,
    printed_any: bool,
}

impl Printer {
    pub(crate) fn new(format: Format) -> Self {
        Self { format, drawing: Drawing::default(), printed_any: false }
    }

    pub(crate) fn print(&mut self, session: &Session, answer: &Answer) -> io::Result<()> {
        answer.warnings.iter().for_each(Diagnostic::warn);
        let view = View::of(session, &answer.output);
        let mut out = Limited::stream(terminal::stdout(), &answer.budget);
        let written = self.write(&mut out, session, answer);
        written.and(out.finish())?;
        view.output.profile.iter().flat_map(|profile| profile.lines()).for_each(|line| terminal::say(escape(line)));
        if self.format == Format::Table && view.output.changes != Changes::default() {
            terminal::say(describe(&view.output.changes));
        }
        Ok(())
    }

    fn write(&mut self, out: &mut impl Write, session: &Session, answer: &Answer) -> io::Result<()> {
        let (view, budget) = (View::of(session, &answer.output), &answer.budget);
        match self.format {
            Format::Json => json::line(out, &json::answer(session, answer))?,
            Format::Jsonl => json::objects(out, view)?,
            Format::Dot | Format::Html => self.drawing.add_result(view),
            Format::Table | Format::Csv if view.output.columns.is_empty() => {}
            Format::Table | Format::Csv => {
                if std::mem::replace(&mut self.printed_any, true) {
                    writeln!(out)?;
                }
                if self.format == Format::Csv {
                    csv::write(out, view, budget)?
                } else {
                    table::write(out, view, session.unchanged_heap(), budget)?
                }
            }
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        let picture = match self.format {
            Format::Dot => self.drawing.dot(),
            Format::Html => self.drawing.html(),
            _ => return Ok(()),
        };
        if self.drawing.is_empty() {
            let help = "return nodes, relationships or paths: MATCH p = (a)-->(b) RETURN p";
            Diagnostic::new("the result holds nothing to draw").help(help).warn();
        }
        terminal::print(picture)
    }
}

fn describe(changes: &Changes) -> String {
    let kinds = [
        ("created", changes.nodes_created, "node"),
        ("created", changes.relationships_created, "relationship"),
        ("deleted", changes.nodes_deleted, "node"),
        ("deleted", changes.relationships_deleted, "relationship"),
        ("set", changes.properties_set, "field"),
        ("added", changes.labels_added, "label"),
        ("removed", changes.labels_removed, "label"),
    ];
    let made = kinds.iter().filter(|(_, count, _)| *count > 0);
    made.map(|&(verb, count, noun)| format!("{verb} {}", counted(count as usize, noun))).collect::<Vec<_>>().join(", ")
}
