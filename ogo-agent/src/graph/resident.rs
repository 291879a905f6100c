//! The resident memory of a process, by what it is used for.

/// In bytes. `heap`, `stacks`, `files` and `other` add up to `resident`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Resident {
    /// All that is in RAM.
    pub resident: u64,
    /// The allocator's memory, live or free.
    pub heap: u64,
    /// The stacks of threads, also of those that have ended.
    pub stacks: u64,
    /// Code and other mapped files.
    pub files: u64,
    /// Statics, and all other mappings.
    pub other: u64,
    /// What is in swap, and so in none of the above.
    pub swapped: u64,
    /// Whether the kernel gave the figures. A core tells only which pages it has, and nothing of files.
    pub is_measured: bool,
    pub(crate) ended_stacks: Vec<EndedStack>,
    /// The name and the bytes of the mapped file, other than code, that has most in RAM.
    pub(crate) largest_file: Option<(String, u64)>,
}

/// The stack of a thread that has ended.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EndedStack {
    /// Its `pthread_t`.
    pub thread: u64,
    pub bytes: u64,
}

impl Resident {
    /// Whether the parts add up, which those of a damaged snapshot may not.
    pub(super) fn is_consistent(&self) -> bool {
        let sum = |parts: &mut dyn Iterator<Item = u64>| parts.map(u128::from).sum::<u128>();
        sum(&mut [self.heap, self.stacks, self.files, self.other].into_iter()) == u128::from(self.resident)
            && sum(&mut self.ended_stacks.iter().map(|stack| stack.bytes)) <= u128::from(self.stacks)
    }
}
