//! `ogo import`.

use std::path::{Path, PathBuf};

use ogo_query::{CsvReport, Database};

use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::exit::Exit;
use crate::progress::Progress;
use crate::terminal::{self, counted, escape};

/// Add CSV files to a database: the format of `neo4j-admin database import`, or LDBC's layout
#[derive(clap::Args)]
pub(super) struct Import {
    /// The database to add to. It is created if it is missing
    #[arg(long, value_name = "FILE")]
    db: PathBuf,

    /// The folder that holds the files, also in folders of its own
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// Accepted because the other commands need it to change a database
    #[arg(long, hide = true)]
    write: bool,
}

impl Import {
    pub(super) fn run(self) -> Result<Exit> {
        let progress = Progress::of("reading CSV");
        // A new file is made last, so that a failed import leaves none.
        let is_new = !self.db.exists();
        let mut database = if is_new { Database::new() } else { Database::open(&self.db)? };
        let read = database.import_csv(&self.folder)?;
        if is_new { database.save_as(&self.db) } else { database.save() }?;
        drop(progress);
        report("imported", &read, &self.db);
        Ok(Exit::Success)
    }
}

/// Prints the warnings of an import or export, and how much went to `destination`.
pub(super) fn report(verb: &str, report: &CsvReport, destination: &Path) {
    report.warnings.iter().for_each(|warning| Diagnostic::new(warning).warn());
    let (nodes, relationships) = (counted(report.nodes, "node"), counted(report.relationships, "relationship"));
    terminal::say(format!("{verb} {nodes} and {relationships} to {}", escape(&destination.to_string_lossy())));
}
