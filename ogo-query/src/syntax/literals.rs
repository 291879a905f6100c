//! The values of number and string literals.

use std::num::IntErrorKind;
use std::str::Chars;

use crate::error::{Error, Result, Span};
use crate::value::Value;

pub(super) fn number(written: &str, negative: bool, span: &Span) -> Result<Value> {
    let text = written.replace('_', "");
    let sign = if negative { "-" } else { "" };
    let invalid = || Error::syntax("InvalidNumberLiteral", format!("`{written}` is not a number"), span);
    let (radix, digits) = match text.get(..2) {
        Some("0x" | "0X") => (16, &text[2..]),
        Some("0o") => (8, &text[2..]),
        _ if text.contains(['.', 'e', 'E']) => {
            let value: f64 = format!("{sign}{text}").parse().map_err(|_| invalid())?;
            let overflow = || Error::syntax("FloatingPointOverflow", format!("`{written}` is too large a float"), span);
            return if value.is_finite() { Ok(value.into()) } else { Err(overflow()) };
        }
        _ => (10, &*text),
    };
    if !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(invalid());
    }
    i64::from_str_radix(&format!("{sign}{digits}"), radix).map(Value::Int).map_err(|error| match error.kind() {
        IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => {
            let exact = u128::from_str_radix(digits, radix).map(|value| format!("; write ogo.int('{sign}{value}')"));
            let message = format!("`{sign}{written}` does not fit a 64-bit integer{}", exact.unwrap_or_default());
            Error::syntax("IntegerOverflow", message, span)
        }
        _ => invalid(),
    })
}

pub(super) fn string(quoted: &str, span: &Span) -> Result<String> {
    let mut text = String::with_capacity(quoted.len());
    let mut chars = quoted[1..quoted.len() - 1].chars();
    while let Some(c) = chars.next() {
        let Some(escaped) = (c == '\\').then(|| chars.next()).flatten() else {
            text.push(c);
            continue;
        };
        match escaped {
            '\\' | '\'' | '"' => text.push(escaped),
            'b' => text.push('\u{8}'),
            'f' => text.push('\u{c}'),
            'n' => text.push('\n'),
            'r' => text.push('\r'),
            't' => text.push('\t'),
            'u' | 'U' => text.push(code_point(&mut chars, if escaped == 'u' { 4 } else { 8 }).ok_or_else(|| {
                Error::syntax("InvalidUnicodeLiteral", r"a character is written \uXXXX or \UXXXXXXXX, in hex", span)
            })?),
            // Kept, so that regular expressions such as '\d+' work as they do in Neo4j.
            _ => text.extend([c, escaped]),
        }
    }
    Ok(text)
}

fn code_point(chars: &mut Chars<'_>, digits: usize) -> Option<char> {
    let first = hexadecimal(chars, digits)?;
    char::from_u32(first).or_else(|| {
        *chars = chars.as_str().strip_prefix("\\u")?.chars();
        let surrogates = [u16::try_from(first).ok()?, u16::try_from(hexadecimal(chars, 4)?).ok()?];
        char::decode_utf16(surrogates).next()?.ok()
    })
}

fn hexadecimal(chars: &mut Chars<'_>, digits: usize) -> Option<u32> {
    (0..digits).try_fold(0, |value, _| Some(value << 4 | chars.next()?.to_digit(16)?))
}
