//! The text of a path, in any of the forms that ogo prints.

use ogo_query::Value;
use ogo_query::internal::parse_literal;

/// Paths that ogo prints have groups in groups at most once.
const MOST_NESTING: usize = 8;
/// The methods by which Rust gets into the wrappers that a path does not spell.
const LOOKED_THROUGH: [&str; 7] = ["unwrap", "borrow", "lock", "read", "as_ref", "get", "upgrade"];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Step {
    /// `.name`, which may also be a variant's.
    Field(String),
    /// `[3]`, `["ann"]`, `[*]`.
    Index(Index),
    /// `.keys()[3]`, `.keys()[*]`.
    Key(Option<u64>),
    /// `.values()[3]`, `.values()[*]`.
    Item(Option<u64>),
    /// `.<guess>`.
    Guess,
    /// `.<shared Team>`.
    Shared(String),
    /// `.…`: any steps through a library's types.
    Folded,
    /// `(… 12 steps …)`: any steps.
    Omitted,
    /// `(.next × 9)`.
    Repeat(Vec<Step>, u64),
    /// `(.left|.right)*`.
    Closure(Vec<Vec<Step>>),
    /// `#2`: the second of the values that the path names so far.
    Nth(usize),
    /// `.<pointee>`: from a variable or a pointer to its value, which otherwise goes without saying.
    Pointee,
    /// `.<itself>`: the variable or the pointer, and not its value.
    Itself,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Index {
    Any,
    /// With the text that it was written as.
    Exact(Value, String),
    /// `["a long k"…]`.
    Prefix(String),
}

/// Cuts a path into its start and its steps. Pointers are looked through, so a leading `*` or `&` means nothing.
pub fn split_path(text: &str) -> (&str, &str) {
    let text = text.trim().trim_start_matches(['*', '&', ' ']);
    let mut at = 0;
    while let Some(c) = text[at..].chars().next() {
        // In `0x10:[u8; 4]` and `0x10:&(u8, u8)` the bracket is part of a type.
        let opens_type = text[..at].ends_with([':', '&', ' ']);
        at += match c {
            '<' | '{' => bracketed(&text[at..]).map_or(1, str::len),
            '[' | '(' if opens_type => bracketed(&text[at..]).map_or(1, str::len),
            '.' | '[' | '(' | '#' | '…' => break,
            '-' if text[at..].starts_with("->") => break,
            _ => c.len_utf8(),
        };
    }
    text.split_at(at)
}

/// From an opening bracket to the one that closes it. Quoted text may hold any bracket.
fn bracketed(text: &str) -> Option<&str> {
    let is_angled = text.starts_with('<');
    let (mut depth, mut quote, mut previous) = (0_usize, None, ' ');
    for (at, c) in text.char_indices() {
        let before = std::mem::replace(&mut previous, c);
        match c {
            _ if quote.is_some() && before == '\\' => previous = ' ',
            _ if quote == Some(c) => quote = None,
            _ if quote.is_some() => {}
            // In a type, an apostrophe starts a lifetime.
            '"' | '\'' if c == '"' || !is_angled => quote = Some(c),
            '(' | '[' | '{' => depth += 1,
            '<' if is_angled => depth += 1,
            '>' if !is_angled || before == '-' => {}
            ')' | ']' | '}' | '>' if depth <= 1 => return Some(&text[..=at]),
            ')' | ']' | '}' | '>' => depth -= 1,
            _ => {}
        }
    }
    None
}

/// Each step with its text. An error is the text from where it makes no sense.
pub(super) fn steps(mut text: &str) -> Result<Vec<(Step, &str)>, &str> {
    let mut steps = Vec::new();
    while !text.trim().is_empty() {
        let (step, rest) = step(text.trim_start(), 0).ok_or(text)?;
        steps.push((step, &text[..text.len() - rest.len()]));
        text = rest;
    }
    Ok(steps)
}

fn step(text: &str, depth: usize) -> Option<(Step, &str)> {
    let enclosed = |text| bracketed(text).and_then(|all| Some((all.get(1..all.len() - 1)?, &text[all.len()..])));
    if let Some(rest) = [".…", "…", "..."].iter().find_map(|dots| text.strip_prefix(dots)) {
        // In `....value` the first dot is the step's own.
        return Some((
            Step::Folded,
            rest.strip_prefix('.').filter(|rest| rest.starts_with(['.', '['])).unwrap_or(rest),
        ));
    }
    match text.chars().next()? {
        '[' => enclosed(text).and_then(|(inside, rest)| Some((Step::Index(index(inside.trim())?), rest))),
        '(' if depth < MOST_NESTING => enclosed(text).and_then(|(inside, rest)| group(inside, rest, depth + 1)),
        '#' => {
            let (digits, rest) = word(&text[1..]);
            Some((Step::Nth(digits.parse().ok().filter(|&number| number > 0)?), rest))
        }
        _ => {
            let text = text.strip_prefix('.').or_else(|| text.strip_prefix("->"))?;
            if text.starts_with('<') {
                return enclosed(text).and_then(|(inside, rest)| Some((marker(inside)?, rest)));
            }
            match word(text.strip_prefix("r#").unwrap_or(text)) {
                ("", _) => None,
                (side @ ("keys" | "values"), rest) if rest.starts_with("()[") => {
                    let (inside, rest) = enclosed(&rest[2..])?;
                    let position = if inside == "*" { None } else { Some(inside.parse().ok()?) };
                    Some((if side == "keys" { Step::Key(position) } else { Step::Item(position) }, rest))
                }
                (name, rest) if LOOKED_THROUGH.contains(&name) && rest.starts_with("()") => {
                    Some((Step::Repeat(Vec::new(), 0), &rest["()".len()..]))
                }
                (name, rest) => Some((Step::Field(name.into()), rest.strip_prefix("()").unwrap_or(rest))),
            }
        }
    }
}

pub(super) fn word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()))
}

