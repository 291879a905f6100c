//! The image of a target's memory.

mod draft;
mod excerpt;
#[cfg(test)]
pub(super) mod synthetic;
mod window;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use elsa::sync::FrozenMap;

pub(crate) use self::draft::{Draft, Tracer};
pub(crate) use self::excerpt::{Contents, Excerpt};
pub(crate) use self::window::Window;
use super::arch;
use super::own::Pages;
use super::ranges::{Ranges, Shortcuts};

/// Made-up addresses start where real ones end.
const SYNTHETIC: u64 = arch::ADDRESS_LIMIT;
/// A bad length must not size an allocation, so the copies that join separately stored pieces have a budget.
const STITCH_BUDGET: u64 = 256 << 20;

pub(super) const ANONYMOUS_HUGE_PAGES: &[u8] = b"/anon_hugepage";

/// A readable mapping of the target.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Region {
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) writable: bool,
    pub(crate) executable: bool,
    pub(crate) kind: RegionKind,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RegionKind {
    File,
    Anonymous,
    /// The mapping that `brk` grows. A core does not tell it from other anonymous memory.
    Heap,
    Stack,
}

impl RegionKind {
    /// By the name that `/proc` or a core gives a mapping. The kernel names anonymous huge pages like a deleted file.
    pub(super) fn named(name: &[u8]) -> Self {
        match name {
            b"[heap]" => Self::Heap,
            b"[stack]" => Self::Stack,
            _ if name.starts_with(b"/") && !name.starts_with(ANONYMOUS_HUGE_PAGES) => Self::File,
            _ => Self::Anonymous,
        }
    }
}

impl Region {
    pub(crate) fn range(&self) -> Range<u64> {
        self.start..self.end
    }
}

/// Addresses of the target whose bytes lie side by side in our own memory.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub(super) start: u64,
    pub(super) len: u64,
    pub(super) host: *const u8,
}

// SAFETY: a span is only read through, and `Memory` keeps what it points at alive.
unsafe impl Send for Span {}
// SAFETY: as above.
unsafe impl Sync for Span {}

impl Span {
    pub(super) fn of(start: u64, bytes: &[u8]) -> Self {
        Self { start, len: bytes.len() as u64, host: bytes.as_ptr() }
    }

    pub(super) fn end(&self) -> u64 {
        self.start + self.len
    }

    #[inline(always)]
    pub(super) fn locate(&self, address: u64, len: u64) -> Option<*const u8> {
        let offset = address.wrapping_sub(self.start);
        (offset < self.len && len <= self.len - offset).then(|| self.host.wrapping_add(offset as usize))
    }
}

/// Fills spans as they are read.
pub(super) trait Pager: Send + Sync {
    /// Whether all of `range` is in place afterwards. Bytes that are in place never change.
    fn fetch(&self, range: Range<u64>) -> bool;

    /// Is told of each read of a synthetic value, which needs no fetching.
    fn see_synthetic(&self, _range: Range<u64>) {}
}

/// What a [`Memory`] is made of.
#[derive(Default)]
pub(super) struct Parts {
    pub(super) spans: Vec<Span>,
    /// The addresses that may hold something other than zeros.
    pub(super) populated: Ranges,
    /// Keeps the spans' bytes alive.
    pub(super) owner: Option<Arc<dyn Send + Sync>>,
    pub(super) pager: Option<Arc<dyn Pager>>,
}

/// The bytes of a target at one moment, by their addresses there.
pub(crate) struct Memory {
    parts: Parts,
    /// Stands in for the parts when the target is this very process.
    own_pages: Option<Pages>,
    shortcuts: Shortcuts,
    regions: Vec<Region>,
    synthetic: Vec<u8>,
    stitched: FrozenMap<(u64, u64), Box<[u8]>>,
    stitched_bytes: AtomicU64,
}

impl Memory {
    /// # Safety
    /// Each span must point at bytes that stay valid and unchanged while `parts.owner` lives. With a pager, only the
    /// bytes that it has fetched need be unchanged.
    pub(super) unsafe fn new(mut regions: Vec<Region>, mut parts: Parts) -> Self {
        regions.sort_unstable_by_key(|region| region.start);
        parts.spans = merge(parts.spans);
        // Every read must ask a pager first, so it gets no shortcuts.
        let direct = parts.spans.iter().filter(|_| parts.pager.is_none());
        let shortcuts = Shortcuts::new(direct.map(|span| span.start..span.end()));
        let (synthetic, stitched, stitched_bytes) = Default::default();
        Self { parts, own_pages: None, shortcuts, regions, synthetic, stitched, stitched_bytes }
    }

    pub(super) fn of_own_pages(regions: Vec<Region>, pages: Pages) -> Self {
        // SAFETY: there are no spans.
        Self { own_pages: Some(pages), ..unsafe { Self::new(regions, Parts::default()) } }
    }

