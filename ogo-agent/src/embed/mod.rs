//! A program that queries, and changes, its own heap.

mod argument;
mod assertion;
mod forward;
mod lend;
mod lifetimes;
mod macros;
mod method;
mod nature;
mod object;
mod own_memory;
mod proof;
mod query;
mod rows;
mod runtime;
mod rust_type;
mod scene;
mod store;
mod unbounded;
mod write;

pub use self::argument::Argument;
pub use self::assertion::{assert_bounded, assert_unbounded};
pub use self::method::Method;
pub use self::query::{Query, query};
pub use self::rows::Rows;
pub use self::store::Store;
pub use self::unbounded::query_unbounded;
pub use self::write::{HeldProcess, build, update};
