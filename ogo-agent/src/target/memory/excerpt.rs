//! The bytes of a memory that some reader needs, and no others: what a snapshot stores.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use memmap2::{Mmap, MmapOptions};
use serde::{Deserialize, Serialize};

use super::{Memory, Pager, Parts, Region, Span};
use crate::arch::{ADDRESS_LIMIT, PAGE};
use crate::target::ranges::{Ranges, cut, join};

/// The addresses that one bitmap stands for, with a bit for each byte.
const TILE: u64 = 256 << 10;
const WORD: u64 = u64::BITS as u64;
/// A read of this size is noted as a range, and not bit by bit.
const LONG_READ: u64 = 16 << 10;
/// Pages this close are stored as one piece, which keeps lookups quick.
const NEAR: u64 = 8 * PAGE;
/// Untouched memory of this size is not stored.
const VAST: u64 = 16 << 20;

type Tile = OnceLock<Box<[AtomicU64]>>;

/// Notes which bytes of a memory are read.
pub(crate) struct Excerpt {
    source: Arc<Memory>,
    /// For each span of the source, from the tile of its start.
    tiles: Vec<Box<[Tile]>>,
    long_reads: Mutex<Ranges>,
}

/// Where the stored bytes of an excerpt belong.
#[derive(Serialize, Deserialize)]
pub(crate) struct Contents {
    pieces: Vec<Piece>,
    regions: Vec<Region>,
    synthetic: Vec<u8>,
}

/// Addresses that can be read in one go.
#[derive(Serialize, Deserialize)]
struct Piece {
    range: Range<u64>,
    /// The parts of it that are stored, one after another. The rest is zeros.
    stored: Vec<Range<u64>>,
}

impl Pager for Excerpt {
    fn fetch(&self, range: Range<u64>) -> bool {
        if self.source.parts.pager.as_ref().is_some_and(|pager| !pager.fetch(range.clone())) {
            return false;
        }
        if range.end - range.start >= LONG_READ {
            self.long_reads.lock().unwrap_or_else(PoisonError::into_inner).insert(range);
            return true;
        }
        let span = self.source.parts.spans.partition_point(|span| span.end() <= range.start);
        for part in cut(range, WORD) {
            let bitmap =
                self.tile(span, part.start).get_or_init(|| (0..TILE / WORD).map(|_| AtomicU64::new(0)).collect());
            let (word, bits) =
                (&bitmap[(part.start % TILE / WORD) as usize], u64::MAX >> (WORD - (part.end - part.start)));
            if !word.load(Relaxed) & bits << (part.start % WORD) != 0 {
                word.fetch_or(bits << (part.start % WORD), Relaxed);
            }
        }
        true
    }
}

impl Excerpt {
    /// An empty excerpt, and a view of `source` whose reads add to it.
    pub(crate) fn record(source: &Arc<Memory>) -> (Arc<Self>, Memory) {
        let spans = source.parts.spans.clone();
        let tiles = spans.iter().map(|span| cut(span.start..span.end(), TILE).map(|_| Tile::new()).collect()).collect();
        let excerpt = Arc::new(Self { source: source.clone(), tiles, long_reads: Mutex::default() });
        let parts = Parts {
            spans,
            populated: source.parts.populated.clone(),
            owner: Some(source.clone()),
            pager: Some(excerpt.clone()),
        };
        // SAFETY: the spans are the source's, which the owner keeps, and the excerpt asks the source's own pager.
        let view = unsafe { Memory::new(source.regions.clone(), parts) };
        (excerpt, Memory { synthetic: source.synthetic.clone(), ..view })
    }

    fn tile(&self, span: usize, address: u64) -> &Tile {
        &self.tiles[span][(address / TILE - self.source.parts.spans[span].start / TILE) as usize]
    }

    /// The bits for the page of `address`, if any of them may be set.
    fn bits(&self, span: usize, address: u64) -> Option<&[AtomicU64]> {
        let first = address % TILE / PAGE * (PAGE / WORD);
        Some(&self.tile(span, address).get()?[first as usize..][..(PAGE / WORD) as usize])
    }

    /// The pages that were read from.
    fn pages(&self, long_reads: &Ranges) -> Ranges {
        let mut pages = Ranges::default();
        for (index, span) in self.source.parts.spans.iter().enumerate() {
            let tiles = cut(span.start..span.end(), TILE).filter(|tile| self.tile(index, tile.start).get().is_some());
            let is_read = |page: &Range<u64>| {
                self.bits(index, page.start).into_iter().flatten().any(|word| word.load(Relaxed) != 0)
            };
            let mut read: Ranges =
                join(tiles.flat_map(|tile| cut(tile, PAGE)).filter(is_read), 0).into_iter().collect();
            read.extend(long_reads.within(span.start..span.end()));
            pages.extend(join(read.iter(), NEAR));
        }
        pages
    }

