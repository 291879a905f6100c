//! Tools for ranges of addresses.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

/// A set of addresses, kept as ranges that neither overlap nor touch.
#[derive(Debug, Clone, Default)]
pub(crate) struct Ranges {
    ends_by_start: BTreeMap<u64, u64>,
}

impl Ranges {
    pub(crate) fn insert(&mut self, Range { mut start, mut end }: Range<u64>) {
        if start >= end {
            return;
        }
        while let Some((&other, &other_end)) = self.ends_by_start.range(..=end).next_back()
            && other_end >= start
        {
            self.ends_by_start.remove(&other);
            (start, end) = (start.min(other), end.max(other_end));
        }
        self.ends_by_start.insert(start, end);
    }

    pub(crate) fn contains(&self, address: u64) -> bool {
        self.ends_by_start.range(..=address).next_back().is_some_and(|(_, &end)| address < end)
    }

    pub(crate) fn covers(&self, range: &Range<u64>) -> bool {
        self.ends_by_start.range(..=range.start).next_back().is_some_and(|(_, &end)| range.end <= end)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Range<u64>> + '_ {
        self.ends_by_start.iter().map(|(&start, &end)| start..end)
    }

    /// The parts of `range` that are in the set.
    pub(crate) fn within(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> + '_ {
        let first = self.ends_by_start.range(..=range.start).next_back().map_or(range.start, |(&start, _)| start);
        let candidates = self.ends_by_start.range(first..range.end.max(first));
        candidates.map(move |(&start, &end)| start.max(range.start)..end.min(range.end)).filter(|part| !part.is_empty())
    }

    /// The parts of `range` that are not in the set.
    pub(crate) fn outside(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> + '_ {
        let mut next = range.start;
        let fences = self.within(range.clone()).chain(std::iter::once(range.end..range.end));
        fences.map(move |fence| std::mem::replace(&mut next, fence.end)..fence.start).filter(|part| !part.is_empty())
    }
}

impl Extend<Range<u64>> for Ranges {
    fn extend<I: IntoIterator<Item = Range<u64>>>(&mut self, ranges: I) {
        ranges.into_iter().for_each(|range| self.insert(range));
    }
}

impl FromIterator<Range<u64>> for Ranges {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(ranges: I) -> Self {
        let mut set = Self::default();
        set.extend(ranges);
        set
    }
}

/// Joins ranges, given in order, that lie at most `distance` apart.
pub(crate) fn join(ranges: impl IntoIterator<Item = Range<u64>>, distance: u64) -> Vec<Range<u64>> {
    let mut joined: Vec<Range<u64>> = Vec::new();
    for range in ranges {
        match joined.last_mut() {
            Some(last) if range.start <= last.end.saturating_add(distance) => last.end = last.end.max(range.end),
            _ => joined.push(range),
        }
    }
    joined
}

/// Cuts a range at the multiples of `size`.
pub(crate) fn cut(range: Range<u64>, size: u64) -> impl Iterator<Item = Range<u64>> {
    (range.start / size..range.end.div_ceil(size))
        .map(move |index| (index * size).max(range.start)..((index + 1) * size).min(range.end))
}

/// Guesses in one step which of some ranges holds an address. A wrong guess should cost only a binary search.
pub(crate) struct Shortcuts(Arc<[u32; Self::SLOTS]>);

impl Shortcuts {
    /// There is a slot for each 2 MiB, and the table wraps around after 128 GiB.
    const SLOT_SHIFT: u32 = 21;
    const SLOTS: usize = 1 << 16;

    pub(crate) fn new(ranges: impl Iterator<Item = Range<u64>>) -> Self {
        // A table takes longer to make than a small query takes to run.
        static EMPTY: LazyLock<Shortcuts> = LazyLock::new(|| Shortcuts::filled(std::iter::empty()));
        let mut ranges = ranges.peekable();
        if ranges.peek().is_none() { Self(EMPTY.0.clone()) } else { Self::filled(ranges) }
    }

    fn filled(ranges: impl Iterator<Item = Range<u64>>) -> Self {
        let (mut table, mut claims) = (vec![u32::MAX; Self::SLOTS], vec![(0_u64, 0_u64); Self::SLOTS]);
        for (index, range) in ranges.enumerate() {
            // A slot goes to the range that fills most of it, and then to the shorter: a vast one is mostly unused.
            let shortness = !(range.end - range.start);
            for part in cut(range, 1 << Self::SLOT_SHIFT).take(Self::SLOTS) {
                let (slot, claim) = (Self::slot(part.start), (part.end - part.start, shortness));
                if claim > claims[slot] {
                    (table[slot], claims[slot]) = (index as u32, claim);
                }
            }
        }
        Self(Arc::<[u32]>::from(table).try_into().expect("the table has SLOTS entries"))
    }

    #[inline(always)]
    fn slot(address: u64) -> usize {
        (address >> Self::SLOT_SHIFT) as usize % Self::SLOTS
    }

    /// An index among the ranges, or one past them all if none can hold `address`.
    #[inline(always)]
    pub(crate) fn guess(&self, address: u64) -> usize {
        self.0[Self::slot(address)] as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_of_ranges_agrees_with_a_set_of_addresses() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut range = || {
                let start = random.u64(0..60);
                start..start + random.u64(1..12)
            };
            let inserted: Vec<_> = (0..6).map(|_| range()).collect();
            let (set, asked) = (inserted.iter().cloned().collect::<Ranges>(), range());
            let (inside, outside): (Vec<u64>, Vec<u64>) =
                asked.clone().partition(|address| inserted.iter().any(|range| range.contains(address)));
            assert_eq!(set.within(asked.clone()).flatten().collect::<Vec<_>>(), inside);
            assert_eq!(set.outside(asked.clone()).flatten().collect::<Vec<_>>(), outside);
            assert_eq!(set.covers(&asked), outside.is_empty());
        }
    }
}
