//! The page's questions, and their answers in JSON. web/api.js has the types of the answers.
//!
//! Only the page that is built into the same binary asks, so none of this is a stable interface.

mod catalog;
mod cypher;
mod drawing;
mod growth;
mod overview;
mod owners;
mod plain;
mod query;
mod stage;
mod summaries;
mod values;

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use ogo_query::Map;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use self::stage::Stage;
use super::Capture;
use crate::error::{Error, Result};
use crate::session::Session;
use crate::session::settings::Settings;
use crate::session::source::SourceArgs;

/// The most entries of a list in one answer.
const PAGE: usize = 50;

/// What a question is about. Each takes the members that it needs.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Question {
    /// The capture that its ids belong to.
    capture: Option<u32>,
    /// A node, an owner or a result.
    id: u32,
    /// Where the page of a list starts.
    from: usize,
    /// A type's name, words to search for, or a statement.
    text: String,
    order: values::Order,
    leaked: bool,
    /// In UTF-16 units of `text`, as browsers count.
    cursor: usize,
    /// What a drawing starts from, the nodes whose neighbours it adds, and those that it must not collapse.
    nodes: Vec<u32>,
    relationships: Vec<u32>,
    opened: Vec<u32>,
    pinned: Vec<u32>,
    /// Set when nobody waits for the answer any more.
    #[serde(skip)]
    pub(super) cancel: Arc<AtomicBool>,
}

impl Question {
    fn page(&self) -> Range<usize> {
        self.from..self.from.saturating_add(PAGE)
    }
}

type Handler = fn(&Stage, &Question) -> Result<Json>;

const HANDLERS: &[(&str, Handler)] = &[
    ("overview", overview::overview),
    ("flame", owners::flame),
    ("owner", owners::owner),
    ("owners", owners::children),
    ("owner-values", owners::values),
    ("types", values::types),
    ("type-values", values::of_type),
    ("value", values::value),
    ("rows", values::rows),
    ("holders", values::holders),
    ("leaks", summaries::leaks),
    ("locks", summaries::locks),
    ("tasks", summaries::tasks),
    ("task-values", summaries::task_values),
    ("growth", growth::growth),
    ("results", query::results),
    ("complete", query::complete),
    ("drawing", drawing::drawing),
];

/// All that the page can ask about.
pub(crate) struct Explorer {
    stage: Mutex<Arc<Stage>>,
    /// The flags of a process, which can be captured again. They are locked while that happens.
    process: Option<Mutex<SourceArgs>>,
    settings: Settings,
    parameters: Map,
}

impl Explorer {
    /// `earlier` is what growth is measured from. The index is built meanwhile.
    pub(crate) fn new(
        capture: Capture,
        earlier: Option<Capture>,
        source: &SourceArgs,
        settings: Settings,
        parameters: Map,
    ) -> Self {
        let stage = Stage::start(1, capture, earlier.map(Arc::new)).into();
        Self { stage, process: source.pid.map(|_| source.clone().into()), settings, parameters }
    }

    /// `None` if there is no such question. An answer with the member `error` says why there is no other.
    pub(super) fn answer(&self, name: &str, question: &Question) -> Option<Json> {
        let stage = self.stage();
        let answer = match name {
            "about" => Ok(self.about(&stage)),
            "capture" => self.capture_again(),
            _ if question.capture.is_some_and(|number| number != stage.number) => Err(outdated()),
            "query" => Ok(query::run(&stage, question, &self.settings.options(&self.parameters))),
            _ => HANDLERS.iter().find(|(known, _)| *known == name)?.1(&stage, question),
        };
        Some(answer.unwrap_or_else(|error| failure(&error)))
    }

    fn stage(&self) -> Arc<Stage> {
        self.stage.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn about(&self, stage: &Stage) -> Json {
        let capture = &stage.capture;
        json!({
            "capture": stage.number,
            "title": capture.title,
            "warnings": capture.warnings,
            "nodes": capture.graph().node_count(),
            "relationships": capture.graph().relationship_count(),
            "is_heap": capture.heap().is_ok(),
            "has_growth": stage.has_growth,
            "can_capture": self.process.is_some(),
        })
    }

    /// If it fails, as when the process has ended, the last capture stays.
    fn capture_again(&self) -> Result<Json> {
        let process = self.process.as_ref().ok_or_else(|| Error::usage("only a process can be captured again"))?;
        let source = process.lock().unwrap_or_else(PoisonError::into_inner);
        let last = self.stage();
        let title = format!("{}, capture {}", source.describe(), last.number + 1);
        let capture = Capture::new(Session::open(&source, None)?, title);
        let next = Stage::start(last.number + 1, capture, Some(last.capture.clone()));
        *self.stage.lock().unwrap_or_else(PoisonError::into_inner) = next.clone();
        Ok(self.about(&next))
    }
}

/// An id of one capture is some other value's in the next.
fn outdated() -> Error {
    Error::usage("this belongs to an earlier capture, and the process has been captured again since")
        .help("reload the page, and find it again from the overview")
}

fn failure(error: &Error) -> Json {
    json!({"error": {"message": error.diagnostic().message, "help": error.diagnostic().help}})
}
