//! The embedded database, and updates laid over any read-only graph.

pub(crate) mod csv;
mod database;
pub(crate) mod file;
pub(crate) mod overlay;
pub(crate) mod text;

use std::io;
use std::path::Path;
use std::sync::Arc;

pub use self::csv::CsvReport;
pub use self::database::Database;
use crate::error::{Error, ErrorKind, without_errno};
use crate::graph::Graph;

/// The graph of a [`Database`].
type Layer = overlay::Overlay<Arc<dyn Graph + Send>>;

fn io_error(action: &str, path: &Path, error: &io::Error) -> Error {
    Error::new(ErrorKind::Storage, "IoError", format!("cannot {action} {}: {}", path.display(), without_errno(error)))
}
