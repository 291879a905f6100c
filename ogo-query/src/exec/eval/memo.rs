//! What makes `IN` and `=~` cheap when many rows repeat them.

use std::sync::Arc;

use regex::Regex;
use rustc_hash::{FxHashMap, FxHashSet};

use super::loops::quantify;
use super::unexpected;
use crate::error::{Error, Result};
use crate::syntax::ast::Quantifier;
use crate::value::{Types, Value, ValueKey};

/// What one thread remembers from row to row.
#[derive(Default)]
pub(in crate::exec) struct Memo {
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
            let regex = compile(pattern)?;
            if self.patterns.len() == PATTERNS {
                self.patterns.clear();
            }
            self.patterns.insert(pattern.clone(), regex);
        }
        Ok(Some(self.patterns[pattern].is_match(text)))
    }
}

fn compile(pattern: &str) -> Result<Regex> {
    // On its own first, or a pattern such as `a)|(b` would break out of the group.
    Regex::new(pattern).and_then(|_| Regex::new(&format!(r"\A(?:{pattern})\z"))).map_err(|error| {
        let cause = error.to_string();
        let cause = cause.lines().last().unwrap_or_default().trim_start_matches("error: ");
        Error::argument(format!("{} is not a valid regular expression: {cause}", Value::from(pattern)))
    })
}
