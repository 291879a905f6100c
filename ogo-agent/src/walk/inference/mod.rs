//! Gives types to live blocks that no typed pointer reaches. A wrong type is worse than none.
//!
//! Each source of evidence is a file that implements [`TypeSource`](source::TypeSource), and a line in [`rounds`].

mod borrowed;
mod by_size;
mod containers;
mod dropped_handle;
mod fit;
mod order;
mod proposal;
mod source;
#[cfg(test)]
mod tests;

use self::borrowed::BorrowedValue;
use self::by_size::BySize;
pub(super) use self::by_size::Candidates;
use self::dropped_handle::DroppedHandle;
pub(super) use self::proposal::Inferred;
pub(super) use self::source::{Clues, Round};

/// From the surest evidence to the weakest.
pub(super) fn rounds(candidates: &mut Candidates) -> [Round<'_>; 3] {
    [
        Round::new(order::claimed_by_variables, vec![Box::new(DroppedHandle::default())]),
        Round::new(order::holders_first, vec![Box::new(BorrowedValue), Box::new(BySize::new(candidates))]),
        // What was inferred may have borrowed from a block that came earlier.
        Round::new(order::by_address, vec![Box::new(BorrowedValue)]),
    ]
}
