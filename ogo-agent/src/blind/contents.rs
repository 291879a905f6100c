//! Which types a site could hold. This is the one part of a survey that reads debug information.
//!
//! Generic code can store only its arguments, and a published crate meets the program's types in no other way. So even
//! behind a `*mut u8` few types are possible, unless the program's own code put them there.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::needs::unwrapped;
use super::owners::{crate_at, has_decoders};
use super::scan::Region;
use super::unread::Unread;
use crate::debuginfo::{CrateUse, Kind, Program, TypeId};
use crate::graph::{BlindSpot, Cause, HeapGraph, Site, Undeclared};
use crate::shape::{Layout, Opacity, PointerKind, Scalar, ShapeId, Storage, bare_name, crate_of};

/// How many words of a constant are tried as the functions of a hand-made vtable.
const VTABLE_WORDS: u64 = 8;

/// How much of a holder is searched for the vtable beside its pointer. A larger one has its storage inline.
const HOLDER_BYTES: u64 = 256;

/// Fewer plain bytes than this are a number or padding, and no storage for other types.
const SMALLEST_STORAGE: u64 = 16;

/// The least telling kind of pointer that some types have.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Pointers {
    None,
    Typed,
    Erased,
}

pub(super) struct Contents<'a> {
    graph: &'a HeapGraph,
    crates: FxHashMap<&'a str, CrateUse>,
}

impl<'a> Contents<'a> {
    pub fn new(graph: &'a HeapGraph) -> Self {
        Self { graph, crates: FxHashMap::default() }
    }

    /// What may lie at a site, and what was inferred to.
    pub fn spots(&mut self, site: Site, cause: Cause, unread: &Unread, region: &Region) -> Vec<BlindSpot> {
        let is_scanned = self.graph.facts.coverage.is_some() && !unread.is_elsewhere;
        if is_scanned && region.traces.room == 0 {
            return Vec::new();
        }
        let count = if cause == Cause::Blocks && region.blocks > 0 { region.blocks } else { unread.count };
        let mut spot = BlindSpot::new(site, cause, count, unread.declared.iter().copied());
        spot.traces = is_scanned.then(|| region.traces.clone());
        match self.opacity(unread) {
            Some((Opacity::SharedVtable, size)) => spot.declared.extend(self.behind_dyn(size)),
            Some((Opacity::UnknownVtable, size)) => spot.undeclared = Undeclared::OfSize(size),
            Some((Opacity::Shadowing, _)) => spot.undeclared = Undeclared::All,
            _ => self.add_undeclared(&mut spot, unread, region),
        }
        let inferred =
            BlindSpot::new(site, Cause::Inferred, region.inferred.values().sum(), region.inferred.keys().copied());
        [spot, inferred]
            .into_iter()
            .filter(|spot| !spot.declared.is_empty() || spot.undeclared != Undeclared::None)
            .collect()
    }

    /// Why the site's bytes have no type, if its shape says so, and the size of a value there.
    fn opacity(&self, unread: &Unread) -> Option<(Opacity, u64)> {
        let shapes = unread.declared.iter().map(|&id| &self.graph.shapes[id]);
        shapes.filter(|shape| shape.size > 0).find_map(|shape| match shape.layout {
            Layout::Opaque(why) => Some((why, shape.size)),
            _ => None,
        })
    }

    fn behind_dyn(&self, size: u64) -> Vec<ShapeId> {
        let Some(program) = self.program() else { return Vec::new() };
        self.shapes_of(program.types_behind_dyn().filter(|&ty| (1..=size).contains(&program.ty(ty).size)))
    }

    /// Adds what the holder's generic arguments allow, and where the site erases types, what else may be there.
    fn add_undeclared(&mut self, spot: &mut BlindSpot, unread: &Unread, region: &Region) {
        let arguments = spot.site.holder().map(|holder| self.arguments_of(holder)).unwrap_or_default();
        if !matches!((spot.cause, spot.site), (Cause::Slots, _) | (Cause::Tails, Site::Type(_))) {
            spot.declared.extend(&arguments);
        }
        let pointers = self.pointers_within(&spot.declared);
        // A block that none of the declared types could point at belongs to a type that is not declared.
        let has_foreign_blocks = match spot.cause {
            Cause::Slots | Cause::Tails => region.blocks > 0 && pointers != Pointers::Typed,
            Cause::Blocks => pointers == Pointers::Erased,
            _ => false,
        };
        let is_storage = || spot.cause == Cause::Slots && self.is_storage(unread, region, &arguments);
        if unread.is_erased || has_foreign_blocks || is_storage() {
            spot.declared.extend(&arguments);
            self.add_erased(spot, !arguments.is_empty());
        } else if pointers != Pointers::Erased {
            return;
        }
        spot.declared.extend(self.named_by_constants(unread, region));
    }

