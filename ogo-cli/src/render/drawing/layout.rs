//! Where the boxes of a drawing go: a breadth-first spanning forest, growing to the right.

/// The space between boxes in a column, and around the picture.
pub(super) const GAP: usize = 28;

/// The width of a screen over its height, about. A picture of this shape is the largest when it is fitted.
const SCREEN_ASPECT: usize = 2;

/// A box's place and size, in pixels.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub(super) struct Rect {
    pub(super) x: usize,
    pub(super) y: usize,
    pub(super) width: usize,
    pub(super) height: usize,
}

/// An arrow between boxes, and the room that its label needs.
pub(super) struct Link {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) length: usize,
}

/// Gives each box, whose size is set, a place that overlaps no other.
pub(super) fn arrange(boxes: &mut [Rect], links: &[Link]) {
    let forest = Forest::spanning(boxes.len(), links);
    place_in_columns(boxes, links, &forest);
    place_in_bands(boxes, &forest);
}

pub(super) struct Forest {
    /// Every box, parents before children.
    pub(super) order: Vec<usize>,
    pub(super) parent: Vec<Option<usize>>,
    depth: Vec<usize>,
}

impl Forest {
    pub(super) fn spanning(count: usize, links: &[Link]) -> Self {
        let (mut targets, mut is_target) = (vec![Vec::new(); count], vec![false; count]);
        for link in links.iter().filter(|link| link.from != link.to) {
            targets[link.from].push(link.to);
            is_target[link.to] = true;
        }
        let mut forest = Self { order: Vec::new(), parent: vec![None; count], depth: vec![0; count] };
        let (mut seen, mut visited) = (vec![false; count], 0);
        // What the sources do not reach hangs from a cycle.
        for root in (0..count).filter(|&node| !is_target[node]).chain(0..count) {
            if !std::mem::replace(&mut seen[root], true) {
                forest.order.push(root);
            }
            while let Some(&node) = forest.order.get(visited) {
                visited += 1;
                for &child in targets[node].iter().filter(|&&child| !std::mem::replace(&mut seen[child], true)) {
                    forest.parent[child] = Some(node);
                    forest.depth[child] = forest.depth[node] + 1;
                    forest.order.push(child);
                }
            }
        }
        forest
    }
}

/// A column for each depth, as wide as its boxes and the labels that leave it.
fn place_in_columns(boxes: &mut [Rect], links: &[Link], forest: &Forest) {
    let mut columns = vec![(0, 0); boxes.len()];
    for (rect, &depth) in boxes.iter().zip(&forest.depth) {
        columns[depth].0 = rect.width.max(columns[depth].0);
    }
    for link in links {
        let gutter = &mut columns[forest.depth[link.from]].1;
        *gutter = link.length.max(*gutter);
    }
    let advance = |x: &mut usize, &(width, gutter): &(usize, usize)| Some(std::mem::replace(x, *x + width + gutter));
    let lefts: Vec<usize> = columns.iter().scan(GAP, advance).collect();
    for (rect, &depth) in boxes.iter_mut().zip(&forest.depth) {
        rect.x = lefts[depth];
    }
}

/// A horizontal band for each subtree, with its root in the middle. Many separate trees stand in several stacks.
fn place_in_bands(boxes: &mut [Rect], forest: &Forest) {
    let (mut bands, mut children) = (vec![0; boxes.len()], vec![0; boxes.len()]);
    for &node in forest.order.iter().rev() {
        bands[node] = (boxes[node].height + GAP).max(children[node]);
        if let Some(parent) = forest.parent[node] {
            children[parent] += bands[node];
        }
    }
    let width = boxes.iter().map(|rect| rect.x + rect.width).max().unwrap_or(0);
    let height: usize = (0..boxes.len()).filter(|&node| forest.parent[node].is_none()).map(|root| bands[root]).sum();
    let stack_height = height / (height * SCREEN_ASPECT / width.max(1)).isqrt().max(1);
    let (mut next_child, mut next_root, mut left) = (vec![0; boxes.len()], GAP, 0);
    for &node in &forest.order {
        if forest.parent[node].is_none() && next_root >= GAP + stack_height {
            (next_root, left) = (GAP, left + width);
        }
        boxes[node].x += left;
        let next = forest.parent[node].map_or(&mut next_root, |parent| &mut next_child[parent]);
        let top = std::mem::replace(next, *next + bands[node]);
        boxes[node].y = top + (bands[node] - boxes[node].height) / 2;
        next_child[node] = top + (bands[node] - children[node]) / 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn boxes_of_random_graphs_never_overlap() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let count = random.usize(1..30);
            let mut size = || Rect { width: random.usize(1..200), height: random.usize(1..200), ..Rect::default() };
            let mut boxes: Vec<_> = (0..count).map(|_| size()).collect();
            let link = |_| Link { from: random.usize(..count), to: random.usize(..count), length: 40 };
            let links: Vec<_> = (0..count).map(link).collect();
            arrange(&mut boxes, &links);
            let before = |a: &Rect, b: &Rect| a.x + a.width <= b.x || a.y + a.height <= b.y;
            for (index, a) in boxes.iter().enumerate() {
                assert!(boxes[..index].iter().all(|b| before(a, b) || before(b, a)), "{boxes:?}");
            }
        }
    }
}
