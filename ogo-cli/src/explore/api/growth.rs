//! What `ogo diff` prints, between an earlier capture and the one on show.

use std::collections::HashMap;
use std::sync::PoisonError;

use ogo_agent::internal::{Detail, Spelling};
use serde_json::Value as Json;

use super::{Question, Stage, cypher};
use crate::error::{Error, Result};
use crate::summary::Summary;
use crate::summary::diff::Diff;

/// Of the types, and of the owners, those that changed the most.
const MOST_CHANGES: usize = 100;

pub(super) fn growth(stage: &Stage, _: &Question) -> Result<Json> {
    stage.growth.get_or_init(|| measure(stage)).clone()
}

/// Lets go of the earlier capture, which may be gigabytes.
fn measure(stage: &Stage) -> Result<Json> {
    let earlier = stage.earlier.lock().unwrap_or_else(PoisonError::into_inner).take().ok_or_else(|| {
        Error::usage("there is no earlier heap to compare with").help("run `ogo explore OLD.ogo NEW.ogo`")
    })?;
    let usages = [earlier.heap()?, stage.capture.heap()?].map(|heap| heap.usage(Detail::Patterns));
    let mut growth = Diff::new(usages, Spelling::Readable).to_json(MOST_CHANGES);
    let usage = &stage.capture.index()?.usage;
    let named = |entry: usize| ((usage.display(entry), &*usage.owners[entry].name), entry);
    let entries: HashMap<_, _> = (1..usage.owners.len()).map(named).collect();
    for owner in growth["owners"].as_array_mut().into_iter().flatten() {
        let [path, name] = ["display", "type"].map(|member| owner[member].as_str().unwrap_or_default());
        let id = entries.get(&(path.to_owned(), name)).copied();
        owner["id"] = id.into();
    }
    growth["since"] = earlier.title.as_str().into();
    growth["warnings"] = earlier.warnings.as_slice().into();
    growth["cypher"] = format!("// Run it on each heap, and compare.\n{}", cypher::TYPES).into();
    Ok(growth)
}
