//! Running a little of a target's code on what is known of a thread. The target's memory is not changed.

use std::collections::BTreeMap;
use std::ops::Range;

use super::memory::Bytes;

/// Follows the few kinds of instruction that unoptimised code passes addresses and tests drop flags with.
pub(crate) trait DropMachine {
    /// `None` at an instruction that it cannot follow.
    fn step(&mut self, memory: &dyn Bytes) -> Option<DropStep>;

    /// An address inside the call that it is making, or else of its next instruction.
    fn position(&self) -> u64;

    /// What is known of the registers that pass arguments, in order.
    fn arguments(&self) -> Vec<Option<u64>>;

    fn return_from_call(&mut self);

    /// The call panics, and the unwinder enters the function at `pad`.
    fn land(&mut self, pad: u64);

    /// A hash of all that it knows, by which a loop is seen.
    fn fingerprint(&self) -> u64;
}

pub(crate) enum DropStep {
    Nothing,
    /// It reads, writes or takes this address.
    Uses(Option<u64>),
    Calls {
        function: Option<u64>,
    },
    /// The machine has gone on, and here is one that has jumped instead.
    MayBranch(Box<dyn DropMachine>),
    /// It returns, or hands the panic back to the unwinder.
    Leaves,
}

/// Runs code of any optimisation level. An instruction that it does not know only makes its result unknown.
pub(crate) trait Emulator<'m> {
    /// `None` where the code cannot go on, or goes to an unknown place.
    fn step(&mut self) -> Option<Effect>;

    fn progress(&self) -> &Progress;

    fn progress_mut(&mut self) -> &mut Progress;

    fn fork(&self) -> Box<dyn Emulator<'m> + 'm>;

    fn argument(&self, position: usize) -> Option<u64>;

    /// Goes on as after a call that left `result`.
    fn pass_call(&mut self, result: Option<u64>);

    fn enter(&mut self, function: u64);

    fn leave(&mut self, return_address: u64);

    fn forget(&mut self, bytes: Range<u64>);
}

pub(crate) type Processor<'m> = Box<dyn Emulator<'m> + 'm>;

impl Clone for Processor<'_> {
    fn clone(&self) -> Self {
        self.fork()
    }
}

/// The part of an emulator's state that is alike for all processors.
#[derive(Clone)]
pub(crate) struct Progress {
    pub(crate) next: u64,
    pub(crate) stores: Stores,
    /// If set, the small values outside this stack are unknown: others change them while the thread runs on.
    pub(crate) private: Option<Range<u64>>,
}

pub(crate) enum Effect {
    Nothing,
    Calls(Option<u64>),
    Jumps(u64),
    /// The condition is unknown. The processor has gone on, and might have jumped here instead.
    MayJump(u64),
    Returns,
    /// An atomic instruction means to change the word at `address` in this way.
    Updates {
        address: u64,
        change: Change,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    Raise,
    Lower,
    /// By a value that is not 0.
    Replace,
}

/// The bytes that have been written, each unless it is unknown.
pub(crate) type Stores = BTreeMap<u64, Option<u8>>;
