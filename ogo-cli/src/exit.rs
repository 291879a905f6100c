//! How a command ends.

/// An exit code. Scripts depend on the numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Success = 0,
    /// An invariant is violated, or there are leaks or a deadlock.
    Found = 1,
    /// An error in the call, the query or the source.
    Error = 2,
    /// Nothing was found, but ogo cannot vouch for that.
    Unsure = 3,
    /// Nothing was found, but the launched program failed.
    ProgramFailed = 4,
}
