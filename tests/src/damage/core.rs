//! A core in which some words are overwritten.

use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use ogo_agent::{Heap, Options, Source};

use super::{ask_everything, change_word, word};
use crate::{Process, Program};

/// A sound core, which each trial damages and then mends. A script makes one change for each 8 of its bytes.
pub struct DamagedCore {
    whole: Vec<u8>,
    /// The offsets worth damaging.
    targets: Vec<usize>,
    path: PathBuf,
    /// Owns the folder.
    _process: Process,
}

impl DamagedCore {
    /// In its headers, its notes, and the first pages of its modules.
    pub fn in_structure() -> Option<Self> {
        Self::new(Program::new("restless").build().start(&["fragmented"]), |core| {
            let notes = segments(core).next().map_or(0, |(_, notes)| notes.end);
            let headers = segments(core).filter(|(_, bytes)| core[bytes.clone()].starts_with(b"\x7fELF"));
            headers.map(|(_, bytes)| bytes.start..bytes.start + 1024).chain(std::iter::once(0..notes)).collect()
        })
    }

    /// In the memory of a program whose heap is mostly malloc's books.
    pub fn in_allocator() -> Option<Self> {
        Self::new(Program::new("restless").build().start(&["fragmented"]), writable)
    }

    /// In the heap, stacks and statics of a program that has values of every kind.
    pub fn in_values() -> Option<Self> {
        Self::new(Program::new("values").build().start(&[]), writable)
    }

    fn new(mut process: Process, parts: fn(&[u8]) -> Vec<Range<usize>>) -> Option<Self> {
        let path = process.kernel_core()?;
        let whole = fs::read(&path).expect("the core is readable");
        let words = parts(&whole).into_iter().flat_map(|part| part.step_by(8));
        let targets = words.filter(|&offset| word(&whole, offset) != 0).collect();
        Some(Self { whole, targets, path, _process: process })
    }

    /// Whether the damaged core can be read as far as its live blocks.
    pub fn has_blocks(&self, script: &[u8]) -> bool {
        self.while_damaged(script, || ogo_agent::internal::count_blocks(&self.path).is_ok())
    }

    /// Asks the damaged core every kind of question, and gives its heap unless it is refused.
    pub fn heap(&self, script: &[u8]) -> Option<Heap> {
        let source = Source::Core { path: self.path.clone(), executable: None };
        self.while_damaged(script, || Heap::capture(&source, &Options::default()).ok().inspect(ask_everything))
    }

    fn while_damaged<T>(&self, script: &[u8], trial: impl FnOnce() -> T) -> T {
        let steps = script.as_chunks().0.iter();
        let changes: Vec<_> = steps.map(|step| change_word(&self.whole, &self.targets, step)).collect();
        let file = File::options().write(true).open(&self.path).expect("the file is ours");
        let write =
            |offset: usize, bytes: &[u8]| file.write_all_at(bytes, offset as u64).expect("the file is writable");
        changes.iter().for_each(|(offset, bytes)| write(*offset, bytes));
        let result = trial();
        changes.iter().for_each(|(offset, _)| write(*offset, &self.whole[*offset..][..8]));
        result
    }
}

fn writable(core: &[u8]) -> Vec<Range<usize>> {
    segments(core).filter(|&(writable, _)| writable).map(|(_, bytes)| bytes).collect()
}

/// For each segment of a core, whether it is writable and where it lies in the file. The notes come first.
fn segments(core: &[u8]) -> impl Iterator<Item = (bool, Range<usize>)> {
    (0..word(core, 56) as u16).map(move |index| {
        let field = |offset| word(core, word(core, 32) as usize + 56 * usize::from(index) + offset) as usize;
        (field(0) >> 32 & 2 != 0, field(8)..field(8) + field(32))
    })
}
