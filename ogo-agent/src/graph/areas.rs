//! Which kind of memory an address lies in. A thousand threads make several thousand areas.

use std::ops::Range;

use super::Area;

/// The addresses at which the kind may change, in order, each with the kind from there on.
pub(super) struct AreaIndex(Vec<(u64, Area)>);

impl AreaIndex {
    /// The first range that holds an address decides, and the rest is heap.
    pub fn new(areas: &[(Range<u64>, Area)]) -> Self {
        let ends = areas.iter().flat_map(|(range, _)| [range.start, range.end]);
        let mut steps: Vec<_> = ends.chain([0]).map(|address| (address, Area::Heap)).collect();
        steps.sort_unstable_by_key(|&(address, _)| address);
        steps.dedup();
        for (range, area) in areas.iter().rev() {
            let first = steps.partition_point(|&(address, _)| address < range.start);
            steps[first..].iter_mut().take_while(|step| step.0 < range.end).for_each(|step| step.1 = *area);
        }
        Self(steps)
    }

    pub fn at(&self, address: u64) -> Area {
        self.0[self.0.partition_point(|&(start, _)| start <= address) - 1].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_range_that_holds_an_address_decides() {
        let areas = [(4..6, Area::Tls), (2..9, Area::Stack), (8..12, Area::Static), (14..14, Area::Tls)];
        let index = AreaIndex::new(&areas);
        for address in (0..16).chain([u64::MAX]) {
            let first = areas.iter().find(|(range, _)| range.contains(&address));
            assert_eq!(index.at(address), first.map_or(Area::Heap, |&(_, area)| area), "{address}");
        }
    }
}
