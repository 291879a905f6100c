//! The pieces that the page is made of.

use crate::render::markup::escape;
use crate::terminal::{counted, size};

/// `content` is markup.
pub(super) fn element(tag: &str, class: &str, content: &str) -> String {
    format!("<{tag} class=\"{class}\">{content}</{tag}>")
}

pub(super) fn tile(class: &str, name: &str, figure: String) -> String {
    element("div", &format!("tile {class}"), &format!("<b>{figure}</b><span>{name}</span>"))
}

pub(super) fn note(text: &str) -> String {
    element("p", "note", &escape(text))
}

/// Says that a list goes on, if it does.
pub(super) fn rest(all: usize, shown: usize, noun: &str) -> String {
    if all > shown {
        note(&format!("Left out: {}.", counted(all - shown, &format!("smaller {noun}"))))
    } else {
        "".into()
    }
}

/// `more` is markup.
pub(super) fn card(class: &str, bytes: u64, title: &str, notes: &[(&str, String)], more: &str) -> String {
    let notes: String = notes.iter().map(|(name, text)| format!("<dt>{name}</dt><dd>{}</dd>", escape(text))).collect();
    let heading = format!("<h3><b>{}</b> {}</h3>", size(bytes), escape(title));
    element("article", class, &format!("{heading}<dl>{notes}</dl>{more}"))
}

pub(super) fn figure_cell(value: u64, text: &str) -> String {
    format!("<td data-value=\"{value}\">{text}</td>")
}

pub(super) fn table(header: &[&str], rows: String) -> String {
    let header: String = header.iter().map(|name| format!("<th><button>{name}</button></th>")).collect();
    element("div", "sheet", &format!("<table><thead><tr>{header}</tr></thead><tbody>\n{rows}</tbody></table>"))
}
