//! Like paths as one: a tree of patterns such as `main::world.users[*].name`.
//!
//! A path that comes back to a type folds onto the pattern where it first met that type, so a list of a million
//! nodes is one pattern, `main::list.head(.next)*`.

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use crate::analysis::readable::{Piece, Role, Speller, Trail};
use crate::analysis::rust_path::{Step, exact_step, origin, type_label};
use crate::graph::EdgeId;
use crate::shape::{Name, RecordKind, ShapeId};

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

/// What sets a pattern apart from others that have the same full path, since people read them differently.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Mark {
    None,
    /// The step is a field of this variant.
    Variant(Name),
    /// It leads to the landmarks with this title.
    Title(u32),
    /// It leads to this one value.
    Only(NodeId),
}

impl Mark {
    /// That of the way from `holder` to `node`.
    #[inline]
    pub fn of(speller: Speller<'_>, holder: Option<NodeId>, node: NodeId) -> Self {
        let variant = || {
            let record = speller.graph.shape(holder?).record()?;
            record.variant.filter(|_| record.kind == RecordKind::Variant).map(Self::Variant)
        };
        speller.landmarks.title(speller.graph, node).map(Self::Title).or_else(variant).unwrap_or(Self::None)
    }

    fn is_named(self) -> bool {
        matches!(self, Self::Title(_) | Self::Only(_))
    }
}

/// A step of some path that a pattern stands for.
#[derive(Clone, Copy)]
pub(super) struct Hop {
    pub link: Link,
    pub mark: Mark,
    /// The holder and its relationship, if the link is a step.
    pub edge: Option<(NodeId, EdgeId)>,
    pub node: NodeId,
}

pub(super) struct Pattern {
    pub parent: PatternId,
    /// The last step of the first of its paths.
    pub hop: Hop,
    /// The number of the type at its end.
    pub ty: u32,
    /// The ways back to it, each as a pattern below it and the step from there.
    loops: Vec<(PatternId, Hop)>,
}

/// A parent comes before its children.
pub(super) struct Outline<'a> {
    pub patterns: Vec<Pattern>,
    speller: Speller<'a>,
    children: FxHashMap<(PatternId, Link, Mark, u32), PatternId>,
    /// The full and the readable form of each.
    origins: Vec<(String, Vec<Piece>)>,
    origin_numbers: FxHashMap<(String, String), u32>,
}

/// The empty pattern, which all others extend.
pub(super) const TOP: PatternId = 0;

impl<'a> Outline<'a> {
    pub fn new(speller: Speller<'a>) -> Self {
        let hop = Hop { link: Link::Step(Step::Value), mark: Mark::None, edge: None, node: NodeId(0) };
        let top = Pattern { parent: TOP, hop, ty: u32::MAX, loops: Vec::new() };
        let (children, origins, origin_numbers) = Default::default();
        Self { patterns: vec![top], speller, children, origins, origin_numbers }
    }

    /// Like roots share it: a variable is the same in every call, and in every thread of one name.
    pub fn origin(&mut self, root: NodeId) -> Link {
        let pieces = self.speller.start(root).into_vec();
        let key = (origin(self.speller.graph, root), Piece::key(&pieces));
        Link::Origin(*self.origin_numbers.entry(key).or_insert_with_key(|(text, _)| {
            self.origins.push((text.clone(), pieces));
            self.origins.len() as u32 - 1
        }))
    }

    #[inline]
    pub fn child(&mut self, parent: PatternId, hop: Hop, ty: u32) -> PatternId {
        self.children.get(&(parent, hop.link, hop.mark, ty)).copied().unwrap_or_else(|| self.add(parent, hop, ty))
    }

    #[cold]
    fn add(&mut self, parent: PatternId, hop: Hop, ty: u32) -> PatternId {
        let is_full = self.patterns.len() >= MAX_PATTERNS || self.lineage(parent).count() >= MAX_DEPTH;
        let deeper = Hop { link: Link::Deeper, mark: Mark::None, edge: None, ..hop };
        let id = match self.recursion(parent, hop, ty) {
            Some(earlier) => {
                self.patterns[earlier as usize].loops.push((parent, hop));
                earlier
            }
            None if self[parent].hop.link == Link::Deeper => self.child(self[parent].parent, deeper, ty),
            None if is_full && hop.link != Link::Deeper && parent != TOP => self.child(parent, deeper, ty),
            None => {
                self.patterns.push(Pattern { parent, hop, ty, loops: Vec::new() });
                self.patterns.len() as PatternId - 1
            }
        };
        self.children.insert((parent, hop.link, hop.mark, ty), id);
        id
    }

