//! Expressions that go through many items or rows, and what makes repeating them cheap.

use std::sync::Arc;

use regex::Regex;
use rustc_hash::{FxHashMap, FxHashSet};

use super::eval::unexpected;
use super::pipeline::Input;
use super::{Frame, Runtime, was_stopped};
use crate::error::{Error, Result};
use crate::limits::Reservation;
use crate::program::Slot;
use crate::program::expr::{Expr, LoopKind};
use crate::syntax::ast::{Gather, Quantifier};
use crate::value::{Types, Value, ValueKey};

impl Runtime<'_> {
    pub(super) fn repeat_over(&self, kind: LoopKind, slot: Slot, args: &[Expr], frame: &mut Frame) -> Result<Value> {
        let list = self.operand(&args[0], frame)?;
        let Some(items) = list.as_list() else {
            return if list.is_null() {
                Ok(Value::Null)
            } else {
                Err(unexpected(Types::LIST, &list).at(&args[0].span))
            };
        };
        let test = |item: &Value, frame: &mut Frame| {
            self.tick(frame)?;
            frame.row[slot] = item.clone();
            self.truth(&args[1], frame)
        };
        match kind {
            LoopKind::Quantifier(quantifier) => {
                quantify(quantifier, items.iter().map(|item| test(item, frame))).map(Value::from)
            }
            LoopKind::Reduce(accumulator) => {
                frame.row[accumulator] = self.eval(&args[3], frame)?;
                for item in items {
                    test(item, frame)?;
                    frame.row[accumulator] = self.eval(&args[2], frame)?;
                }
                Ok(std::mem::take(&mut frame.row[accumulator]))
            }
            LoopKind::List => {
                let mut list = self.new_list();
                for item in items {
                    if test(item, frame)? == Some(true) {
                        list.push(self.eval(&args[2], frame)?)?;
                    }
                }
                self.finish_list(list)
            }
        }
    }

    /// The value of `EXISTS`, `COUNT`, `COLLECT` or a pattern.
    pub(super) fn gathered(&self, index: usize, frame: &mut Frame) -> Result<Value> {
        // The subquery's rows are its own: they have neither the weight nor the doubt of the row that asks.
        let outer = (std::mem::replace(&mut frame.weight, 1), frame.doubt.take());
        let value = self.gather_subquery(index, frame);
        (frame.weight, frame.doubt) = outer;
        value
    }

    fn gather_subquery(&self, index: usize, frame: &mut Frame) -> Result<Value> {
        let (subquery, ops) = (&self.session.program.subqueries[index], &self.session.plan.subqueries[index]);
        if subquery.gather == Gather::Exists {
            return self.exists(index, frame).map(Value::from);
        }
        let (mut count, mut list) = (0_u64, self.new_list());
        was_stopped(self.produce(Input::of(ops), frame, &mut |frame| {
            count += 1;
            Ok(subquery.output.map_or(Ok(()), |slot| list.push(frame.row[slot].clone()))?)
        }))?;
        if subquery.gather == Gather::Count { Ok(count.into()) } else { self.finish_list(list) }
    }

    fn new_list(&self) -> GrowingList<'_> {
        GrowingList { items: Vec::new(), memory: Reservation::new(self.session.budget) }
    }

    fn finish_list(&self, GrowingList { mut items, memory }: GrowingList<'_>) -> Result<Value> {
        drop(memory);
        items.shrink_to_fit();
        self.session.budget.admit(Value::List(items.into()))
    }
}

struct GrowingList<'a> {
    items: Vec<Value>,
    memory: Reservation<'a>,
}

impl GrowingList<'_> {
    fn push(&mut self, item: Value) -> Result<()> {
        self.memory.add_row(std::slice::from_ref(&item)).map(|()| self.items.push(item))
    }
}

fn quantify(quantifier: Quantifier, truths: impl Iterator<Item = Result<Option<bool>>>) -> Result<Option<bool>> {
    let (mut trues, mut has_null) = (0, false);
    for truth in truths {
        match (quantifier, truth?) {
            (_, None) => has_null = true,
            (Quantifier::All, Some(false)) | (Quantifier::None, Some(true)) => return Ok(Some(false)),
            (Quantifier::Any, Some(true)) => return Ok(Some(true)),
            (Quantifier::Single, Some(true)) if trues == 1 => return Ok(Some(false)),
            (_, Some(value)) => trues += usize::from(value),
        }
    }
    Ok((!has_null).then_some(match quantifier {
        Quantifier::All | Quantifier::None => true,
        Quantifier::Any | Quantifier::Single => trues == 1,
    }))
}

/// What one thread remembers from row to row.
#[derive(Default)]
pub(super) struct Memo {
    patterns: FxHashMap<Arc<str>, Regex>,
    /// The last few long lists that `IN` searched, the latest at the end.
    lists: Vec<SearchedList>,
}

struct SearchedList {
    items: Arc<Vec<Value>>,
    searches: usize,
    set: Option<FxHashSet<ValueKey>>,
}

impl Memo {
    /// `item IN list`.
    pub fn contains(&mut self, list: &Value, item: &Value) -> Result<Option<bool>> {
        let Value::List(items) = list else {
            return if list.is_null() { Ok(None) } else { Err(unexpected(Types::LIST, list)) };
        };
        // For other values, being equal is not the same as being equivalent.
        let is_simple = !matches!(item, Value::Null | Value::Float(_) | Value::List(_) | Value::Map(_));
        if let Some(set) = (is_simple && items.len() > 16).then(|| self.set_of(items)).flatten() {
            let found = set.contains(&ValueKey(item.clone()));
            return Ok((found || !set.contains(&ValueKey(Value::Null))).then_some(found));
        }
        quantify(Quantifier::Any, items.iter().map(|other| Ok(item.equals(other))))
    }

    /// The items as a set, once the same list has been searched often enough to pay for it.
    fn set_of(&mut self, items: &Arc<Vec<Value>>) -> Option<&FxHashSet<ValueKey>> {
        const LISTS: usize = 4;
        const SEARCHES: usize = 16;
        let known = self.lists.iter().position(|list| Arc::ptr_eq(&list.items, items));
        let list = known
            .map_or_else(|| SearchedList { items: items.clone(), searches: 0, set: None }, |at| self.lists.remove(at));
        self.lists.drain(..self.lists.len().saturating_sub(LISTS - 1));
        self.lists.push(list);
        let list = self.lists.last_mut()?;
        list.searches += 1;
        if list.searches == SEARCHES {
            list.set = Some(items.iter().cloned().map(ValueKey).collect());
        }
        list.set.as_ref()
    }

    /// `text =~ pattern`, where the pattern must match the whole text.
    pub fn matches(&mut self, text: &Value, pattern: &Value) -> Result<Option<bool>> {
        const PATTERNS: usize = 16;
        let (Value::String(text), Value::String(pattern)) = (text, pattern) else { return Ok(None) };
        if !self.patterns.contains_key(pattern) {
            // On its own first, or a pattern such as `a)|(b` would break out of the group.
            let regex =
                Regex::new(pattern).and_then(|_| Regex::new(&format!(r"\A(?:{pattern})\z"))).map_err(|error| {
                    let cause = error.to_string();
                    let cause = cause.lines().last().unwrap_or_default().trim_start_matches("error: ");
                    Error::argument(format!(
                        "{} is not a valid regular expression: {cause}",
                        Value::String(pattern.clone())
                    ))
                })?;
            if self.patterns.len() == PATTERNS {
                self.patterns.clear();
            }
            self.patterns.insert(pattern.clone(), regex);
        }
        Ok(Some(self.patterns[pattern].is_match(text)))
    }
}
