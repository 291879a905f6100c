//! A drawing as SVG, and as a page around that.

use std::collections::HashMap;
use std::fmt::Write;

use unicode_width::UnicodeWidthStr;

use super::layout::{self, GAP, Link, Rect};
use super::{Arrow, Drawing, NodeBox};
use crate::render::markup::escape;
use crate::terminal::counted;

/// More boxes or arrows than these make a page that is slow and says nothing.
const MOST_BOXES: usize = 5_000;
const MOST_ARROWS: usize = 20_000;

/// The cell of a character in the 13-pixel monospace font of drawing.css, rounded up.
const CHARACTER: usize = 8;
const LINE: usize = 18;
const PADDING: usize = 8;

type Point = (usize, usize);

impl Drawing {
    /// The style of [`svg`](Self::svg), for the page that holds it.
    pub(crate) const STYLE: &str = include_str!("drawing.css");

    /// A page that needs no other file.
    pub(crate) fn html(&self) -> String {
        let (boxes, arrows) = (self.boxes.len(), self.arrows.len());
        let mut summary = format!("{}, {}", counted(boxes, "node"), counted(arrows, "relationship"));
        if boxes > MOST_BOXES || arrows > MOST_ARROWS {
            let (boxes, arrows) = (counted(MOST_BOXES, "node"), counted(MOST_ARROWS, "relationship"));
            let _ = write!(summary, ". Only the first {boxes} and {arrows} are drawn: narrow the query");
        }
        format!(
            include_str!("page.html"),
            style = [include_str!("page.css"), Self::STYLE].concat(),
            summary = summary,
            picture = self.svg(),
            script = include_str!("page.js"),
        )
    }

    /// An `<svg>` element.
    pub(crate) fn svg(&self) -> String {
        let boxes = &self.boxes[..self.boxes.len().min(MOST_BOXES)];
        let drawable = self.arrows.iter().filter(|arrow| arrow.from.max(arrow.to) < boxes.len());
        let arrows: Vec<&Arrow> = drawable.take(MOST_ARROWS).collect();
        let link = |arrow: &&Arrow| Link { from: arrow.from, to: arrow.to, length: label_width(arrow) + 2 * GAP };
        let mut rects: Vec<Rect> = boxes.iter().map(measure).collect();
        layout::arrange(&mut rects, &arrows.iter().map(link).collect::<Vec<_>>());

        let mut body = String::new();
        let mut corners: Vec<Point> = rects.iter().map(|rect| (rect.x + rect.width, rect.y + rect.height)).collect();
        let mut parallel = HashMap::new();
        for arrow in arrows {
            let rank = parallel.entry((arrow.from, arrow.to)).and_modify(|rank| *rank += 1).or_insert(0);
            let curve = route(&rects[arrow.from], &rects[arrow.to], *rank);
            let (x, y) = draw_arrow(&mut body, arrow, curve);
            corners.push((x + label_width(arrow) / 2, y + LINE));
        }
        boxes.iter().zip(&rects).for_each(|(node, rect)| draw_box(&mut body, node, rect));
        let (width, height) = corners.iter().fold((GAP, GAP), |(w, h), &(x, y)| (w.max(x + GAP), h.max(y + GAP)));
        format!(
            "<svg class=\"drawing\" role=\"img\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n\
             <marker id=\"head\" viewBox=\"0 0 8 8\" refX=\"8\" refY=\"4\" markerWidth=\"7\" markerHeight=\"7\" \
             orient=\"auto\"><path d=\"M0 0L8 4L0 8z\"/></marker>\n{body}</svg>"
        )
    }
}

fn label_width(arrow: &Arrow) -> usize {
    arrow.label.width() * CHARACTER
}

fn measure(node: &NodeBox) -> Rect {
    let columns = node.fields.iter().chain([&node.title]).map(|line| line.width()).max().unwrap_or(0);
    Rect { x: 0, y: 0, width: columns * CHARACTER + 2 * PADDING, height: (1 + node.fields.len()) * LINE + PADDING }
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

/// Returns the middle of the curve, where the label is.
fn draw_arrow(svg: &mut String, arrow: &Arrow, [a, b, c, d]: [Point; 4]) -> Point {
    let (x, y) = ((a.0 + 3 * b.0 + 3 * c.0 + d.0) / 8, (a.1 + 3 * b.1 + 3 * c.1 + d.1) / 8);
    let class = if arrow.borrows { "arrow borrows" } else { "arrow" };
    let _ = writeln!(
        svg,
        "<g class=\"{class}\"><path d=\"M{} {}C{} {} {} {} {} {}\"/><text x=\"{x}\" y=\"{y}\">{}</text></g>",
        a.0,
        a.1,
        b.0,
        b.1,
        c.0,
        c.1,
        d.0,
        d.1,
        escape(&arrow.label)
    );
    (x, y)
}

fn draw_box(svg: &mut String, node: &NodeBox, &Rect { x, y, width, height }: &Rect) {
    // Boxes of one type share a colour.
    let hue = node.title.bytes().fold(0, |hue, byte| (hue * 31 + usize::from(byte)) % 360);
    let _ = write!(svg, "<g class=\"node\" transform=\"translate({x} {y})\" style=\"--hue:{hue}\">");
    let _ = write!(svg, "<title>id {}</title><rect width=\"{width}\" height=\"{height}\" rx=\"6\"/>", node.id.0);
    for (index, line) in [&node.title].into_iter().chain(&node.fields).enumerate() {
        let _ = write!(svg, "<text x=\"{PADDING}\" y=\"{}\">{}</text>", (index + 1) * LINE, escape(line));
    }
    svg.push_str("</g>\n");
}
