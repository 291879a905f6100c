//! The heap of a Rust program, as a graph.

mod allocator;
mod debuginfo;
mod error;
mod roots;
mod target;

pub use self::error::Error;
#[doc(hidden)]
pub use self::target::DebuggerThread;
pub use self::target::{Outcome, Source};
