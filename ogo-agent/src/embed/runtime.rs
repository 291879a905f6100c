//! This program's debug information, which is read once and shared by all threads.

use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::lifetimes::Lifetimes;
use super::nature::Nature;
use super::rust_type::Type;
use crate::debuginfo::{Program, VtableUse};
use crate::error::{Error, Result};
use crate::shape::{Layout, Metadata, Pointee, Pointer, Shape, ShapeId, Shapes, bare_name, crate_of};
use crate::target::{Memory, ThisProcess};

const WORKER_STACK: usize = 16 << 20;

pub(super) struct Runtime {
    pub process: ThisProcess,
    pub program: Arc<Program>,
    pub shapes: Arc<Shapes>,
    /// By the address of a type's witness.
    pointers: Memo<u64, Option<Pointer>>,
    lifetimes: Memo<u64, Lifetimes>,
    /// By the witnesses of a root's type, if that is all that leads to the value, and of a type that is asked for.
    namesakes: Memo<(Option<u64>, u64), bool>,
    natures: Memo<ShapeId, Nature>,
    /// By a vtable, the `dyn` that it is used for, and whether a constant may have made the pointer.
    vtables: Memo<(u64, ShapeId, bool), bool>,
    /// The crate and the bare name of each type that has a method named `drop`.
    destructors: OnceLock<FxHashSet<(String, String)>>,
}

impl Runtime {
    pub fn get() -> Result<&'static Self> {
        static RUNTIME: OnceLock<Runtime> = OnceLock::new();
        static LOADING: Mutex<()> = Mutex::new(());
        if let Some(runtime) = RUNTIME.get() {
            return Ok(runtime);
        }
        let _turn = LOADING.lock().unwrap_or_else(PoisonError::into_inner);
        let load = || on_own_threads(Self::load).map(|loaded| RUNTIME.get_or_init(|| loaded));
        RUNTIME.get().map_or_else(load, Ok).map_err(Error::spelled_out)
    }

    fn load() -> Result<Self> {
        let process = ThisProcess::open()?;
        let program = Arc::new(Program::load(process.modules()).map_err(for_this_profile)?);
        // Built later, the catalog of names would start rayon's global pool, which is the program's to set up.
        program.types_named("");
        let shapes = Arc::new(Shapes::new(program.clone()));
        let (pointers, lifetimes, namesakes, natures, vtables, destructors) = Default::default();
        Ok(Self { process, program, shapes, pointers, lifetimes, namesakes, natures, vtables, destructors })
    }

    /// How to read a `*const T`.
    pub fn pointer_to(&self, ty: Type) -> Result<Pointer> {
        let find = || match self.shapes[self.shapes.of(ty.pointer_in(&self.program)?.ty)].layout {
            Layout::Pointer(pointer) => Some(pointer),
            _ => None,
        };
        self.pointers.get(ty.witness_address(), find).ok_or_else(|| {
            let error = Error::new(format!("the code that names `{}` has no type information", ty.name));
            error.with_help(debug_setting()).spelled_out()
        })
    }

    /// Of a sized type.
    pub fn shape_of(&self, ty: Type) -> Result<ShapeId> {
        Ok(self.pointer_to(ty)?.target)
    }

    pub fn lifetimes(&self, ty: Type, shape: ShapeId) -> Lifetimes {
        let described = || Some(Lifetimes::of(&self.program, self.shapes.type_of(shape)?, ty.name));
        self.lifetimes.get(ty.witness_address(), || described().unwrap_or(Lifetimes::Unproven))
    }

    /// Whether a value that is described as a `wanted` may be of another type. `root` is the type whose declaration
    /// leads to the value, if one does.
    pub fn may_be_namesake(&self, root: Option<Type>, wanted: Type) -> bool {
        let described = |ty: Type| ty.pointer_in(&self.program);
        let find = || described(wanted).is_none_or(|it| self.program.may_be_namesake(root.and_then(described), it));
        self.namesakes.get((root.map(Type::witness_address), wanted.witness_address()), find)
    }

    /// Whether the vtable of the `dyn` pointer at `at` can stand for no other type than that of `pointee`.
    pub fn vtable_proves_type(&self, memory: &Memory, pointer: &Pointer, at: u64, pointee: &Pointee) -> bool {
        let Metadata::Vtable(offset) = pointer.metadata else { return false };
        let Some(address) = memory.word(at + offset) else { return false };
        // A constant can point only into a module, or at nothing.
        let is_static = self.program.binary_at(pointee.place.address).is_some() || pointee.block.size == 0;
        let may_be_constant = is_static && !pointer.kind.owns();
        let used = VtableUse { address, target: &self.shapes[pointer.target].name, may_be_constant };
        let prove = || !linker_merges_data() && self.program.vtable_is_unshared(&used);
        self.vtables.get((address, pointer.target, may_be_constant), prove)
    }

    pub fn nature(&self, shape: ShapeId) -> Nature {
        self.natures.get(shape, || Nature::of(&self.shapes, shape))
    }

    /// What to read objects of these natures through, and nothing else, for as long as they are borrowed.
    pub fn memory_for(&self, natures: impl IntoIterator<Item = Nature>) -> Arc<Memory> {
        if natures.into_iter().all(|nature| nature.is_frozen) {
            // SAFETY: shapes read only what the objects' types describe, all of which is frozen.
            unsafe { self.process.in_place() }.clone()
        } else {
            self.process.copy_on_demand()
        }
    }

    /// It may be wrong only by saying yes.
    pub fn has_destructor(&self, shape: &Shape) -> bool {
        let owner = |path: &String| (crate_of(path).into(), bare_name(path).into());
        let destructors = self.destructors.get_or_init(|| self.program.destructors().iter().map(owner).collect());
        destructors.contains(&(crate_of(&shape.name).into(), bare_name(&shape.name).into()))
    }
}

