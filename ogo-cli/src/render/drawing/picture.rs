//! A drawing with a place for each box and a curve for each arrow.

use std::collections::{HashMap, HashSet};

use ogo_query::NodeId;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::layout::{self, GAP, Link, Rect};
use super::{Arrow, Drawing, NodeBox};

/// More boxes or arrows than these make a page that is slow and says nothing.
pub(super) const MOST_BOXES: usize = 5_000;
pub(super) const MOST_ARROWS: usize = 20_000;

/// How many members of a collapsed run a click in the explorer brings back.
const REVEALED: usize = 5;

/// The cell of a character in the 13-pixel monospace font of drawing.css, rounded up.
const CHARACTER: usize = 8;
pub(super) const LINE: usize = 18;
pub(super) const PADDING: usize = 8;

type Point = (usize, usize);

/// In pixels.
#[derive(Serialize)]
pub(crate) struct Picture {
    pub(super) width: usize,
    pub(super) height: usize,
    pub(super) boxes: Vec<PlacedBox>,
    pub(super) arrows: Vec<PlacedArrow>,
    /// Whether there were too many boxes or arrows to draw them all.
    pub(super) is_cut: bool,
}

#[derive(Serialize)]
pub(super) struct PlacedBox {
    pub(super) id: u32,
    pub(super) rect: Rect,
    /// Boxes of one type share a colour.
    pub(super) hue: usize,
    /// The title, and then the fields.
    pub(super) lines: Vec<String>,
    /// For a box that stands for a run, the first of its members.
    pub(super) collapsed: Vec<u32>,
}

#[derive(Serialize)]
pub(super) struct PlacedArrow {
    /// The points of a cubic curve.
    pub(super) curve: [Point; 4],
    pub(super) label: String,
    pub(super) label_at: Point,
    pub(super) borrows: bool,
}

impl Drawing {
    /// Simplified, but for the nodes in `pinned`, and laid out.
    pub(crate) fn picture(&self, pinned: &HashSet<NodeId>) -> Picture {
        let Self { mut boxes, mut arrows, .. } = self.simplified(pinned);
        let is_cut = boxes.len() > MOST_BOXES || arrows.len() > MOST_ARROWS;
        boxes.truncate(MOST_BOXES);
        arrows.retain(|arrow| arrow.from.max(arrow.to) < boxes.len());
        arrows.truncate(MOST_ARROWS);
        let link = |arrow: &Arrow| Link { from: arrow.from, to: arrow.to, length: width(&arrow.label) + 2 * GAP };
        let mut rects: Vec<Rect> = boxes.iter().map(measure).collect();
        layout::arrange(&mut rects, &arrows.iter().map(link).collect::<Vec<_>>());

        let mut parallel = HashMap::new();
        let place = |Arrow { from, to, label, borrows, .. }| {
            let rank = parallel.entry((from, to)).and_modify(|rank| *rank += 1).or_insert(0);
            let curve @ [a, b, c, d] = route(&rects[from], &rects[to], *rank);
            let label_at = ((a.0 + 3 * b.0 + 3 * c.0 + d.0) / 8, (a.1 + 3 * b.1 + 3 * c.1 + d.1) / 8);
            PlacedArrow { curve, label, label_at, borrows }
        };
        let arrows: Vec<_> = arrows.into_iter().map(place).collect();
        let labels = arrows.iter().map(|it| (it.label_at.0 + width(&it.label) / 2, it.label_at.1 + LINE));
        let corners = rects.iter().map(|rect| (rect.x + rect.width, rect.y + rect.height)).chain(labels);
        let (width, height) = corners.fold((GAP, GAP), |(w, h), (x, y)| (w.max(x + GAP), h.max(y + GAP)));
        Picture { width, height, boxes: boxes.into_iter().zip(rects).map(place_box).collect(), arrows, is_cut }
    }
}

fn width(text: &str) -> usize {
    text.width() * CHARACTER
}

fn measure(node: &NodeBox) -> Rect {
    let widest = node.fields.iter().chain([&node.title]).map(|line| width(line)).max().unwrap_or(0);
    Rect { x: 0, y: 0, width: widest + 2 * PADDING, height: (1 + node.fields.len()) * LINE + PADDING }
}

fn place_box((node, rect): (NodeBox, Rect)) -> PlacedBox {
    // The title of a run ends in that of its members.
    let type_name = node.title.rsplit(' ').next().unwrap_or_default();
    PlacedBox {
        id: node.id.0,
        rect,
        hue: type_name.bytes().fold(0, |hue, byte| (hue * 31 + usize::from(byte)) % 360),
        collapsed: node.collapsed.iter().take(REVEALED).map(|member| member.0).collect(),
        lines: [node.title].into_iter().chain(node.fields).collect(),
    }
}

/// The points of a cubic curve. `rank` counts the earlier arrows between the same boxes.
fn route(from: &Rect, to: &Rect, rank: usize) -> [Point; 4] {
    let right = |rect: &Rect| (rect.x + rect.width, rect.y + rect.height / 2);
    let bottom = |rect: &Rect, quarter: usize| (rect.x + rect.width * quarter / 4, rect.y + rect.height);
    let spread = rank * LINE * 4 / 3;
    if from.x < to.x {
        let (start, end) = (right(from), (to.x, right(to).1));
        let middle = start.0.midpoint(end.0);
        [start, (middle, start.1 + spread), (middle, end.1 + spread), end]
    } else if from.x == to.x && from.y != to.y {
        // Within a column: out to the right, and wider upwards so that a pair does not coincide.
        let (start, end) = (right(from), right(to));
        let out = start.0.max(end.0) + 2 * spread + if from.y < to.y { GAP * 3 / 2 } else { GAP * 4 };
        [start, (out, start.1), (out, end.1), end]
    } else {
        // Back to an earlier column, or to the same box: underneath.
        let (start, end) = (bottom(from, 3), bottom(to, 1));
        let below = start.1.max(end.1) + GAP + spread + (from.x - to.x).isqrt();
        [start, (start.0, below), (end.0, below), end]
    }
}
