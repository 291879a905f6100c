//! Queries on the whole process.

use std::sync::{Arc, Mutex, PoisonError};

use ogo_query::NodeId;

use super::object::Located;
use super::own_memory::without_ogo;
use super::query::Query;
use super::rows::Rows;
use super::runtime::{Runtime, on_own_threads};
use super::scene::Scene;
use crate::error::{Error, Result};
use crate::heap::Heap;
use crate::shape::{Name, ShapeId};
use crate::target::Target;
use crate::walk::AddressRoot;

/// How often to fork again when a thread was caught in the middle of `malloc`.
const ATTEMPTS: usize = 4;

/// Runs a statement on the whole process: statics, every thread's variables, and the blocks that nothing reaches.
///
/// The other threads stop in a signal handler while the process forks, and the copy is read. ogo's own memory is
/// left out.
///
/// ```no_run
/// let leaked: i64 = ogo_agent::query_unbounded("MATCH (n) WHERE NOT ogo.reachable(n) RETURN count(n)")?.one()?;
/// # Ok::<(), ogo_agent::Error>(())
/// ```
///
/// # Errors
/// As for [`query`](crate::query), and if the process cannot fork or may not read its child.
pub fn query_unbounded<'a>(query: impl Into<Query<'a>>) -> Result<Rows<'a>> {
    query.into().run_unbounded().map(Rows::announced)
}

impl<'a> Query<'a> {
    #[inline(always)]
    pub(super) fn run_unbounded(&self) -> Result<Rows<'a>> {
        scrub_stack();
        self.run_on_process()
    }

    #[inline(never)]
    fn run_on_process(&self) -> Result<Rows<'a>> {
        self.check_reads_only()?;
        let runtime = Runtime::get()?;
        let parameters = self.parameters(runtime)?;
        let scene = whole_process(runtime, parameters.objects()).map_err(Error::spelled_out)?;
        let parameters = parameters.bind(&scene)?;
        self.read(scene, &parameters)
    }
}

/// Calls that have returned left pointers where ogo's frames will lie. They would make a leak look like ogo's.
#[inline(never)]
fn scrub_stack() {
    std::hint::black_box(&mut [0_u64; 4096]);
}

fn whole_process(runtime: &Runtime, objects: &[Located]) -> Result<Scene> {
    // One capture's workers would be in the next one's heap.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let mut heap = capture(runtime, objects)?;
    for _ in 1..ATTEMPTS {
        if !heap.graph().facts.missing.is_empty() {
            heap = capture(runtime, objects)?;
        }
    }
    let whole = heap.graph();
    let named = whole.entry_points().filter(|&root| whole.shape_id(root) == ShapeId::ROOT);
    let named: Vec<_> = named.map(|root| whole.field_target(root, Name::VALUE)).collect();
    let (graph, kept) = without_ogo(whole, named.iter().flatten().copied().collect());
    let renumbered = named.iter().map(|node| Some(NodeId(kept.binary_search(&(*node)?).ok()? as u32)));
    Ok(Scene::new(Arc::new(Heap::new(graph, heap.stats(), None)), objects.iter().copied().zip(renumbered).collect()))
}

fn capture(runtime: &Runtime, objects: &[Located]) -> Result<Heap> {
    let target = Target::fork(&runtime.process)?;
    let root = |&Located { shape, place, .. }| AddressRoot {
        name: String::new(),
        address: place.address,
        shape,
        len: place.len,
    };
    let roots = objects.iter().map(root).collect();
    on_own_threads(move || Heap::of_twin(&target, runtime.program.clone(), runtime.shapes.clone(), roots))
}
