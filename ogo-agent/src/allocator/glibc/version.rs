//! The differences between versions of glibc that its structures do not show by themselves.

use super::chunk;
use crate::arch::{HUGE_PAGE, PAGE};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Version {
    /// 2.27 to 2.42.
    WithFastBins,
    /// Since 2.43, which also sizes mapped chunks like all others.
    WithoutFastBins,
}

impl Version {
    /// The offset of `top` in `malloc_state`. The fields from there on are the same in all versions.
    pub(super) fn top_offset(self) -> u64 {
        match self {
            Self::WithFastBins => 96,
            Self::WithoutFastBins => 8,
        }
    }

    pub(super) fn fast_bins(self) -> u64 {
        match self {
            Self::WithFastBins => 10,
            Self::WithoutFastBins => 0,
        }
    }

    /// How far a mapping goes on past the chunk in it.
    pub(super) fn mapped_tail(self) -> u64 {
        match self {
            Self::WithFastBins => 0,
            Self::WithoutFastBins => chunk::HEADER,
        }
    }

    /// The part of a mapped chunk that is not usable.
    pub(super) fn mapped_overhead(self) -> u64 {
        match self {
            Self::WithFastBins => chunk::HEADER,
            Self::WithoutFastBins => chunk::OVERHEAD,
        }
    }

    /// Whether a block of this usable size and alignment could end where a mapped chunk's does.
    pub(super) fn could_be_mapped(self, usable: u64, align: u64) -> bool {
        let with_overhead = self.mapping_size(usable, align.min(PAGE));
        match self {
            Self::WithFastBins => usable.is_multiple_of(chunk::ALIGN) && with_overhead >= PAGE,
            Self::WithoutFastBins => with_overhead.is_multiple_of(PAGE),
        }
    }

    /// Whether it could be a mapped chunk of huge pages, as with `glibc.malloc.hugetlb=2`.
    pub(super) fn could_fill_huge_pages(self, usable: u64, align: u64) -> bool {
        self.mapping_size(usable, align.min(HUGE_PAGE)).is_multiple_of(HUGE_PAGE)
    }

    /// The size of the mapping in which such a block starts at the first aligned address past a header.
    fn mapping_size(self, usable: u64, align: u64) -> u64 {
        align.max(chunk::HEADER) - chunk::HEADER + usable + self.mapped_overhead() + self.mapped_tail()
    }
}
