//! Real files with damage done to them, for the seeded tests and the fuzzers alike.

use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use crate::{Process, Program};

const WORD: usize = 8;
const SNAPSHOT_HEADER: usize = 32;

/// A sound file, and the parser to try its damaged forms on.
pub struct Specimen {
    whole: Vec<u8>,
    /// The offsets worth damaging.
    targets: Vec<usize>,
    path: PathBuf,
    is_snapshot: bool,
    /// Owns the folder.
    _process: Process,
}

impl Specimen {
    /// A core, to be damaged in its headers, its notes, and the first pages of its modules.
    pub fn core_structure() -> Option<Self> {
        Self::core(|core| {
            let notes = segments(core).next().map_or(0, |(_, notes)| notes.end);
            let headers = segments(core).filter(|(_, bytes)| core[bytes.clone()].starts_with(b"\x7fELF"));
            headers.map(|(_, bytes)| bytes.start..bytes.start + 1024).chain(std::iter::once(0..notes)).collect()
        })
    }

    /// A core, to be damaged in malloc's books and the rest of its writable memory.
    pub fn core_memory() -> Option<Self> {
        Self::core(|core| segments(core).filter(|&(writable, _)| writable).map(|(_, bytes)| bytes).collect())
    }

    fn core(parts: fn(&[u8]) -> Vec<Range<usize>>) -> Option<Self> {
        let mut process = Program::new("restless").build().start(&["fragmented"]);
        let path = process.kernel_core()?;
        let whole = fs::read(&path).expect("the core is readable");
        let words = parts(&whole).into_iter().flat_map(|part| part.step_by(WORD));
        let targets = words.filter(|&offset| word(&whole, offset) != 0).collect();
        Some(Self { whole, targets, path, is_snapshot: false, _process: process })
    }

    /// A snapshot, which gets a right checksum after each damage so that the rest of its checks are tried.
    pub fn snapshot() -> Self {
        let process = Program::new("secrets").build().start(&[]);
        let path = process.snapshot("heap.ogo");
        let whole = fs::read(&path).expect("the snapshot is readable");
        // The manifest's tail says where everything is, so each of its bytes is a target.
        let words = (16..whole.len() - WORD).step_by(WORD).filter(|&offset| word(&whole, offset) != 0);
        let targets = words.chain((0..8).flat_map(|_| whole.len() - 4000..whole.len() - WORD)).collect();
        Self { whole, targets, path, is_snapshot: true, _process: process }
    }

    /// Makes one change for each 8 bytes of `script`, and says whether the parser still accepts the file.
    pub fn survives(&self, script: &[u8]) -> bool {
        let mut changes: Vec<_> = script.as_chunks().0.iter().map(|step| self.change(step)).collect();
        if self.is_snapshot {
            changes.push(self.reseal(&changes));
        }
        let file = File::options().write(true).open(&self.path).expect("the file is ours");
        let write =
            |offset: usize, bytes: &[u8]| file.write_all_at(bytes, offset as u64).expect("the file is writable");
        changes.iter().for_each(|(offset, bytes)| write(*offset, bytes));
        let accepted = match self.is_snapshot {
            true => ogo_agent::Heap::open(&self.path).is_ok(),
            false => ogo_agent::internal::count_blocks(&self.path).is_ok(),
        };
        changes.iter().for_each(|(offset, _)| write(*offset, &self.whole[*offset..][..WORD]));
        accepted
    }

    fn change(&self, &[a, b, c, how, d, e, f, amount]: &[u8; 8]) -> (usize, [u8; WORD]) {
        let target = |bytes| self.targets[u32::from_le_bytes(bytes) as usize % self.targets.len()];
        let (offset, other) = (target([a, b, c, 0]), target([d, e, f, 0]));
        let old = word(&self.whole, offset);
        let new = match how % 6 {
            0 => old ^ 1 << (amount % 64),
            1 => old.wrapping_add_signed(i64::from(amount as i8) * 8),
            2 => word(&self.whole, other),
            3 => u64::MAX << (amount % 64),
            4 => (1_u64 << (amount % 64)) - 1,
            _ => old & !0xff | u64::from(amount),
        };
        (offset, new.to_le_bytes())
    }

    fn reseal(&self, changes: &[(usize, [u8; WORD])]) -> (usize, [u8; WORD]) {
        let mut bytes = self.whole.clone();
        changes.iter().for_each(|(offset, new)| bytes[*offset..][..WORD].copy_from_slice(new));
        let checksum = crc32fast::hash(&[&bytes[SNAPSHOT_HEADER..], &bytes[16..SNAPSHOT_HEADER]].concat());
        (8, (word(&bytes, 8) & 0xffff_ffff | u64::from(checksum) << 32).to_le_bytes())
    }
}

fn word(bytes: &[u8], offset: usize) -> u64 {
    bytes[offset..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word))
}

/// For each segment of a core, whether it is writable and where it lies in the file. The notes come first.
fn segments(core: &[u8]) -> impl Iterator<Item = (bool, Range<usize>)> {
    (0..word(core, 56) as u16).map(move |index| {
        let field = |offset| word(core, word(core, 32) as usize + 56 * usize::from(index) + offset) as usize;
        (field(0) >> 32 & 2 != 0, field(8)..field(8) + field(32))
    })
}
