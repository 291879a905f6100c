//! An array of numbers that takes only the bytes that its neighbours differ by.
//!
//! Each page of values is stored as a straight line and the distance of each value from it. The addresses of one
//! buffer's elements lie on the line, as do the classes of like nodes, and so take no bytes at all.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use memmap2::Mmap;

use super::column::Column;

/// Long enough that the table of pages stays in the cache, and short enough that neighbours have much in common.
pub(super) const PAGE: usize = 1 << 10;

/// Every read loads this many bytes, whatever the width of its page.
const LOAD: usize = size_of::<u64>();

/// The value at `k` is `base + k * step`, plus the `width` bytes at `offset + k * width`.
#[derive(Clone, Copy, Debug)]
struct Page {
    base: u64,
    offset: usize,
    mask: u64,
    step: i32,
    width: u32,
}

impl Page {
    fn new(base: u64, step: i32, offset: usize, width: u32) -> Self {
        Self { base, step, offset, width, mask: u64::MAX.checked_shr(64 - 8 * width).unwrap_or(0) }
    }

    #[inline(always)]
    fn line(&self, k: usize) -> u64 {
        self.base.wrapping_add((k as i64 * i64::from(self.step)) as u64)
    }

    #[inline(always)]
    fn position(&self, k: usize) -> usize {
        self.offset + k * self.width as usize
    }
}

#[derive(Debug, Default)]
pub(super) struct Packed {
    pages: Vec<Page>,
    /// Ends in [`LOAD`] bytes of padding, once there is a page.
    bytes: Column<u8>,
    /// The values that do not fill a page yet.
    tail: Vec<u64>,
}

impl Packed {
    /// The little-endian numbers of `width` bytes at `section` of a file, which must go on for a few bytes after that.
    pub fn mapped(file: &Arc<Mmap>, section: Range<usize>, width: usize) -> Option<Self> {
        let bytes = Column::<u8>::mapped(file, section.start..section.end.checked_add(LOAD)?)?;
        let len = Some(section.len() / width).filter(|len| len * width == section.len())?;
        let page = |number: usize| Page::new(0, 0, number * PAGE * width, width as u32);
        let mut packed = Self { pages: (0..=len / PAGE).map(page).collect(), bytes, tail: Vec::new() };
        packed.tail = (len - len % PAGE..len).map(|index| packed.get(index)).collect();
        packed.pages.pop();
        Some(packed)
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.pages.len() * PAGE + self.tail.len()
    }

