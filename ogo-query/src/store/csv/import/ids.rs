//! Finding nodes by the ids that their files gave them.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::header::Space;
use super::invalid;
use crate::error::Result;
use crate::store::csv::types::shortened;
use crate::value::NodeId;

/// The id that a file gives a node. Most are numbers, which are smaller and quicker to find as such.
#[derive(PartialEq, Eq, Hash)]
enum FileId {
    Number(u64),
    Text(Box<str>),
    Parts(Box<[Box<str>]>),
}

impl FileId {
    fn new(text: &str) -> Self {
        // `007` and `7` are different ids.
        let number = text.parse().ok().filter(|_| text == "0" || !text.starts_with(['0', '+']));
        number.map_or_else(|| Self::Text(text.into()), Self::Number)
    }
}

/// An id as one row spells it.
#[derive(Default)]
pub(super) struct Reference<'a> {
    space: &'a str,
    /// One for each of its columns.
    parts: SmallVec<[&'a str; 2]>,
}

impl<'a> Reference<'a> {
    pub(super) fn extend(&mut self, space: &'a str, part: &'a str) {
        self.space = space;
        self.parts.push(part);
    }

    fn id(&self) -> FileId {
        match self.parts[..] {
            [only] => FileId::new(only),
            ref parts => FileId::Parts(parts.iter().map(|&part| part.into()).collect()),
        }
    }

    fn describe(&self) -> String {
        let space = if self.space.is_empty() { String::new() } else { format!(" in the id space {}", self.space) };
        let parts = self.parts.iter().map(|part| format!("{:?}", shortened(part))).collect::<Vec<_>>().join(", ");
        if self.parts.len() > 1 { format!("the id ({parts}){space}") } else { format!("the id {parts}{space}") }
    }
}

/// The nodes of each id space, in the order that they were read.
#[derive(Default)]
pub(super) struct Ids {
    spaces: FxHashMap<Space, IndexMap<FileId, NodeId, FxBuildHasher>>,
    /// Neo4j also lets one column name an id of several parts, with the parts run together. `None` is for a text
    /// that fits several nodes.
    run_together: FxHashMap<(Space, String), Option<NodeId>>,
    /// Where the latest start and the latest end were found.
    latest: [usize; 2],
}

impl Ids {
    pub(super) fn insert(&mut self, id: &Reference<'_>, node: NodeId) -> Result<()> {
        if id.parts.iter().all(|part| part.is_empty()) {
            return Err(invalid("the node has no id".into()));
        }
        if id.parts.len() > 1 {
            let entry = self.run_together.entry((id.space.into(), id.parts.concat()));
            entry.and_modify(|node| *node = None).or_insert(Some(node));
        }
        let nodes = match self.spaces.get_mut(id.space) {
            Some(nodes) => nodes,
            None => self.spaces.entry(id.space.into()).or_default(),
        };
        match nodes.insert(id.id(), node) {
            Some(_) => Err(invalid(format!("an earlier node already has {}", id.describe()))),
            None => Ok(()),
        }
    }

    /// The node at a relationship's start (side 0) or end (side 1).
    pub(super) fn find(&mut self, id: &Reference<'_>, side: usize) -> Result<NodeId> {
        const NEARBY: usize = 4;
        let missing = || invalid(format!("no node in these files has {}", id.describe()));
        let (nodes, wanted) = (self.spaces.get(id.space).ok_or_else(missing)?, id.id());
        // Relationships tend to come in the order of their nodes, and in a large table hashing misses the cache.
        let mut nearby = self.latest[side]..self.latest[side] + NEARBY;
        let position = nearby.find(|at| nodes.get_index(*at).is_some_and(|(known, _)| *known == wanted));
        if let Some(position) = position.or_else(|| nodes.get_index_of(&wanted)) {
            self.latest[side] = position;
            return Ok(nodes[position]);
        }
        let [text] = id.parts[..] else { return Err(missing()) };
        self.run_together.get(&(id.space.into(), text.into())).ok_or_else(missing)?.ok_or_else(|| {
            invalid(format!("{} fits the parts of several nodes' ids: give each part a column", id.describe()))
        })
    }
}
