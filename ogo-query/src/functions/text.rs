//! Functions of strings. Positions and lengths count characters.

use rustc_hash::FxHashSet;

use super::list::{items, size};
use super::{Context, Function, function, out_of_range, wrong_argument};
use crate::error::Result;
use crate::value::{Types, Value};

const STRING: Types = Types::STRING;
const INTEGER: Types = Types::INTEGER;

pub(super) const FUNCTIONS: &[Function] = &[
    function("toLower", &[STRING], STRING, lower),
    function("lower", &[STRING], STRING, lower),
    function("toUpper", &[STRING], STRING, upper),
    function("upper", &[STRING], STRING, upper),
    function("trim", &[STRING; 2], STRING, trim).optional(1),
    function("btrim", &[STRING; 2], STRING, trim).optional(1),
    function("ltrim", &[STRING; 2], STRING, |_, a| Ok(text(&a[0]).trim_start_matches(blank(a)).into())).optional(1),
    function("rtrim", &[STRING; 2], STRING, |_, a| Ok(text(&a[0]).trim_end_matches(blank(a)).into())).optional(1),
    function("left", &[STRING, INTEGER], STRING, |_, a| Ok(cut(text(&a[0]), count(&a[1])?).0.into())),
    function("right", &[STRING, INTEGER], STRING, right),
    function("substring", &[STRING, INTEGER, INTEGER], STRING, substring).optional(1),
    function("replace", &[STRING; 3], STRING, replace),
    function("split", &[STRING, STRING.or(Types::LIST)], Types::LIST, split),
    function("char_length", &[STRING], INTEGER, |_, a| Ok(size(&a[0]).into())),
    function("character_length", &[STRING], INTEGER, |_, a| Ok(size(&a[0]).into())),
    function("randomUUID", &[], STRING, random_uuid),
];

pub(super) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn count(value: &Value) -> Result<usize> {
    let count = value.as_int().and_then(|count| usize::try_from(count).ok());
    count.ok_or_else(|| out_of_range(format!("{value} cannot be a position or a length in a string")))
}

/// Splits after some characters, or at the end.
fn cut(text: &str, characters: usize) -> (&str, &str) {
    text.split_at(text.char_indices().nth(characters).map_or(text.len(), |(offset, _)| offset))
}

/// What to trim: the characters of the second argument, or else white space.
fn blank(arguments: &[Value]) -> impl Fn(char) -> bool {
    let characters = arguments.get(1).map(|characters| text(characters).chars().collect::<FxHashSet<_>>());
    move |c| characters.as_ref().map_or(c.is_whitespace(), |characters| characters.contains(&c))
}

fn trim(_: Context<'_>, arguments: &[Value]) -> Result<Value> {
    Ok(text(&arguments[0]).trim_matches(blank(arguments)).into())
}

fn lower(_: Context<'_>, arguments: &[Value]) -> Result<Value> {
    Ok(text(&arguments[0]).to_lowercase().into())
}

fn upper(_: Context<'_>, arguments: &[Value]) -> Result<Value> {
    Ok(text(&arguments[0]).to_uppercase().into())
}

fn right(_: Context<'_>, arguments: &[Value]) -> Result<Value> {
    Ok(cut(text(&arguments[0]), size(&arguments[0]).saturating_sub(count(&arguments[1])?)).1.into())
}

fn substring(_: Context<'_>, arguments: &[Value]) -> Result<Value> {
    let rest = cut(text(&arguments[0]), count(&arguments[1])?).1;
    Ok(arguments.get(2).map(count).transpose()?.map_or(rest, |length| cut(rest, length).0).into())
}

fn replace(context: Context<'_>, arguments: &[Value]) -> Result<Value> {
    let (whole, old, new) = (text(&arguments[0]), text(&arguments[1]), text(&arguments[2]));
    context.budget.check_room(whole.matches(old).count().saturating_mul(new.len()).saturating_add(whole.len()))?;
    Ok(whole.replace(old, new).into())
}

fn split(context: Context<'_>, arguments: &[Value]) -> Result<Value> {
    const BYTES_FOR_EACH: usize = 72;
    let separators = if arguments[1].as_str().is_some() { &arguments[1..] } else { items(&arguments[1]) };
    let mut pieces = vec![text(&arguments[0])];
    for separator in separators {
        let separator = separator.as_str().ok_or_else(|| wrong_argument("split", STRING, separator))?;
        context.budget.poll()?;
        let count: usize = pieces.iter().map(|piece| piece.split(separator).count()).sum();
        context.budget.check_room(count * BYTES_FOR_EACH)?;
        let parts = pieces.iter().flat_map(|piece| piece.split(separator));
        pieces = parts.filter(|part| !(part.is_empty() && separator.is_empty())).collect();
    }
    Ok(pieces.into())
}

fn random_uuid(_: Context<'_>, _: &[Value]) -> Result<Value> {
    // Version 4, variant 1.
    let digits = format!("{:032x}", fastrand::u128(..) & !(0xf << 76 | 0x3 << 62) | 0x4 << 76 | 0x2 << 62);
    Ok([0..8, 8..12, 12..16, 16..20, 20..32].map(|group| &digits[group]).join("-").into())
}
