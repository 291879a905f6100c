//! An open source: the graph that statements see, and the heap under it.

pub(crate) mod context;
pub(crate) mod runner;
pub(crate) mod script;
pub(crate) mod settings;
pub(crate) mod source;
pub(crate) mod verdict;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ogo_agent::internal::HeldProcess;
use ogo_agent::{Heap, Source};
use ogo_query::{Changes, Database, Graph, Options, Output, Statement};

use self::source::{Bounds, HOW_TO_NAME_A_HEAP, SourceArgs};
use crate::debugger::Debugger;
use crate::error::{Error, Result};
use crate::terminal::{Diagnostic, Progress};

const SNAPSHOT_MAGIC: &[u8; 8] = b"OGOHEAP\0";

const DEFAULT_CONFIG: &str = "ogo.toml";

pub(crate) struct Session {
    database: Database,
    /// Under `--pid N --write`, statements run on this in place of the database.
    process: Option<Box<HeldProcess>>,
    heap: Option<Arc<Heap>>,
    debugger: Option<Rc<Debugger>>,
    /// Whether changes go to a file.
    is_saved: bool,
    changed_at: Instant,
}

impl Session {
    /// Opens the source that the flags name, or else what the debugger holds.
    pub(crate) fn open(args: &SourceArgs, debugger: Option<Rc<Debugger>>) -> Result<Self> {
        let target = args.target()?;
        let target = debugger.as_ref().map(|debugger| debugger.source()).transpose()?.or(target);
        if args.write && args.db.is_none() && args.pid.is_none() {
            return Err(Error::usage("--write has nowhere to make changes last").help("give --db FILE or --pid N"));
        }
        if args.pid.is_some() {
            // Should memory run out, the kernel is to end ogo and not the process, which may well be the larger.
            let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
        }
        let mut process = None;
        let heap = match (&target, &args.db) {
            (Some(target), _) if args.write => {
                process = Some(Box::new(capture(HeldProcess::capture, target, &args.bounds)?));
                None
            }
            (Some(target), _) => Some(capture(Heap::capture, target, &args.bounds)?),
            (None, Some(file)) if !args.write && is_snapshot(file) => Some(open_snapshot(file, &args.bounds)?),
            (None, _) if args.bounds.is_empty() => None,
            (None, _) => return Err(no_heap("the flags that bound the walk need a heap")),
        };
        let heap = heap.map(Arc::new).or_else(|| Some(process.as_ref()?.heap().clone()));
        let database = match (&heap, &args.db) {
            (Some(heap), _) => Database::over(heap.clone()),
            (None, Some(file)) if args.write => Database::open(file)?,
            (None, Some(file)) => Database::load(file)?,
            (None, None) => Database::new(),
        };
        Ok(Self {
            database,
            process,
            heap,
            debugger,
            is_saved: args.write && args.db.is_some(),
            changed_at: Instant::now(),
        })
    }

    /// The graph, with the changes that statements have made.
    pub(crate) fn graph(&self) -> &dyn Graph {
        self.process.as_deref().map_or_else(|| self.database.graph(), HeldProcess::graph)
    }

    /// The heap, unless the source is a plain database.
    pub(crate) fn heap(&self) -> Result<&Heap> {
        self.heap.as_deref().ok_or_else(|| no_heap("this command needs a heap"))
    }

    /// The debugger that holds the heap's process or core.
    pub(crate) fn debugger(&self) -> Option<&Debugger> {
        self.debugger.as_deref()
    }

    /// What is amiss with the capture as a whole, and so with every answer.
    pub(crate) fn warnings(&self) -> &[String] {
        self.heap.as_ref().map_or(&[], |heap| heap.warnings())
    }

    /// Prints the [`warnings`](Self::warnings), and how a launched program failed.
    pub(crate) fn warn(&self) {
        self.warnings().iter().for_each(|warning| Diagnostic::new(warning).warn());
        self.failure().iter().for_each(|failure| Diagnostic::new(failure).warn());
    }

    /// How a launched program failed, if it did.
    fn failure(&self) -> Option<String> {
        let outcome = self.heap.as_ref()?.outcome()?;
        outcome.failed().then(|| format!("the program {outcome}"))
    }

    /// How long the target was paused, and how long the walk took.
    pub(crate) fn capture_times(&self) -> (Duration, Duration) {
        self.heap.as_ref().map(|heap| heap.stats()).map(|stats| (stats.pause, stats.walk)).unwrap_or_default()
    }

    pub(crate) fn run(&mut self, statement: &Statement, options: &Options<'_>) -> ogo_query::Result<Output> {
        let output = match &mut self.process {
            Some(process) => process.run(statement, options)?,
            None => self.database.run(statement, options)?,
        };
        if output.changes != Changes::default() {
            self.changed_at = Instant::now();
        }
        Ok(output)
    }

    /// When the graph was opened, or last changed by a statement.
    pub(crate) fn changed_at(&self) -> Instant {
        self.changed_at
    }

    /// Under `--db FILE --write`, makes the changes so far last.
    pub(crate) fn save(&mut self) -> Result<()> {
        if self.is_saved { Ok(self.database.save()?) } else { Ok(()) }
    }
}

type Capture<T> = fn(&Source, &ogo_agent::Options) -> std::result::Result<T, ogo_agent::Error>;

fn capture<T>(read: Capture<T>, target: &Source, bounds: &Bounds) -> Result<T> {
    let progress = Progress::new();
    let mut options = bounds.options();
    options.config = options.config.or_else(|| Some(DEFAULT_CONFIG.into()).filter(|file: &PathBuf| file.is_file()));
    options.progress = Some(Arc::new(progress.reporter()));
    Ok(read(target, &options)?)
}

/// Any other file, and any trouble with this one, is the database's to explain.
fn is_snapshot(path: &Path) -> bool {
    let mut magic = [0; 8];
    let read = || std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut magic));
    path.is_file().then(read).is_some_and(|read| read.is_ok()) && &magic == SNAPSHOT_MAGIC
}

fn open_snapshot(file: &Path, bounds: &Bounds) -> Result<Heap> {
    if bounds.options().config.is_some() {
        let error = Error::usage("--config cannot change how a snapshot was read");
        return Err(error.help("give it to `ogo snapshot`, which keeps the descriptions in the file"));
    }
    let _progress = Progress::of("opening the snapshot");
    let heap = Heap::open(file)?;
    Ok(if bounds.is_empty() { heap } else { heap.bounded(&bounds.options())? })
}

fn no_heap(message: &str) -> Error {
    Error::usage(message).help(HOW_TO_NAME_A_HEAP)
}
