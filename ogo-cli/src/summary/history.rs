//! The owners of one process, from one capture to the next.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use ogo_agent::internal::{Owner, Resident, Usage};

use super::tree::Tree;

/// An owner in one capture.
#[derive(Clone, Copy, Default)]
pub(super) struct Point {
    pub(super) count: u64,
    pub(super) len: u64,
    pub(super) retained: u64,
}

/// An owner in all captures.
#[derive(Default)]
pub(super) struct Series {
    parent: usize,
    /// The full and the readable path, as of the latest capture in which it grew.
    pub(super) path: String,
    pub(super) display: String,
    pub(super) name: Arc<str>,
    /// One for each capture.
    pub(super) points: Vec<Point>,
}

impl Series {
    /// Its change in a figure, from the first capture to the last.
    pub(super) fn gain(&self, figure: fn(&Point) -> u64) -> u64 {
        let ends = self.points.first().zip(self.points.last());
        ends.map_or(0, |(first, last)| figure(last).saturating_sub(figure(first)))
    }

    /// A vector's bytes grow only when it doubles, so more elements count as growth too.
    fn is_steady(&self) -> bool {
        let grew =
            |[a, b]: [Point; 2]| b.retained > a.retained || b.retained == a.retained && b.retained > 0 && b.len > a.len;
        self.points.windows(2).all(|pair| grew([pair[0], pair[1]]))
    }

    /// Whether it is where the growth happens, and not just above that.
    fn gathers(&self) -> bool {
        self.gain(|point| point.count) > 0 || self.gain(|point| point.len) > 0
    }
}

#[derive(Default)]
pub(crate) struct History {
    /// When each capture was made, from the first on.
    pub(super) times: Vec<Duration>,
    pub(super) processes: Vec<Option<Resident>>,
    /// The first is the whole heap, and each comes before its children.
    pub(super) series: Vec<Series>,
    by_path: HashMap<(usize, String, Arc<str>), usize>,
    /// The value of an `Arc` moves in the tree when a second holder comes or goes, but keeps its address.
    by_address: HashMap<(u64, Arc<str>), usize>,
}

impl History {
    pub(crate) fn len(&self) -> usize {
        self.times.len()
    }

    pub(crate) fn add(&mut self, time: Duration, usage: &Usage, process: Option<Resident>) {
        self.times.push(time);
        self.processes.push(process);
        self.series.resize_with(self.series.len().max(1), Series::default);
        let (tree, captures) = (usage.by_holder(), self.len());
        let (mut places, earlier) = (vec![0], std::mem::take(&mut self.by_address));
        for owner in &tree.owners[1..] {
            let address = owner.shared_address.map(|address| (address, owner.name.clone()));
            let known = address.as_ref().and_then(|address| earlier.get(address)).copied();
            let place = known.unwrap_or_else(|| self.place(places[owner.parent], owner));
            self.by_address.extend(address.map(|address| (address, place)));
            places.push(place);
        }
        self.series.iter_mut().for_each(|series| series.points.resize(captures, Point::default()));
        for (owner, &place) in tree.owners.iter().zip(&places) {
            let point = &mut self.series[place].points[captures - 1];
            point.count += owner.count;
            point.len = point.len.saturating_add(owner.len);
            point.retained += owner.retained;
        }
        for (entry, place) in places.into_iter().enumerate().filter(|_| captures > 1) {
            let series = &mut self.series[place];
            if series.is_steady() {
                (series.path, series.display) = (usage.path(tree.owners[entry].source), tree.display(entry));
            }
        }
    }

    fn place(&mut self, parent: usize, owner: &Owner) -> usize {
        *self.by_path.entry((parent, owner.step.clone(), owner.name.clone())).or_insert_with(|| {
            self.series.push(Series { parent, name: owner.name.clone(), ..Series::default() });
            self.series.len() - 1
        })
    }

    /// The owners that grew in every interval, the fastest first. Those above one that gathers values grow only by it,
    /// and those below it are what it gathers, so neither are listed.
    pub(super) fn growing(&self) -> Vec<&Series> {
        let (mut is_covered, mut growing) = (vec![false; self.series.len()], Vec::new());
        for (place, series) in self.series.iter().enumerate().skip(1) {
            is_covered[place] = is_covered[series.parent];
            if !is_covered[place] && series.is_steady() && (series.gathers() || self.grows_by_itself(place)) {
                is_covered[place] = true;
                growing.push(series);
            }
        }
        growing.sort_by_key(|series| std::cmp::Reverse((series.gain(|it| it.retained), series.gain(|it| it.len))));
        growing
    }

    /// Whether less than half of its growth is that of children which grew in every interval.
    fn grows_by_itself(&self, place: usize) -> bool {
        let children = self.series[place + 1..].iter().filter(|child| child.parent == place && child.is_steady());
        children.map(|child| child.gain(|it| it.retained)).sum::<u64>()
            < self.series[place].gain(|it| it.retained).div_ceil(2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A name, its parent, and its length and bytes in each capture.
    type Sample = (&'static str, usize, [(u64, u64); 3]);

    fn growing(all: &[Sample]) -> Vec<String> {
        let series = all.iter().map(|&(name, parent, points)| {
            let points = points.map(|(len, retained)| Point { count: 1, len, retained }).to_vec();
            Series { parent, display: name.into(), points, ..Series::default() }
        });
        let history =
            History { series: std::iter::once(Series::default()).chain(series).collect(), ..History::default() };
        history.growing().into_iter().map(|series| series.display.clone()).collect()
    }

    #[test]
    fn only_the_place_that_grows_all_the_time_is_listed() {
        let found = growing(&[
            ("server", 0, [(0, 300), (0, 500), (0, 600)]),
            ("server.reserved", 1, [(1, 100), (2, 100), (3, 100)]),
            ("server.cache", 1, [(1, 100), (2, 200), (3, 300)]),
            ("server.cache[*]", 3, [(90, 90), (180, 180), (270, 270)]),
            ("server.warmed", 1, [(1, 100), (2, 200), (2, 200)]),
            ("burst", 0, [(1, 10), (90, 900), (80, 800)]),
        ]);
        assert_eq!(found, ["server.cache", "server.reserved"]);
    }
}
