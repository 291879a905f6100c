//! What a caller can say about one run of a statement.

use std::panic::RefUnwindSafe;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::exec::Cache;
use crate::graph::schema::Warning;
use crate::plan::Tuning;
use crate::value::Map;

/// The parameters and limits of one run.
///
/// ```
/// let mut options = ogo_query::Options::default();
/// options.timeout = Some(std::time::Duration::from_secs(5));
/// ```
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Options<'a> {
    /// The values of `$name` and `$1`, by their names without the `$`.
    pub parameters: Option<&'a Map>,
    /// How long the statement may run.
    pub timeout: Option<Duration>,
    /// The bytes that the statement's rows and values may take. By default, a third of the memory that the machine
    /// and the process's limits leave free.
    pub memory_limit: Option<usize>,
    /// Stops the statement soon after it is set.
    pub cancel: Option<&'a AtomicBool>,
    /// Told before the statement runs that it will be slow. The warning is also among those of its output.
    #[doc(hidden)]
    pub forewarn: Option<&'a (dyn Fn(&Warning) + Sync + RefUnwindSafe)>,
    /// Where to keep columns and indexes for later statements on the same graph. Without it none are built.
    pub(crate) cache: Option<&'a Cache>,
    pub(crate) tuning: Tuning,
}
