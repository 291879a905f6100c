//! Many heaps of one program, for which its debug information is read only once.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use super::capture::capture_stopped;
use super::config::Config;
use super::{Heap, Options};
use crate::allocator;
use crate::debuginfo::{self, NoEnd, Program, Tests};
use crate::error::Result;
use crate::graph::RootRecord;
use crate::shape::Shapes;
use crate::target::{Cause, Extent, Module, Outcome, Place, Plan, RegionKind, Source, Target};

/// Takes the heaps of stopped programs.
struct Reader {
    options: Options,
    config: Config,
    /// The modules that were last read, and what came of them.
    loaded: Option<(Vec<Module>, Arc<Program>, Arc<Shapes>)>,
}

impl Reader {
    fn new(options: &Options) -> Result<Self> {
        let config = options.config.as_deref().map(Config::read).transpose()?.unwrap_or_default();
        Ok(Self { options: options.clone(), config, loaded: None })
    }

    fn heap(&mut self, target: &Target) -> Result<Heap> {
        // `Module::file` may lead through the folder of one process in `/proc`.
        let identity = |module: &Module| (module.path.clone(), module.range.clone(), module.build_id.clone());
        self.loaded.take_if(|(modules, ..)| !modules.iter().map(identity).eq(target.modules().iter().map(identity)));
        let (_, program, shapes) = match &mut self.loaded {
            Some(loaded) => loaded,
            none => {
                let program = Arc::new(Program::load(target.modules())?);
                let shapes = Arc::new(Shapes::new(program.clone()));
                self.config.apply(&program, &shapes)?;
                program.keep_pages();
                none.insert((target.modules().to_vec(), program, shapes))
            }
        };
        capture_stopped(target, program.clone(), shapes.clone(), &self.options, &self.config)
    }
}

/// A launched program that stops at each arrival at its place.
pub struct Arrivals {
    target: Target,
    reader: Reader,
    count: u64,
}

/// One arrival.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Arrival {
    /// From 1.
    pub number: u64,
    /// The kernel's id of the thread that arrived.
    pub thread_id: u32,
    /// The name of that thread.
    pub thread_name: Option<String>,
}

impl Arrivals {
    /// Runs a [`Source::Launch`] to its first arrival.
    pub fn start(source: &Source, options: &Options) -> Result<Self> {
        Ok(Self { reader: Reader::new(options)?, target: Target::open(source, debuginfo::breakpoints)?, count: 0 })
    }

    /// The heap at the next arrival. The program stands still until this is called again. `None` if it ends first.
    pub fn next_heap(&mut self) -> Result<Option<(Arrival, Heap)>> {
        if self.count > 0 && !self.target.go_on(debuginfo::breakpoints)? {
            return Ok(None);
        }
        self.count += 1;
        let heap = self.reader.heap(&self.target).map_err(|error| self.target.explain(error))?;
        let (thread_id, short_name) = self.target.current_thread().unwrap_or_default();
        let thread_name = thread_name(&heap, thread_id).or(short_name);
        Ok(Some((Arrival { number: self.count, thread_id, thread_name }, heap)))
    }

    /// Ends the program, unless it has ended or is to run on, and says how it ended by itself.
    pub fn finish(mut self) -> Option<Outcome> {
        self.target.finish()
    }
}

/// An executable that holds tests.
pub struct TestBinary {
    tests: Tests,
    reader: Reader,
}

/// What one test left to check.
#[derive(Default)]
pub struct TestRun {
    /// The heap as its body ended, with all its variables. There is none if the binary has no types at all.
    pub at_end: Option<Heap>,
    /// Why that heap had to be taken later, when the variables were gone.
    pub doubt: Option<String>,
    /// The heap as its process ended, if that was asked for.
    pub at_exit: Option<Heap>,
    /// How its process ended.
    pub outcome: Option<Outcome>,
}

/// Which heaps of a test to take.
#[derive(Clone, Copy)]
pub struct Moments {
    /// See [`TestRun::at_end`].
    pub end: bool,
    /// See [`TestRun::at_exit`].
    pub exit: bool,
}

impl TestBinary {
    /// Finds the tests in an executable.
    pub fn open(executable: &Path, options: &Options) -> Result<Self> {
        Ok(Self { tests: Tests::read(executable)?, reader: Reader::new(options)? })
    }

    /// Whether libtest runs its tests. If not, the whole program is one test.
    pub fn has_harness(&self) -> bool {
        self.tests.has_harness()
    }

    /// Runs `command`, which must run the test of this name alone, or else the whole program.
    pub fn run(&mut self, name: Option<&str>, command: Command, wanted: Moments) -> Result<TestRun> {
        let has_types = !self.tests.is_without_types();
        let wanted = Moments { end: wanted.end && has_types, exit: wanted.exit && has_types };
        let marks = if wanted.end { self.tests.marks(name) } else { Ok(Default::default()) };
        let place = Place::Test(marks.clone().unwrap_or_default());
        let mut target =
            Target::launch(Plan { command, place, hit: 1, keep_running: true }, &mut debuginfo::breakpoints)?;
        let (mut run, mut of_harness) = (TestRun::default(), None::<Vec<u64>>);
        loop {
            let is_exit = target.cause() == Some(Cause::End);
            if !is_exit {
                let blocks = of_harness.get_or_insert_with(|| harness_blocks(&target).unwrap_or_default());
                target.harness_blocks.clone_from(blocks);
            }
            if wanted.end && target.cause() != Some(Cause::TestBegins) && (!is_exit || run.at_end.is_none()) {
                run.at_end = Some(self.reader.heap(&target)?);
                let unfinished =
                    is_exit.then_some("the test's body did not get to its end in the process that ogo started");
                run.doubt = marks.as_ref().err().map(|why| explain(*why)).or(unfinished).map(String::from);
            }
            if wanted.exit && is_exit {
                run.at_exit = Some(self.reader.heap(&target)?);
            }
            if is_exit || !target.go_on(debuginfo::breakpoints)? {
                return Ok(TestRun { outcome: target.finish(), ..run });
            }
        }
    }
}

/// libtest has no debug info, so its blocks have no types, and one of the program's types may happen to fit them. They
/// are those that the main thread has made by the time that another begins the test.
fn harness_blocks(target: &Target) -> Option<Vec<u64>> {
    let capture =
        target.capture(Extent::Whole).ok().filter(|it| it.threads.first().is_some_and(|main| !main.current))?;
    let is_in_main_arena = |start: &u64| capture.memory.region(*start).is_some_and(|it| it.kind == RegionKind::Heap);
    let blocks = allocator::read(&capture, target.modules(), None).ok()?;
    Some(blocks.iter().map(|block| block.start).filter(is_in_main_arena).collect())
}

fn explain(why: NoEnd) -> &'static str {
    match why {
        NoEnd::Undescribed => "the test's function has no debug info, so its variables were not checked",
        NoEnd::Optimized => "the test is optimised, so its variables were not checked; leave out --release",
        NoEnd::MadeByMacro => "a macro hides where the test's body ends, so its variables were not checked",
    }
}

/// The graph has the whole of a name that the kernel cuts short.
fn thread_name(heap: &Heap, wanted: u32) -> Option<String> {
    heap.graph().facts.roots.iter().find_map(|root| match root {
        RootRecord::Thread { id, name, .. } if *id == wanted => name.clone(),
        _ => None,
    })
}
