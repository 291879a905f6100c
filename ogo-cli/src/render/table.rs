//! Aligned columns that fit the terminal.

use std::io::{self, Write};

use ogo_agent::Heap;
use ogo_query::internal::Budget;
use ogo_query::{NodeId, Value};
use unicode_width::UnicodeWidthStr;

use super::nested::Room;
use super::{View, limited, text};
use crate::terminal::{self, Painter, Tone, counted, escape, shorten, shorten_middle};

/// The most characters of one value that a table shows.
const LONGEST: usize = 400;
/// A table whose columns would have to be narrower than this is shown a row at a time instead.
const NARROWEST: usize = 12;
/// So many nodes may have lines of their own, so many in all, when one line would be wider than people read.
const MOST_UNFOLDED: usize = 5;
const UNFOLDED_LINES: usize = 150;
const WIDEST_UNFOLDED: usize = 120;
const GAP: &str = "  ";

/// `--format table`.
pub(super) fn write(out: &mut impl Write, view: View<'_>, heap: Option<&Heap>, budget: &Budget<'_>) -> io::Result<()> {
    let (rows, painter) = (&view.output.rows, Painter::stdout());
    let view = View { nesting: heap.map(|heap| (heap, room_for_a_node(view))), ..view };
    match unfolded(view) {
        Some(values) => {
            Table::of(view, &[]).write(out, terminal::width(), painter)?;
            values.iter().try_for_each(|value| writeln!(out, "{value}"))?;
        }
        None => within(view, budget)?.write(out, terminal::width(), painter)?,
    }
    writeln!(out, "{}", painter.paint(Tone::Faint, &format!("({})", counted(rows.len(), "row"))))
}

/// The columns are as wide as their widest cells, so all cells are made before the first is printed.
fn within(view: View<'_>, budget: &Budget<'_>) -> io::Result<Table> {
    let (mut table, mut bytes) = (Table::of(view, &[]), 0);
    for row in &view.output.rows {
        let cells: Vec<_> = row.iter().map(|value| Cell::of(view, value)).collect();
        bytes +=
            size_of::<Vec<Cell>>() + cells.iter().map(|cell| size_of::<Cell>() + cell.text.capacity()).sum::<usize>();
        limited::check(budget, bytes)?;
        table.rows.push(cells);
    }
    Ok(table)
}

/// The nodes of a row share the columns that its other values leave, to judge by the first row.
fn room_for_a_node(view: View<'_>) -> usize {
    let (Some(width), Some(row)) = (terminal::width(), view.output.rows.first()) else { return LONGEST };
    let others = row.iter().zip(&view.output.columns).filter(|(value, _)| value.as_node().is_none());
    let taken: usize =
        others.map(|(value, name)| Cell::of(view, value).text.width().max(name.width()) + GAP.len()).sum();
    let nodes = row.iter().filter_map(Value::as_node).count();
    (width.saturating_sub(taken) / nodes.max(1)).saturating_sub(GAP.len()).clamp(NARROWEST, LONGEST)
}

/// A few nodes that are the whole result get lines of their own, as with `{:#?}`, if one line cannot hold them.
fn unfolded(view: View<'_>) -> Option<Vec<String>> {
    let (rows, (heap, columns)) = (&view.output.rows, view.nesting?);
    (view.output.columns.len() == 1 && rows.len() <= MOST_UNFOLDED).then_some(())?;
    let nodes: Vec<_> =
        rows.iter().map(|row| row[0].as_node().filter(|&node| heap.has_parts(node))).collect::<Option<_>>()?;
    let fits = |&node: &NodeId| {
        let line = Room::line(columns.min(WIDEST_UNFOLDED)).fit(heap, &node.into());
        line.is_whole && line.text.width() <= columns.min(WIDEST_UNFOLDED)
    };
    let room =
        Room { lines: UNFOLDED_LINES / rows.len().max(1), columns: terminal::width(), depth: None, elements: None };
    let unfold = |&node: &NodeId| text::qualified(view, node, room.fit(heap, &node.into()).text);
    (!nodes.iter().all(fits)).then(|| nodes.iter().map(unfold).collect())
}

/// One value of a [`Table`].
pub(crate) struct Cell {
    text: String,
    is_number: bool,
    keeps_end: bool,
}

impl Cell {
    /// Any text: aligned left, and shortened if need be.
    pub(crate) fn text(text: &str) -> Self {
        Self { text: escape(text).into(), is_number: false, keeps_end: false }
    }

