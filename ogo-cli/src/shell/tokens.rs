//! Cutting unfinished Cypher into tokens, for colouring and completing it.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Comment,
    /// A string or a number.
    Literal,
    /// A name, with any `::` in it, or anything in backticks.
    Word,
    Space,
    Symbol,
}

/// The tokens of a text, which together are the whole text.
pub(super) fn tokens(mut text: &str) -> impl Iterator<Item = (Kind, &str)> {
    std::iter::from_fn(move || {
        let (kind, length) = first(text)?;
        let (token, rest) = text.split_at(length);
        text = rest;
        Some((kind, token))
    })
}

fn first(text: &str) -> Option<(Kind, usize)> {
    let run = |of: fn(char) -> bool| text.find(|c| !of(c)).unwrap_or(text.len());
    Some(match text.chars().next()? {
        '/' if text.starts_with("//") => (Kind::Comment, run(|c| c != '\n')),
        '/' if text.starts_with("/*") => (Kind::Comment, text[2..].find("*/").map_or(text.len(), |end| end + 4)),
        '`' => (Kind::Word, text[1..].find('`').map_or(text.len(), |end| end + 2)),
        quote @ ('\'' | '"') => (Kind::Literal, string_length(text, quote)),
        '0'..='9' => (Kind::Literal, run(is_name_part)),
        c if is_name_part(c) => (Kind::Word, path_length(text)),
        c if c.is_whitespace() => (Kind::Space, run(char::is_whitespace)),
        c => (Kind::Symbol, c.len_utf8()),
    })
}

pub(super) fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn path_length(text: &str) -> usize {
    let mut rest = text.trim_start_matches(is_name_part);
    while let Some(next) = rest.strip_prefix("::") {
        rest = next.trim_start_matches(is_name_part);
    }
    text.len() - rest.len()
}

fn string_length(text: &str, quote: char) -> usize {
    let mut escaped = false;
    let closes = |c| {
        let closes = c == quote && !escaped;
        escaped = c == '\\' && !escaped;
        closes
    };
    text[1..].find(closes).map_or(text.len(), |end| end + 2)
}