    /// The pattern that a step comes back to. What a landmark holds stays under its name.
    fn recursion(&self, parent: PatternId, hop: Hop, ty: u32) -> Option<PatternId> {
        if hop.mark.is_named() {
            return self.lineage(parent).find(|&id| self[id].ty == ty && self[id].hop.mark == hop.mark);
        }
        let nearest = self.lineage(parent).find(|&id| self[id].ty == ty || self[id].hop.mark.is_named());
        nearest.filter(|&id| self[id].ty == ty)
    }

    /// A pattern and those that it extends, the longest first.
    pub fn lineage(&self, id: PatternId) -> impl Iterator<Item = PatternId> {
        std::iter::successors(Some(id), |&id| Some(self[id].parent)).take_while(|&id| id != TOP)
    }

    /// What a pattern adds to its parent's full path, loops aside.
    pub fn step_text(&self, id: PatternId) -> String {
        let Pattern { parent, hop, .. } = self[id];
        let dot = if matches!(hop.link, Link::Shared(_)) && parent != TOP { "." } else { "" };
        dot.to_owned() + &self.link_text(hop.link)
    }

    fn link_text(&self, link: Link) -> String {
        let graph = self.speller.graph;
        match link {
            Link::Origin(number) => self.origins[number as usize].0.clone(),
            Link::Step(step) => step.text(graph),
            Link::Element(collection, edge) => exact_step(graph, collection, edge),
            Link::Shared(shape) => format!("<shared {}>", type_label(graph, shape)),
            Link::Leaked(shape) => format!("<leaked {}>", type_label(graph, shape)),
            Link::Deeper => "…".into(),
        }
    }

    /// `(.left|.right)*`, if paths come back to the pattern.
    pub fn loops_text(&self, id: PatternId) -> String {
        self.loops(id, |hops| hops.iter().map(|hop| self.link_text(hop.link)).collect())
    }

    fn loops(&self, id: PatternId, spell: impl Fn(&[Hop]) -> String) -> String {
        let way = |&(last, hop): &(PatternId, Hop)| {
            let mut hops: Vec<_> = self.lineage(last).take_while(|&at| at != id).map(|at| self[at].hop).collect();
            hops.reverse();
            hops.push(hop);
            spell(&hops)
        };
        let mut ways: Vec<_> = self[id].loops.iter().map(way).filter(|way| !way.is_empty()).collect();
        ways.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        ways.dedup();
        if ways.len() > MOST_LOOPS {
            ways.splice(MOST_LOOPS.., ["…".into()]);
        }
        if ways.is_empty() { String::new() } else { format!("({})*", ways.join("|")) }
    }

    /// The full path.
    pub fn text(&self, id: PatternId) -> String {
        let part = |id| self.step_text(id) + &self.loops_text(id);
        self.lineage(id).map(part).fold(String::new(), |rest, part| part + &rest)
    }

    /// What a pattern adds to its parent's readable path.
    pub fn pieces(&self, id: PatternId) -> Vec<Piece> {
        let Pattern { parent, hop, .. } = self[id];
        let mut pieces = self.step_pieces(hop, parent == TOP);
        let speller = if matches!(hop.mark, Mark::Only(_)) { self.speller.exact() } else { self.speller };
        pieces.extend(speller.arrival(hop.node).filter(|_| hop.link != Link::Deeper));
        let way = |hops: &[Hop]| Trail::from_iter(hops.iter().flat_map(|&hop| self.step_pieces(hop, false))).pattern();
        pieces.extend(Some(self.loops(id, way)).filter(|it| !it.is_empty()).map(|it| Piece::new(Role::Loop, it)));
        pieces
    }

    fn step_pieces(&self, hop: Hop, is_first: bool) -> Vec<Piece> {
        let (speller, text) = (self.speller, || self.link_text(hop.link));
        match (hop.link, hop.edge) {
            (Link::Origin(number), _) => self.origins[number as usize].1.clone(),
            (Link::Step(_), Some((holder, edge))) => speller.step(holder, edge).into_vec(),
            (Link::Element(collection, edge), _) => speller.exact().step(collection, edge).into_vec(),
            (Link::Shared(shape), _) if is_first => vec![speller.shared(shape)],
            (Link::Shared(shape), _) => {
                let role = if speller.is_library(shape) { Role::Library } else { Role::Own };
                vec![Piece::new(role, format!(".{}", text()))]
            }
            (Link::Leaked(_), _) if is_first => vec![Piece::new(Role::Start, text())],
            (Link::Deeper, _) => vec![Piece::new(Role::Own, ".…")],
            _ => vec![Piece::new(Role::Own, text())],
        }
    }

    /// The readable path.
    pub fn trail(&self, id: PatternId) -> Trail {
        let lineage: Vec<_> = self.lineage(id).collect();
        lineage.into_iter().rev().flat_map(|id| self.pieces(id)).collect()
    }
}

impl std::ops::Index<PatternId> for Outline<'_> {
    type Output = Pattern;

    #[inline]
    fn index(&self, id: PatternId) -> &Pattern {
        &self.patterns[id as usize]
    }
}