    /// Writes the pages that were read from, with zeros for each byte that was not.
    pub(crate) fn write(&self, output: &mut impl Write) -> io::Result<Contents> {
        let long_reads = self.long_reads.lock().unwrap_or_else(PoisonError::into_inner);
        let mut pieces = Vec::new();
        for range in self.pages(&long_reads).iter() {
            let ends = [range.start..range.start + 1, range.end - 1..range.end];
            let touched: Ranges = self.source.populated(range.clone()).chain(ends).collect();
            let stored = join(touched.iter(), VAST);
            for page in stored.iter().flat_map(|part| cut(part.clone(), PAGE)) {
                let (mut bytes, offset) = ([0; PAGE as usize], (page.start % PAGE) as usize);
                self.fill(&page, &long_reads, &mut bytes);
                output.write_all(&bytes[offset..][..(page.end - page.start) as usize])?;
            }
            pieces.push(Piece { range, stored });
        }
        Ok(Contents { pieces, regions: self.source.regions.clone(), synthetic: self.source.synthetic.clone() })
    }

    /// Copies what was read of `page`, which may be only part of one, to its offset in `bytes`.
    fn fill(&self, page: &Range<u64>, long_reads: &Ranges, bytes: &mut [u8; PAGE as usize]) {
        let (spans, base) = (&self.source.parts.spans, page.start / PAGE * PAGE);
        let mut source = [0; PAGE as usize];
        let first = spans.partition_point(|span| span.end() <= page.start);
        for (index, span) in spans.iter().enumerate().skip(first).take_while(|(_, span)| span.start < page.end) {
            let (start, end) = (span.start.max(page.start), span.end().min(page.end));
            if let Some(known) = self.source.bytes(start, end - start) {
                source[(start - base) as usize..(end - base) as usize].copy_from_slice(known);
            }
            let lines = bytes.as_chunks_mut().0.iter_mut().zip(source.as_chunks().0);
            for ((to, from), bits) in lines.zip(self.bits(index, start).unwrap_or_default()) {
                copy_selected(to, from, bits.load(Relaxed));
            }
        }
        for read in long_reads.within(page.clone()) {
            let offsets = (read.start - base) as usize..(read.end - base) as usize;
            bytes[offsets.clone()].copy_from_slice(&source[offsets]);
        }
    }
}

/// Copies the bytes whose bits are set, a run at a time.
fn copy_selected(to: &mut [u8; WORD as usize], from: &[u8; WORD as usize], mut bits: u64) {
    while bits != 0 {
        let start = bits.trailing_zeros();
        let end = start + (bits >> start).trailing_ones();
        to[start as usize..end as usize].copy_from_slice(&from[start as usize..end as usize]);
        bits &= u64::MAX.checked_shl(end).unwrap_or(0);
    }
}

impl Contents {
    /// The memory whose stored bytes are at `offsets` in `file`, unless the two do not agree.
    pub(crate) fn restore(self, file: &Arc<Mmap>, offsets: Range<usize>) -> Option<Memory> {
        let (mut rest, mut parts, mut expanded) = (file.get(offsets)?, Parts::default(), Vec::new());
        for Piece { range, stored } in self.pieces {
            let inside =
                |part: &Range<u64>| range.start <= part.start && part.start < part.end && part.end <= range.end;
            (!stored.is_empty() && stored.iter().all(inside) && range.end <= ADDRESS_LIMIT).then_some(())?;
            let mut take = |part: &Range<u64>| rest.split_off(..(part.end - part.start) as usize);
            if stored == [range.clone()] {
                parts.spans.push(Span::of(range.start, take(&range)?));
            } else {
                let mut zeros =
                    MmapOptions::new().len((range.end - range.start) as usize).no_reserve_swap().map_anon().ok()?;
                for part in &stored {
                    zeros[(part.start - range.start) as usize..(part.end - range.start) as usize]
                        .copy_from_slice(take(part)?);
                }
                parts.spans.push(Span::of(range.start, &zeros));
                expanded.push(zeros);
            }
            parts.populated.extend(stored);
        }
        parts.owner = Some(Arc::new((file.clone(), expanded)));
        // SAFETY: the spans point into the file and the expanded pieces, which the owner keeps mapped.
        Some(Memory { synthetic: self.synthetic, ..unsafe { Memory::new(self.regions, parts) } })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_excerpt_has_every_byte_that_was_read_and_no_other() {
        const START: u64 = 0x7_0123;
        const LEN: u64 = 1 << 20;
        let mut random = fastrand::Rng::with_seed(5);
        let bytes: Vec<u8> = (0..LEN).map(|index| 1 + (index % 251) as u8).collect();
        let (low, high) = bytes.split_at(300_001);
        let source = Arc::new(Memory::from_pieces([(START, low.to_vec()), (START + 300_001, high.to_vec())]));
        let (excerpt, view) = Excerpt::record(&source);
        let mut reads: Vec<_> =
            (0..40).map(|index| (START + random.u64(..LEN - 40_000), random.u64(1..4 << (index % 14)))).collect();
        reads.extend([(START, 1), (START + 300_000, 9), (START + LEN - 64, 64)]);
        reads.iter().for_each(|&(address, len)| assert_eq!(view.bytes(address, len), source.bytes(address, len)));

        let mut file = tempfile::tempfile().unwrap();
        let contents = excerpt.write(&mut file).unwrap();
        // SAFETY: nothing else has the file.
        let map = Arc::new(unsafe { Mmap::map(&file) }.unwrap());
        let restored = contents.restore(&map, 0..map.len()).unwrap();
        reads.iter().for_each(|&(address, len)| assert_eq!(restored.bytes(address, len), source.bytes(address, len)));
        let read: Ranges = reads.iter().map(|&(address, len)| address..address + len).collect();
        assert_eq!(map.iter().filter(|&&byte| byte != 0).count(), read.iter().flatten().count());
    }
}
