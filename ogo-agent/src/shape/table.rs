//! Every shape and field name of a program, compiled on demand.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

use super::implementations::TraitTable;
use super::name::{crate_of, is_dyn};
use super::probe::{Context, Form, Probe};
use super::{
    Description, Fault, Implementation, Layout, Mistake, Name, Opacity, Read, Shape, ShapeId, StoredShapes, decode,
    traits, word,
};
use crate::debuginfo::{Program, TypeId};
use crate::target::Memory;

/// Grows through a shared reference, since the walk meets new types behind vtables while it reads others.
pub(crate) struct Shapes {
    shapes: boxcar::Vec<Shape>,
    names: boxcar::Vec<Arc<str>>,
    name_ids: RwLock<FxHashMap<Arc<str>, Name>>,
    /// What a pointer to the first shape points at when it has this vtable.
    vtables: RwLock<FxHashMap<(ShapeId, u64), ShapeId>>,
    /// The types that some `dyn` pointer may stand for. It is set once every type is compiled.
    behind_dyn: OnceLock<Vec<ShapeId>>,
    pub(super) traits: TraitTable,
    /// Absent for a snapshot, which holds every shape already.
    source: Option<(Arc<Program>, Mutex<Compiler>)>,
}

/// Hands out ids before their shapes exist, which is what lets types refer to themselves.
#[derive(Default)]
pub(super) struct Compiler {
    ids: FxHashMap<(TypeId, Form), ShapeId>,
    /// What each id stands for, after the built-in ones.
    requests: Vec<(TypeId, Form)>,
    pub made: Vec<Layout>,
    /// The layouts that the user has given.
    pub described: FxHashMap<TypeId, Layout>,
}

impl Compiler {
    pub fn request(&mut self, ty: TypeId, form: Form) -> ShapeId {
        *self.ids.entry((ty, form)).or_insert_with(|| {
            self.requests.push((ty, form));
            ShapeId((ShapeId::BUILTIN_NAMES.len() + self.requests.len() - 1) as u32)
        })
    }

    fn request_of(&self, shape: usize) -> Option<(TypeId, Form)> {
        self.requests.get(shape.checked_sub(ShapeId::BUILTIN_NAMES.len())?).copied()
    }
}

impl Shapes {
    pub fn new(program: Arc<Program>) -> Self {
        let builtin = |name: &&str| Shape {
            name: name.to_string(),
            size: 0,
            align: 1,
            tail_stride: None,
            layout: Layout::Builtin,
            traits: traits::Traits::default(),
        };
        let compiler = Compiler::default();
        let shapes = Self {
            shapes: ShapeId::BUILTIN_NAMES.iter().map(builtin).collect(),
            names: boxcar::Vec::new(),
            name_ids: RwLock::default(),
            vtables: RwLock::default(),
            behind_dyn: OnceLock::new(),
            traits: TraitTable::default(),
            source: Some((program, Mutex::new(compiler))),
        };
        for name in Name::MODEL {
            shapes.intern(name);
        }
        shapes
    }

    pub fn program(&self) -> Option<&Program> {
        self.source.as_ref().map(|(program, _)| &**program)
    }

    pub fn len(&self) -> usize {
        self.shapes.count()
    }

    pub fn iter(&self) -> impl Iterator<Item = (ShapeId, &Shape)> {
        self.shapes.iter().map(|(index, shape)| (ShapeId(index as u32), shape))
    }

    pub fn text(&self, name: Name) -> &Arc<str> {
        &self.names[name.0 as usize]
    }

    pub fn find_name(&self, text: &str) -> Option<Name> {
        self.name_ids.read().unwrap_or_else(PoisonError::into_inner).get(text).copied()
    }

    pub fn intern(&self, text: &str) -> Name {
        self.find_name(text).unwrap_or_else(|| {
            let mut ids = self.name_ids.write().unwrap_or_else(PoisonError::into_inner);
            *ids.entry(text.into()).or_insert_with_key(|text| Name(self.names.push(text.clone()) as u32))
        })
    }

    /// Whether two pointers to one block could be handles to one value. Unsizing changes a handle's type.
    #[inline]
    pub fn are_alike(&self, a: ShapeId, b: ShapeId) -> bool {
        a == b || self[a].name == self[b].name || self[a].is_erased() || self[b].is_erased()
    }

