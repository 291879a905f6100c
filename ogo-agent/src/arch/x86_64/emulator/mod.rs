//! Runs code of any optimisation level on what is known of a thread. The target's memory is not changed.
//!
//! It computes what addresses and conditions are made of. Any other instruction just makes its result unknown.

mod arithmetic;
mod place;
mod processor;

pub(super) use self::processor::Processor;
