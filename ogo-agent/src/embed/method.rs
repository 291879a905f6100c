//! Closures that queries call as methods.

use std::thread::ThreadId;

use ogo_query::graph::{Extensions, Signature};
use ogo_query::{ErrorKind, FromValue, Graph, NodeId, Value};

use super::lend::lend;
use super::runtime::Runtime;
use super::rust_type::Type;
use super::scene::Scene;
use crate::error::{Error, Result};
use crate::graph::display_name;

/// A closure that a [`Store`](crate::Store) can call as a method.
///
/// Its first parameter is a reference to the receiver. Up to two more follow, each a reference to an object or a value
/// such as an `i64` or a `String`. It returns a value. `Parameters` only tells these forms apart.
pub trait Method<Parameters> {
    #[doc(hidden)]
    fn receiver() -> Receiver;

    #[doc(hidden)]
    fn call(&self, call: &Call<'_>) -> Result<Value>;
}

pub struct Receiver(Type);

/// The receiver of a call, and then its arguments.
pub struct Call<'a> {
    scene: &'a Scene,
    is_trusted: bool,
    values: &'a [&'a Value],
}

impl Call<'_> {
    fn expect(&self, count: usize) -> Result<()> {
        let given = self.values.len() - 1;
        if given == count { Ok(()) } else { Err(Error::new(format!("it takes {count} arguments, not {given}"))) }
    }

    fn value<T: FromValue>(&self, position: usize) -> Result<T> {
        T::from_value(self.values[position]).map_err(|error| Error::new(error.message()))
    }

    fn object<T>(&self, position: usize) -> Result<&T> {
        let object = lend::<T>(self.scene, self.value(position)?, self.is_trusted)?;
        // SAFETY: the pointer is good while the scene's objects are borrowed, as they are for the whole statement.
        Ok(unsafe { &*object })
    }
}

/// Marks a parameter that is an object.
pub struct ByReference<T>(T);
/// Marks a parameter that is a value.
pub struct ByValue<T>(T);

macro_rules! method {
    ($count:literal $(, $position:literal $getter:ident $marker:ident<$name:ident $(: $bound:path)?> $type:ty)*) => {
        impl<F, R: Into<Value>, T $(, $name $(: $bound)?)*> Method<(T, R, $($marker<$name>,)*)> for F
        where
            F: Fn(&T $(, $type)*) -> R,
        {
            fn receiver() -> Receiver {
                Receiver(Type::of::<T>())
            }

            fn call(&self, call: &Call<'_>) -> Result<Value> {
                call.expect($count)?;
                Ok(self(call.object(0)? $(, call.$getter($position)?)*).into())
            }
        }
    };
}

method!(0);
method!(1, 1 object ByReference<A> &A);
method!(1, 1 value ByValue<A: FromValue> A);
method!(2, 1 object ByReference<A> &A, 2 object ByReference<B> &B);
method!(2, 1 object ByReference<A> &A, 2 value ByValue<B: FromValue> B);
method!(2, 1 value ByValue<A: FromValue> A, 2 object ByReference<B> &B);
method!(2, 1 value ByValue<A: FromValue> A, 2 value ByValue<B: FromValue> B);

type Body<'a> = Box<dyn Fn(&Call<'_>) -> Result<Value> + 'a>;

pub(super) struct Registered<'a> {
    name: String,
    receiver: Type,
    body: Body<'a>,
}

impl<'a> Registered<'a> {
    pub fn new<P, M: Method<P> + 'a>(name: &str, method: M) -> Self {
        Self { name: name.into(), receiver: M::receiver().0, body: Box::new(move |call| method.call(call)) }
    }
}

/// The heap's functions and procedures, with a store's methods.
pub(super) struct Methods<'s> {
    scene: &'s Scene,
    registered: &'s [Registered<'s>],
    is_trusted: bool,
    thread: ThreadId,
}

// SAFETY: the closures are all that is not `Sync`, and they are touched only on the thread that made this.
unsafe impl Sync for Methods<'_> {}

impl<'s> Methods<'s> {
    pub fn new(scene: &'s Scene, registered: &'s [Registered<'s>], is_trusted: bool) -> Self {
        Self { scene, registered, is_trusted, thread: std::thread::current().id() }
    }

    fn of_heap(&self) -> &dyn Extensions {
        &self.scene.heap.analysis
    }

    fn call(&self, receiver: &Value, name: &str, arguments: &[Value]) -> Result<Value> {
        if std::thread::current().id() != self.thread {
            return Err(Error::new("methods run only on the store's thread"));
        }
        let node = receiver.as_node().ok_or_else(|| Error::new(format!("{} has no methods", receiver.value_type())))?;
        let values: Vec<_> = std::iter::once(receiver).chain(arguments).collect();
        (self.find(node, name)?.body)(&Call { scene: self.scene, is_trusted: self.is_trusted, values: &values })
    }

    /// The latest of that name for the node's type.
    fn find(&self, node: NodeId, name: &str) -> Result<&Registered<'s>> {
        let runtime = Runtime::get()?;
        for method in self.registered.iter().rev().filter(|method| method.name == name) {
            if self.scene.is_a(node, runtime.shape_of(method.receiver)?) {
                return Ok(method);
            }
        }
        let owner = (node.0 < self.scene.node_bound()).then(|| display_name(&self.scene.graph().shape(node).name));
        let owner = owner.map_or("ordinary nodes".into(), |name| format!("`{name}`"));
        Err(Error::new(format!("the store has no method of that name for {owner}")))
    }
}

impl Extensions for Methods<'_> {
    fn functions(&self) -> &[Signature] {
        self.of_heap().functions()
    }

    fn call_function(&self, index: usize, arguments: &[Value]) -> ogo_query::Result<Value> {
        self.of_heap().call_function(index, arguments)
    }

    fn procedures(&self) -> &[Signature] {
        self.of_heap().procedures()
    }

    fn call_procedure(&self, index: usize, arguments: &[Value]) -> ogo_query::Result<Vec<Vec<Value>>> {
        self.of_heap().call_procedure(index, arguments)
    }

    fn call_method(&self, receiver: &Value, name: &str, arguments: &[Value]) -> ogo_query::Result<Value> {
        self.call(receiver, name, arguments).map_err(|error| {
            ogo_query::Error::new(ErrorKind::Type, "InvalidArgumentType", format!("cannot call `{name}`: {error}"))
        })
    }
}
