//! Functions of lists.

use super::{Context, Function, function, out_of_range};
use crate::error::{Error, ErrorKind, Result};
use crate::value::{Types, Value};

const SEQUENCE: Types = Types::LIST.or(Types::STRING);

pub(super) const FUNCTIONS: &[Function] = &[
    function("size", &[SEQUENCE], Types::INTEGER, |_, a| Ok(size(&a[0]).into())),
    function("isEmpty", &[SEQUENCE.or(Types::MAP)], Types::BOOLEAN, |_, a| Ok((size(&a[0]) == 0).into())),
    function("head", &[Types::LIST], Types::ANY, |_, a| Ok(items(&a[0]).first().cloned().into())),
    function("last", &[Types::LIST], Types::ANY, |_, a| Ok(items(&a[0]).last().cloned().into())),
    function("tail", &[Types::LIST], Types::LIST, |_, a| Ok(items(&a[0]).iter().skip(1).cloned().collect())),
    function("reverse", &[SEQUENCE], SEQUENCE, reverse),
    function("range", &[Types::ANY; 3], Types::LIST, range).optional(1),
];

pub(super) fn items(list: &Value) -> &[Value] {
    list.as_list().unwrap_or_default()
}

pub(super) fn size(value: &Value) -> usize {
    match value {
        Value::String(text) => text.chars().count(),
        Value::Map(map) => map.len(),
        _ => items(value).len(),
    }
}

fn reverse(_: Context<'_>, arguments: &[Value]) -> Result<Value> {
    Ok(match &arguments[0] {
        Value::String(text) => text.chars().rev().collect::<String>().into(),
        list => items(list).iter().rev().cloned().collect(),
    })
}

fn range(context: Context<'_>, arguments: &[Value]) -> Result<Value> {
    let integers = integers(arguments)?;
    context.budget.check_room(integers.len().saturating_mul(size_of::<Value>()))?;
    Ok(integers.collect())
}

/// What `range` gives for arguments that are not `null`, one at a time.
pub(crate) fn integers(arguments: &[Value]) -> Result<impl ExactSizeIterator<Item = i64> + use<>> {
    let integer = |value: &Value| {
        let message = || format!("range() takes 64-bit integers, not {}", value.value_type());
        value.as_int().ok_or_else(|| Error::new(ErrorKind::Argument, "InvalidArgumentType", message()))
    };
    let (first, last) = (integer(&arguments[0])?, integer(&arguments[1])?);
    let step = arguments.get(2).map_or(Ok(1), integer)?;
    if step == 0 {
        return Err(out_of_range("the step of range() cannot be 0"));
    }
    let distance = (i128::from(last) - i128::from(first)) * i128::from(step.signum());
    let count = if distance < 0 { 0 } else { distance / i128::from(step).abs() + 1 };
    let indexes = 0..usize::try_from(count).unwrap_or(usize::MAX);
    // The product may wrap, but the sum lies between the bounds.
    Ok(indexes.map(move |index| first.wrapping_add(step.wrapping_mul(index as i64))))
}
