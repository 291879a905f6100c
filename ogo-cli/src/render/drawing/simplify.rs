//! Makes a drawing small enough to read: plain data goes into its holder, and long runs of like values into one box.

use std::collections::{BTreeMap, HashSet};

use ogo_query::NodeId;

use super::layout::{Forest, Link};
use super::{Arrow, Drawing, NodeBox, short};
use crate::terminal::number;

/// How many values of a run stay, and the length from which the rest are collapsed.
#[derive(Clone, Copy)]
struct Run {
    kept: usize,
    long: usize,
}

/// The elements of one holder, or the links of a list.
const HELD: Run = Run { kept: 3, long: 8 };
/// Values that nothing in the drawing holds. They are what the query asked for, so many more stay.
const LOOSE: Run = Run { kept: 24, long: 48 };

impl Drawing {
    /// The nodes in `pinned` keep their boxes.
    pub(super) fn simplified(&self, pinned: &HashSet<NodeId>) -> Self {
        let is_pinned = |drawing: &Self| drawing.boxes.iter().map(|it| pinned.contains(&it.id)).collect::<Vec<_>>();
        let folded = self.keeping(&self.unfolded(&is_pinned(self)));
        let is_pinned = is_pinned(&folded);
        folded.collapsed(&is_pinned)
    }

    /// For each box, whether it says more than a line of its only holder does.
    fn unfolded(&self, is_pinned: &[bool]) -> Vec<bool> {
        let (mut degrees, mut last_in) = (vec![0; self.boxes.len()], vec![None; self.boxes.len()]);
        for arrow in &self.arrows {
            degrees[arrow.from] += 1;
            degrees[arrow.to] += 1;
            last_in[arrow.to] = Some(arrow);
        }
        let (mut stays, mut pending) = (vec![true; self.boxes.len()], Vec::from_iter(0..self.boxes.len()));
        while let Some(index) = pending.pop() {
            let is_leaf = degrees[index] == 1 && stays[index] && !is_pinned[index];
            if let Some(arrow) = last_in[index].filter(|arrow| is_leaf && self.repeats_a_field(arrow)) {
                stays[index] = false;
                degrees[arrow.from] -= 1;
                pending.push(arrow.from);
            }
        }
        stays
    }

    fn repeats_a_field(&self, arrow: &Arrow) -> bool {
        let (holder, value) = (&self.boxes[arrow.from], &self.boxes[arrow.to]);
        let is_listed =
            |key: &str| key == &*arrow.name || key.strip_suffix('s') == Some(&arrow.name) && arrow.is_element;
        // An enum reads as its variant's name, which leaves out its fields.
        arrow.is_of_heap
            && holder.keys.iter().any(|key| is_listed(key))
            && (!value.is_variant || value.fields.is_empty())
    }

    fn keeping(&self, stays: &[bool]) -> Self {
        let mut kept = Self::default();
        let mut place = |(node, &stays): (&NodeBox, &bool)| {
            kept.boxes.extend(stays.then(|| node.clone()));
            stays.then(|| kept.boxes.len() - 1)
        };
        let places: Vec<_> = self.boxes.iter().zip(stays).map(&mut place).collect();
        let moved = |arrow: &Arrow| Some(Arrow { from: places[arrow.from]?, to: places[arrow.to]?, ..arrow.clone() });
        kept.arrows = self.arrows.iter().filter_map(moved).collect();
        kept
    }

