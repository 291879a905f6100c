//! Text inside HTML, SVG and XML.

use crate::terminal;

/// One line of text that stays text, in an element or in a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    // XML has no way to write most control characters, so they are spelled out first.
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(terminal::escape(text).into(), |text: String, (c, entity)| text.replace(*c, entity))
}
