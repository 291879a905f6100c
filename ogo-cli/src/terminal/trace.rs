//! Shows the library's trace on the standard error, when `OGO_LOG` asks for it.

use log::{LevelFilter, Log, Metadata, Record};

use super::text::escape;

struct Trace;

/// `OGO_LOG` is a level, such as `debug`.
pub(crate) fn start_trace() {
    let Some(asked) = std::env::var("OGO_LOG").ok().filter(|level| !level.is_empty()) else { return };
    match asked.parse::<LevelFilter>() {
        Ok(level) if log::set_logger(&Trace).is_ok() => log::set_max_level(level),
        _ => super::say(format_args!("warning: OGO_LOG is `{}`, which is no level: try `debug`", escape(&asked))),
    }
}

impl Log for Trace {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("ogo")
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            // Names of types come from the target.
            super::say(format_args!(
                "{}: {}",
                record.level().as_str().to_lowercase(),
                escape(&record.args().to_string())
            ));
        }
    }

    fn flush(&self) {}
}
