//! Immediate dominators by Lengauer and Tarjan's algorithm, in O(m log n) and without recursion.

const NONE: u32 = u32::MAX;

/// Lists of numbers, in compressed rows.
struct Rows {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Rows {
    fn new(count: usize, pairs: impl DoubleEndedIterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        pairs.clone().for_each(|(row, _)| starts[row as usize] += 1);
        (1..=count).for_each(|row| starts[row] += starts[row - 1]);
        let mut items = vec![0; starts[count] as usize];
        for (row, item) in pairs.rev() {
            starts[row as usize] -= 1;
            items[starts[row as usize] as usize] = item;
        }
        Self { starts, items }
    }

    fn of(&self, row: u32) -> &[u32] {
        &self.items[self.starts[row as usize] as usize..self.starts[row as usize + 1] as usize]
    }
}

/// The immediate dominator of each of `count` vertices, all of which vertex 0 must reach. Its own is 0.
pub(super) fn dominators(count: usize, arcs: Vec<(u32, u32)>) -> Vec<u32> {
    let (numbers, parents) = depth_first(&Rows::new(count, arcs.iter().copied()));
    let number = |vertex: u32| numbers[vertex as usize];
    let predecessors = Rows::new(count, arcs.iter().map(|&(from, to)| (number(to), number(from))));
    drop(arcs);
    let by_number = dominators_by_number(&predecessors, parents);
    let mut vertices = vec![0; count];
    (0..count as u32).for_each(|vertex| vertices[number(vertex) as usize] = vertex);
    numbers.iter().map(|&number| vertices[by_number[number as usize] as usize]).collect()
}

/// Each vertex's number in preorder, and for each number that of its parent.
fn depth_first(successors: &Rows) -> (Vec<u32>, Vec<u32>) {
    let mut numbers = vec![NONE; successors.starts.len() - 1];
    numbers[0] = 0;
    let (mut parents, mut path) = (vec![0], vec![(0, successors.of(0).iter())]);
    while let Some((parent, rest)) = path.last_mut() {
        match rest.find(|&&vertex| numbers[vertex as usize] == NONE) {
            Some(&vertex) => {
                let number = parents.len() as u32;
                numbers[vertex as usize] = number;
                parents.push(*parent);
                path.push((number, successors.of(vertex).iter()));
            }
            None => _ = path.pop(),
        }
    }
    (numbers, parents)
}

/// The part of the depth-first tree that has been processed, with its paths compressed.
struct Forest {
    ancestors: Vec<u32>,
    /// The vertex with the least semidominator on the way to each vertex's ancestor.
    least: Vec<u32>,
    semidominators: Vec<u32>,
    path: Vec<u32>,
}

impl Forest {
    /// The vertex with the least semidominator from `vertex` upwards, among those after `current`.
    fn evaluate(&mut self, vertex: u32, current: u32) -> u32 {
        let mut top = vertex;
        while top > current && self.ancestors[top as usize] > current {
            self.path.push(top);
            top = self.ancestors[top as usize];
        }
        while let Some(below) = self.path.pop() {
            let (above, below) = (self.ancestors[below as usize] as usize, below as usize);
            if self.semidominator(self.least[above]) < self.semidominator(self.least[below]) {
                self.least[below] = self.least[above];
            }
            self.ancestors[below] = self.ancestors[above];
        }
        self.least[vertex as usize]
    }

    fn semidominator(&self, vertex: u32) -> u32 {
        self.semidominators[vertex as usize]
    }
}

fn dominators_by_number(predecessors: &Rows, parents: Vec<u32>) -> Vec<u32> {
    let count = parents.len() as u32;
    let mut forest =
        Forest { ancestors: parents, least: (0..count).collect(), semidominators: (0..count).collect(), path: vec![] };
    // The vertices that share a semidominator wait in a list, linked through `dominators` until they get theirs.
    let (mut waiting, mut dominators) = (vec![NONE; count as usize], vec![0; count as usize]);
    for vertex in (0..count).rev() {
        let mut next = waiting[vertex as usize];
        while next != NONE {
            let least = forest.evaluate(next, vertex);
            let dominator = if forest.semidominator(least) < vertex { least } else { vertex };
            next = std::mem::replace(&mut dominators[next as usize], dominator);
        }
        let candidates = predecessors.of(vertex).iter().map(|&predecessor| {
            let least = forest.evaluate(predecessor, vertex);
            forest.semidominator(least)
        });
        if let Some(semidominator) = candidates.min().filter(|_| vertex > 0) {
            forest.semidominators[vertex as usize] = semidominator;
            dominators[vertex as usize] = std::mem::replace(&mut waiting[semidominator as usize], vertex);
        }
    }
    for vertex in 1..count as usize {
        if dominators[vertex] != forest.semidominators[vertex] {
            dominators[vertex] = dominators[dominators[vertex] as usize];
        }
    }
    dominators
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_reached_without(removed: u32, vertex: u32, arcs: &[(u32, u32)]) -> bool {
        let mut reached = vec![0];
        while let Some(&(_, to)) =
            arcs.iter().find(|(from, to)| *from != removed && reached.contains(from) && !reached.contains(to))
        {
            reached.push(to);
        }
        reached.contains(&vertex)
    }

    #[test]
    fn a_dominator_is_a_vertex_without_which_there_is_no_way() {
        for seed in 0..500 {
            let mut random = fastrand::Rng::with_seed(seed);
            let count = random.u32(2..14);
            let mut arcs: Vec<_> = (1..count).map(|to| (random.u32(to.saturating_sub(3)..to), to)).collect();
            arcs.extend((0..random.u32(..count)).map(|_| (random.u32(..count), random.u32(..count))));
            random.shuffle(&mut arcs);
            let found = dominators(count as usize, arcs.clone());
            for vertex in 1..count {
                let above = |&below: &u32| (below != 0).then(|| found[below as usize]);
                let mut chain: Vec<_> = std::iter::successors(above(&vertex), above).collect();
                chain.sort_unstable();
                let expected = (0..count).filter(|&other| other != vertex && !is_reached_without(other, vertex, &arcs));
                assert_eq!(chain, expected.collect::<Vec<_>>(), "seed {seed}");
            }
        }
    }

    #[test]
    fn values_held_from_both_ends_of_a_long_list_belong_to_the_root() {
        let length = 200_000;
        let list = (0..length).map(|from| (from, from + 1));
        let leaves = (length + 1..2 * length).flat_map(|leaf| [(length, leaf), (0, leaf)]);
        let found = dominators(2 * length as usize, list.chain(leaves).collect());
        assert_eq!(found[length as usize], length - 1);
        assert!(found[length as usize + 1..].iter().all(|&dominator| dominator == 0));
    }
}
