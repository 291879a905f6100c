//! Graphs as folders of CSV files, in the format of `neo4j-admin database import`.

mod export;
mod import;
mod types;

use std::fs;
use std::path::{Path, PathBuf};

pub use self::export::{LOAD_SCRIPT, export_csv};
pub(super) use self::import::import_csv;
use super::io_error;
use crate::error::{Error, ErrorKind, Result};

/// Separates labels, and the items of a list.
const LIST_SEPARATOR: char = ';';
/// A column that Neo4j skips. It holds, as a Cypher map, the properties that the format has no exact form for.
const EXACT_COLUMN: &str = "ogo.exact";
/// Another such column, with a node's labels as a Cypher list.
const EXACT_LABELS_COLUMN: &str = "ogo.labels";

/// What an import or an export did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CsvReport {
    /// The number of nodes read or written.
    pub nodes: usize,
    /// The number of relationships read or written.
    pub relationships: usize,
    /// What had to be assumed or changed on the way.
    pub warnings: Vec<String>,
}

/// The CSV files in a folder and those below it, in order of name. Hidden ones are left out.
fn csv_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let (mut files, mut folders) = (Vec::new(), vec![folder.to_owned()]);
    while let Some(folder) = folders.pop() {
        let failed = |error| io_error("read the folder", &folder, &error);
        for entry in fs::read_dir(&folder).map_err(failed)? {
            let entry = entry.map_err(failed)?;
            let name = entry.file_name().to_string_lossy().to_ascii_lowercase();
            if name.starts_with('.') {
                continue;
            } else if entry.file_type().map_err(failed)?.is_dir() {
                folders.push(entry.path());
            } else if [".csv", ".tsv", ".csv.gz", ".csv.zip"].iter().any(|suffix| name.ends_with(suffix)) {
                files.push(entry.path());
            }
        }
    }
    files.sort();
    Ok(files)
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::Storage, "InvalidCsv", message)
}
