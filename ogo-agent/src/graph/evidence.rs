//! Why a node has its type, or a variable its state.

/// Most nodes have none recorded: their types are those that their owners declare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Evidence {
    /// A reference leads to it, and no owner was known then.
    Reference,
    RawPointer,
    WeakPointer,
    /// A variable that has been dropped was an `Rc` or `Arc` to it.
    DroppedHandle,
    /// Of the types of its block's size, this one clearly fits the bytes best.
    Bytes {
        candidates: u32,
        pointers: u32,
    },
    /// The C runtime or std keeps this block for itself.
    Runtime,

    /// The drop code of the variable's frame would drop it.
    WouldBeDropped,
    /// It points at live blocks, on which nothing has a better claim.
    OwnsItsBlocks,
    /// Its frame's drop code would leave it alone.
    WouldNotBeDropped,
    /// It points at no live block of the right size.
    DeadPointer,
    /// Its blocks have other owners.
    OwnedElsewhere,
    ReleasedGuard,
    EmptiedBox,
    /// It is a closure that a frame is running as an `FnOnce`.
    ConsumedClosure,
    /// It refers to a value that is gone.
    DeadReference,
    InvalidBytes,
    /// Another variable has as good a claim on its blocks.
    Tie,
    /// It was moved from, and is the only known holder of what it had.
    StandIn,
    /// Another value has the same bytes, or its frame seems to have given it up.
    BytewiseCopy,
    PartlyOptimizedOut,
}
