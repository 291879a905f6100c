//! What makes an expression cheap when many rows repeat it.

use std::sync::Arc;

use regex::Regex;
use rustc_hash::{FxHashMap, FxHashSet};

use super::loops::Tally;
use super::matcher::Matcher;
use super::unexpected;
use crate::error::{Error, Result};
use crate::graph::Entity;
use crate::graph::collections::Held;
use crate::limits::Budget;
use crate::program::Slot;
use crate::syntax::ast::Quantifier;
use crate::value::{NodeId, Types, Value, ValueKey};

/// How many long lists of each kind are remembered.
const LISTS: usize = 4;
/// A list of up to this many items is cheap to read or search again.
pub(super) const SHORT: usize = 16;
/// A list that so many rows use one after the other is likely to be used by many more.
const USES_IN_DEMAND: usize = 8;

/// What one thread remembers from row to row.
#[derive(Default)]
pub(in crate::exec) struct Memo {
    patterns: FxHashMap<Arc<str>, Matcher>,
    /// The last few long lists that `IN` searched, the latest at the end.
    lists: Vec<SearchedList>,
    /// The last few long lists that were read from properties, by owner and key. A graph may decode them anew each time.
    properties: Vec<((Entity, usize), Value)>,
    /// The last few lists that were used without being read, by owner and key, and how often.
    unread: Vec<((Entity, usize), usize)>,
    /// For each loop's variable, the name of the variant that it was last given, and that variant's node.
    variants: Vec<(Slot, Arc<str>, NodeId)>,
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
        if let Some(list) = self.known_list(owner, key) {
            return Ok(list.clone());
        }
        let value = read()?;
        if value.as_list().is_some_and(|items| items.len() > SHORT) {
            self.properties.truncate(LISTS - 1);
            self.properties.insert(0, ((owner, key), value.clone()));
        }
        Ok(value)
    }

    #[inline]
    pub fn known_list(&self, owner: Entity, key: usize) -> Option<&Value> {
        self.properties.iter().find(|(known, _)| *known == (owner, key)).map(|(_, list)| list)
    }

    /// Counts a use of the list in a property, and says whether there have been many lately.
    pub fn is_in_demand(&mut self, owner: Entity, key: usize) -> bool {
        let known = self.unread.iter().position(|(known, _)| *known == (owner, key));
        let uses = known.map_or(0, |at| self.unread.remove(at).1) + 1;
        self.unread.truncate(LISTS - 1);
        // A list that is copied starts again, in case the copy is soon pushed out by others.
        self.unread.insert(0, ((owner, key), uses % USES_IN_DEMAND));
        uses == USES_IN_DEMAND
    }

    /// Gives a variant's name for a variable to hold, as a text of its own by which [`recall`](Self::recall) knows it.
    pub fn remember(&mut self, slot: Slot, variant: NodeId, name: Value) -> Value {
        let Some(name) = name.as_str().map(Arc::<str>::from) else { return name };
        self.variants.retain(|(other, ..)| *other != slot);
        self.variants.push((slot, name.clone(), variant));
        name.into()
    }

    /// The node of a variant, if this value is the very text that stands for it.
    #[inline]
    pub fn recall(&self, value: Value) -> Held {
        let Value::String(text) = &value else { return Held::Value(value) };
        let variant = self.variants.iter().find(|(_, name, _)| Arc::ptr_eq(name, text));
        variant.map_or(Held::Value(value), |(.., node)| Held::Unread(*node))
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
        let mut tally = Tally::new(Quantifier::Any);
        _ = items.iter().try_for_each(|other| tally.add(item.equals(other)));
        Ok(tally.result())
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
    pub fn matches(&mut self, text: &Value, pattern: &Value, budget: &Budget<'_>) -> Result<Option<bool>> {
        const PATTERNS: usize = 16;
        let (Value::String(text), Value::String(pattern)) = (text, pattern) else { return Ok(None) };
        if !self.patterns.contains_key(pattern) {
            let regex = compile(pattern)?;
            if self.patterns.len() == PATTERNS {
                self.patterns.clear();
            }
            self.patterns.insert(pattern.clone(), Matcher::new(regex));
        }
        self.patterns.get_mut(pattern).map(|matcher| matcher.is_match(text, budget)).transpose()
    }
}

fn compile(pattern: &str) -> Result<Regex> {
    let invalid =
        |cause: &str| Error::argument(format!("{} is not a valid regular expression: {cause}", Value::from(pattern)));
    let pattern = crate::functions::regex::from_java(pattern).map_err(invalid)?;
    // On its own first, or a pattern such as `a)|(b` would break out of the group.
    Regex::new(&pattern).and_then(|_| Regex::new(&format!(r"\A(?:{pattern})\z"))).map_err(|error| {
        let cause = error.to_string();
        invalid(cause.lines().last().unwrap_or_default().trim_start_matches("error: "))
    })
}
