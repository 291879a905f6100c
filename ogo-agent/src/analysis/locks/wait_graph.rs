//! Who can ever go on, given who needs whom.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::hash::Hash;

use rustc_hash::FxHashMap;

/// What a vertex needs in order to go on.
pub(super) enum Needs<V> {
    All(Vec<V>),
    Any(Vec<V>),
}

impl<V> Needs<V> {
    pub const NOTHING: Self = Self::All(Vec::new());
}

/// The vertices that can never go on, each with those among them that it needs.
pub(super) struct Stuck<V>(FxHashMap<V, Vec<V>>);

impl<V: Copy + Eq + Hash> Stuck<V> {
    /// Looks only at what `starts` lead to.
    pub fn find(starts: impl IntoIterator<Item = V>, mut needs: impl FnMut(V) -> Needs<V>) -> Self {
        let (mut graph, mut pending) = (FxHashMap::<V, (usize, Vec<V>)>::default(), Vec::from_iter(starts));
        let (mut needed_by, mut freed) = (FxHashMap::<V, Vec<V>>::default(), Vec::new());
        while let Some(vertex) = pending.pop() {
            let Entry::Vacant(unseen) = graph.entry(vertex) else { continue };
            let (lacking, others) = match needs(vertex) {
                Needs::All(others) => (others.len(), others),
                Needs::Any(others) => (1, others),
            };
            freed.extend((lacking == 0).then_some(vertex));
            others.iter().for_each(|&other| needed_by.entry(other).or_default().push(vertex));
            pending.extend(&others);
            unseen.insert((lacking, others));
        }
        while let Some(vertex) = freed.pop() {
            for waiter in needed_by.remove(&vertex).unwrap_or_default() {
                if let Some((lacking @ 1.., _)) = graph.get_mut(&waiter) {
                    *lacking -= 1;
                    freed.extend((*lacking == 0).then_some(waiter));
                }
            }
        }
        let is_stuck = |vertex: &V| graph.get(vertex).is_some_and(|(lacking, _)| *lacking > 0);
        let stuck = graph.iter().filter(|(vertex, _)| is_stuck(vertex));
        Self(stuck.map(|(&vertex, (_, others))| (vertex, others.iter().copied().filter(is_stuck).collect())).collect())
    }

    /// What keeps a vertex from going on, if it never can.
    pub fn causes(&self, vertex: V) -> Option<&[V]> {
        self.0.get(&vertex).map(Vec::as_slice)
    }

    /// The shortest cycle through `start`, which it ends with.
    pub fn cycle(&self, start: V) -> Option<Vec<V>> {
        let (mut previous, mut pending) = (FxHashMap::default(), VecDeque::from([start]));
        while let Some(vertex) = pending.pop_front() {
            for &next in self.causes(vertex)? {
                if next == start {
                    let mut cycle: Vec<_> =
                        std::iter::successors(Some(vertex), |it| previous.get(it).copied()).collect();
                    cycle.reverse();
                    cycle.rotate_left(1);
                    return Some(cycle);
                } else if let Entry::Vacant(unseen) = previous.entry(next) {
                    unseen.insert(vertex);
                    pending.push_back(next);
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stuck(needs: impl FnMut(u8) -> Needs<u8>) -> Stuck<u8> {
        Stuck::find([0], needs)
    }

    #[test]
    fn one_way_out_frees_a_cycle_only_if_any_will_do() {
        let with = |first: fn(Vec<u8>) -> Needs<u8>| {
            stuck(|vertex| match vertex {
                0 => first(vec![1, 2]),
                1 => Needs::All(vec![0]),
                _ => Needs::NOTHING,
            })
        };
        assert_eq!(with(Needs::All).cycle(0), Some(vec![1, 0]));
        assert_eq!(with(Needs::Any).causes(0), None);
    }

    #[test]
    fn waiting_for_what_never_comes_is_no_cycle() {
        let found = stuck(|vertex| if vertex == 0 { Needs::All(vec![1]) } else { Needs::Any(Vec::new()) });
        assert_eq!((found.causes(0), found.cycle(0)), (Some(&[1][..]), None));
    }

    #[test]
    fn a_vertex_behind_a_cycle_is_stuck_and_not_in_it() {
        let found = stuck(|vertex| Needs::All(vec![if vertex == 2 { 1 } else { vertex + 1 }]));
        assert_eq!((found.causes(0).is_some(), found.cycle(0), found.cycle(1)), (true, None, Some(vec![2, 1])));
    }
}
