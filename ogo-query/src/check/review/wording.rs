//! The words for the operands of a comparison, and for what to write instead.

use super::known::{Known, Operand};
use super::typing::types_of;
use crate::graph::schema::Reading;
use crate::program::expr::Expr;
use crate::value::{Types, Value};

/// A longer expression is not quoted in a message.
const LONGEST_QUOTE: usize = 60;

/// The text of the statement.
pub(super) struct Wording<'a>(pub &'a str);

impl<'a> Wording<'a> {
    pub fn advice(&self, (a, a_types): (&Operand<'_>, Types), (b, b_types): (&Operand<'_>, Types)) -> String {
        let remedy = |operand: &Operand<'_>, types: Types, wanted: Types| {
            let quoted = self.quote(operand.expr);
            Some(match () {
                () if matches!(operand.known, Known::Fixed(_)) => return None,
                () if types.overlaps(Types::LIST.or(Types::MAP)) && wanted.overlaps(Types::NUMBER) => {
                    format!("; its length is `size({quoted})`")
                }
                () if types.overlaps(Types::MAP) => format!("; look for a key with `… IN {quoted}.keys`"),
                () if types.overlaps(Types::LIST) => format!("; look for an element with `… IN {quoted}`"),
                () if types == Types::NODE => format!("; compare one of its fields, as in `{quoted}.FIELD`"),
                () if types == Types::TEMPORAL => {
                    format!("; write `{quoted}.seconds`, or compare with `duration({{seconds: …}})`")
                }
                () if types == Types::BOOLEAN => "; compare with `true` or `false`".into(),
                () => return None,
            })
        };
        let convert = || match a_types.or(b_types).overlaps(Types::STRING) {
            true => "; `toInteger()`, `toString()` and `size()` convert between text and numbers".into(),
            false => String::new(),
        };
        remedy(a, a_types, b_types)
            .or_else(|| remedy(b, b_types, a_types))
            .or_else(|| respelling(&b.known, a_types))
            .unwrap_or_else(convert)
    }

    pub fn describe(&self, operand: &Operand<'_>, types: Types) -> String {
        let quoted = self.quote(operand.expr);
        match types {
            _ if types == types_of(Reading::Map) => format!("`{quoted}` is a map"),
            _ if types == types_of(Reading::Sequence) => format!("`{quoted}` is a collection"),
            _ => format!("`{quoted}` is {types}"),
        }
    }

    pub fn quote(&self, expr: &Expr) -> &'a str {
        self.0.get(expr.span.clone()).filter(|text| text.len() <= LONGEST_QUOTE).unwrap_or("…")
    }
}

/// How to write a fixed value so that it has one of the `wanted` types.
pub(super) fn respelling(known: &Known<'_>, wanted: Types) -> Option<String> {
    match known {
        Known::Fixed(Value::String(text)) if wanted.overlaps(Types::NUMBER) && text.parse::<f64>().is_ok() => {
            Some(format!("; write {text} without quotes"))
        }
        Known::Fixed(value @ (Value::Int(_) | Value::Float(_))) if wanted.overlaps(Types::STRING) => {
            Some(format!("; text needs quotes, as in '{value}', and `size()` gives its length"))
        }
        _ => None,
    }
}
