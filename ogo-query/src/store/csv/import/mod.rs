//! Reading a folder of CSV files into a graph.

mod header;
mod ids;
mod ldbc;
mod load;
mod rows;

use std::borrow::Cow;
use std::fs;
use std::path::{Path, PathBuf};

use self::header::{Header, Role};
use self::load::Loader;
use self::rows::{Cell, Rows};
use super::{CsvReport, csv_files, invalid};
use crate::error::{Error, Result};
use crate::graph::write::GraphMut;
use crate::store::io_error;
use crate::store::text::decode_text;

/// Adds the nodes and relationships of every CSV file under `folder`, or none of them.
pub(crate) fn import_csv(graph: &mut dyn GraphMut, folder: &Path) -> Result<CsvReport> {
    graph.begin();
    let outcome = load_all(graph, folder).and_then(|report| graph.commit().map(|()| report));
    outcome.inspect_err(|_| graph.rollback())
}

fn load_all(graph: &mut dyn GraphMut, folder: &Path) -> Result<CsvReport> {
    let paths = csv_files(folder)?;
    if paths.is_empty() {
        return Err(invalid(format!("there are no .csv files in {}", folder.display())));
    }
    let mut report = CsvReport::default();
    let tables = find_tables(&paths, &mut report.warnings)?;
    let mut loader = Loader::new(graph);
    let (relationships, nodes): (Vec<_>, Vec<_>) = tables.iter().partition(|table| table.header.is_of_relationships());
    for table in nodes {
        report.nodes += table.for_each_row(|cells| loader.add_node(&table.header, cells))?;
    }
    for table in relationships {
        report.relationships += table.for_each_row(|cells| loader.add_relationship(&table.header, cells))?;
    }
    Ok(report)
}

/// A header, and the files whose rows it describes.
struct Table<'a> {
    header: Header,
    delimiter: u8,
    /// Whether the header has a space after each delimiter, which shows that spaces around cells are not data.
    is_padded: bool,
    paths: Vec<&'a Path>,
    /// For a file like `movies_header.csv`, with only a header: how the paths of its data files start.
    data_prefix: Option<String>,
}

fn find_tables<'a>(paths: &'a [PathBuf], warnings: &mut Vec<String>) -> Result<Vec<Table<'a>>> {
    let (mut tables, mut others) = (Vec::new(), Vec::new());
    for path in paths {
        match header_prefix(path).map(|_| Table::read(path)) {
            Some(Ok(table)) if table.data_prefix.is_some() => tables.push(table),
            Some(Err(error)) => return Err(error),
            _ => others.push(path),
        }
    }
    for path in others {
        let text = path.to_string_lossy();
        let describes =
            |prefix: &str| text.strip_prefix(prefix).is_some_and(|rest| !rest.starts_with(char::is_alphabetic));
        let candidates = tables.iter_mut().filter(|table| table.data_prefix.as_deref().is_some_and(describes));
        // A file such as `movies_actors.csv` may have a header of its own.
        match (Table::read(path), candidates.max_by_key(|table| table.data_prefix.as_ref().map(String::len))) {
            (Ok(own), _) if own.header.has(|role| matches!(role, Role::Id { .. } | Role::End { .. })) => {
                tables.push(own)
            }
            (_, Some(table)) => table.paths.push(path),
            (own, None) => tables.push(own?),
        }
    }
    warnings.extend(tables.iter_mut().filter_map(Table::assume_names));
    Ok(tables)
}

fn header_prefix(path: &Path) -> Option<String> {
    let stem = path.with_extension("");
    Some(stem.to_string_lossy().strip_suffix("header")?.strip_suffix(['_', '-', '.'])?.to_owned())
}