    /// Whether a type of the program's own or of a crate implements `Drop`.
    pub fn has_own_destructor(&self, shape: &Shape) -> bool {
        let path = shape.name.split('<').next().unwrap_or_default();
        !matches!(crate_of(path), "" | "std") && self.program().is_some_and(|it| it.destructors().contains(path))
    }

    /// The path of the function at `code`, or else that address.
    pub fn function_name(&self, code: u64) -> String {
        self.program()
            .and_then(|it| it.function_at(code))
            .map_or_else(|| format!("{code:#x}"), |function| function.path)
    }

    /// Compiles a type, and every type that it holds or points at.
    pub fn of(&self, ty: TypeId) -> ShapeId {
        self.compile(ty, Form::Sized)
    }

    /// The shape of `[T]`.
    pub fn slice_of(&self, element: TypeId) -> ShapeId {
        self.compile(element, Form::Slice)
    }

    /// The shape of a block that the runtime uses for itself, which debug information does not describe.
    pub fn of_runtime(&self, name: &'static str) -> ShapeId {
        self.compile(TypeId::UNKNOWN, Form::Runtime(name))
    }

    /// The type that a shape was compiled from; for a slice, that of its element.
    pub fn type_of(&self, shape: ShapeId) -> Option<TypeId> {
        let (_, compiler) = self.source.as_ref()?;
        Some(compiler.lock().unwrap_or_else(PoisonError::into_inner).request_of(shape.index())?.0)
    }

    /// Compiles the program's types with this bare name, or else all of them.
    pub fn compile_named(&self, bare_name: Option<&str>) {
        let Some(program) = self.program() else { return };
        let compile = |types: Vec<TypeId>| types.into_iter().for_each(|ty| _ = self.of(ty));
        match bare_name {
            Some(name) => compile(program.types_named(name)),
            None => {
                self.behind_dyn.get_or_init(|| {
                    compile(program.all_types());
                    program.types_behind_dyn().map(|ty| self.of(ty)).collect()
                });
            }
        }
    }

    /// Compiles the program's `Box`es, `Rc`s, `Arc`s and collections, and so all that they put in blocks.
    pub fn compile_owners(&self) {
        for name in ["Box", "Rc", "Arc", "Vec", "VecDeque", "HashMap", "HashSet", "BTreeMap", "BTreeSet"] {
            self.compile_named(Some(name));
        }
    }

    /// The types that some `dyn` pointer may stand for; none until every type is compiled.
    pub fn behind_dyn(&self) -> &[ShapeId] {
        self.behind_dyn.get().map_or(&[], Vec::as_slice)
    }

    /// What pointers to `target`, which is or ends in a `dyn`, have been found to point at.
    pub fn met_behind(&self, target: ShapeId) -> Vec<ShapeId> {
        let vtables = self.vtables.read().unwrap_or_else(PoisonError::into_inner);
        vtables.iter().filter(|((open, _), _)| *open == target).map(|(_, &concrete)| concrete).collect()
    }

    /// Makes a type that is not compiled yet read as the user has described it.
    pub fn describe(&self, ty: TypeId, description: &Description, element: Option<TypeId>) -> Result<(), Mistake> {
        let (program, compiler) = self.source.as_ref().expect("a type id comes from a program");
        let mut compiler = compiler.lock().unwrap_or_else(PoisonError::into_inner);
        let context = Context { program, shapes: self, compiler: RefCell::new(&mut compiler) };
        let layout = description.layout(Probe::new(&context, ty, Form::Sized), element)?;
        context.compiler.borrow_mut().described.insert(ty, layout);
        Ok(())
    }

    pub(super) fn compile(&self, ty: TypeId, form: Form) -> ShapeId {
        let (program, compiler) = self.source.as_ref().expect("a type id comes from a program");
        let mut compiler = compiler.lock().unwrap_or_else(PoisonError::into_inner);
        let id = compiler.request(ty, form);
        let context = Context { program, shapes: self, compiler: RefCell::new(&mut compiler) };
        let mut fresh = Vec::new();
        loop {
            let Some((ty, form)) = context.compiler.borrow().request_of(self.len() + fresh.len()) else { break };
            fresh.push(decode::shape(Probe::new(&context, ty, form)));
        }
        traits::derive(self, &mut fresh);
        for shape in fresh {
            self.shapes.push(shape);
        }
        id
    }

