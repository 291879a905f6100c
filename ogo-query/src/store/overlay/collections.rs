//! The base graph's collections, less the properties that updates have replaced and the nodes that they deleted.

use std::ops::ControlFlow;

use super::names::is_base_name;
use super::{Base, Overlay};
use crate::error::Result;
use crate::graph::collections::{Collections, Held, Membership, Sequence};
use crate::graph::{Entity, Graph, KeyId};
use crate::value::{NodeId, Value};

impl<B: Base> Overlay<B> {
    fn collections_of(&self, node: NodeId) -> Option<&dyn Collections> {
        self.base_of(Entity::Node(node))?.collections()
    }

    fn collections_for(&self, entity: Entity, key: KeyId) -> Option<&dyn Collections> {
        let is_unchanged = is_base_name(key.0) && self.written(entity).iter().all(|(written, _)| *written != key);
        self.base_of(entity).filter(|_| is_unchanged)?.collections()
    }

    fn is_deleted(&self, node: NodeId) -> bool {
        self.nodes.deleted_from_base().contains(&node.0)
    }

    fn visible(&self, item: Held) -> Held {
        match item {
            Held::Unread(node) if self.is_deleted(node) => Held::Value(self.read(node)),
            _ => item,
        }
    }
}

impl<B: Base> Collections for Overlay<B> {
    fn items(&self, node: NodeId) -> Option<Sequence> {
        self.collections_of(node).filter(|_| !self.is_deleted(node))?.items(node)
    }

    fn sequence(&self, entity: Entity, key: KeyId) -> Option<Sequence> {
        self.collections_for(entity, key)?.sequence(entity, key).filter(|found| !self.is_deleted(found.collection))
    }

    fn behind(&self, entity: Entity, key: KeyId) -> Option<NodeId> {
        self.collections_for(entity, key)?.behind(entity, key).filter(|&node| !self.is_deleted(node))
    }

    fn read(&self, node: NodeId) -> Value {
        self.without_deleted(self.collections_of(node).map_or(Value::Node(node), |base| base.read(node)))
    }

    fn is_variant(&self, node: NodeId) -> bool {
        self.collections_of(node).is_some_and(|base| base.is_variant(node))
    }

    fn len(&self, sequence: Sequence) -> Option<usize> {
        self.collections_of(sequence.collection)?.len(sequence)
    }

    fn visit(&self, sequence: Sequence, from: usize, visit: &mut dyn FnMut(Held) -> ControlFlow<()>) -> bool {
        let base = self.collections_of(sequence.collection);
        base.is_some_and(|base| base.visit(sequence, from, &mut |item| visit(self.visible(item))))
    }

    fn get(&self, sequence: Sequence, position: usize) -> Held {
        let base = self.collections_of(sequence.collection);
        base.map_or(Held::Value(Value::Null), |base| self.visible(base.get(sequence, position)))
    }

    fn search(&self, sequence: Sequence, value: &Value) -> Option<Membership> {
        let base = self.collections_of(sequence.collection).filter(|_| self.nodes.deleted_from_base().is_empty());
        base?.search(sequence, value)
    }

    fn position_of_key(&self, map: NodeId, key: &Held) -> Result<Option<usize>> {
        self.collections_of(map).map_or(Ok(None), |base| base.position_of_key(map, key))
    }
}
