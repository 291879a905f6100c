//! The `coll.` functions, which make a list from another, or find an item in one.

use rustc_hash::FxHashSet;

use super::list::items;
use super::{Context, Function, function, out_of_range};
use crate::error::Result;
use crate::value::{Types, Value, ValueKey};

const LIST: Types = Types::LIST;
const INTEGER: Types = Types::INTEGER;

pub(super) const FUNCTIONS: &[Function] = &[
    function("coll.distinct", &[LIST], LIST, distinct),
    function("coll.flatten", &[LIST, INTEGER], LIST, flatten).optional(1),
    function("coll.indexOf", &[LIST, Types::ANY], INTEGER, |_, a| {
        Ok(items(&a[0]).iter().position(|item| item.equals(&a[1]) == Some(true)).map_or(Value::Int(-1), Value::from))
    }),
    function("coll.insert", &[LIST, INTEGER, Types::ANY], LIST, insert).taking_null(),
    function("coll.max", &[LIST], Types::ANY, |_, a| Ok(items(&a[0]).iter().max_by(|a, b| a.order(b)).cloned().into())),
    function("coll.min", &[LIST], Types::ANY, |_, a| Ok(items(&a[0]).iter().min_by(|a, b| a.order(b)).cloned().into())),
    function("coll.remove", &[LIST, INTEGER], LIST, remove),
    function("coll.sort", &[LIST], LIST, sort),
];

/// A copy of a list's items, if there is room for it.
fn copy(context: Context<'_>, list: &Value) -> Result<Vec<Value>> {
    context.budget.check_room(size_of_val(items(list))).map(|()| items(list).to_vec())
}

fn distinct(context: Context<'_>, arguments: &[Value]) -> Result<Value> {
    let (mut kept, mut seen) = (copy(context, &arguments[0])?, FxHashSet::default());
    kept.retain(|item| seen.insert(ValueKey(item.clone())));
    Ok(kept.into())
}

fn flatten(context: Context<'_>, arguments: &[Value]) -> Result<Value> {
    let depth = arguments.get(1).map_or(Some(1), Value::as_int).filter(|depth| *depth >= 0);
    let depth = depth.ok_or_else(|| out_of_range("coll.flatten() takes a depth from 0"))?;
    fn opened(item: &Value) -> &[Value] {
        item.as_list().unwrap_or(std::slice::from_ref(item))
    }
    let mut flat = copy(context, &arguments[0])?;
    for _ in 0..depth {
        if flat.iter().all(|item| item.as_list().is_none()) {
            break;
        }
        context.budget.check_room(flat.iter().map(|item| size_of_val(opened(item))).sum())?;
        flat = flat.iter().flat_map(opened).cloned().collect();
    }
    Ok(flat.into())
}

fn insert(context: Context<'_>, arguments: &[Value]) -> Result<Value> {
    if arguments[..2].iter().any(Value::is_null) {
        return Ok(Value::Null);
    }
    let mut list = copy(context, &arguments[0])?;
    list.insert(index("coll.insert", &arguments[1], list.len() + 1)?, arguments[2].clone());
    context.budget.admit(Value::List(list.into()))
}

fn remove(context: Context<'_>, arguments: &[Value]) -> Result<Value> {
    let mut list = copy(context, &arguments[0])?;
    list.remove(index("coll.remove", &arguments[1], list.len())?);
    Ok(list.into())
}

fn index(function: &str, index: &Value, bound: usize) -> Result<usize> {
    let position = index.as_int().and_then(|index| usize::try_from(index).ok()).filter(|index| *index < bound);
    position.ok_or_else(|| out_of_range(format!("{function}() takes an index from 0 and below {bound}, not {index}")))
}

fn sort(context: Context<'_>, arguments: &[Value]) -> Result<Value> {
    let mut list = copy(context, &arguments[0])?;
    list.sort_by(Value::order);
    Ok(list.into())
}
