//! Follows all that nodes own: inline values, `Box`es, `Rc`s, `Arc`s and buffers.
//!
//! *Reading* a node looks only at the target, so any thread can do it. It gives a list of findings. *Recording* those
//! settles the claims and gives out the ids, on one thread and in the order of the nodes. So the graph is the same on
//! any number of cores.

mod elements;
mod findings;
mod pointers;
mod quick;
mod read;
mod record;
mod routine;
mod schedule;
#[cfg(test)]
mod tests;
mod values;

pub(super) use self::record::{Found, Reference};
pub(super) use self::routine::Routines;
pub(super) use self::schedule::Tracer;