impl<'a> Table<'a> {
    fn read(path: &'a Path) -> Result<Self> {
        let text = read_text(path)?;
        let (mut rows, mut cells) = (Rows::new(&text), Vec::new());
        if !rows.next(&mut cells).map_err(|error| at_line(path, &rows, error))? {
            return Err(invalid(format!("{} is empty: it needs a header", path.display())));
        }
        let is_padded = cells.len() > 1 && cells[1..].iter().all(|cell| cell.text.starts_with(' '));
        let headings = cells.iter().map(|cell| cell.text.trim().to_owned()).collect();
        let header = parse_header(path, headings, rows.delimiter).map_err(|error| at_line(path, &rows, error))?;
        let data_prefix = header_prefix(path).filter(|_| matches!(rows.next(&mut cells), Ok(false)));
        Ok(Self { header, delimiter: rows.delimiter, is_padded, paths: vec![path], data_prefix })
    }

    /// `neo4j-admin` can take labels and types from its command line, which a folder does not record.
    fn assume_names(&mut self) -> Option<String> {
        let (header, path) = (&mut self.header, self.paths[0]);
        if let Some(assumption) = &header.assumption {
            return Some(format!("{} {assumption}", path.display()));
        }
        if !header.labels.is_empty()
            || header.type_name.is_some()
            || header.has(|role| matches!(role, Role::Labels | Role::Type))
        {
            return None;
        }
        if !header.is_of_relationships() {
            return Some(format!("{} has no :LABEL column, so its nodes have no labels", path.display()));
        }
        let name = self.data_prefix.as_ref().map_or(path.file_stem(), |prefix| Path::new(prefix).file_name());
        let name = header.type_name.insert(name?.to_string_lossy().into());
        Some(format!("{} has no :TYPE column, so its relationships have the type `{name}`", path.display()))
    }

    /// Returns the number of rows.
    fn for_each_row(&self, mut visit: impl FnMut(&[Cell<'_>]) -> Result<()>) -> Result<usize> {
        let mut count = 0;
        for path in &self.paths {
            let text = read_text(path)?;
            let (mut rows, mut cells) = (Rows::new(&text), Vec::new());
            rows.delimiter = self.delimiter;
            while rows.next(&mut cells).map_err(|error| at_line(path, &rows, error))? {
                // The header comes again wherever files were joined.
                if cells.iter().map(|cell| cell.text.trim()).eq(&self.header.headings) {
                    continue;
                }
                if self.is_padded {
                    cells.iter_mut().for_each(|cell| cell.text = Cow::Owned(cell.name().to_owned()));
                }
                visit(&cells).map_err(|error| at_line(path, &rows, error))?;
                count += 1;
            }
        }
        Ok(count)
    }
}

fn parse_header(path: &Path, headings: Vec<String>, delimiter: u8) -> Result<Header> {
    if headings.iter().any(|heading| heading.contains(':')) {
        return Header::of_neo4j(headings);
    }
    ldbc::header(&path.file_stem().unwrap_or_default().to_string_lossy(), &headings, delimiter).unwrap_or_else(|| {
        Err(invalid(
            "this is not a header: the first row must be like `id:ID,name,age:int,:LABEL` for nodes, \
             or `:START_ID,:END_ID,:TYPE` for relationships"
                .into(),
        ))
    })
}

fn read_text(path: &Path) -> Result<String> {
    let failed = |error| io_error("read", path, &error);
    if !fs::metadata(path).map_err(failed)?.is_file() {
        return Err(invalid(format!("{} is not a regular file", path.display())));
    }
    let bytes = fs::read(path).map_err(failed)?;
    if bytes.starts_with(b"\x1F\x8B") || bytes.starts_with(b"PK\x03\x04") {
        return Err(invalid(format!("{} is compressed, or a workbook: unpack it, or save it as CSV", path.display())));
    }
    decode_text(bytes).map_err(|error| invalid(format!("{}: {error}", path.display())))
}

fn at_line(path: &Path, rows: &Rows<'_>, error: Error) -> Error {
    invalid(format!("{}: line {}: {error}", path.display(), rows.line()))
}