/// A linker that is told to merge equal data would merge vtables, and leave no trace of all but one.
fn linker_merges_data() -> bool {
    static FIRST: [u8; 8] = *b"ogo data";
    static SECOND: [u8; 8] = *b"ogo data";
    std::ptr::eq(std::hint::black_box(&FIRST), std::hint::black_box(&SECOND))
}

fn debug_setting() -> String {
    let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
    format!("build with `debug = true`, and without `strip`, under [profile.{profile}] in Cargo.toml")
}

fn for_this_profile(error: Error) -> Error {
    let names_a_profile = error.help().is_some_and(|help| help.contains("[profile."));
    if names_a_profile { error.with_help(debug_setting()) } else { error }
}

/// Runs parallel work on threads that end with it. The calling thread only waits, even if it is one of rayon's.
pub(super) fn on_own_threads<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let in_pool = || {
        let pool = rayon::ThreadPoolBuilder::new().stack_size(WORKER_STACK).thread_name(|_| "ogo".into());
        let done = pool.build_scoped(rayon::ThreadBuilder::run, |pool| pool.install(work));
        done.map_err(|cause| Error::new(format!("cannot start a thread: {cause}")))?
    };
    std::thread::scope(|scope| {
        let started = std::thread::Builder::new().name("ogo".into()).spawn_scoped(scope, in_pool);
        let ended = started.map_err(|cause| Error::cannot("start a thread", cause))?.join();
        ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

struct Memo<K, V>(RwLock<FxHashMap<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(RwLock::default())
    }
}

impl<K: Hash + Eq, V: Copy> Memo<K, V> {
    fn get(&self, key: K, work_out: impl FnOnce() -> V) -> V {
        if let Some(&known) = self.0.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return known;
        }
        let value = work_out();
        self.0.write().unwrap_or_else(PoisonError::into_inner).insert(key, value);
        value
    }
}
