//! The sizes of the blocks that glibc gives.

use memchr::memmem;

use super::chunk;
use super::version::Version;
use crate::allocator::index::Block;
use crate::allocator::survey::Allocator;
use crate::arch::{HUGE_PAGE, PAGE};
use crate::target::{Memory, Module};

/// `trim_threshold` starts at this, and grows as mapped chunks are freed.
const DEFAULT_TRIM_THRESHOLD: u64 = 128 << 10;

/// How a shared and a static glibc 2.37 name themselves. Nothing in malloc's data shows how its `realloc` behaves.
const NAMES_OF_2_37: [&[u8]; 3] = [b"glibc 2.37\0", b"release version 2.37", b"\x002.37\0"];

pub(in crate::allocator) struct Glibc {
    version: Version,
    /// `realloc` leaves a block as it is if that wastes no more than this.
    kept_slack: u64,
}

impl Glibc {
    /// Only in 2.37 does `realloc` keep a block that shrinks, by up to `trim_threshold`.
    pub(super) fn new(version: Version, memory: &Memory, libc: Option<&Module>, trim_threshold: Option<u64>) -> Self {
        let is_2_37 = version == Version::WithFastBins && libc.is_some_and(|libc| names_itself_2_37(memory, libc));
        let kept_slack = if is_2_37 { trim_threshold.unwrap_or(0).max(DEFAULT_TRIM_THRESHOLD) } else { 0 };
        Self { version, kept_slack }
    }
}

fn names_itself_2_37(memory: &Memory, libc: &Module) -> bool {
    let constants = memory.regions().iter().filter(|region| !region.writable && libc.range.contains(&region.start));
    let mut parts = constants.flat_map(|region| memory.readable(region.range())).map(|part| memory.prefix(part));
    parts.any(|bytes| NAMES_OF_2_37.iter().any(|name| memmem::find(bytes, name).is_some()))
}

impl Allocator for Glibc {
    #[inline]
    fn fits(&self, usable: u64, requested: u64, align: u64) -> bool {
        let aligned = align > chunk::ALIGN;
        if self.version.could_be_mapped(usable, align) {
            let lead = if aligned { align.saturating_add(chunk::SMALLEST) } else { 0 };
            let page = if self.version.could_fill_huge_pages(usable, align) { HUGE_PAGE } else { PAGE };
            return usable - requested < (page + chunk::SMALLEST).saturating_add(lead);
        }
        // A remainder too small to be a chunk is not split off, and `memalign` leaves even the smallest chunk on.
        let size = usable + chunk::OVERHEAD;
        let spare = size.wrapping_sub(chunk::size_for(requested));
        size.is_multiple_of(chunk::ALIGN) && (spare < chunk::SMALLEST || (aligned && spare == chunk::SMALLEST))
    }

    /// The kernel cannot shrink a mapping by part of a huge page, and `realloc` then leaves it whole.
    fn keeps_when_shrunk(&self, usable: u64, requested: u64, align: u64) -> bool {
        usable - requested <= self.kept_slack || self.version.could_fill_huge_pages(usable, align)
    }

    /// The last word of a block is also the start of the next chunk, at which the links of free chunks point.
    fn links_to(&self, block: Block, address: u64) -> bool {
        address + chunk::OVERHEAD == block.start + block.size && address.is_multiple_of(chunk::ALIGN)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OLD: Glibc = Glibc { version: Version::WithFastBins, kept_slack: 0 };
    const NEW: Glibc = Glibc { version: Version::WithoutFastBins, kept_slack: 0 };

    #[test]
    fn a_chunk_may_keep_a_remainder_that_is_too_small_to_split_off() {
        assert_eq!([24, 40, 56].map(|usable| OLD.fits(usable, 20, 8)), [true, true, false]);
        assert!(OLD.fits(56, 20, 64));
        assert!(!OLD.fits(48, 40, 8), "no chunk has this size");
    }

    #[test]
    fn a_mapped_chunk_is_rounded_up_to_its_pages() {
        assert!(OLD.fits(200_704 - 16, 200_000, 8) && NEW.fits(200_704 - 24, 200_000, 8));
        assert!(!OLD.fits(200_704 - 16, 190_000, 8));
        assert!(OLD.fits((4 << 20) - 16, 3 << 20, 8) && NEW.fits((4 << 20) - 24, 3 << 20, 8));
    }

    #[test]
    fn a_shrunk_block_is_kept_up_to_the_slack_or_in_huge_pages() {
        let keeping = Glibc { kept_slack: DEFAULT_TRIM_THRESHOLD, ..OLD };
        assert!(keeping.keeps_when_shrunk(8008, 16, 8) && !keeping.keeps_when_shrunk(200_008, 16, 8));
        assert!(!OLD.keeps_when_shrunk(8008, 16, 8) && OLD.keeps_when_shrunk((4 << 20) - 16, 16, 8));
    }
}