fn marker(inside: &str) -> Option<Step> {
    match inside {
        "guess" => Some(Step::Guess),
        "pointee" => Some(Step::Pointee),
        "itself" => Some(Step::Itself),
        _ => inside.strip_prefix("shared ").map(|label| Step::Shared(label.into())),
    }
}

fn group<'t>(mut inside: &str, rest: &'t str, depth: usize) -> Option<(Step, &'t str)> {
    if inside.starts_with('…') && inside.contains("steps") {
        return Some((Step::Omitted, rest));
    }
    let (mut ways, mut way) = (Vec::new(), Vec::new());
    loop {
        inside = inside.trim_start();
        if let Some(count) = inside.strip_prefix(['×', 'x', '*']).filter(|_| ways.is_empty()) {
            return Some((Step::Repeat(way, count.trim().parse().ok()?), rest));
        } else if inside.is_empty() {
            ways.push(way);
            return Some((Step::Closure(ways), rest.strip_prefix('*')?));
        } else if let Some(next) = inside.strip_prefix('|') {
            ways.push(std::mem::take(&mut way));
            inside = next;
        } else {
            let (step, next) = step(inside, depth)?;
            way.push(step);
            inside = next;
        }
    }
}

fn index(inside: &str) -> Option<Index> {
    if let Some(start) = inside.strip_suffix('…') {
        return unquote(start).map(Index::Prefix);
    }
    let as_tuple = || parse_literal(&format!("[{}]", inside.strip_prefix('(')?.strip_suffix(')')?)).ok();
    let value = match inside {
        "" => return None,
        "*" => return Some(Index::Any),
        _ => (inside.parse::<i64>().ok().map(Value::from))
            .or_else(|| unquote(inside).map(Value::from))
            .or_else(as_tuple)
            .or_else(|| parse_literal(inside).ok())
            // A variant may go without quotes.
            .unwrap_or_else(|| inside.rsplit("::").next().unwrap_or(inside).into()),
    };
    Some(Index::Exact(value, inside.into()))
}

/// The text of a Rust string literal.
fn unquote(literal: &str) -> Option<String> {
    let mut rest = literal.strip_prefix('"')?.strip_suffix('"')?;
    let mut text = String::new();
    while let Some((plain, escape)) = rest.split_once('\\') {
        let (c, len) = match escape.chars().next()? {
            'n' => ('\n', 1),
            'r' => ('\r', 1),
            't' => ('\t', 1),
            '0' => ('\0', 1),
            'u' => {
                let (digits, _) = escape.strip_prefix("u{")?.split_once('}')?;
                (char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, digits.len() + "u{}".len())
            }
            other => (other, other.len_utf8()),
        };
        text.extend(plain.chars().chain([c]));
        rest = &escape[len..];
    }
    Some(text + rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(text: &str) -> Vec<Step> {
        steps(text).unwrap().into_iter().map(|(step, _)| step).collect()
    }

    fn field(name: &str) -> Step {
        Step::Field(name.into())
    }

    #[test]
    fn a_start_keeps_its_brackets() {
        for (start, rest) in [
            ("app::run::{closure#0}::job", ".id"),
            ("<task serve #2, main.rs:6>", ".session"),
            (r#"<span "a>b.c">"#, "[0]"),
            ("0x10:&[u8; 4]", "[1]"),
            ("0x10:Map<fn(u8) -> u8, (A, B)>", "(.next × 4)"),
            ("$1", "->left"),
        ] {
            assert_eq!(split_path(&format!("*{start}{rest}")), (start, rest));
        }
    }

    #[test]
    fn groups_repeat_or_loop() {
        assert_eq!(parsed("(.next × 9)#2"), [Step::Repeat(vec![field("next")], 9), Step::Nth(2)]);
        let ways = vec![vec![field("kids"), Step::Index(Index::Any)], vec![field("x")], vec![Step::Folded]];
        assert_eq!(parsed("(.kids[*]|.x|…)*(… 7 steps …)"), [Step::Closure(ways), Step::Omitted]);
        assert_eq!(parsed("....value"), parsed(".….value"));
    }

    #[test]
    fn any_text_is_read_back_as_a_key() {
        for key in ["", "a]b", "\"\\", "é\n\u{7}\0'", "(", "\\"] {
            let literal = format!("{key:?}");
            assert_eq!(parsed(&format!("[{literal}]")), [Step::Index(Index::Exact(key.into(), literal))]);
        }
    }

    #[test]
    fn nonsense_is_an_error_from_where_it_starts() {
        assert_eq!(steps(".a[1"), Err("[1"));
        let mut random = fastrand::Rng::with_seed(7);
        let letters: Vec<char> = r#".[]()<>{}"'\*|×…#-aé1 "#.chars().collect();
        for _ in 0..5000 {
            let text: String = (0..random.usize(..9)).map(|_| letters[random.usize(..letters.len())]).collect();
            let (start, rest) = split_path(&text);
            assert!(text.contains(start) && steps(rest).err().is_none_or(|wrong| rest.ends_with(wrong)), "{text}");
        }
    }
}
