//! From the text of a path to the values that it names, and back.

mod exact;
mod fields;
mod follow;
mod starts;
mod syntax;

use ogo_query::{NodeId, Value};

use self::follow::{Follower, Spot};
pub(super) use self::starts::Starts;
pub use self::syntax::split_path;
use super::Analysis;
use crate::error::Error;
use crate::graph::{HeapGraph, Part};

/// Of so many values that fit a path, those that ogo would itself print so are picked out.
const MOST_COMPARED: usize = 4096;

/// A value that a path names.
#[derive(Clone)]
pub struct Found {
    /// The value's own node, unless it is plain data or `None`.
    pub node: Option<NodeId>,
    /// Its node, or else the one that it lies in.
    pub nearest: NodeId,
    /// The field or element that holds it, with the wrappers around it.
    pub(crate) part: Option<Part>,
    /// What the model adds to a node, such as `len`.
    pub(crate) property: Option<Value>,
}

/// Why a path names no value.
pub(crate) enum Miss {
    /// It could at another time: the key is missing, or the enum holds another variant.
    Absent(Error),
    /// It is misspelt.
    Wrong(Error),
}

impl From<Miss> for Error {
    fn from(miss: Miss) -> Self {
        let (Miss::Absent(error) | Miss::Wrong(error)) = miss;
        error
    }
}

impl From<NodeId> for Found {
    fn from(node: NodeId) -> Self {
        Self { node: Some(node), nearest: node, part: None, property: None }
    }
}

impl Found {
    /// What a field that holds it reads as.
    pub(crate) fn reading(&self, graph: &HeapGraph) -> Value {
        let of_part = || self.part.map(|part| graph.read(part));
        self.node.map(|node| graph.reading(node)).or_else(|| self.property.clone()).or_else(of_part).into()
    }
}

impl Analysis {
    /// The values that a path names, of which there is at least one.
    pub(crate) fn find(&self, path: &str) -> Result<Vec<Found>, Miss> {
        let path = path.trim().trim_start_matches(['*', '&', ' ']);
        if split_path(path).0.is_empty() {
            return Err(no_path(format!("the path `{path}` does not start with a variable")));
        }
        let (starts, rest) = self.starts().find(self, path)?;
        let mut found = self.find_from(&starts, &path[..path.len() - rest.len()], rest)?;
        // Folding makes different paths look the same.
        if (2..=MOST_COMPARED).contains(&found.len()) && !rest.is_empty() && !rest.contains('*') {
            let is_spelled_so = |node| self.readable_path(node) == path;
            let same: Vec<_> = found.iter().filter(|found| found.node.is_some_and(is_spelled_so)).cloned().collect();
            found = if same.is_empty() { found } else { same };
        }
        Ok(found)
    }

    /// The values that some steps lead to from nodes that go by the name `start`.
    pub(crate) fn find_from(&self, nodes: &[NodeId], start: &str, steps: &str) -> Result<Vec<Found>, Miss> {
        let steps =
            syntax::steps(steps).map_err(|rest| no_path(format!("`{start}{steps}` is no path from `{rest}` on")))?;
        Follower::new(self).follow(nodes.iter().copied().map(Spot::at).collect(), start.into(), &steps)
    }

    /// What `ogo.at` gives: the node, plain data, or `null`.
    pub(super) fn value_at_path(&self, path: &str) -> Result<Value, Error> {
        let found = match self.find(path) {
            Err(Miss::Absent(_)) => return Ok(Value::Null),
            found => found?,
        };
        match &found[..] {
            [only] => Ok(only.node.map_or_else(|| only.reading(&self.graph), Value::Node)),
            several => Err(Error::new(format!("`{path}` names {} values", several.len()))
                .with_help(format!("name one of them, such as `{}`", self.path_of(&several[0])))),
        }
    }

    fn starts(&self) -> &Starts {
        self.starts.get_or_init(|| Starts::new(self))
    }
}

fn no_path(message: String) -> Miss {
    let help = r#"a path is a variable, then fields, keys and indexes: main::server.rooms["lobby"].members[0]"#;
    Miss::Wrong(Error::new(message).with_help(help))
}
