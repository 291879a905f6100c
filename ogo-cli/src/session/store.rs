//! Opening a source, with a place for the changes that statements make.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use ogo_agent::internal::HeldProcess;
use ogo_agent::{Heap, Source};
use ogo_query::Database;
use ogo_query::internal::SNAPSHOT_MAGIC;

use super::source::{Bounds, SourceArgs, no_heap};
use crate::error::{Error, Result};
use crate::terminal::Progress;

/// Where changes go.
pub(super) enum Store {
    /// To ogo's view of the graph only.
    View(Database),
    /// To the file of `--db FILE --write`.
    File(Database),
    /// To the process of `--pid N --write`.
    Process(Box<HeldProcess>),
}

impl Store {
    pub(super) fn over(heap: Heap) -> (Self, Option<Arc<Heap>>) {
        let heap = Arc::new(heap);
        (Self::View(Database::over(heap.clone())), Some(heap))
    }

    /// Also gives the heap, unless the source is a plain database. `target` is the process or core to read.
    pub(super) fn open(args: &SourceArgs, target: Option<Source>) -> Result<(Self, Option<Arc<Heap>>)> {
        let SourceArgs { pid, db, bounds, write, .. } = args;
        if *write && db.is_none() && pid.is_none() {
            return Err(Error::usage("--write has nowhere to make changes last").help("give --db FILE or --pid N"));
        }
        if pid.is_some() {
            // Should memory run out, the kernel is to end ogo and not the process, which may well be the larger.
            let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
        }
        Ok(match (&target, db) {
            (Some(target), _) if *write => {
                let process = capture(HeldProcess::capture, target, args)?;
                let heap = process.heap().clone();
                (Self::Process(process.into()), Some(heap))
            }
            (Some(target), _) => Self::over(capture(Heap::capture, target, args)?),
            (None, Some(file)) if !write && is_snapshot(file) => Self::over(open_snapshot(file, bounds)?),
            (None, _) if !bounds.is_empty() => return Err(no_heap("the flags that bound the walk need a heap")),
            (None, Some(file)) if *write => (Self::File(open_database(file)?), None),
            (None, Some(file)) => (Self::View(Database::load(file)?), None),
            (None, None) => (Self::View(Database::new()), None),
        })
    }
}

/// Opens a database for writing. A file without bytes may be what a failed copy left, so it is no new database.
pub(crate) fn open_database(file: &Path) -> Result<Database> {
    if file.metadata().is_ok_and(|found| found.is_file() && found.len() == 0) {
        Database::load(file)
            .map_err(|refusal| Error::from(refusal).help("to start a new database, delete the file"))?;
    }
    Ok(Database::open(file)?)
}

type Capture<T> = fn(&Source, &ogo_agent::Options) -> std::result::Result<T, ogo_agent::Error>;

fn capture<T>(read: Capture<T>, target: &Source, args: &SourceArgs) -> Result<T> {
    let progress = Progress::new();
    let mut options = args.bounds.options_for_capture();
    options.counts_arrivals = args.is_judged;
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
