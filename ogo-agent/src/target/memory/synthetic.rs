//! Small made-up memories for unit tests.

use super::{Memory, Region, RegionKind};

#[derive(Default, Clone)]
pub(crate) struct Synthetic(Vec<(Region, Vec<u8>)>);

impl Synthetic {
    /// Adds writable zeros.
    pub(crate) fn map(&mut self, start: u64, len: u64, kind: RegionKind) -> &mut Self {
        self.0
            .push((Region { start, end: start + len, writable: true, executable: false, kind }, vec![0; len as usize]));
        self
    }

    /// Adds code, with room after it for the longest instruction.
    pub(crate) fn code(&mut self, start: u64, code: &[u8]) -> &mut Self {
        let bytes = [code, &[0; 16]].concat();
        let end = start + bytes.len() as u64;
        self.0.push((Region { start, end, writable: false, executable: true, kind: RegionKind::File }, bytes));
        self
    }

    /// Writes words from `address` on.
    pub(crate) fn words(&mut self, address: u64, words: &[u64]) -> &mut Self {
        let (region, bytes) =
            self.0.iter_mut().find(|(region, _)| region.range().contains(&address)).expect("it is mapped");
        let new: Vec<_> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        bytes[(address - region.start) as usize..][..new.len()].copy_from_slice(&new);
        self
    }

    /// Makes some bytes in the middle of a mapping unreadable.
    pub(crate) fn protect(&mut self, start: u64, len: u64) -> &mut Self {
        let (region, bytes) =
            self.0.iter_mut().find(|(region, _)| region.range().contains(&start)).expect("it is mapped");
        let rest = (Region { start: start + len, ..*region }, bytes.split_off((start + len - region.start) as usize));
        bytes.truncate((start - region.start) as usize);
        region.end = start;
        self.0.push(rest);
        self
    }

    pub(crate) fn build(&self) -> Memory {
        let mut memory = Memory::from_pieces(self.0.iter().map(|(region, bytes)| (region.start, bytes.clone())));
        memory.regions = self.0.iter().map(|(region, _)| *region).collect();
        memory.regions.sort_by_key(|region| region.start);
        memory
    }
}