    /// A path or a type, which loses its middle if need be.
    pub(crate) fn name(text: &str) -> Self {
        Self { keeps_end: true, ..Self::text(text) }
    }

    fn shortened(&self, width: usize) -> std::borrow::Cow<'_, str> {
        if self.keeps_end { shorten_middle(&self.text, width) } else { shorten(&self.text, width) }
    }

    /// A figure: aligned right, and never shortened, since a part of it would mislead.
    pub(crate) fn number(text: impl ToString) -> Self {
        Self { text: text.to_string(), is_number: true, keeps_end: false }
    }

    fn of(view: View<'_>, value: &Value) -> Self {
        match value {
            Value::Int(_) | Value::WideInt(_) | Value::Float(_) => Self::number(value),
            _ => Self { text: text::cell(view, value, LONGEST), is_number: false, keeps_end: false },
        }
    }
}

/// Rows under a header.
pub(crate) struct Table {
    header: Vec<Cell>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub(crate) fn new(header: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        Self { header: header.iter().map(|name| Cell::text(name.as_ref())).collect(), rows: Vec::from_iter(rows) }
    }

    /// Some rows of a result.
    pub(crate) fn of(view: View<'_>, rows: &[Vec<Value>]) -> Self {
        Self::new(&view.output.columns, rows.iter().map(|row| row.iter().map(|value| Cell::of(view, value)).collect()))
    }

    /// Writes the table, in lines of at most `room` columns.
    pub(crate) fn write(&self, out: &mut impl Write, room: Option<usize>, painter: Painter) -> io::Result<()> {
        let room = room.unwrap_or(usize::MAX);
        let Some(widths) = self.widths(room) else { return self.write_records(out, room, painter) };
        let is_numeric = |column: usize| self.rows.iter().any(|row| row[column].is_number);
        let numeric: Vec<bool> = (0..widths.len()).map(is_numeric).collect();
        let line = |cells: &[Cell]| {
            let mut line = String::new();
            for ((cell, &width), &numeric) in cells.iter().zip(&widths).zip(&numeric) {
                let text = cell.shortened(width);
                let padding = " ".repeat(width.saturating_sub(text.width()));
                line.extend(if numeric { [&*padding, &text, GAP] } else { [&*text, &padding, GAP] });
            }
            line.truncate(line.trim_end().len());
            line
        };
        let rule = widths.iter().map(|&width| "─".repeat(width)).collect::<Vec<_>>().join(GAP);
        writeln!(out, "{}\n{}", painter.paint(Tone::Strong, &line(&self.header)), painter.paint(Tone::Faint, &rule))?;
        self.rows.iter().try_for_each(|row| writeln!(out, "{}", line(row)))
    }

    /// The widths of the columns, with the widest cut down until all fit.
    fn widths(&self, room: usize) -> Option<Vec<usize>> {
        let mut wanted: Vec<usize> = self.header.iter().map(|cell| cell.text.width().max(1)).collect();
        let mut needed = vec![NARROWEST; wanted.len()];
        for (column, cell) in self.rows.iter().flat_map(|row| row.iter().enumerate()) {
            let width = cell.text.width();
            wanted[column] = wanted[column].max(width);
            if cell.is_number {
                needed[column] = needed[column].max(width);
            }
        }
        let room = room.checked_sub(GAP.len() * wanted.len().saturating_sub(1))?;
        let capped = |cap: usize| wanted.iter().zip(&needed).map(move |(&wanted, &needed)| wanted.min(cap.max(needed)));
        let widest = wanted.iter().copied().max().unwrap_or(0).min(room);
        (0..=widest).rfind(|&cap| capped(cap).sum::<usize>() <= room).map(|cap| capped(cap).collect())
    }

    /// A line for each value, with its column's name.
    fn write_records(&self, out: &mut impl Write, room: usize, painter: Painter) -> io::Result<()> {
        let margin = self.header.iter().map(|cell| cell.text.width()).max().unwrap_or(0).min(room / 3);
        for (index, row) in self.rows.iter().enumerate() {
            writeln!(out, "{}", painter.paint(Tone::Faint, &format!("── row {} ──", index + 1)))?;
            for (name, cell) in self.header.iter().zip(row) {
                let name = shorten(&name.text, margin);
                let padding = " ".repeat(margin.saturating_sub(name.width()));
                let width = if cell.is_number { usize::MAX } else { room.saturating_sub(margin + GAP.len()) };
                writeln!(out, "{}{padding}{GAP}{}", painter.paint(Tone::Strong, &name), cell.shortened(width))?;
            }
        }
        Ok(())
    }
}