    /// What a pointer to `target` points at when it has this vtable. `find` works it out the first time.
    pub(super) fn by_vtable(
        &self,
        target: ShapeId,
        vtable: u64,
        find: impl FnOnce() -> Read<ShapeId>,
    ) -> Read<ShapeId> {
        if let Some(&known) = self.vtables.read().unwrap_or_else(PoisonError::into_inner).get(&(target, vtable)) {
            return Ok(known);
        }
        let shape = find()?;
        self.vtables.write().unwrap_or_else(PoisonError::into_inner).insert((target, vtable), shape);
        Ok(shape)
    }

    /// What a pointer to `target`, which is or ends in a `dyn`, points at when it has this vtable.
    pub(super) fn behind_vtable(&self, target: ShapeId, vtable: u64, memory: &Memory) -> Read<ShapeId> {
        self.by_vtable(target, vtable, || self.concrete_type(target, vtable, memory, Program::vtable))
    }

    /// As [`behind_vtable`](Self::behind_vtable), for a pointer to a constant or a static.
    pub(super) fn behind_constant_vtable(&self, target: ShapeId, vtable: u64, memory: &Memory) -> Read<ShapeId> {
        // A vtable is aligned, which leaves the odd addresses free to keep these answers apart.
        self.by_vtable(target, vtable | 1, || self.concrete_type(target, vtable, memory, Program::vtable_of_constant))
    }

    fn concrete_type(
        &self,
        target: ShapeId,
        vtable: u64,
        memory: &Memory,
        types_of: fn(&Program, u64) -> Vec<TypeId>,
    ) -> Read<ShapeId> {
        let (Some(program), Some(open)) = (self.program(), self.type_of(target)) else { return Err(Fault::Dangling) };
        let (size, align) = (word(memory, vtable, 8)?, word(memory, vtable, 16)?);
        if !align.is_power_of_two() || align > super::MAX_ALIGN || size >= super::MAX_SIZE || size % align != 0 {
            return Err(Fault::Dangling);
        }
        let is_whole = is_dyn(&program.ty(open).name);
        let mut candidates = types_of(program, vtable);
        candidates.retain(|&candidate| program.ty(candidate).size == size);
        Ok(match candidates[..] {
            [concrete] if is_whole => self.of(concrete),
            [concrete] => self.compile(open, Form::DynTail(concrete)),
            _ => {
                let why = if candidates.is_empty() { Opacity::UnknownVtable } else { Opacity::SharedVtable };
                let (prefix, align) = (program.ty(open).size, align.max(program.ty(open).align));
                let size = (prefix.next_multiple_of(align) + size).next_multiple_of(align);
                self.compile(open, Form::Opaque { why, size, align })
            }
        })
    }
}

impl Shapes {
    /// Every type of the program, since what a query is warned of depends on types that have no values too.
    pub fn store(&self) -> StoredShapes {
        self.compile_named(None);
        let vtables = self.vtables.read().unwrap_or_else(PoisonError::into_inner).clone();
        StoredShapes {
            shapes: self.iter().map(|(_, shape)| shape.clone()).collect(),
            names: self.names.iter().map(|(_, name)| name.clone()).collect(),
            vtables: vtables.into_iter().collect(),
            behind_dyn: self.behind_dyn().to_vec(),
            implementations: self.implementations().to_vec(),
        }
    }

    pub fn restore(stored: StoredShapes) -> Option<Self> {
        let StoredShapes { shapes, names, vtables, behind_dyn, mut implementations } =
            Some(stored).filter(StoredShapes::are_sound)?;
        if implementations.is_empty() {
            implementations = Implementation::of_vtables(&shapes, &vtables);
        }
        Some(Self {
            shapes: shapes.into_iter().collect(),
            name_ids: RwLock::new(names.iter().cloned().zip((0..).map(Name)).collect()),
            names: names.into_iter().collect(),
            vtables: RwLock::new(vtables.into_iter().collect()),
            behind_dyn: behind_dyn.into(),
            traits: TraitTable::of(implementations),
            source: None,
        })
    }

    pub fn name_count(&self) -> usize {
        self.names.count()
    }
}

impl std::ops::Index<ShapeId> for Shapes {
    type Output = Shape;

    #[inline]
    fn index(&self, id: ShapeId) -> &Shape {
        &self.shapes[id.index()]
    }
}
