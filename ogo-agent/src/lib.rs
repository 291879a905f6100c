//! The heap of a Rust program, as a graph.

mod allocator;
mod analysis;
mod debuginfo;
mod embed;
mod error;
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
