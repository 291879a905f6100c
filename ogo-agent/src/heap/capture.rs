//! From a source to a graph.

use std::sync::Arc;
use std::time::Instant;

use super::config::Config;
use super::lookup::{parse_address, shape_named};
use super::paths::has_variable;
use super::{Heap, Options, Stats, resident};
use crate::allocator::{self, Blocks, Owners, UnknownAllocator};
use crate::analysis::split_path;
use crate::blind;
use crate::debuginfo::{self, Program};
use crate::error::{Error, Result};
use crate::graph::{Bounds, Facts, Gap, GapKind, HeapGraph, Nodes};
use crate::roots::{self, Roots};
use crate::shape::Shapes;
use crate::target::{self, Capture, Extent, Source, Target};
use crate::trace::timed;
use crate::view::HeapView;
use crate::walk::{self, Abandoned, AddressRoot, Input, Plan, Walked};

/// Up to this much writable memory, `--root` walks the whole heap too: only that can show that a root is stale.
const SMALL_PROCESS_BYTES: u64 = 64 << 20;

/// A walk that fetches pages as it goes keeps the process stopped. Past this many nodes a copy of it all is quicker.
const ON_DEMAND_NODES: u32 = 50_000;

struct Capturing<'a> {
    target: &'a Target,
    program: Arc<Program>,
    shapes: Arc<Shapes>,
    options: &'a Options,
    names: Vec<String>,
    addresses: Vec<AddressRoot>,
    unwanted_crate: Option<&'static str>,
}

impl Heap {
    /// Reads the heap of a process, a core dump or a program to launch.
    pub fn capture(source: &Source, options: &Options) -> Result<Self> {
        Self::capture_with(source, options, |_| Ok(())).map(|(heap, _)| heap)
    }

    /// As [`capture`](Self::capture), but the process stands still until the target is dropped.
    pub(crate) fn capture_held(source: &Source, options: &Options) -> Result<(Self, Target)> {
        Self::capture_with(source, options, Target::hold)
    }

    /// The whole heap of a copy of this process, with some more roots.
    pub(crate) fn of_twin(
        target: &Target,
        program: Arc<Program>,
        shapes: Arc<Shapes>,
        addresses: Vec<AddressRoot>,
    ) -> Result<Self> {
        let (options, unwanted_crate) = (&Options::default(), Some(env!("CARGO_CRATE_NAME")));
        let (graph, stats) =
            Capturing { target, program, shapes, options, names: Vec::new(), addresses, unwanted_crate }.run()?;
        Ok(Self::new(graph, stats, None))
    }

    /// `prepare` runs once the debug information has been read.
    fn capture_with(
        source: &Source,
        options: &Options,
        prepare: fn(&mut Target) -> Result<()>,
    ) -> Result<(Self, Target)> {
        let config = options.config.as_deref().map(Config::read).transpose()?.unwrap_or_default();
        let mut target = Target::open(source, debuginfo::breakpoints)?;
        report(options, "reading debug info", 0, 0);
        let captured = timed("debug info", || Program::load(target.modules())).and_then(|program| {
            prepare(&mut target)?;
            let program = Arc::new(program);
            let shapes = Arc::new(Shapes::new(program.clone()));
            config.apply(&program, &shapes)?;
            Capturing::new(&target, program, shapes, options)?.run()
        });
        let (mut graph, stats) = captured.map_err(|error| target.explain(error))?;
        graph.facts.warnings.extend(config.warnings(&graph));
        graph.facts.warnings.extend(options.counts_arrivals.then(|| target.unchecked_arrivals()).flatten());
        let (heap, bounds) = (Self::new(graph, stats, target.finish()), options.bounds());
        Ok((if bounds.is_none() { heap } else { heap.into_bounded(bounds)? }, target))
    }

    /// The walk has made a variable of each root that is named by its address.
    fn into_bounded(self, mut bounds: Bounds) -> Result<Self> {
        self.check_labels(&bounds)?;
        self.check_address_roots()?;
        self.resolve_roots(&mut bounds)?;
        Ok(Self::new(self.graph().bounded(&bounds)?, self.stats, self.outcome))
    }
}