    /// The types whose values the program may give up without dropping them.
    pub fn forgotten(&self) -> Vec<ShapeId> {
        self.shapes_of(self.program().into_iter().flat_map(Program::forgotten_types))
    }

    fn program(&self) -> Option<&'a Program> {
        self.graph.shapes.program()
    }

    fn shapes_of(&self, types: impl IntoIterator<Item = TypeId>) -> Vec<ShapeId> {
        let mut types: Vec<_> = types.into_iter().collect();
        types.sort_unstable();
        types.into_iter().map(|ty| self.graph.shapes.of(ty)).collect()
    }

    /// Those of a generic type that could be nodes, or say that a type is erased.
    fn arguments_of(&self, id: ShapeId) -> Vec<ShapeId> {
        let Some((program, ty)) = self.program().zip(self.graph.shapes.type_of(id)) else { return Vec::new() };
        let own = program.ty(ty).parameters.iter().map(|&(_, argument)| argument);
        // An enum has its arguments on each of its variants, where they are not kept.
        let spelled = crate::shape::arguments(&program.ty(ty).name);
        let by_name = spelled
            .iter()
            .filter(|_| program.ty(ty).parameters.is_empty())
            .flat_map(|name| program.types_with_name(name));
        self.shapes_of(own.chain(by_name.copied()))
    }

    fn add_erased(&mut self, spot: &mut BlindSpot, is_generic: bool) {
        let graph = self.graph;
        // A vector of raw pointers belongs to whoever declared what they point at.
        let declarers = spot.declared.iter().map(|&shape| crate_of(&graph.shapes[shape].name));
        let holder = crate_at(graph, spot.site);
        let name = match spot.site {
            Site::Type(shape) if graph.shapes[shape].record().is_none() && matches!(holder, "" | "std") => {
                let Some(name) = declarers.into_iter().find(|name| !matches!(*name, "" | "std")) else {
                    return spot.undeclared = Undeclared::All;
                };
                name
            }
            _ => holder,
        };
        let Some(program) = self.program().filter(|_| !has_decoders(name)) else { return };
        let usage = self.crates.entry(name).or_insert_with(|| program.use_of_crate(name));
        spot.undeclared = match (usage.is_published, is_generic) {
            (true, _) => Undeclared::OfCrate(name.into()),
            (false, true) => Undeclared::Unseen,
            (false, false) => return spot.undeclared = Undeclared::All,
        };
        let arguments: Vec<_> = usage.arguments.iter().copied().collect();
        spot.declared.extend(self.shapes_of(arguments));
    }

    /// Whether the slots are plain bytes that may be used for any type, as those of `[MaybeUninit<u8>; 64]` are.
    fn is_storage(&self, unread: &Unread, region: &Region, arguments: &[ShapeId]) -> bool {
        let shapes = &self.graph.shapes;
        let is_uninit = |&slot: &ShapeId| matches!(shapes[slot].layout, Layout::Opaque(Opacity::MaybeUninit));
        let is_large = region.traces.room >= SMALLEST_STORAGE || self.graph.facts.coverage.is_none();
        let contents = unread.declared.iter().filter(|slot| is_uninit(slot)).flat_map(|&slot| self.stand_ins(slot));
        let has_dyn = arguments.iter().any(|&argument| bare_name(&shapes[argument].name) == "dyn");
        has_dyn
            || is_large
                && contents.into_iter().any(|content| !arguments.contains(&content) && self.is_bytes(content, 0))
    }

    fn is_bytes(&self, id: ShapeId, depth: usize) -> bool {
        let shapes = &self.graph.shapes;
        let shape = &shapes[unwrapped(shapes, id)];
        let is_array = |id| matches!(shapes[unwrapped(shapes, id)].layout, Layout::Collection(_));
        match (&shape.layout, shape.fields()) {
            _ if depth > crate::shape::MAX_LAYERS => false,
            (Layout::Scalar(Scalar::Int(_)), _) => true,
            (Layout::Collection(array), _) if shape.name.starts_with('[') => {
                self.is_bytes(array.element.shape, depth + 1)
            }
            // A struct that only gives the bytes an alignment.
            (Layout::Record(_), [only]) if is_array(only.slot.shape) => self.is_bytes(only.slot.shape, depth + 1),
            _ => false,
        }
    }

    fn pointers_within(&self, types: &BTreeSet<ShapeId>) -> Pointers {
        let mut found = Pointers::None;
        self.visit_within(types.iter().copied().collect(), |id| {
            let shape = &self.graph.shapes[id];
            found = found.max(match &shape.layout {
                Layout::Pointer(pointer) if pointer.is_opaque || pointer.metadata.is_dynamic() => Pointers::Erased,
                _ if bare_name(&shape.name) == "dyn" => Pointers::Erased,
                Layout::Pointer(_) => Pointers::Typed,
                _ if shape.storage().is_some_and(|storage| !matches!(storage, Storage::Inline(_))) => Pointers::Typed,
                _ => Pointers::None,
            });
        });
        found
    }

    /// The types that the vtables and functions which a site points at were made for.
    fn named_by_constants(&self, unread: &Unread, region: &Region) -> Vec<ShapeId> {
        let (graph, memory) = (self.graph, &self.graph.memory);
        let Some(program) = self.program().filter(|_| graph.facts.coverage.is_some()) else { return Vec::new() };
        let beside = unread.example.and_then(|holder| Some((graph.address(holder)?, graph.size_of(holder)?)));
        let beside = beside
            .into_iter()
            .flat_map(|(start, size)| memory.words(start..start + size.min(HOLDER_BYTES)))
            .map(|(_, word)| word);
        let is_code = |address: u64| memory.region(address).is_some_and(|region| region.executable);
        let mut types = FxHashSet::default();
        for address in region.statics.iter().copied().chain(beside.filter(|&word| program.binary_at(word).is_some())) {
            let slots = (0..VTABLE_WORDS).filter_map(|index| memory.word(address.wrapping_add(index * 8)));
            let functions: Vec<_> =
                if is_code(address) { vec![address] } else { slots.filter(|&word| is_code(word)).collect() };
            let functions = functions.into_iter().filter_map(|function| program.function_at(function));
            types.extend(functions.flat_map(|function| function.parameters).map(|(_, argument)| argument));
            types.extend(program.vtable(address));
        }
        self.shapes_of(types)
    }

    /// What a union or a `PhantomData` may stand for.
    fn stand_ins(&self, id: ShapeId) -> Vec<ShapeId> {
        let shape = &self.graph.shapes[id];
        let is_union = matches!(shape.layout, Layout::Opaque(Opacity::Union | Opacity::MaybeUninit));
        if shape.name.starts_with("core::marker::PhantomData<") {
            return self.arguments_of(id);
        }
        let ty =
            self.program().filter(|_| is_union).and_then(|program| Some(program.ty(self.graph.shapes.type_of(id)?)));
        match ty.map(|ty| &ty.kind) {
            Some(Kind::Union(members)) => self.shapes_of(members.iter().map(|member| member.ty)),
            _ => Vec::new(),
        }
    }

    fn visit_within(&self, mut pending: Vec<ShapeId>, mut visit: impl FnMut(ShapeId)) {
        let mut seen = FxHashSet::default();
        while let Some(id) = pending.pop() {
            let shape = &self.graph.shapes[id];
            if seen.insert(id) {
                visit(id);
                if !matches!(&shape.layout, Layout::Pointer(it) if !it.kind.owns() && it.kind != PointerKind::Raw) {
                    pending.extend(shape.parts().into_iter().chain(self.stand_ins(id)));
                }
            }
        }
    }

    /// For each union and `PhantomData` that these types lead to, what it stands for.
    pub fn stand_ins_within(&self, types: Vec<ShapeId>) -> BTreeMap<ShapeId, Vec<ShapeId>> {
        let mut found = BTreeMap::new();
        self.visit_within(types, |id| found.extend(Some((id, self.stand_ins(id))).filter(|(_, all)| !all.is_empty())));
        found
    }
}