    /// # Panics
    /// If `index` is out of bounds.
    #[inline(always)]
    pub fn get(&self, index: usize) -> u64 {
        let Some(page) = self.pages.get(index / PAGE) else { return self.tail[index - self.pages.len() * PAGE] };
        let at = page.position(index % PAGE);
        let stored = self.bytes[at..at + LOAD].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes));
        page.line(index % PAGE).wrapping_add(stored & page.mask)
    }

    /// The first index in `range` whose value `is_before` rejects, given that it accepts only a prefix.
    pub fn partition_point(&self, mut range: Range<usize>, is_before: impl Fn(u64) -> bool) -> usize {
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            if is_before(self.get(middle)) { range.start = middle + 1 } else { range.end = middle }
        }
        range.start
    }

    /// Shows the values of `range` in order, up to a page at a time. Much quicker than [`get`](Self::get).
    pub fn each_slice(&self, range: Range<usize>, mut visit: impl FnMut(&[u64])) {
        let mut values = Vec::new();
        for part in page_parts(range) {
            self.copy_to(part, &mut values);
            visit(&values);
        }
    }

    /// Replaces `values` with those of `range`.
    pub fn copy_to(&self, range: Range<usize>, values: &mut Vec<u64>) {
        values.clear();
        page_parts(range).for_each(|part| self.decode(part, values));
    }

    /// The values of `range`, in order.
    #[inline]
    pub fn values(&self, range: Range<usize>) -> impl Iterator<Item = u64> {
        let (mut parts, mut decoded, mut next) = (page_parts(range), Vec::new(), 0);
        std::iter::from_fn(move || {
            if next == decoded.len() {
                decoded.clear();
                next = 0;
                self.decode(parts.next()?, &mut decoded);
            }
            next += 1;
            Some(decoded[next - 1])
        })
    }

    /// Shows each stretch of equal values, with its length. A long stretch may be shown in parts.
    pub fn each_run(&self, range: Range<usize>, mut visit: impl FnMut(u64, usize)) {
        for part in page_parts(range) {
            match self.pages.get(part.start / PAGE) {
                Some(&Page { base, step: 0, width: 0, .. }) => visit(base, part.len()),
                _ => self.each_slice(part, |values| values.chunk_by(u64::eq).for_each(|run| visit(run[0], run.len()))),
            }
        }
    }

    /// The least and the greatest value of the page that holds `index`, if they are close together.
    pub fn bounds(&self, index: usize) -> Option<RangeInclusive<u64>> {
        let page = self.pages.get(index / PAGE).filter(|page| page.step == 0 && page.width <= 1)?;
        let distances = self.bytes[page.offset..page.position(PAGE)].iter().copied();
        let [least, most] = [distances.clone().min(), distances.max()].map(|it| u64::from(it.unwrap_or(0)));
        Some(page.base.wrapping_add(least)..=page.base.wrapping_add(most)).filter(|bounds| !bounds.is_empty())
    }

    /// Shows every value with a count, such that the counts of equal values add up to how often they occur.
    pub fn tally(&self, mut visit: impl FnMut(u64, u32)) {
        for (page, first) in self.pages.iter().zip((0..).step_by(PAGE)) {
            match page {
                Page { step: 0, width: 0, .. } => visit(page.base, PAGE as u32),
                Page { step: 0, width: 1, .. } => {
                    let mut counts = [0; 256];
                    self.bytes[page.offset..page.position(PAGE)].iter().for_each(|&it| counts[usize::from(it)] += 1);
                    let present = (0..).zip(counts).filter(|&(_, count)| count > 0);
                    present.for_each(|(distance, count)| visit(page.base.wrapping_add(distance), count));
                }
                _ => self.values(first..first + PAGE).for_each(|value| visit(value, 1)),
            }
        }
        self.tail.iter().for_each(|&value| visit(value, 1));
    }

    /// Room that is never written costs nothing.
    pub fn reserve_bytes(&mut self, bytes: usize) {
        self.bytes.reserve(bytes);
    }

    #[inline(always)]
    pub fn push(&mut self, value: u64) {
        self.tail.push(value);
        if self.tail.len() == PAGE {
            self.seal();
        }
    }

    /// Adds `count` values from `first` on, each `step` more than the one before.
    #[inline]
    pub fn push_line(&mut self, mut first: u64, step: u64, mut count: usize) {
        while count > 0 {
            let added = count.min(PAGE - self.tail.len());
            if let (PAGE, Ok(step)) = (added, i32::try_from(step as i64)) {
                let offset = self.allocate(0);
                self.pages.push(Page::new(first, step, offset, 0));
            } else {
                self.tail.extend((0..added as u64).map(|k| first.wrapping_add(k.wrapping_mul(step))));
                self.seal_if_full();
            }
            (first, count) = (first.wrapping_add(step.wrapping_mul(added as u64)), count - added);
        }
    }

    /// Adds the values of `range` in `other`, each plus `shift`.
    pub fn push_from(&mut self, other: &Self, range: Range<usize>, shift: u64) {
        let mut parts = page_parts(range).peekable();
        while let Some(mut part) = parts.next() {
            match other.pages.get(part.start / PAGE) {
                Some(page) if page.width == 0 => {
                    let (first, step) = (page.line(part.start % PAGE), i64::from(page.step) as u64);
                    let goes_on = |next: &Range<usize>, len: usize| {
                        let expected = (first.wrapping_add(step.wrapping_mul(len as u64)), page.step, 0);
                        other.pages.get(next.start / PAGE).is_some_and(|it| (it.base, it.step, it.width) == expected)
                    };
                    while let Some(next) = parts.next_if(|next| goes_on(next, part.len())) {
                        part.end = next.end;
                    }
                    self.push_line(first.wrapping_add(shift), step, part.len());
                }
                Some(page) if part.len() == PAGE && self.tail.is_empty() => {
                    let stored = &other.bytes[page.offset..page.position(PAGE)];
                    let offset = self.allocate(stored.len());
                    self.bytes.to_mut()[offset..offset + stored.len()].copy_from_slice(stored);
                    self.pages.push(Page { base: page.base.wrapping_add(shift), offset, ..*page });
                }
                _ => {
                    while !part.is_empty() {
                        let (start, end) = (self.tail.len(), part.end.min(part.start + PAGE - self.tail.len()));
                        other.decode(std::mem::replace(&mut part.start, end)..end, &mut self.tail);
                        self.tail[start..].iter_mut().for_each(|value| *value = value.wrapping_add(shift));
                        self.seal_if_full();
                    }
                }
            }
        }
    }

    pub fn set(&mut self, index: usize, value: u64) {
        let (number, k) = (index / PAGE, index % PAGE);
        let Some(&page) = self.pages.get(number) else { return self.tail[index - self.pages.len() * PAGE] = value };
        let distance = value.wrapping_sub(page.line(k));
        if distance <= page.mask {
            let stored = &distance.to_le_bytes()[..page.width as usize];
            return self.bytes.to_mut()[page.position(k)..page.position(k + 1)].copy_from_slice(stored);
        }
        // A page at least doubles its width, so the room that it leaves behind is less than what it ends up with.
        let mut values = Vec::with_capacity(PAGE);
        self.decode(number * PAGE..(number + 1) * PAGE, &mut values);
        values[k] = value;
        self.pages[number] = self.encode(&values, page.width + 1);
    }

    /// Appends the values of `range`, which lies in one page, to `values`.
    fn decode(&self, range: Range<usize>, values: &mut Vec<u64>) {
        let within = range.start % PAGE..range.start % PAGE + range.len();
        let Some(page) = self.pages.get(range.start / PAGE) else { return values.extend(&self.tail[within]) };
        let stored = &self.bytes[page.position(within.start)..page.position(within.end)];
        let line = Line { next: page.line(within.start), step: i64::from(page.step) as u64 };
        match page.width {
            0 => values.extend(within.map(|k| page.line(k))),
            1 => widen::<1>(stored, line, values),
            2 => widen::<2>(stored, line, values),
            4 => widen::<4>(stored, line, values),
            _ => widen::<8>(stored, line, values),
        }
    }

    #[inline]
    fn seal_if_full(&mut self) {
        if self.tail.len() == PAGE {
            self.seal();
        }
    }

    #[inline(never)]
    fn seal(&mut self) {
        let mut values = std::mem::take(&mut self.tail);
        let page = self.encode(&values, 0);
        self.pages.push(page);
        values.clear();
        self.tail = values;
    }

    /// Stores a full page, with at least `least_width` bytes for each value.
    fn encode(&mut self, values: &[u64], least_width: u32) -> Page {
        let slope = values[PAGE - 1].wrapping_sub(values[0]) as i64 / (PAGE as i64 - 1);
        let step = i32::try_from(slope).unwrap_or(0);
        let line = Line { next: values[0], step: i64::from(step) as u64 };
        // The highest bit in which a distance differs from the next lower bit tells its width, whatever its sign.
        let mut on = line;
        let distances = values.iter().map(|value| value.wrapping_sub(on.advance()));
        let bits = 64 - distances.fold(0, |all, distance| all | distance ^ distance << 1).leading_zeros();
        let width = match bits.div_ceil(8).max(least_width) {
            0 => return Page::new(values[0], step, self.allocate(0), 0),
            bytes => bytes.next_power_of_two(),
        };
        let line = Line { next: values[0].wrapping_sub(1 << (8 * width - 1)), ..line };
        let offset = self.allocate(PAGE * width as usize);
        let stored = &mut self.bytes.to_mut()[offset..];
        match width {
            1 => narrow::<1>(values, line, stored),
            2 => narrow::<2>(values, line, stored),
            4 => narrow::<4>(values, line, stored),
            _ => narrow::<8>(values, line, stored),
        }
        Page::new(line.next, step, offset, width)
    }

    /// The offset of `len` new bytes, which the padding follows.
    fn allocate(&mut self, len: usize) -> usize {
        let bytes = self.bytes.to_mut();
        let offset = bytes.len().saturating_sub(LOAD);
        bytes.resize(offset + len + LOAD, 0);
        offset
    }
}