/// The heap of a launched program that is held, and stays so. `config` has been applied to `shapes`.
pub(super) fn capture_stopped(
    target: &Target,
    program: Arc<Program>,
    shapes: Arc<Shapes>,
    options: &Options,
    config: &Config,
) -> Result<Heap> {
    let (mut graph, stats) = Capturing::new(target, program, shapes, options)?.run()?;
    graph.facts.warnings.extend(config.warnings(&graph));
    let (heap, bounds) = (Heap::new(graph, stats, None), options.bounds());
    if bounds.is_none() { Ok(heap) } else { heap.into_bounded(bounds) }
}

impl<'a> Capturing<'a> {
    fn new(target: &'a Target, program: Arc<Program>, shapes: Arc<Shapes>, options: &'a Options) -> Result<Self> {
        let (mut names, mut addresses) = (Vec::new(), Vec::new());
        // The steps of a path can be taken only in the graph, so the walk begins at its start.
        for (root, _) in options.roots.iter().map(|root| split_path(root)) {
            match parse_address(root)? {
                Some((address, type_name)) => {
                    addresses.push(AddressRoot {
                        name: root.into(),
                        address,
                        shape: shape_named(&shapes, type_name)?,
                        len: 0,
                    });
                }
                None => names.push(root.into()),
            }
        }
        Ok(Self { target, program, shapes, options, names, addresses, unwanted_crate: None })
    }

    fn run(self) -> Result<(HeapGraph, Stats)> {
        let has_only_named_roots = !self.options.roots.is_empty() && self.options.root_types.is_empty();
        let is_on_demand = has_only_named_roots && self.target.writable_bytes() > SMALL_PROCESS_BYTES;
        report(self.options, "copying memory", 0, 0);
        let extent = if is_on_demand { Extent::OnDemand } else { Extent::Whole };
        let mut capture = timed("copying memory", || self.target.capture(extent))?;
        let started = Instant::now();
        let from_roots = if is_on_demand { self.walk_from_roots(&mut capture) } else { None };
        if is_on_demand && from_roots.is_none() {
            capture.fetch_all()?;
        }
        if from_roots.is_none() {
            capture.release();
        }
        let is_paused = from_roots.is_some();
        let (Walked { nodes, edges, facts, .. }, whole) = match from_roots {
            Some(walked) => (walked, None),
            None => self.walk_whole(&mut capture).map(|(walked, roots, blocks)| (walked, Some((roots, blocks))))?,
        };
        let mut graph = HeapGraph::new(capture.take_memory(), self.shapes, nodes, edges, facts);
        if is_paused {
            // Queries read more than the walk did, and can fetch nothing once the process runs on.
            graph.read_everything(graph.memory.clone());
            capture.release();
        }
        let process = whole.as_ref().map(|(roots, blocks)| blind::Process { roots, blocks: blocks.as_ref() });
        timed("blind spots", || blind::add_survey(&mut graph, process));
        let structs = || graph.node_ids().filter(|&node| graph.shape(node).record().is_some());
        capture.note_uncopied(|range| structs().any(|node| range.contains(&graph.nodes.address(node))));
        add_gaps(&mut graph.facts, &capture.gaps);
        graph.facts.libraries = self.program.libraries();
        Ok((graph, Stats { pause: capture.pause, walk: started.elapsed() }))
    }

    fn plan(&self, roots: &Roots) -> Plan {
        let mut plan = Plan::new(roots, &self.shapes, self.target.modules());
        plan.unwanted_crate = self.unwanted_crate;
        self.addresses.iter().cloned().for_each(|root| plan.add_address(root));
        plan
    }