    /// Memory that consists of the given bytes at the given addresses, each piece a writable anonymous region.
    pub(crate) fn from_pieces(pieces: impl IntoIterator<Item = (u64, Vec<u8>)>) -> Self {
        let pieces: Vec<_> = pieces.into_iter().collect();
        let spans = merge(pieces.iter().map(|(start, bytes)| Span::of(*start, bytes)).collect());
        let kind = RegionKind::Anonymous;
        let region =
            |span: &Span| Region { start: span.start, end: span.end(), writable: true, executable: false, kind };
        let regions: Vec<_> = spans.iter().map(region).collect();
        let populated = regions.iter().map(Region::range).collect();
        // SAFETY: the spans point into the pieces' buffers, which the owner holds and nothing changes.
        unsafe { Self::new(regions, Parts { spans, populated, owner: Some(Arc::new(pieces)), pager: None }) }
    }

    /// Takes the bytes of `other`, keeping the regions and the synthetic values.
    pub(super) fn replace_bytes(&mut self, other: Self) {
        (self.parts, self.shortcuts) = (other.parts, other.shortcuts);
    }

    /// The `len` bytes at `address`, if all of them are known. No bytes can be read anywhere.
    #[inline(always)]
    pub(crate) fn bytes(&self, address: u64, len: u64) -> Option<&[u8]> {
        match self.likely_span(address).and_then(|span| span.locate(address, len)) {
            // SAFETY: the bytes lie within a span, and there is no pager.
            Some(host) => Some(unsafe { std::slice::from_raw_parts(host, len as usize) }),
            None => self.search(address, len),
        }
    }

    #[inline(always)]
    pub(crate) fn word(&self, address: u64) -> Option<u64> {
        Some(u64::from_le_bytes(*self.bytes(address, 8)?.first_chunk()?))
    }

    /// As much of the start of `range` as is known and stored in one piece.
    pub(crate) fn prefix(&self, range: Range<u64>) -> &[u8] {
        let span = self.parts.spans.get(self.parts.spans.partition_point(|span| span.end() <= range.start));
        span.and_then(|span| self.bytes(range.start, span.end().min(range.end).checked_sub(range.start)?))
            .unwrap_or(&[])
    }

    /// The parts of `range` whose bytes are known, each stored in one piece.
    pub(crate) fn readable(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> + '_ {
        let spans = self.parts.spans[self.parts.spans.partition_point(|span| span.end() <= range.start)..].iter();
        spans.map(move |span| span.start.max(range.start)..span.end().min(range.end)).take_while(|it| !it.is_empty())
    }

    /// The rest of `range`.
    pub(crate) fn unreadable(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> + '_ {
        let mut next = range.start;
        let fences = self.readable(range.clone()).chain(std::iter::once(range.end..range.end));
        fences.map(move |fence| std::mem::replace(&mut next, fence.end)..fence.start).filter(|part| !part.is_empty())
    }

