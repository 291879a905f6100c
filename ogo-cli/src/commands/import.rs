//! `ogo import`.

use std::path::PathBuf;

use ogo_query::Database;

use super::Run;
use crate::error::Result;
use crate::exit::Exit;
use crate::render::transfer;
use crate::session::context::Context;
use crate::session::open_database;
use crate::terminal::Progress;

const EXAMPLES: &str = "\
Examples:
  ogo import --db graph.db tables";

/// Add CSV files to a database: the format of `neo4j-admin database import`, or LDBC's layout
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Import {
    /// The database to add to. It is created if it is missing
    #[arg(long, value_name = "FILE")]
    db: PathBuf,

    /// The folder that holds the files, also in folders of its own
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// Implied: an import always lasts
    #[arg(long)]
    write: bool,
}

impl Run for Import {
    fn run(&self, _: &mut Context) -> Result<Exit> {
        let progress = Progress::of("reading CSV");
        // A new file is made last, so that a failed import leaves none.
        let is_new = !self.db.exists();
        let mut database = if is_new { Database::new() } else { open_database(&self.db)? };
        let read = database.import_csv(&self.folder)?;
        if is_new { database.save_as(&self.db) } else { database.save() }?;
        drop(progress);
        transfer::report("imported", &read, &self.db);
        Ok(Exit::Success)
    }
}