    /// Puts one box in the place of each long run, and leaves out what only its members lead to.
    fn collapsed(mut self, is_pinned: &[bool]) -> Self {
        let links: Vec<_> =
            self.arrows.iter().map(|arrow| Link { from: arrow.from, to: arrow.to, length: 0 }).collect();
        let forest = Forest::spanning(self.boxes.len(), &links);
        let mut stand_in = Vec::from_iter(0..self.boxes.len());
        let mut onwards = self.collapse_chains(&forest, is_pinned, &mut stand_in);
        self.collapse_siblings(&forest, is_pinned, &mut stand_in);

        let original = stand_in.len();
        let mut seen = HashSet::new();
        self.arrows.retain_mut(|arrow| {
            let (from, to) = (stand_in[arrow.from], stand_in[arrow.to]);
            let is_moved = from.max(to) >= original;
            if is_moved {
                *arrow = Arrow { from, to, label: short(&arrow.name), ..arrow.clone() };
            }
            !is_moved || from != to && seen.insert((from, to, arrow.name.clone()))
        });
        onwards.iter_mut().for_each(|(_, end)| *end = stand_in[*end]);
        onwards.extend(self.arrows.iter().filter(|arrow| arrow.from < original).map(|arrow| (arrow.from, arrow.to)));
        onwards.sort_unstable();
        let starts = (0..original).filter(|&index| forest.parent[index].is_none() || is_pinned[index]);
        let (mut stays, mut pending) = (vec![false; self.boxes.len()], Vec::from_iter(starts.map(|it| stand_in[it])));
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut stays[index], true) {
                let own = onwards[onwards.partition_point(|&(from, _)| from < index)..].iter();
                pending.extend(own.take_while(|&&(from, _)| from == index).map(|&(_, to)| to));
            }
        }
        self.keeping(&stays)
    }

    /// Collapses the middle of each list. Gives the new boxes, each with the last link of its list.
    fn collapse_chains(&mut self, forest: &Forest, is_pinned: &[bool], stand_in: &mut [usize]) -> Vec<(usize, usize)> {
        let mut like_children = vec![Vec::new(); stand_in.len()];
        for (child, parent) in forest.parent.iter().enumerate() {
            if let Some(parent) = parent.filter(|&parent| self.boxes[parent].title == self.boxes[child].title) {
                like_children[parent].push(child);
            }
        }
        let next = |&link: &usize| match like_children[link][..] {
            [only] if !is_pinned[only] => Some(only),
            _ => None,
        };
        let is_first = |&link: &usize| forest.parent[link].is_none_or(|parent| next(&parent) != Some(link));
        let mut ends = Vec::new();
        for first in (0..stand_in.len()).filter(is_first) {
            let chain: Vec<_> = std::iter::successors(Some(first), next).collect();
            if let [members @ .., last] = &chain[HELD.kept.min(chain.len())..]
                && chain.len() >= HELD.long
            {
                ends.push((self.add_stand_in(members, stand_in), *last));
            }
        }
        ends
    }

    fn collapse_siblings(&mut self, forest: &Forest, is_pinned: &[bool], stand_in: &mut [usize]) {
        let mut leads_to_pinned = is_pinned.to_vec();
        for &index in forest.order.iter().rev() {
            if let Some(parent) = forest.parent[index] {
                leads_to_pinned[parent] |= leads_to_pinned[index];
            }
        }
        let mut names = vec![None; stand_in.len()];
        for arrow in self.arrows.iter().filter(|arrow| forest.parent[arrow.to] == Some(arrow.from)) {
            names[arrow.to].get_or_insert_with(|| arrow.name.clone());
        }
        let mut runs = BTreeMap::<_, Vec<usize>>::new();
        for index in (0..stand_in.len()).filter(|&index| !leads_to_pinned[index] && stand_in[index] == index) {
            let likeness = (forest.parent[index], names[index].take(), self.boxes[index].title.clone());
            runs.entry(likeness).or_default().push(index);
        }
        for ((parent, ..), members) in runs {
            let Run { kept, long } = if parent.is_some() { HELD } else { LOOSE };
            if members.len() >= long {
                self.add_stand_in(&members[kept..], stand_in);
            }
        }
    }

    fn add_stand_in(&mut self, members: &[usize], stand_in: &mut [usize]) -> usize {
        let first = &self.boxes[members[0]];
        let title = format!("… {} more {}", number(members.len() as u64), first.title);
        let collapsed = members.iter().map(|&member| self.boxes[member].id).collect();
        self.boxes.push(NodeBox { title, collapsed, fields: Vec::new(), ..first.clone() });
        members.iter().for_each(|&member| stand_in[member] = self.boxes.len() - 1);
        self.boxes.len() - 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A box for each title, each with the field `name`, and owning arrows.
    fn drawing(titles: &[&str], arrows: impl IntoIterator<Item = (usize, &'static str, usize)>) -> Drawing {
        let node = |(id, title): (u32, &&str)| NodeBox {
            id: NodeId(id),
            title: title.to_string(),
            fields: vec!["name: …".into()],
            keys: vec!["name".into()],
            is_variant: false,
            collapsed: Vec::new(),
        };
        let arrow = |(from, name, to): (usize, &str, usize)| Arrow {
            from,
            to,
            name: name.into(),
            label: name.into(),
            is_of_heap: true,
            borrows: false,
            is_element: false,
        };
        let (boxes, arrows) = ((0..).zip(titles).map(node).collect(), arrows.into_iter().map(arrow).collect());
        Drawing { boxes, arrows, ..Drawing::default() }
    }

    fn arrows(drawing: &Drawing, pinned: &[u32]) -> Vec<String> {
        let simple = drawing.simplified(&pinned.iter().copied().map(NodeId).collect());
        let title = |index: usize| &simple.boxes[index].title;
        simple.arrows.iter().map(|arrow| format!("{} > {}", title(arrow.from), title(arrow.to))).collect()
    }

    #[test]
    fn data_folds_into_its_holder_unless_it_is_shared_or_pinned() {
        let shared = drawing(&["A", "B", "C", "Own", "Shared"], [(0, "name", 3), (1, "name", 4), (2, "name", 4)]);
        assert_eq!(arrows(&shared, &[]), ["B > Shared", "C > Shared"]);
        assert_eq!(arrows(&shared, &[3]).len(), 3);
    }

    #[test]
    fn like_elements_collapse_with_what_only_they_hold() {
        let titles = [&["Vec"][..], &["User"; 10], &["Bio"; 10], &["Team"]].concat();
        let users = drawing(
            &titles,
            (1..=10).flat_map(|user| [(0, "item", user), (user, "bio", user + 10), (user, "team", 21)]),
        );
        let shown = arrows(&users, &[]);
        assert_eq!(shown[..3], ["Vec > User", "User > Bio", "User > Team"]);
        assert_eq!(shown[9..], ["Vec > … 7 more User", "… 7 more User > Team"]);
        assert!(arrows(&users, &[20]).contains(&"Vec > … 6 more User".into()));
    }

    #[test]
    fn a_long_list_keeps_its_ends() {
        let list = drawing(&["Link"; 100], (0..99).map(|link| (link, "next", link + 1)));
        assert_eq!(
            arrows(&list, &[]),
            ["Link > Link", "Link > Link", "Link > … 96 more Link", "… 96 more Link > Link"]
        );
    }
}
