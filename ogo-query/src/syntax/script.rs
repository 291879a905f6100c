//! Cutting a script into statements, without parsing them.

/// One statement of a script.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ScriptStatement<'a> {
    /// The statement, from its first token up to its `;`.
    pub text: &'a str,
    /// Where `text` starts in the script, in bytes.
    pub offset: usize,
    /// The first `//` comment line above it, without the slashes. Comments that a blank line sets apart count
    /// only if no others follow.
    pub comment: Option<&'a str>,
    /// Whether a `;` ends it. Only the last statement can lack one.
    pub terminated: bool,
}

/// The statements of a script, which `;` separates outside strings, comments and backticks.
///
/// This never fails: an unclosed string or comment makes the rest of the script one statement, which fails when
/// it is parsed.
///
/// ```
/// let script = "// one\nRETURN ';'; RETURN 2";
/// let statements: Vec<_> = ogo_query::internal::split_script(script).map(|s| (s.comment, s.text)).collect();
/// assert_eq!(statements, [(Some("one"), "RETURN ';'"), (None, "RETURN 2")]);
/// ```
pub fn split_script(script: &str) -> impl Iterator<Item = ScriptStatement<'_>> {
    let mut pieces = pieces(script);
    std::iter::from_fn(move || {
        let (offset, comment) = skip_to_statement(script, &mut pieces)?;
        let end = pieces.find(|(_, piece)| *piece == Piece::Symbol(';')).map(|(end, _)| end);
        let text = script[offset..end.unwrap_or(script.len())].trim_end();
        Some(ScriptStatement { text, offset, comment, terminated: end.is_some() })
    })
}

/// Finds where the next statement starts, and the comment that names it.
fn skip_to_statement<'a>(
    script: &'a str,
    pieces: &mut impl Iterator<Item = (usize, Piece<'a>)>,
) -> Option<(usize, Option<&'a str>)> {
    let mut comment = None;
    let mut line_breaks = 0;
    for (offset, piece) in pieces {
        match piece {
            Piece::LineComment(text) => {
                let starts_line = script[..offset].trim_end_matches([' ', '\t', BYTE_ORDER_MARK]);
                let on_its_own_line = starts_line.is_empty() || starts_line.ends_with(['\n', '\r']);
                let text = text.trim_start_matches('/').trim();
                if on_its_own_line && !text.is_empty() && (comment.is_none() || line_breaks > 1) {
                    comment = Some(text);
                }
                line_breaks = 0;
            }
            Piece::BlockComment => {}
            Piece::Symbol('\n') => line_breaks += 1,
            Piece::Symbol(';') => comment = None,
            Piece::Symbol(c) if c.is_whitespace() || c == BYTE_ORDER_MARK => {}
            _ => return Some((offset, comment)),
        }
    }
    None
}

const BYTE_ORDER_MARK: char = '\u{feff}';

/// What can be told of a text without a grammar.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Piece<'a> {
    LineComment(&'a str),
    BlockComment,
    /// A string, or a name in backticks.
    Quoted,
    /// A string, name or comment that runs to the end of the text, by how it starts.
    Unclosed(&'a str),
    Word(&'a str),
    Symbol(char),
}

/// The pieces of a text, with their offsets.
pub(super) fn pieces(text: &str) -> impl Iterator<Item = (usize, Piece<'_>)> {
    let mut offset = 0;
    std::iter::from_fn(move || {
        let (length, piece) = first_piece(&text[offset..])?;
        offset += length;
        Some((offset - length, piece))
    })
}

fn first_piece(text: &str) -> Option<(usize, Piece<'_>)> {
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let unclosed = |opening: usize| (text.len(), Piece::Unclosed(&text[..opening]));
    Some(match text.chars().next()? {
        '/' if text.starts_with("//") => {
            let end = text.find(['\n', '\r']).unwrap_or(text.len());
            (end, Piece::LineComment(&text[..end]))
        }
        '/' if text.starts_with("/*") => text[2..].find("*/").map_or(unclosed(2), |end| (end + 4, Piece::BlockComment)),
        '\'' | '"' | '`' => quoted_length(text.as_bytes()).map_or(unclosed(1), |length| (length, Piece::Quoted)),
        c if in_word(c) => {
            let end = text.find(|c| !in_word(c)).unwrap_or(text.len());
            (end, Piece::Word(&text[..end]))
        }
        c => (c.len_utf8(), Piece::Symbol(c)),
    })
}

fn quoted_length(text: &[u8]) -> Option<usize> {
    let quote = text[0];
    let mut index = 1;
    while *text.get(index)? != quote {
        index += if text[index] == b'\\' && quote != b'`' { 2 } else { 1 };
    }
    Some(index + 1)
}
