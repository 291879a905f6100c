//! A unit's line table.

use std::ops::Range;

use super::storage::Reader;

/// The rows of a line table, sorted by address.
#[derive(Default)]
pub(super) struct Lines(Vec<Row>);

pub(super) struct Row {
    pub address: u64,
    pub len: u32,
    pub file: u32,
    /// Zero for code that belongs to no line.
    pub line: u32,
    pub column: u32,
    pub is_statement: bool,
    pub ends_prologue: bool,
    pub begins_epilogue: bool,
}

impl Lines {
    /// `loaded` tells real code from that which the linker discarded.
    pub fn read(program: gimli::IncompleteLineProgram<Reader>, loaded: &Range<u64>) -> Self {
        let (mut all, mut sequence) = (Vec::new(), Vec::<Row>::new());
        let mut rows = program.rows();
        while let Ok(Some((_, row))) = rows.next_row() {
            if let Some(last) = sequence.last_mut() {
                last.len = row.address().saturating_sub(last.address) as u32;
            }
            if !row.end_sequence() {
                sequence.push(Row {
                    address: row.address(),
                    len: 0,
                    file: row.file_index() as u32,
                    line: row.line().map_or(0, |line| line.get() as u32),
                    column: match row.column() {
                        gimli::ColumnType::Column(column) => column.get() as u32,
                        gimli::ColumnType::LeftEdge => 0,
                    },
                    is_statement: row.is_stmt(),
                    ends_prologue: row.prologue_end(),
                    begins_epilogue: row.epilogue_begin(),
                });
            } else if sequence.first().is_some_and(|first| loaded.contains(&first.address)) {
                all.append(&mut sequence);
            } else {
                sequence.clear();
            }
        }
        all.sort_by_key(|row| row.address);
        Self(all)
    }

    pub fn rows(&self) -> &[Row] {
        &self.0
    }

    pub fn within(&self, code: &Range<u64>) -> &[Row] {
        let from_start = &self.0[self.0.partition_point(|row| row.address < code.start)..];
        &from_start[..from_start.partition_point(|row| row.address < code.end)]
    }

    /// The rows from the one that covers `start` to the one that covers `last`.
    pub fn up_to(&self, start: u64, last: u64) -> &[Row] {
        let rows = &self.0[..self.0.partition_point(|row| row.address <= last)];
        &rows[rows.partition_point(|row| row.address <= start).saturating_sub(1)..]
    }

    /// Where a function's frame is set up and its arguments are in place.
    pub fn prologue_end(&self, function: &Range<u64>) -> Option<u64> {
        self.within(function).iter().find(|row| row.ends_prologue).map(|row| row.address)
    }
}
