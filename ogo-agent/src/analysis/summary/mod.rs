//! Whole heaps in a few lines, for the commands that need no Cypher.

mod awaits;
mod cycles;
mod holders;
mod leaks;
mod noise;
mod outline;
mod owners;
mod tasks;
mod usage;

use std::sync::Arc;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;
use serde::Serialize;

pub use self::awaits::Await;
pub use self::cycles::Cycles;
pub use self::holders::{Holders, Way};
pub use self::leaks::Leak;
pub use self::owners::{Owner, Usage};
pub use self::tasks::{Task, TaskGroup};
pub use self::usage::Detail;
use crate::graph::{Class, HeapGraph, display_name};
use crate::shape::ShapeId;

/// The values of one type.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Tally {
    /// The type's full name.
    #[serde(rename = "type")]
    pub name: Arc<str>,
    /// How many there are.
    pub count: u64,
    /// The sum of their `ogo.size`.
    pub bytes: u64,
    /// How many of them have their type by inference. Only the summary of a whole heap counts these.
    #[serde(skip)]
    pub inferred: u64,
}

/// The largest first.
fn sort_tallies(tallies: &mut [Tally]) {
    tallies.sort_by(|a, b| (b.bytes, b.count, &a.name).cmp(&(a.bytes, a.count, &b.name)));
}

/// A number for each type that has nodes. The variants of an enum share one.
struct Types {
    names: Vec<Arc<str>>,
    /// A shape with each name.
    shapes: Vec<ShapeId>,
    of_class: Vec<u32>,
}

impl Types {
    fn new(graph: &HeapGraph) -> Self {
        let (mut names, mut shapes, mut numbers) = (Vec::new(), Vec::new(), FxHashMap::default());
        let number = |class: &Class| {
            let name = graph.shapes[class.shape].name.as_str();
            *numbers.entry(name).or_insert_with(|| {
                names.push(display_name(name).into());
                shapes.push(class.shape);
                names.len() as u32 - 1
            })
        };
        let of_class = graph.nodes.classes.iter().map(number).collect();
        Self { names, shapes, of_class }
    }

    #[inline]
    fn of(&self, graph: &HeapGraph, node: NodeId) -> u32 {
        self.of_class[graph.nodes.class_id(node).0 as usize]
    }

    fn name(&self, number: u32) -> Arc<str> {
        self.names[number as usize].clone()
    }
}
