//! Saying what is wrong with a text that does not parse.

use pest::error::{ErrorVariant, InputLocation};

use super::script::{Piece, pieces};
use super::{Rule, keywords, unsupported};
use crate::error::{Error, Result, did_you_mean};
use crate::limits::{MAX_NESTING, too_deep};

const UNEXPECTED: &str = "UnexpectedSyntax";

/// Checks that quotes and brackets are closed, and gives a bound on how deep the parser will go.
pub(super) fn nesting(text: &str) -> Result<usize> {
    let (mut open, mut deepest, mut cases) = (Vec::new(), 0, 0);
    for (offset, piece) in pieces(text) {
        let span = offset..offset + 1;
        match piece {
            Piece::Symbol(c @ ('(' | '[' | '{')) => open.push((c, span.clone())),
            Piece::Symbol(c @ (')' | ']' | '}')) => match open.pop() {
                Some(('(', _)) if c == ')' => {}
                Some(('[', _)) if c == ']' => {}
                Some(('{', _)) if c == '}' => {}
                Some((opening, _)) => {
                    return Err(Error::syntax(
                        UNEXPECTED,
                        format!("`{c}` does not close the `{opening}` before it"),
                        &span,
                    ));
                }
                None => return Err(Error::syntax(UNEXPECTED, format!("this `{c}` closes nothing"), &span)),
            },
            Piece::Symbol(c) if !c.is_ascii() => lookalike(c, offset).map_or(Ok(()), Err)?,
            Piece::Word(word) if word.eq_ignore_ascii_case("case") => cases += 1,
            Piece::Unclosed(opening) => return Err(never_closed(opening, offset)),
            _ => {}
        }
        deepest = deepest.max(open.len());
        if deepest > MAX_NESTING {
            return Err(too_deep("the query").at(&span));
        }
    }
    match open.pop() {
        Some((opening, span)) => Err(never_closed(&opening.to_string(), span.start)),
        None => Ok(deepest + cases.min(MAX_NESTING)),
    }
}

fn never_closed(opening: &str, offset: usize) -> Error {
    Error::syntax(UNEXPECTED, format!("this {opening} is never closed"), &(offset..offset + opening.len()))
}

/// The error for a character that word processors put in place of ASCII.
fn lookalike(c: char, offset: usize) -> Option<Error> {
    let (name, plain) = match c {
        '‘' | '’' | '‚' | '“' | '”' | '„' => ("a curly quote", "a straight quote, ' or \""),
        '‐'..='―' | '−' => ("a typographic dash", "`-`"),
        '→' | '←' | '⟶' | '⟵' => ("an arrow character", "`->` or `<-`"),
        '…' => ("an ellipsis", "`..`"),
        _ => return None,
    };
    let message = format!("{c} is {name}; write {plain}");
    Some(Error::syntax("InvalidUnicodeCharacter", message, &(offset..offset + c.len_utf8())))
}

pub(super) fn explain(text: &str, error: &pest::error::Error<Rule>) -> Error {
    let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
    // The only error that pest makes up itself is that it is running out of stack.
    let ErrorVariant::ParsingError { positives, .. } = &error.variant else {
        return too_deep("the query").at(&(offset..offset));
    };
    let rest = text[offset..].trim_start();
    let (offset, found) = (text.len() - rest.len(), &rest[..pieces(rest).nth(1).map_or(rest.len(), |(end, _)| end)]);
    if let Some(refusal) = unsupported::refusal(text, offset) {
        return refusal;
    }
    let mut expected: Vec<_> = positives.iter().filter_map(|rule| describe(*rule)).collect();
    expected.sort();
    expected.dedup();
    let mut message = match found {
        "" => "the statement ends too soon".to_owned(),
        _ => format!("unexpected `{}`", found.chars().take(40).map(visible).collect::<String>()),
    };
    if let Some((last, others)) = expected.split_last() {
        let or = if others.is_empty() { "" } else { " or " };
        message += &format!(": expected {}{or}{last}", others.join(", "));
    }
    Error::syntax(UNEXPECTED, message + &hint(&text[..offset], found), &(offset..offset + found.len()))
}

fn visible(c: char) -> String {
    if matches!(c, '\'' | '"' | '\\') { c.into() } else { c.escape_debug().collect() }
}

fn hint(before: &str, found: &str) -> String {
    let word = found.to_uppercase();
    let after = |start: &str| before.trim_end().to_uppercase().ends_with(start);
    let advice = match &*word {
        "<" if before.ends_with(char::is_alphanumeric) => "a generic type needs backticks, as in :`Vec<u8>`",
        "=" if before.ends_with('=') => "equality is a single `=`",
        "&" | "!" => "the logical operators are AND, OR and NOT",
        "-" | "<" | ">" if after(")") || after(")-") || after(")<-") => {
            "a relationship is `-->`, `<--` or `-[:type]->`"
        }
        "NOT" => "NOT goes before the whole test, as in `NOT x IN list`",
        "LIKE" => "match text with STARTS WITH, ENDS WITH, CONTAINS or =~",
        "GROUP" => "Cypher groups by the columns that are not aggregates",
        "HAVING" => "filter groups with `WITH … WHERE`",
        "NULLS" => "null sorts as the greatest value; sort by `x IS NULL` first to move it",
        _ if word.len() < 4 || keywords().any(|keyword| keyword == word) => return String::new(),
        _ => return did_you_mean(&word, keywords()),
    };
    format!("; {advice}")
}

fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::statement | Rule::query | Rule::stage | Rule::branch | Rule::clauses | Rule::clause => "a clause",
        Rule::lone_expression | Rule::expression | Rule::projection | Rule::item | Rule::sort_key => "an expression",
        Rule::number | Rule::candidate | Rule::to | Rule::set_item | Rule::target => "an expression",
        Rule::equal => "an operator",
        Rule::pattern | Rule::path | Rule::chain | Rule::node => "a node such as `(n)`",
        Rule::relationship => "a relationship",
        Rule::name | Rule::dotted_name | Rule::yield_item | Rule::definition | Rule::binder => "a name",
        Rule::key | Rule::entry | Rule::selector => "a key",
        Rule::any_label | Rule::all_labels | Rule::label | Rule::label_name | Rule::node_labels => "a label",
        Rule::any_type | Rule::one_type | Rule::type_name => "a type",
        Rule::types => "a `:type`",
        Rule::mapping => "`|`",
        Rule::filter | Rule::WHERE => "WHERE",
        Rule::AS => "AS",
        Rule::BY => "BY",
        Rule::arm | Rule::WHEN => "WHEN",
        Rule::THEN => "THEN",
        Rule::END => "END",
        Rule::MATCH => "MATCH",
        Rule::WITH => "WITH",
        Rule::DELETE => "DELETE",
        Rule::NULL => "NULL",
        _ => return None,
    })
}
