//! `base.key` and `base[index]`. A chain of them goes from node to node, and reads only its last link.

use super::sequences::Listed;
use super::{Memo, unexpected};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::exec::{Frame, Runtime};
use crate::graph::Entity;
use crate::graph::collections::{Collections, Form, Held, Sequence};
use crate::program::expr::{Expr, Op};
use crate::syntax::ast::Operator;
use crate::value::{NodeId, Types, Value};

const NOTHING: Held = Held::Value(Value::Null);

impl Held {
    pub(super) fn entity(&self) -> Option<Entity> {
        match self {
            Self::Value(value) => Entity::of(value),
            Self::Unread(node) => Some(Entity::Node(*node)),
        }
    }
}

impl<'a> Runtime<'a> {
    /// Those of a graph that has given a [`Sequence`] or an unread node.
    pub(super) fn collections(&self) -> &'a dyn Collections {
        self.graph.collections().expect("only a graph with collections leaves anything unread")
    }

    /// Like [`eval`](Self::eval), but data that has a node stays that node.
    pub(super) fn held(&self, expr: &Expr, frame: &mut Frame) -> Result<Held> {
        let held = match &expr.op {
            Op::Variable(slot) => return Ok(frame.memo.recall(frame.row[*slot].clone())),
            Op::Property { key, column } => {
                let owner = self.held(&expr.args[0], frame)?;
                self.held_property(&owner, *key, *column, &mut frame.memo)
            }
            Op::Apply(Operator::Index) => self.index(expr, frame),
            _ => return self.eval(expr, frame).map(Held::Value),
        };
        held.map_err(|error| error.at(&expr.span))
    }

    fn held_property(&self, owner: &Held, key: usize, column: Option<usize>, memo: &mut Memo) -> Result<Held> {
        if let Some(known @ (Value::Node(_) | Value::Null)) = self.cached(owner, column) {
            return Ok(Held::Value(known));
        }
        let behind = || {
            let entity = self.context().alive(owner.entity()?).ok()?;
            self.graph.collections()?.behind(entity, self.session.bindings.keys[key]?)
        };
        behind().map_or_else(|| self.property_of(owner, key, column, memo).map(Held::Value), |it| Ok(Held::Unread(it)))
    }

    /// A property that a column has ready. Lists are never in one.
    pub(super) fn cached(&self, owner: &Held, column: Option<usize>) -> Option<Value> {
        let Entity::Node(node) = self.context().alive(owner.entity()?).ok()? else { return None };
        self.ready_column(column?)?.get(node)
    }

    /// The value of what is held, unless it is a list too long for the memory limit.
    #[inline]
    pub(super) fn value_of(&self, held: Held) -> Result<Value> {
        let node = match held {
            Held::Value(value) => return Ok(value),
            Held::Unread(node) => node,
        };
        let collections = self.collections();
        let list = self.session.bindings.has_long_lists.then(|| collections.items(node)).flatten();
        if let Some(len) = list.filter(|list| list.form == Form::List).and_then(|list| collections.len(list)) {
            self.session.budget.check_room(len.saturating_mul(size_of::<Value>()))?;
        }
        Ok(collections.read(node))
    }

    pub(super) fn property_of(
        &self,
        owner: &Held,
        key: usize,
        column: Option<usize>,
        memo: &mut Memo,
    ) -> Result<Value> {
        match owner {
            Held::Value(value) => self.property(value, key, column, memo),
            Held::Unread(node) => match self.property(&Value::Node(*node), key, None, memo)? {
                Value::Null => self.field_of_data(*node, self.session.program.keys.text(key)),
                value => Ok(value),
            },
        }
    }

    /// A key that a node lacks may be one of the data that it reads as, as `seconds` is of a `Timeout(Duration)`.
    fn field_of_data(&self, node: NodeId, name: &str) -> Result<Value> {
        let collections = self.collections();
        let is_missing_count = matches!(name, "len" | "capacity") && collections.items(node).is_some();
        if is_missing_count || collections.is_variant(node) {
            return Ok(Value::Null);
        }
        self.field(&self.value_of(Held::Unread(node))?, name)
    }

    #[inline]
    pub(super) fn property(&self, base: &Value, key: usize, column: Option<usize>, memo: &mut Memo) -> Result<Value> {
        let Some(entity) = Entity::of(base) else {
            return match memo.recall(base.clone()) {
                Held::Value(data) => self.field(&data, self.session.program.keys.text(key)),
                variant => self.property_of(&variant, key, None, memo),
            };
        };
        memo.property(entity, key, || match self.context().alive(entity)? {
            Entity::Node(node) => self.node_property(node, key, column),
            _ => self.session.bindings.keys[key].map_or(Ok(Value::Null), |key| self.context().property(entity, key)),
        })
    }

    #[inline]
    pub(in crate::exec) fn node_property(&self, node: NodeId, key: usize, column: Option<usize>) -> Result<Value> {
        let Some(key) = self.session.bindings.keys[key] else { return Ok(Value::Null) };
        let cached = column.and_then(|column| self.column(column, 1)?.get(node));
        cached.map_or_else(|| self.context().property(Entity::Node(node), key), Ok)
    }

    fn field(&self, base: &Value, name: &str) -> Result<Value> {
        let reads_as_rust = self.graph.collections().is_some();
        match (base, Entity::of(base)) {
            (Value::Null, _) => Ok(Value::Null),
            (Value::Map(map), _) => Ok(map.get(name).cloned().into()),
            (Value::Temporal(temporal), _) => temporal.field(name),
            (Value::List(items), _) if reads_as_rust && name == "len" => Ok(items.len().into()),
            (Value::String(text), _) if reads_as_rust && name == "len" => Ok(text.len().into()),
            (_, Some(entity)) => {
                self.context().alive(entity)?;
                self.graph.key_id(name).map_or(Ok(Value::Null), |key| self.context().property(entity, key))
            }
            _ => {
                let advice = match (base, name) {
                    (Value::List(_) | Value::String(_), "len" | "length" | "size") => "; write size(…)",
                    _ if reads_as_rust => "; where a field reads as data, ogo.node(n, 'field') gives its node",
                    _ => "",
                };
                Err(Error::wrong_type(format!("cannot read `{name}` of {}{advice}", base.value_type())))
            }
        }
    }

    /// `base[index]`.
    pub(super) fn index(&self, expr: &Expr, frame: &mut Frame) -> Result<Held> {
        let (base, key) = (&expr.args[0], self.held(&expr.args[1], frame)?);
        let index = self.value_of(key.clone())?;
        if let Value::String(name) = &index {
            return self.by_name(self.held(base, frame)?, name, &key, &expr.span);
        }
        match self.listed(base, frame)? {
            _ if index.is_null() => Ok(NOTHING),
            Listed::Sequence(map) if map.form == Form::Map => self.entry(map, &key),
            Listed::Sequence(sequence) => {
                // Most indexes count from the start, and some collections must be walked to be measured.
                let is_from_end = index.as_int().is_some_and(i64::is_negative);
                let len = if is_from_end { self.collections().len(sequence).unwrap_or(0) } else { 0 };
                Ok(usize::try_from(position(&index, len)?).map_or(NOTHING, |at| self.collections().get(sequence, at)))
            }
            Listed::Value(base) => item_of(&base, &index).map(Held::Value),
        }
    }

    /// `base['name']`. A map's own properties, such as `len`, come before its entries.
    fn by_name(&self, base: Held, name: &str, key: &Held, span: &Span) -> Result<Held> {
        let Some(entity) = base.entity() else {
            return self.field_by_name(&self.value_of(base)?, name).map(Held::Value);
        };
        self.context().alive(entity)?;
        let (id, collections) = (self.graph.key_id(name), self.graph.collections());
        let property = match id.zip(collections).and_then(|(id, collections)| collections.behind(entity, id)) {
            Some(node) => Held::Unread(node),
            None => Held::Value(id.map_or(Ok(Value::Null), |id| self.context().property(entity, id))?),
        };
        let Entity::Node(node) = entity else { return Ok(property) };
        match collections.and_then(|it| it.items(node)).filter(|items| items.form == Form::Map) {
            Some(map) if property == NOTHING => self.entry(map, key),
            Some(map) => {
                if self.has_key(map, key) {
                    self.session.warn(span, || {
                        format!(
                            "this map has the key '{name}', but `['{name}']` reads the map's own `{name}`; \
                             ogo.get(map, '{name}') gives the entry"
                        )
                    });
                }
                Ok(property)
            }
            None if property == NOTHING && matches!(base, Held::Unread(_)) => {
                self.field_of_data(node, name).map(Held::Value)
            }
            None => Ok(property),
        }
    }

    fn field_by_name(&self, base: &Value, name: &str) -> Result<Value> {
        if Types::KEYED.or(Types::TEMPORAL).admits(base) { self.field(base, name) } else { item_of(base, &name.into()) }
    }

    pub(super) fn has_key(&self, map: Sequence, key: &Held) -> bool {
        !matches!(self.collections().position_of_key(map.collection, key), Ok(None))
    }

    pub(super) fn entry(&self, map: Sequence, key: &Held) -> Result<Held> {
        let position = self.collections().position_of_key(map.collection, key)?;
        Ok(position.map_or(NOTHING, |position| self.collections().get(map, position)))
    }
}

/// `base[index]` for an ordinary value, unless that reads a key by its name.
fn item_of(base: &Value, index: &Value) -> Result<Value> {
    match base {
        Value::Null => Ok(Value::Null),
        Value::List(items) => {
            Ok(usize::try_from(position(index, items.len())?).ok().and_then(|at| items.get(at)).cloned().into())
        }
        _ if !Types::KEYED.or(Types::TEMPORAL).admits(base) => Err(unexpected(Types::LIST.or(Types::MAP), base)),
        _ => {
            let message = format!("a key must be a string, not {}", index.value_type());
            Err(Error::new(ErrorKind::Type, "MapElementAccessByNonString", message))
        }
    }
}

/// Where an index points, counting a negative one from the end. It may be outside the list.
pub(super) fn position(index: &Value, length: usize) -> Result<i64> {
    match index {
        Value::Int(index) => Ok(if *index < 0 { index.saturating_add_unsigned(length as u64) } else { *index }),
        Value::WideInt(index) => Ok(if index.to_u128().is_some() { i64::MAX } else { i64::MIN }),
        _ => Err(Error::wrong_type(format!("a list's index must be an integer, not {}", index.value_type()))),
    }
}