#[derive(Clone, Copy)]
struct Line {
    next: u64,
    step: u64,
}

impl Line {
    #[inline(always)]
    fn advance(&mut self) -> u64 {
        let following = self.next.wrapping_add(self.step);
        std::mem::replace(&mut self.next, following)
    }
}

fn widen<const WIDTH: usize>(stored: &[u8], mut line: Line, values: &mut Vec<u64>) {
    values.extend(stored.as_chunks::<WIDTH>().0.iter().map(|distance| {
        let mut bytes = [0; LOAD];
        bytes[..WIDTH].copy_from_slice(distance);
        line.advance().wrapping_add(u64::from_le_bytes(bytes))
    }));
}

fn narrow<const WIDTH: usize>(values: &[u64], mut line: Line, stored: &mut [u8]) {
    for (value, distance) in values.iter().zip(stored.as_chunks_mut::<WIDTH>().0) {
        distance.copy_from_slice(&value.wrapping_sub(line.advance()).to_le_bytes()[..WIDTH]);
    }
}

/// Cuts a range of indexes where pages start.
fn page_parts(range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let pages = range.start / PAGE..if range.is_empty() { 0 } else { range.end.div_ceil(PAGE) };
    pages.map(move |page| (page * PAGE).max(range.start)..((page + 1) * PAGE).min(range.end))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all(packed: &Packed) -> Vec<u64> {
        let mut values = Vec::new();
        packed.each_slice(0..packed.len(), |slice| values.extend(slice));
        values
    }

    /// Lines, and noise of every width around lines.
    fn random_values(random: &mut fastrand::Rng) -> (Packed, Vec<u64>) {
        let (mut packed, mut plain) = (Packed::default(), Vec::new());
        for _ in 0..random.usize(1..5) {
            let (first, count) = (random.u64(..) >> random.u32(..64), random.usize(..3 * PAGE));
            let step = [0, 16, -48_i64 as u64, 1 << 40][random.usize(..4)];
            let line = (0..count as u64).map(|k| first.wrapping_add(k.wrapping_mul(step)));
            if random.bool() {
                packed.push_line(first, step, count);
                plain.extend(line);
            } else {
                let noise = u64::MAX >> random.u32(..64);
                plain.extend(line.map(|on| on.wrapping_add(random.u64(..=noise))).inspect(|&it| packed.push(it)));
            }
        }
        (packed, plain)
    }

    #[test]
    fn it_holds_what_a_plain_list_does() {
        for seed in 0..100 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (mut packed, mut plain) = random_values(&mut random);
            let (other, others) = random_values(&mut random);
            let start = [0, random.usize(..=others.len())][random.usize(..2)];
            packed.push_from(&other, start..others.len(), 7);
            plain.extend(others[start..].iter().map(|value| value.wrapping_add(7)));
            for _ in 0..plain.len().min(20) {
                let index = random.usize(..plain.len());
                plain[index] ^= 1 << random.u32(..64);
                packed.set(index, plain[index]);
            }
            assert_eq!(all(&packed), plain, "seed {seed}");
            assert!((0..plain.len()).all(|index| packed.get(index) == plain[index]), "seed {seed}");
            let is_within = |index| packed.bounds(index).is_none_or(|bounds| bounds.contains(&plain[index]));
            assert!((0..plain.len()).step_by(97).all(is_within), "seed {seed}");
            let mut runs = Vec::new();
            packed.each_run(0..plain.len(), |value, len| runs.resize(runs.len() + len, value));
            assert_eq!(runs, plain, "seed {seed}");
            let mut tallied = Vec::new();
            packed.tally(|value, count| tallied.resize(tallied.len() + count as usize, value));
            [&mut tallied, &mut plain].into_iter().for_each(|values| values.sort_unstable());
            assert_eq!(tallied, plain, "seed {seed}");
        }
    }

    #[test]
    fn a_line_takes_no_bytes_even_when_it_is_copied_out_of_step() {
        let (mut line, mut copy) = (Packed::default(), Packed::default());
        (0..8 * PAGE as u64).for_each(|k| line.push(0x7f00_0000_0000 + 24 * k));
        copy.push_from(&line, 3..line.len(), 0);
        assert_eq!((line.bytes.len(), copy.bytes.len()), (LOAD, LOAD));
    }
}
