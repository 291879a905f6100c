//! Sorting entities into files, in each of which a key has one type, and writing those files.

use std::collections::BTreeMap;
use std::fmt::{Display, Write as _};
use std::io::{self, Write};
use std::sync::Arc;

use super::record::Record;
use crate::graph::{Entity, Graph};
use crate::store::csv::types::{ColumnType, Plain, exact_literal};
use crate::store::csv::{EXACT_COLUMN, EXACT_LABELS_COLUMN, LIST_SEPARATOR};
use crate::value::Value;

/// The entities of one file.
#[derive(Default)]
pub(super) struct Table {
    columns: Vec<(Arc<str>, ColumnType)>,
    has_exact_column: bool,
    has_exact_labels: bool,
    entities: Vec<Entity>,
}

/// Tables by their nodes' first label, or by their relationships' type.
pub(super) type Tables = BTreeMap<Arc<str>, Vec<Table>>;

/// What the rows need of the program that reads them.
#[derive(Default)]
pub(super) struct Needs {
    pub(super) multiline: bool,
    pub(super) longest_row: usize,
}

impl Table {
    /// Adds an entity to the first of `tables` whose columns agree with its own.
    pub(super) fn assign(tables: &mut Vec<Self>, entity: Entity, record: &Record) {
        let agrees =
            |table: &Self| record.cells.iter().all(|(key, of, _)| table.type_of(key).is_none_or(|own| own == *of));
        let index = tables.iter().position(agrees).unwrap_or_else(|| {
            tables.push(Self::default());
            tables.len() - 1
        });
        let table = &mut tables[index];
        for (key, of, _) in &record.cells {
            if table.type_of(key).is_none() {
                table.columns.push((key.clone(), *of));
            }
        }
        table.has_exact_column |= !record.exact.is_empty();
        table.has_exact_labels |= record.exact_labels.is_some();
        table.entities.push(entity);
    }

    fn type_of(&self, key: &str) -> Option<ColumnType> {
        self.columns.iter().find(|(own, _)| **own == *key).map(|(_, of)| *of)
    }

    pub(super) fn write(&self, graph: &dyn Graph, out: &mut impl Write, needs: &mut Needs) -> io::Result<()> {
        writeln!(out, "{}", self.header())?;
        for &entity in &self.entities {
            let row = self.row(graph, entity);
            needs.multiline |= row.contains(['\r', '\n']);
            needs.longest_row = needs.longest_row.max(row.len());
            writeln!(out, "{row}")?;
        }
        out.flush()
    }

    fn header(&self) -> String {
        let mut header = String::from(match self.entities.first() {
            Some(Entity::Relationship(_)) => ":START_ID,:END_ID,:TYPE",
            _ => ":ID,:LABEL",
        });
        self.columns.iter().for_each(|(key, of)| push_cell(&mut header, format_args!("{key}:{of}")));
        if self.has_exact_column {
            push_cell(&mut header, format_args!("{EXACT_COLUMN}:IGNORE"));
        }
        if self.has_exact_labels {
            push_cell(&mut header, format_args!("{EXACT_LABELS_COLUMN}:IGNORE"));
        }
        header
    }

    fn row(&self, graph: &dyn Graph, entity: Entity) -> String {
        let (mut row, names) = match entity {
            Entity::Node(node) => {
                let labels: Vec<_> =
                    graph.labels(node).iter().map(|label| label.replace(LIST_SEPARATOR, ",")).collect();
                (node.0.to_string(), (!labels.is_empty()).then(|| labels.join(&LIST_SEPARATOR.to_string()).into()))
            }
            Entity::Relationship(id) => {
                let (start, end) = graph.ends(id);
                (format!("{},{}", start.0, end.0), Some(graph.type_name(id)))
            }
        };
        push_optional(&mut row, names);
        let Record { cells, exact, exact_labels } = Record::read(graph, entity);
        for (key, _) in &self.columns {
            push_optional(&mut row, cells.iter().find(|cell| cell.0 == *key).map(|cell| Plain(&cell.2)));
        }
        if self.has_exact_column {
            push_optional(&mut row, (!exact.is_empty()).then(|| exact_literal(&Value::from(exact))));
        }
        if self.has_exact_labels {
            push_optional(&mut row, exact_labels.as_ref().map(exact_literal));
        }
        row
    }
}

fn push_optional(row: &mut String, cell: Option<impl Display>) {
    match cell {
        Some(cell) => push_cell(row, cell),
        None => row.push(','),
    }
}

/// Quotes a cell that is empty, or that a reader could split or trim.
fn push_cell(row: &mut String, cell: impl Display) {
    let start = row.len() + 1;
    write!(row, ",{cell}").expect("a String takes any text");
    let text = &row[start..];
    if text.is_empty() || text.trim() != text || text.contains(|c: char| c.is_control() || "\",;|".contains(c)) {
        let quoted = format!("\"{}\"", text.replace('"', "\"\""));
        row.replace_range(start.., &quoted);
    }
}
