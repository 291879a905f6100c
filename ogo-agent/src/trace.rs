//! What `OGO_LOG=debug` shows.

use std::time::Instant;

/// Runs a phase, and traces how long it takes.
pub(crate) fn timed<T>(phase: &str, run: impl FnOnce() -> T) -> T {
    let start = log::log_enabled!(log::Level::Debug).then(Instant::now);
    let result = run();
    if let Some(start) = start {
        log::debug!("{phase}: {:.1?}", start.elapsed());
    }
    result
}
