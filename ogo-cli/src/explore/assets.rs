//! The page's files, which are built into the binary.

use crate::render::drawing::Drawing;

macro_rules! files {
    ($($name:literal,)*) => { &[$(($name, include_str!(concat!("web/", $name))),)*] };
}

const FILES: &[(&str, &str)] = files![
    "api.js",
    "base.css",
    "dom.js",
    "format.js",
    "icon.svg",
    "index.html",
    "keys.js",
    "main.js",
    "parts.css",
    "parts/drawing.js",
    "parts/editor.js",
    "parts/flame.js",
    "parts/page.js",
    "parts/paged.js",
    "parts/rows.js",
    "routes.js",
    "views/growth.js",
    "views/leaks.js",
    "views/locks.js",
    "views/overview.js",
    "views/owners.js",
    "views/query.js",
    "views/tasks.js",
    "views/threads.js",
    "views/types.js",
    "views/value.js",
];

/// The media type and the text of the file at a path.
pub(super) fn find(path: &str) -> Option<(&'static str, &'static str)> {
    let name = if path == "/" { "index.html" } else { path.strip_prefix('/')? };
    let (_, text) = FILES.iter().chain(&[("drawing.css", Drawing::STYLE)]).find(|(known, _)| *known == name)?;
    let kind = match name.rsplit_once('.')?.1 {
        "html" => "text/html; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => return None,
    };
    Some((kind, text))
}
