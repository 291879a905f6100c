//! What makes an expression cheap when many rows repeat it.

use std::sync::Arc;

use regex::Regex;
use rustc_hash::{FxHashMap, FxHashSet};

use super::loops::quantify;
use super::unexpected;
use crate::error::{Error, Result};
use crate::graph::Entity;
use crate::syntax::ast::Quantifier;
use crate::value::{Types, Value, ValueKey};

/// How many long lists of each kind are remembered.
const LISTS: usize = 4;
/// A list of up to this many items is cheap to read or search again.
const SHORT: usize = 16;

/// What one thread remembers from row to row.
#[derive(Default)]
pub(in crate::exec) struct Memo {
    patterns: FxHashMap<Arc<str>, Regex>,
    /// The last few long lists that `IN` searched, the latest at the end.
    lists: Vec<SearchedList>,
    /// The last few long lists that were read from properties, by owner and key. A graph may decode them anew each time.
    properties: Vec<((Entity, usize), Value)>,
    /// The values of subqueries that read no variable from outside.
    pub subqueries: FxHashMap<usize, Value>,
}

struct SearchedList {
    items: Arc<Vec<Value>>,
    searches: usize,
    set: Option<FxHashSet<ValueKey>>,
}

impl Memo {
    pub fn forget_graph(&mut self) {
        self.properties.clear();
        self.subqueries.clear();
    }

    /// A property, which `read` gives unless it is a long list that was read lately.
    #[inline]
    pub fn property(&mut self, owner: Entity, key: usize, read: impl FnOnce() -> Result<Value>) -> Result<Value> {
        if let Some((_, list)) = self.properties.iter().find(|(known, _)| *known == (owner, key)) {
            return Ok(list.clone());
        }
        let value = read()?;
        if value.as_list().is_some_and(|items| items.len() > SHORT) {
            self.properties.truncate(LISTS - 1);
            self.properties.insert(0, ((owner, key), value.clone()));
        }
        Ok(value)
    }

    /// `item IN list`.
    pub fn contains(&mut self, list: &Value, item: &Value) -> Result<Option<bool>> {
        let Value::List(items) = list else {
            return if list.is_null() { Ok(None) } else { Err(unexpected(Types::LIST, list)) };
        };
        // For other values, being equal is not the same as being equivalent.
        let is_simple = !matches!(item, Value::Null | Value::Float(_) | Value::List(_) | Value::Map(_));
        if let Some(set) = (is_simple && items.len() > SHORT).then(|| self.set_of(items)).flatten() {
            let found = set.contains(&ValueKey(item.clone()));
            return Ok((found || !set.contains(&ValueKey(Value::Null))).then_some(found));
        }
        quantify(Quantifier::Any, items.iter().map(|other| Ok(item.equals(other))))
    }

    /// The items as a set, once the same list has been searched often enough to pay for it.
    fn set_of(&mut self, items: &Arc<Vec<Value>>) -> Option<&FxHashSet<ValueKey>> {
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
