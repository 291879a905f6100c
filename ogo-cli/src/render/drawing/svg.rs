//! A drawing as SVG, and as a page around that.

use std::collections::HashSet;
use std::fmt::Write;

use super::Drawing;
use super::layout::Rect;
use super::picture::{LINE, MOST_ARROWS, MOST_BOXES, PADDING, Picture, PlacedArrow, PlacedBox};
use crate::render::markup::escape;
use crate::terminal::{counted, number};

impl Drawing {
    /// The style of [`svg`](Self::svg), for the page that holds it.
    pub(crate) const STYLE: &str = include_str!("drawing.css");

    /// A page that needs no other file.
    pub(crate) fn html(&self) -> String {
        let picture = self.picture(&HashSet::new());
        let (nodes, relationships) = (counted(self.boxes.len(), "node"), counted(self.arrows.len(), "relationship"));
        let mut summary = format!("{nodes}, {relationships}");
        if picture.is_cut {
            let [boxes, arrows] = [MOST_BOXES, MOST_ARROWS].map(|most| number(most as u64));
            let _ = write!(summary, ". Only the first {boxes} boxes and {arrows} arrows are drawn: narrow the query");
        } else if picture.boxes.len() < self.boxes.len() {
            summary += ". Plain data is shown in its holder, and a long run as one box";
        }
        format!(
            include_str!("page.html"),
            style = [include_str!("page.css"), Self::STYLE].concat(),
            summary = summary,
            picture = svg(&picture),
            script = include_str!("page.js"),
        )
    }

    /// An `<svg>` element.
    pub(crate) fn svg(&self) -> String {
        svg(&self.picture(&HashSet::new()))
    }
}

fn svg(Picture { width, height, boxes, arrows, .. }: &Picture) -> String {
    let mut body = String::new();
    arrows.iter().for_each(|arrow| draw_arrow(&mut body, arrow));
    boxes.iter().for_each(|node| draw_box(&mut body, node));
    format!(
        "<svg class=\"drawing\" role=\"img\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n\
         <marker id=\"head\" viewBox=\"0 0 8 8\" refX=\"8\" refY=\"4\" markerWidth=\"7\" markerHeight=\"7\" \
         orient=\"auto\"><path d=\"M0 0L8 4L0 8z\"/></marker>\n{body}</svg>"
    )
}

fn draw_arrow(svg: &mut String, PlacedArrow { curve, label, label_at: (x, y), borrows }: &PlacedArrow) {
    let class = if *borrows { "arrow borrows" } else { "arrow" };
    let ([a, b, c, d], label) = (curve.map(|(x, y)| format!("{x} {y}")), escape(label));
    let _ = writeln!(
        svg,
        "<g class=\"{class}\"><path d=\"M{a}C{b} {c} {d}\"/><text x=\"{x}\" y=\"{y}\">{label}</text></g>"
    );
}

fn draw_box(svg: &mut String, PlacedBox { id, rect, hue, lines, collapsed }: &PlacedBox) {
    let (Rect { x, y, width, height }, class) = (rect, if collapsed.is_empty() { "node" } else { "node run" });
    let _ = write!(svg, "<g class=\"{class}\" transform=\"translate({x} {y})\" style=\"--hue:{hue}\">");
    let _ = write!(svg, "<title>id {id}</title><rect width=\"{width}\" height=\"{height}\" rx=\"6\"/>");
    for (index, line) in lines.iter().enumerate() {
        let _ = write!(svg, "<text x=\"{PADDING}\" y=\"{}\">{}</text>", (index + 1) * LINE, escape(line));
    }
    svg.push_str("</g>\n");
}
