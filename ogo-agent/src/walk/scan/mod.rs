//! The conservative scan: any word of memory without a type may be a pointer. It decides what is leaked.

mod counts;
mod pointers;
#[cfg(test)]
mod tests;
mod unrooted;
mod untyped_blocks;

pub(super) use self::pointers::{Scanned, scan};
pub(super) use self::unrooted::mark_unreachable;
pub(super) use self::untyped_blocks::add_untyped_blocks;
