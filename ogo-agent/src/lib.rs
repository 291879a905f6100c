//! The heap of a Rust program, as a graph.

mod debuginfo;
mod roots;
