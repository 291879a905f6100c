//! Like paths as one: a tree of patterns such as `main::world.users[*].name`.
//!
//! A path that comes back to a type folds onto the pattern where it first met that type, so a list of a million
//! nodes is one pattern, `main::list.head(.next)*`.

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use crate::analysis::rust_path::{Step, exact_step, origin, type_label};
use crate::graph::{EdgeId, HeapGraph};
use crate::shape::ShapeId;

pub(super) type PatternId = u32;

/// Past this many steps, or patterns, the outline grows no deeper.
const MAX_DEPTH: usize = 64;
const MAX_PATTERNS: usize = 200_000;

/// The most ways of recursion that a pattern spells out.
const MOST_LOOPS: usize = 3;

/// How a pattern goes on from its parent.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Link {
    /// A root, by its place in `Outline::origins`.
    Origin(u32),
    Step(Step),
    /// To one element of a collection.
    Element(NodeId, EdgeId),
    /// To a value of this type that several parts of the parent share.
    Shared(ShapeId),
    /// To a value of this type that no root reaches.
    Leaked(ShapeId),
    /// By any steps.
    Deeper,
}

pub(super) struct Pattern {
    pub parent: PatternId,
    pub link: Link,
    /// The number of the type at its end.
    pub ty: u32,
    /// The ways back to it, each as a pattern below it and the link from there.
    loops: Vec<(PatternId, Link)>,
}

/// A parent comes before its children.
pub(super) struct Outline {
    pub patterns: Vec<Pattern>,
    children: FxHashMap<(PatternId, Link, u32), PatternId>,
    origins: Vec<String>,
    origin_numbers: FxHashMap<String, u32>,
}

impl Outline {
    /// The empty pattern, which all others extend.
    pub const TOP: PatternId = 0;

    pub fn new() -> Self {
        let top = Pattern { parent: Self::TOP, link: Link::Step(Step::Value), ty: u32::MAX, loops: Vec::new() };
        let (children, origins, origin_numbers) = Default::default();
        Self { patterns: vec![top], children, origins, origin_numbers }
    }

    /// Like roots share it: a variable is the same in every thread and every call.
    pub fn origin(&mut self, graph: &HeapGraph, root: NodeId) -> Link {
        Link::Origin(*self.origin_numbers.entry(origin(graph, root)).or_insert_with_key(|text| {
            self.origins.push(text.clone());
            self.origins.len() as u32 - 1
        }))
    }

    #[inline]
    pub fn child(&mut self, parent: PatternId, link: Link, ty: u32) -> PatternId {
        self.children.get(&(parent, link, ty)).copied().unwrap_or_else(|| self.add(parent, link, ty))
    }

    #[cold]
    fn add(&mut self, parent: PatternId, link: Link, ty: u32) -> PatternId {
        let is_full = self.patterns.len() >= MAX_PATTERNS || self.lineage(parent).count() >= MAX_DEPTH;
        let earlier = self.lineage(parent).find(|&id| self[id].ty == ty);
        let id = match earlier {
            Some(earlier) => {
                self.patterns[earlier as usize].loops.push((parent, link));
                earlier
            }
            None if self[parent].link == Link::Deeper => self.child(self[parent].parent, Link::Deeper, ty),
            None if is_full && link != Link::Deeper && parent != Self::TOP => self.child(parent, Link::Deeper, ty),
            None => {
                self.patterns.push(Pattern { parent, link, ty, loops: Vec::new() });
                self.patterns.len() as PatternId - 1
            }
        };
        self.children.insert((parent, link, ty), id);
        id
    }

    /// A pattern and those that it extends, the longest first.
    pub fn lineage(&self, id: PatternId) -> impl Iterator<Item = PatternId> {
        std::iter::successors(Some(id), |&id| Some(self[id].parent)).take_while(|&id| id != Self::TOP)
    }

    /// What a pattern adds to its parent's text, loops aside.
    pub fn step_text(&self, graph: &HeapGraph, id: PatternId) -> String {
        let Pattern { parent, link, .. } = self[id];
        let dot = if matches!(link, Link::Shared(_)) && parent != Self::TOP { "." } else { "" };
        dot.to_owned() + &self.link_text(graph, link)
    }

    fn link_text(&self, graph: &HeapGraph, link: Link) -> String {
        match link {
            Link::Origin(number) => self.origins[number as usize].clone(),
            Link::Step(step) => step.text(graph),
            Link::Element(collection, edge) => exact_step(graph, collection, edge),
            Link::Shared(shape) => format!("<shared {}>", type_label(graph, shape)),
            Link::Leaked(shape) => format!("<leaked {}>", type_label(graph, shape)),
            Link::Deeper => "…".into(),
        }
    }

    /// `(.left|.right)*`, if paths come back to the pattern.
    pub fn loops_text(&self, graph: &HeapGraph, id: PatternId) -> String {
        let way = |&(last, link): &(PatternId, Link)| {
            let mut links: Vec<_> = self.lineage(last).take_while(|&at| at != id).map(|at| self[at].link).collect();
            links.reverse();
            links.into_iter().chain([link]).map(|link| self.link_text(graph, link)).collect::<String>()
        };
        let mut ways: Vec<_> = self[id].loops.iter().map(way).filter(|way| !way.is_empty()).collect();
        ways.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        ways.dedup();
        if ways.len() > MOST_LOOPS {
            ways.splice(MOST_LOOPS.., ["…".into()]);
        }
        if ways.is_empty() { String::new() } else { format!("({})*", ways.join("|")) }
    }

    pub fn text(&self, graph: &HeapGraph, id: PatternId) -> String {
        let part = |id| self.step_text(graph, id) + &self.loops_text(graph, id);
        self.lineage(id).map(part).fold(String::new(), |rest, part| part + &rest)
    }
}

impl std::ops::Index<PatternId> for Outline {
    type Output = Pattern;

    #[inline]
    fn index(&self, id: PatternId) -> &Pattern {
        &self.patterns[id as usize]
    }
}