    /// Reads only the pages that the roots lead to, unless they lead to much.
    fn walk_from_roots(&self, capture: &mut Capture) -> Option<Walked> {
        let mut plan = self.plan(&roots::collect(&self.program, capture, Some(&self.names)));
        plan.keep_named(&Vec::from_iter(self.options.roots.iter().map(|root| split_path(root).0.to_owned())));
        let input = Input {
            memory: &capture.memory,
            shapes: &self.shapes,
            blocks: None,
            plan: &plan,
            max_nodes: ON_DEMAND_NODES,
            progress: &|_| {},
        };
        let mut walked = walk::walk(input).ok()?;
        // A path may also start at a task, or with a name that only the whole heap explains.
        self.names.iter().all(|name| has_variable(&walked.facts, name)).then_some(())?;
        walked.facts.is_bounded = true;
        walked.facts.warnings.extend(plan.unchecked_locals().map(|path| {
            format!("`{path}` was not checked against the rest of this large heap: had it been moved from or dropped, these would be its leftovers")
        }));
        Some(walked)
    }

    fn walk_whole(&self, capture: &mut Capture) -> Result<(Walked, Roots, Option<Blocks>)> {
        let mappings = self.target.mapping_sizes();
        let mut roots = timed("roots", || roots::collect(&self.program, capture, None));
        report(self.options, "finding live blocks", 0, 0);
        let owners = Owners { shapes: &self.shapes, roots: &roots.values(&self.program) };
        let mut blocks = timed("live blocks", || allocator::read(capture, self.target.modules(), Some(owners)));
        let heap = HeapView { memory: &capture.memory, shapes: &self.shapes, blocks: blocks.as_ref().ok() };
        roots::place_futures(&mut roots, heap);
        let mut plan = self.plan(&roots);
        plan.add_untyped("libc", blocks.as_ref().map_or(&[], Blocks::runtime_roots));
        let mut walked = loop {
            // Most nodes have a block of their own, so their number is a fair guess at the work.
            let total = blocks.as_ref().map_or(0, |blocks| blocks.len() as u64);
            let progress = |nodes: u32| {
                report(self.options, "walking the heap", nodes.into(), if u64::from(nodes) < total { total } else { 0 })
            };
            let (memory, shapes) = (&capture.memory, &*self.shapes);
            match walk::walk(Input {
                memory,
                shapes,
                blocks: blocks.as_ref().ok(),
                plan: &plan,
                max_nodes: Nodes::LIMIT,
                progress: &progress,
            }) {
                Ok(walked) => break walked,
                Err(Abandoned::ForeignAllocator) => blocks = Err(UnknownAllocator::ForeignBlocks),
                Err(Abandoned::TooLarge) => {
                    let message = format!("the heap has more than {} nodes or relationships", Nodes::LIMIT);
                    return Err(Error::new(message).with_help("name a part of it with --root"));
                }
            }
        };
        resident::account(&mut walked.facts, capture, &mappings, blocks.as_ref().ok(), self.target.modules());
        add_gaps(&mut walked.facts, &roots.gaps);
        walked.facts.locking = crate::graph::LazyLocking::of(&capture.threads);
        walked.facts.warnings.extend(walked.unchecked_owner.as_ref().filter(|_| blocks.is_err()).map(|path| {
            format!(
                "the allocator is not understood, so a variable such as `{path}` may count even after it is dropped"
            )
        }));
        match &blocks {
            Ok(blocks) => add_gaps(&mut walked.facts, blocks.gaps()),
            Err(reason) => {
                let gap = Gap::new(GapKind::UnknownAllocator, "heap".into(), 1);
                walked.facts.gaps.push(Gap { reason: format!("{}: {reason}", gap.reason), ..gap });
            }
        }
        Ok((walked, roots, blocks.ok()))
    }
}

fn add_gaps(facts: &mut Facts, gaps: &[target::Gap]) {
    for target::Gap { reason, place, partial } in gaps {
        match facts.gaps.iter_mut().find(|gap| gap.reason == *reason && gap.place == *place) {
            Some(known) => known.count += 1,
            None => {
                facts.gaps.push(Gap { reason: reason.clone(), ..Gap::new(GapKind::Capture, place.clone(), 1) });
                if *partial {
                    let warning = format!("the heap is partial: {reason} ({place})");
                    facts.missing.push(warning.clone());
                    facts.warnings.push(warning);
                }
            }
        }
    }
}

fn report(options: &Options, phase: &str, done: u64, total: u64) {
    if let Some(progress) = &options.progress {
        progress(phase, done, total);
    }
}
