//! Values and objects as parameters.

use std::sync::Arc;

use ogo_query::{Map, Statement, Temporal, Type, Value};

use super::object::{Located, Object};
use super::runtime::Runtime;
use super::scene::Scene;
use crate::error::{Error, Result};
use crate::graph::{HeapGraph, display_name};
use crate::shape::{Layout, MAX_LAYERS, Name, ShapeId, Shapes};

/// What a parameter of a [`Query`](crate::Query) can be.
///
/// A number, a `bool`, a `String`, or an `Option` or `Vec` of those is a value. A reference of any type is the very
/// object that it points at, except that text, numbers and enums without data read as their values.
pub trait Argument<'a> {
    #[doc(hidden)]
    fn given(self) -> Given<'a>;
}

pub enum Given<'a> {
    Value(Value),
    Object(Object<'a>),
}

impl<'a, T: ?Sized> Argument<'a> for &'a T {
    fn given(self) -> Given<'a> {
        Given::Object(Object::new(self))
    }
}

macro_rules! by_value {
    ($($type:ty $(where $item:ident)?),+) => {$(
        impl<'a $(, $item: Into<Value>)?> Argument<'a> for $type {
            fn given(self) -> Given<'a> {
                Given::Value(self.into())
            }
        }
    )+};
}

by_value!(bool, char, f32, f64, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
by_value!(String, Map, Temporal, Value, Option<T> where T, Vec<T> where T);

/// The parameters that a statement uses, before there is a graph to find its objects in.
#[derive(Default)]
pub(super) struct Parameters {
    values: Map,
    objects: Vec<Located>,
    /// For each object its name, and whether it stands for its elements.
    uses: Vec<(Arc<str>, bool)>,
}

impl Parameters {
    pub fn new(runtime: &Runtime, statement: &Statement, arguments: &[(Arc<str>, Given<'_>)]) -> Result<Self> {
        let mut parameters = Self::default();
        for name in statement.parameters() {
            match arguments.iter().rfind(|(given, _)| **given == *name) {
                Some((name, Given::Value(value))) => _ = parameters.values.insert(name.clone(), value.clone()),
                Some((name, Given::Object(object))) => {
                    parameters.add(runtime, statement, name, object.locate(runtime)?)
                }
                None => {}
            }
        }
        Ok(parameters)
    }

    pub fn add(&mut self, runtime: &Runtime, statement: &Statement, name: &Arc<str>, object: Located) {
        match statement.parameter_type(name) {
            None if is_data(&runtime.shapes, object.shape) => {
                _ = self.values.insert(name.clone(), read(runtime, object))
            }
            used_as => {
                self.objects.push(object);
                self.uses.push((name.clone(), used_as == Some(Type::List)));
            }
        }
    }

    /// Makes `root` the parameter `$root`. Text is a node here, as any root is.
    pub fn with_root(mut self, runtime: &Runtime, statement: &Statement, scene: &Scene, root: Located) -> Self {
        let name = Arc::from("root");
        match scene.node_of(root) {
            Some(_) => {
                self.objects.push(root);
                self.uses.push((name, statement.parameter_type("root") == Some(Type::List)));
            }
            None => self.add(runtime, statement, &name, root),
        }
        self
    }

    pub fn objects(&self) -> &[Located] {
        &self.objects
    }

    pub fn bind(mut self, scene: &Scene) -> Result<Map> {
        let graph = scene.graph();
        for (object, (name, is_elements)) in self.objects.into_iter().zip(self.uses) {
            let value = match scene.node_of(object) {
                Some(node) if is_elements && matches!(graph.shape(node).layout, Layout::Collection(_)) => {
                    graph.edges.elements(node, Name::ITEM).map(|edge| graph.edges.target(edge)).collect()
                }
                None if is_elements => Value::List(Arc::default()),
                Some(_) if is_elements => {
                    let found = display_name(&graph.shapes[object.shape].name);
                    return Err(Error::new(format!("`[]{name}` needs a collection, but ${name} is a `{found}`")));
                }
                node => node.into(),
            };
            self.values.insert(name, value);
        }
        Ok(self.values)
    }
}

/// Text, a number or an enum without data, in any wrappers. A newtype is an object.
fn is_data(shapes: &Shapes, shape: ShapeId) -> bool {
    let mut layers = std::iter::successors(Some(shape), |&id| shapes[id].parts().first().copied()).take(MAX_LAYERS);
    shapes[shape].traits.plain && layers.all(|id| shapes[id].record().is_none())
}

fn read(runtime: &Runtime, object: Located) -> Value {
    let reader = HeapGraph::without_nodes(runtime.memory_for([object.nature]), runtime.shapes.clone());
    reader.data(object.shape, object.place).unwrap_or_default()
}