    /// The aligned words of `range` that may be other than zero, with their addresses.
    pub(crate) fn words(&self, range: Range<u64>) -> impl Iterator<Item = (u64, u64)> + '_ {
        let addresses =
            self.populated(range).flat_map(|part| (part.start.next_multiple_of(8)..part.end / 8 * 8).step_by(8));
        addresses.filter_map(|address| Some((address, self.word(address)?)))
    }

    /// Says that `address` is about to be read.
    #[inline(always)]
    pub(crate) fn prefetch(&self, address: u64) {
        if let Some(span) = self.likely_span(address) {
            arch::prefetch(span.host.wrapping_add(address.wrapping_sub(span.start) as usize));
        }
    }

    /// The target's readable mappings, in address order. Their bytes may be missing.
    pub(crate) fn regions(&self) -> &[Region] {
        &self.regions
    }

    pub(crate) fn region(&self, address: u64) -> Option<&Region> {
        let region = self.regions.get(self.regions.partition_point(|region| region.end <= address))?;
        (region.start <= address).then_some(region)
    }

    pub(super) fn regions_mut(&mut self) -> &mut Vec<Region> {
        &mut self.regions
    }

    /// The parts of `range` that may hold something other than zeros. Scans keep to them, and so skip untouched pages.
    pub(crate) fn populated(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> + '_ {
        let synthetic = Self::is_synthetic(range.start).then(|| range.clone());
        self.parts.populated.within(range).chain(synthetic)
    }

    /// Gives an address to a value that has none, such as one put together from registers.
    pub(crate) fn add_synthetic(&mut self, bytes: &[u8]) -> u64 {
        let offset = self.synthetic.len();
        self.synthetic.extend_from_slice(bytes);
        self.synthetic.resize((offset + bytes.len().max(1)).next_multiple_of(16), 0);
        SYNTHETIC + offset as u64
    }

    #[inline]
    pub(crate) fn is_synthetic(address: u64) -> bool {
        address >= SYNTHETIC
    }

    #[inline(always)]
    fn likely_span(&self, address: u64) -> Option<&Span> {
        self.parts.spans.get(self.shortcuts.guess(address))
    }

    #[inline(never)]
    fn search(&self, address: u64, len: u64) -> Option<&[u8]> {
        let end = address.checked_add(len)?;
        if len == 0 {
            return Some(&[]);
        }
        if let Some(pages) = &self.own_pages {
            return pages.bytes(address, len);
        }
        if Self::is_synthetic(address) {
            self.parts.pager.iter().for_each(|pager| pager.see_synthetic(address..end));
            return self.synthetic.get((address - SYNTHETIC) as usize..(end - SYNTHETIC) as usize);
        }
        let spans = &self.parts.spans[self.parts.spans.partition_point(|span| span.end() <= address)..];
        let Some(host) = spans.first()?.locate(address, len) else { return self.stitch(spans, address..end) };
        let fetched = self.parts.pager.as_ref().is_none_or(|pager| pager.fetch(address..end));
        // SAFETY: the bytes lie within a span, and the pager has put them there.
        fetched.then(|| unsafe { std::slice::from_raw_parts(host, len as usize) })
    }

    /// Reads across spans that touch in the target but not here, such as a page of the binary and a page of the core.
    fn stitch(&self, spans: &[Span], range: Range<u64>) -> Option<&[u8]> {
        if spans.first()?.start > range.start {
            return None;
        }
        let spans = &spans[..spans.partition_point(|span| span.start < range.end)];
        if spans.last()?.end() < range.end || spans.windows(2).any(|pair| pair[0].end() != pair[1].start) {
            return None;
        }
        let len = range.end - range.start;
        if let Some(bytes) = self.stitched.get(&(range.start, len)) {
            return Some(bytes);
        }
        let spend = |spent: u64| Some(spent + len).filter(|&spent| spent <= STITCH_BUDGET);
        self.stitched_bytes.fetch_update(Ordering::Relaxed, Ordering::Relaxed, spend).ok()?;
        let piece = |span: &Span| {
            let start = span.start.max(range.start);
            self.search(start, span.end().min(range.end) - start)
        };
        let pieces: Vec<&[u8]> = spans.iter().map(piece).collect::<Option<_>>()?;
        Some(self.stitched.insert((range.start, len), pieces.concat().into()))
    }
}

impl arch::Bytes for Memory {
    fn bytes(&self, address: u64, len: u64) -> Option<&[u8]> {
        Self::bytes(self, address, len)
    }

    fn is_mapped(&self, address: u64) -> bool {
        self.region(address).is_some()
    }

    fn is_writable(&self, address: u64) -> bool {
        self.region(address).is_some_and(|region| region.writable)
    }
}

/// Sorts spans, joins those that touch both in the target and here, and drops those that overlap or are out of range.
fn merge(mut spans: Vec<Span>) -> Vec<Span> {
    spans.retain(|span| span.len > 0 && span.start.checked_add(span.len).is_some_and(|end| end <= SYNTHETIC));
    spans.sort_by_key(|span| span.start);
    spans.dedup_by(|next, last| {
        if next.start == last.end() && next.host == last.host.wrapping_add(last.len as usize) {
            last.len += next.len;
        }
        next.start < last.end()
    });
    spans
}

#[cfg(test)]
mod tests {
    use super::*;

    fn memory() -> Memory {
        Memory::from_pieces([(0x1000, vec![1, 2, 3, 4]), (0x1004, vec![5, 6, 7, 8]), (0x2000, vec![9])])
    }

    #[test]
    fn a_read_crosses_adjacent_pieces_but_no_hole() {
        assert_eq!(memory().word(0x1000), Some(0x0807_0605_0403_0201));
        assert_eq!(memory().bytes(0x1007, 2), None);
        assert_eq!(memory().bytes(0xfff, 2), None);
        assert_eq!(memory().bytes(0x1000, 0x1001), None);
    }

    #[test]
    fn absurd_lengths_and_addresses_read_as_missing() {
        for (address, len) in [(0x1000, u64::MAX), (u64::MAX, 8), (0, 1), (SYNTHETIC, 1), (0x1001, u64::MAX - 0x1001)] {
            assert_eq!(memory().bytes(address, len), None);
        }
    }

    #[test]
    fn synthetic_values_get_distinct_aligned_addresses() {
        let mut memory = memory();
        let addresses = [&[][..], &[1; 17], &[2]].map(|bytes| memory.add_synthetic(bytes));
        assert_eq!(addresses, [SYNTHETIC, SYNTHETIC + 16, SYNTHETIC + 48]);
        assert_eq!(memory.bytes(addresses[1], 17), Some(&[1; 17][..]));
    }
}
