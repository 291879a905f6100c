//! `ogo explore`.

use std::path::{Path, PathBuf};

use super::Run;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::explore::{Capture, Explorer, Server, open_in_browser};
use crate::session::Session;
use crate::session::context::Context;
use crate::session::settings::Settings;
use crate::session::source::{HOW_TO_NAME_A_HEAP, SourceArgs};
use crate::terminal::{self, escape, interrupt};

const EXAMPLES: &str = "\
Examples:
  ogo explore --pid 4242
  ogo explore --at serve -- ./chat
  ogo explore monday.ogo tuesday.ogo
  ogo explore --core core.4242 --port 8421 --no-open";

/// Browse a heap in a web browser: its types, values, holders, threads and leaks, and queries on it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Explore {
    /// A snapshot to browse. Before a second one or another source, it is the heap to measure growth from
    #[arg(value_name = "SNAPSHOT", num_args = 0..=2)]
    snapshots: Vec<PathBuf>,

    /// The port of 127.0.0.1 to listen on [default: a free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,

    /// Only print the page's address
    #[arg(long)]
    no_open: bool,

    #[command(flatten)]
    source: SourceArgs,

    #[command(flatten)]
    settings: Settings,
}

impl Run for Explore {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        // A slip in the call should not cost the target a pause.
        let (earlier, source) = self.sources(context.debugger.is_some())?;
        let literals = self.settings.parameters.iter().map(|it| Ok((it.name.as_str().into(), it.literal()?)));
        let parameters = literals.collect::<Result<_>>()?;
        let server = Server::bind(self.port.unwrap_or(0))?;

        let open = |source: &SourceArgs| {
            let session = Session::open(source, context.debugger.clone().filter(|_| !source.is_given()))?;
            session.warn();
            let capture = Capture::new(session, source.describe());
            match capture.heap() {
                Err(_) if earlier.is_some() => Err(Error::usage(format!("{} is no snapshot", source.describe()))
                    .help("growth is measured between heaps, and this is a plain database")),
                _ => Ok(capture),
            }
        };
        let earlier = earlier.as_ref().map(open).transpose()?;
        let explorer = Explorer::new(open(&source)?, earlier, &source, self.settings.clone(), parameters);

        interrupt::catch();
        terminal::print(server.address() + "\n")?;
        let name = source.describe();
        terminal::say(format!("exploring {}; whoever has this address can read it. Ctrl-C stops", escape(&name)));
        if !self.no_open {
            open_in_browser(&server.address());
        }
        server.run(explorer)?;
        Ok(Exit::Success)
    }
}

impl Explore {
    /// The earlier heap, if there is one, and the source to browse.
    fn sources(&self, has_debugger: bool) -> Result<(Option<SourceArgs>, SourceArgs)> {
        let earlier = |file: &Path| Some(self.source.of_snapshot(file));
        let last = |file: &Path| {
            let mut source = self.source.clone();
            source.db = Some(file.into());
            source
        };
        match (&self.snapshots[..], self.source.is_given()) {
            ([], false) if !has_debugger => Err(Error::usage("there is nothing to explore").help(HOW_TO_NAME_A_HEAP)),
            ([], _) => Ok((None, self.source.clone())),
            ([old], true) => Ok((earlier(old), self.source.clone())),
            ([only], false) => Ok((None, last(only))),
            ([old, new], false) => Ok((earlier(old), last(new))),
            _ => Err(Error::usage("only two heaps can be compared").help("leave out a snapshot, or the other source")),
        }
    }
}
