//! `ogo export`.

use std::path::PathBuf;

use ogo_query::internal::{LOAD_SCRIPT, export_csv};
use ogo_query::{Options, Statement};

use super::Run;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::render::transfer;
use crate::session::context::Context;
use crate::session::source::SourceArgs;
use crate::terminal::{self, Progress};

const ADD_MEASURES: &str = "MATCH (n) SET n.`ogo.type` = ogo.type(n), n.`ogo.address` = ogo.address(n), \
                            n.`ogo.size` = ogo.size(n), n.`ogo.retained` = ogo.retained(n)";

const EXAMPLES: &str = "\
Examples:
  ogo export --db monday.ogo -o tables --measures";

/// Write a graph as CSV files for Neo4j, DuckDB or Spark, and print the command that loads them into Neo4j
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Export {
    /// The folder to write. An earlier export in it is replaced
    #[arg(long, short, value_name = "DIR")]
    output: PathBuf,

    /// Give each node of a heap the properties ogo.type, ogo.address, ogo.size and ogo.retained
    #[arg(long)]
    measures: bool,

    #[command(flatten)]
    source: SourceArgs,
}

impl Run for Export {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        let session = context.open(&self.source)?;
        session.warn();
        let progress = Progress::of("writing CSV");
        if self.measures {
            session.heap()?;
            session.run(&Statement::parse(ADD_MEASURES)?, &Options::default())?;
        }
        let written = export_csv(session.graph(), &self.output)?;
        drop(progress);
        transfer::report("exported", &written, &self.output);
        let path = self.output.join(LOAD_SCRIPT);
        let script = std::fs::read_to_string(&path).map_err(|error| Error::file("read", &path, error))?;
        let command = script.lines().skip_while(|line| !line.starts_with("neo4j-admin"));
        terminal::print(format!("# In that folder, as {LOAD_SCRIPT} does:\n{}\n", Vec::from_iter(command).join("\n")))?;
        Ok(Exit::Success)
    }
}
