//! The values that some work depends on, as the key by which to find its result again.

use std::any::Any;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Weak};

use smallvec::SmallVec;

use super::{Frame, Runtime};
use crate::graph::collections::Held;
use crate::program::expr::Expr;
use crate::value::{NodeId, Value};

#[derive(PartialEq, Eq, Hash)]
pub(super) struct Inputs(SmallVec<[Identity; 2]>);

impl Inputs {
    /// `None` if one fails, which the work itself is left to report.
    pub fn of(runtime: &Runtime<'_>, inputs: &[Expr], frame: &mut Frame) -> Option<Self> {
        let identity = |input| {
            let value = runtime.eval(input, frame).ok()?;
            Some(match frame.memo.recall(value) {
                Held::Value(value) => Identity::of(value),
                Held::Unread(variant) => Identity::Variant(variant),
            })
        };
        inputs.iter().map(identity).collect::<Option<_>>().map(Self)
    }
}

/// Tells in constant time that two values are the very same. `1` is not `1.0` here, nor a list its copy.
enum Identity {
    Scalar(Value),
    Float(u64),
    /// The name of an enum's variant, through which its fields can be read.
    Variant(NodeId),
    /// The weak pointer keeps its address from being used again, without keeping its items.
    Shared(Weak<dyn Any>),
}

impl Identity {
    fn of(value: Value) -> Self {
        let shared: Arc<dyn Any> = match value {
            Value::List(items) => items,
            Value::Map(map) => map,
            Value::Path(path) => path,
            Value::Float(float) => return Self::Float(float.to_bits()),
            scalar => return Self::Scalar(scalar),
        };
        Self::Shared(Arc::downgrade(&shared))
    }
}

impl PartialEq for Identity {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Scalar(a), Self::Scalar(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => a == b,
            (Self::Variant(a), Self::Variant(b)) => a == b,
            (Self::Shared(a), Self::Shared(b)) => a.ptr_eq(b),
            _ => false,
        }
    }
}

impl Eq for Identity {}

impl Hash for Identity {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Scalar(value) => value.hash_equivalent(state),
            Self::Float(bits) => bits.hash(state),
            Self::Variant(node) => node.hash(state),
            Self::Shared(pointer) => pointer.as_ptr().addr().hash(state),
        }
    }
}
