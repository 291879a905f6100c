//! The heap of a Rust program, as a graph that Cypher can query.
//!
//! [`Heap`] reads another process or a core dump. [`query`](fn@query) and [`assert_heap!`] read the calling program's own values,
//! which takes only its debug info:
//!
//! ```no_run
//! struct User {
//!     credit: i64,
//! }
//!
//! let users = vec![User { credit: 120 }, User { credit: 30 }];
//! ogo_agent::assert_heap!(&users, "MATCH (u:User) WHERE u.credit < 0 RETURN u");
//! let total: i64 = ogo_agent::query(&users, "MATCH (u:User) RETURN sum(u.credit)")?.one()?;
//! assert_eq!(total, 150);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod allocator;
mod analysis;
mod arch;
mod blind;
mod debuginfo;
mod embed;
mod error;
mod format;
mod graph;
mod heap;
#[doc(hidden)]
pub mod internal;
mod roots;
mod shape;
mod target;
mod trace;
mod view;
mod walk;

pub use ogo_query;

pub use self::embed::{Argument, Method, Query, Rows, Store, build, query, query_unbounded, update};
pub use self::error::Error;
pub use self::heap::{Heap, Options, Stats};
#[doc(hidden)]
pub use self::target::DebuggerThread;
pub use self::target::{Outcome, Source};
