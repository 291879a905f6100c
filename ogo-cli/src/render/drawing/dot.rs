//! A drawing in Graphviz's language.

use std::fmt::Write;

use super::Drawing;

impl Drawing {
    pub(crate) fn dot(&self) -> String {
        let mut dot = String::from("digraph ogo {\n  rankdir=LR;\n");
        dot.push_str("  node [shape=box, style=rounded, fontname=monospace];\n  edge [fontname=monospace];\n");
        for node in &self.boxes {
            let fields: String = node.fields.iter().map(|field| escape(field) + "\\l").collect();
            let _ = writeln!(dot, "  n{} [label=\"{}\\n{fields}\"];", node.id.0, escape(&node.title));
        }
        for arrow in &self.arrows {
            let (from, to) = (self.boxes[arrow.from].id.0, self.boxes[arrow.to].id.0);
            let style = if arrow.borrows { ", style=dashed" } else { "" };
            let _ = writeln!(dot, "  n{from} -> n{to} [label=\"{}\"{style}];", escape(&arrow.label));
        }
        dot + "}\n"
    }
}

/// Graphviz expands both backslash sequences and HTML entities in a label.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
