//! A unit's line table.

use std::ops::Range;
use std::path::PathBuf;

use super::Program;
use super::debug_files::as_path;
use super::entry::Entry;
use super::units::{Reader, Unit};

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

impl Unit {
    fn line_program(&self) -> Option<gimli::IncompleteLineProgram<Reader>> {
        let (dwarf, offset) = self.line_program.as_ref()?;
        dwarf
            .debug_line
            .program(*offset, self.header.header.address_size(), self.header.comp_dir, self.header.name)
            .ok()
    }

    /// The full path of each source file, by its number.
    pub fn files(&self) -> &[String] {
        self.files.get_or_init(|| self.read_files().unwrap_or_default())
    }

    /// The folders of the source files, as the compiler spelled them. Quicker than [`Self::files`].
    pub fn folders(&self) -> Vec<String> {
        let Some((program, (dwarf, _))) = self.line_program().zip(self.line_program.as_ref()) else {
            return Vec::new();
        };
        let folders = program.header().include_directories().iter();
        folders
            .filter_map(|&folder| Some(dwarf.attr_string(&self.header, folder).ok()?.to_string_lossy().into()))
            .collect()
    }

    pub fn file(&self, number: u64) -> Option<&str> {
        self.files().get(number as usize).map(String::as_str).filter(|path| !path.is_empty())
    }

    fn read_files(&self) -> Option<Vec<String>> {
        let (program, dwarf) = (self.line_program()?, &self.line_program.as_ref()?.0);
        let header = program.header();
        let text = |value| dwarf.attr_string(&self.header, value).ok();
        let path = |number| {
            let file = header.file(number).filter(|_| number > 0 || header.version() >= 5)?;
            // Folder 0 is the one of the compilation.
            let folder = file.directory(header).filter(|_| file.directory_index() > 0).and_then(text);
            let parts = [self.header.comp_dir, folder, text(file.path_name())];
            let path: PathBuf = parts.iter().flatten().map(|part| as_path(part.slice())).collect();
            Some(path.components().collect::<PathBuf>().to_string_lossy().into_owned())
        };
        Some((0..=header.file_names().len() as u64).map(|number| path(number).unwrap_or_default()).collect())
    }
}

impl Program {
    pub(super) fn lines<'a>(&self, unit: &'a Unit) -> &'a Lines {
        let read = |program| Lines::read(program, &self.binaries[unit.module].elf.loaded());
        unit.lines.get_or_init(|| unit.line_program().map(read).unwrap_or_default())
    }

    pub(super) fn lines_of<'a>(&self, entry: &Entry<'a>) -> &'a Lines {
        self.lines(entry.unit())
    }
}

impl Lines {
    /// `loaded` tells real code from that which the linker discarded.
    fn read(program: gimli::IncompleteLineProgram<Reader>, loaded: &Range<u64>) -> Self {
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
