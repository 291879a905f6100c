//! The capture that is on show, with the answers that are worked out once for it.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use ogo_agent::internal::{Cycles, Leak, Locks, TaskGroup};
use ogo_query::{NodeId, Output};
use serde_json::Value as Json;

use super::catalog::Catalog;
use super::plain::PlainCatalog;
use crate::error::{Error, Result};
use crate::explore::Capture;

/// How many results of queries can still be paged. Each may be as large as the memory limit.
const KEPT_RESULTS: usize = 2;

pub(super) struct Stage {
    /// Counts the captures of a process, from 1.
    pub(super) number: u32,
    pub(super) capture: Arc<Capture>,
    pub(super) has_growth: bool,
    /// What growth is measured from, until that is done.
    pub(super) earlier: Mutex<Option<Arc<Capture>>>,
    pub(super) growth: OnceLock<Result<Json>>,
    summaries: OnceLock<Summaries>,
    /// The latest, each with its number.
    results: Mutex<Vec<(u32, Arc<Output>)>>,
}

pub(super) struct Summaries {
    pub(super) leaks: Result<Vec<Leak>>,
    pub(super) locks: Result<Locks>,
    /// What looks leaked, but may have a holder that ogo cannot read.
    pub(super) unproved: Vec<Leak>,
    pub(super) cycles: Vec<Cycles>,
    pub(super) tasks: Vec<TaskGroup>,
}

impl Stage {
    /// Also starts on the slow work, so that it may be done when the page first asks.
    pub(super) fn start(number: u32, capture: Capture, earlier: Option<Arc<Capture>>) -> Arc<Self> {
        let (capture, has_growth, earlier) = (Arc::new(capture), earlier.is_some(), Mutex::new(earlier));
        let (growth, summaries, results) = Default::default();
        let stage = Arc::new(Self { number, capture, has_growth, earlier, growth, summaries, results });
        let (first, second) = (stage.clone(), stage.clone());
        std::thread::spawn(move || first.capture.index().is_ok());
        std::thread::spawn(move || second.summaries().is_ok());
        stage
    }

    pub(super) fn summaries(&self) -> Result<&Summaries> {
        let heap = self.capture.heap()?;
        let all = || Summaries {
            leaks: heap.leaks().map_err(Error::from),
            locks: heap.locks().map_err(Error::from),
            unproved: heap.unproved_leaks().unwrap_or_default(),
            cycles: heap.cycles(),
            tasks: heap.tasks(),
        };
        Ok(self.summaries.get_or_init(all))
    }

    pub(super) fn catalog(&self) -> Box<dyn Catalog + '_> {
        match self.capture.browser() {
            Ok(browser) => Box::new(browser),
            Err(_no_heap) => Box::new(PlainCatalog::new(self.capture.graph())),
        }
    }

    /// The node with an id that the page gave.
    pub(super) fn node(&self, id: u32) -> Result<NodeId> {
        let graph = self.capture.graph();
        let exists = id < graph.node_bound() && graph.contains(ogo_query::graph::Entity::Node(NodeId(id)));
        exists.then_some(NodeId(id)).ok_or_else(|| Error::usage(format!("no value has the id {id}")))
    }

    /// Gives the number by which [`result`](Self::result) finds it.
    pub(super) fn keep_result(&self, output: Arc<Output>) -> u32 {
        let mut results = self.results.lock().unwrap_or_else(PoisonError::into_inner);
        let number = results.last().map_or(0, |(last, _)| last.wrapping_add(1));
        results.push((number, output));
        if results.len() > KEPT_RESULTS {
            results.remove(0);
        }
        number
    }

    pub(super) fn result(&self, number: u32) -> Result<Arc<Output>> {
        let results = self.results.lock().unwrap_or_else(PoisonError::into_inner);
        let found = results.iter().find(|(kept, _)| *kept == number).map(|(_, output)| output.clone());
        found.ok_or_else(|| Error::usage("this result has made room for newer ones").help("run the query again"))
    }
}
