//! `ogo query`.

use std::path::{Path, PathBuf};

use super::Run;
use super::flags::StatementArgs;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::render::{Format, Printer};
use crate::session::context::Context;
use crate::session::runner::Runner;
use crate::session::script::Script;

const EXAMPLES: &str = "\
Examples:
  ogo query --pid 4242 'MATCH (u:User) WHERE u.credit > 100 RETURN u.name'
  ogo query --db monday.ogo --format csv --file heap.cypher";

/// Run Cypher statements on a heap or a database
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Query {
    /// The statements, separated by `;`
    #[arg(value_name = "QUERY", conflicts_with = "file")]
    text: Option<String>,

    /// Read the statements from a file; `-` is the standard input
    #[arg(long, short, value_name = "FILE")]
    file: Option<PathBuf>,

    #[command(flatten)]
    statements: StatementArgs,
}

impl Run for Query {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        let script = self.script()?;
        let runner = Runner::new(&self.statements.settings, context)?;
        // A slip in the first statement should not cost the target a pause.
        let mut statements = script.parts().map(|part| part.parse().map(|statement| (part, statement)));
        let first = statements.next().ok_or_else(|| script.no_statement())??;
        let session = context.open(&self.statements.source())?;
        let mut printer = Printer::new(self.statements.format);
        let result = std::iter::once(Ok(first)).chain(statements).try_for_each(|next| -> Result<()> {
            let (part, statement) = next?;
            let answer = runner.run(session, &part, &statement)?;
            Ok(printer.print(session, &answer)?)
        });
        // The statements before a failed one stand.
        session.save().and(result)?;
        printer.finish()?;
        Ok(Exit::Success)
    }

    fn is_json(&self) -> bool {
        self.statements.format == Format::Json
    }
}

impl Query {
    fn script(&self) -> Result<Script> {
        match (&self.text, &self.file) {
            (_, Some(file)) => Script::read(file),
            (Some(text), _) if text == "-" || (!text.contains(' ') && Path::new(text).is_file()) => {
                Err(Error::usage(format!("`{text}` is a file, not a query")).help(format!("write --file {text}")))
            }
            (Some(text), _) => Ok(Script::typed(text)),
            (None, None) => Err(Error::usage("no query is given").help(
                "give 'QUERY' or --file FILE, before any `--`: ogo query 'MATCH (n) RETURN count(n)' -- PROGRAM",
            )),
        }
    }
}
