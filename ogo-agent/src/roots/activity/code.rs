//! What the names and types of functions tell of their part in locking.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Site;
use crate::debuginfo::{Callee, Kind, Program, TypeId};
use crate::shape::{RawLock, crate_of, is_coroutine};

/// The crates through which a program waits. A place inside one of them tells its author nothing.
const WAITING_CRATES: [&str; 12] = [
    "std",
    "tokio",
    "parking_lot",
    "parking_lot_core",
    "lock_api",
    "dashmap",
    "hashbrown",
    "scopeguard",
    "once_cell",
    "lazy_static",
    "async_task",
    "tracing",
];
const WAITING_FAMILIES: [&str; 2] = ["futures", "crossbeam"];

/// Parts of the names of the types whose drop code unlocks. The last locks again what `unlocked` has let go.
const GUARDS: [&str; 10] = [
    "MutexGuard",
    "RwLockReadGuard",
    "RwLockWriteGuard",
    "RwLockUpgradableReadGuard",
    "RwLockMappedWriteGuard",
    "ReentrantLockGuard",
    "SemaphorePermit",
    "CompletionGuard",
    "::PanicGuard",
    "::unlocked",
];

/// A guard that lies deeper than this in a value is not looked for.
const MAX_NESTING: usize = 24;

/// A result of more bytes than this is written to where the first argument points.
const LARGEST_IN_REGISTERS: u64 = 16;

/// Whether a function is Rust code, and of the program rather than of a library that it waits through.
pub(crate) fn is_program_code(function: &str) -> bool {
    let name = crate_of(function);
    !name.is_empty()
        && name != "__rustc"
        && !WAITING_CRATES.contains(&name)
        && !WAITING_FAMILIES.iter().any(|family| name.strip_prefix(family).is_some_and(|rest| rest.starts_with('_')))
}

/// Whether a function runs a task, so that the frames inside it are the task's.
pub(crate) fn runs_task(function: &str) -> bool {
    function.starts_with("tokio::runtime::task::") || function.starts_with("async_task::raw::")
}

/// The lock of which a function is a method.
pub(super) fn raw_lock_of(function: &str) -> Option<RawLock> {
    let mut segments = function.split("::").filter(|segment| !segment.starts_with('{'));
    let is_internal = function.starts_with("std::sys");
    segments.find_map(|segment| match (crate_of(function), segment) {
        ("std", "Mutex") if is_internal => Some(RawLock::StdMutex),
        ("std", "RwLock") if is_internal => Some(RawLock::StdRwLock),
        ("std", "Once" | "CompletionGuard") if is_internal => Some(RawLock::StdOnce),
        ("parking_lot", "RawMutex") => Some(RawLock::ParkingMutex),
        ("parking_lot", "RawRwLock") => Some(RawLock::ParkingRwLock),
        ("parking_lot", "Once") => Some(RawLock::ParkingOnce),
        ("dashmap", "RawRwLock") => Some(RawLock::Shard),
        _ => None,
    })
}

/// What a call does to locks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Diverges,
    /// It returns permits to the semaphore that is its first argument.
    ReturnsPermits,
    /// The slow way to unlock its first argument.
    Unlocks,
    /// It may lock one of its arguments, and leave that locked.
    Locks,
    DropsGuard,
    /// Drop code calls it, and it is worth following there.
    Helper,
    Other,
}

pub(super) struct Function {
    pub role: Role,
    pub code: Option<Range<u64>>,
    /// How many bytes it writes to where its first argument points.
    pub result_size: u64,
    pub drops_future: bool,
}

/// The calls that are under way at an instruction.
pub(super) struct Calls {
    /// Innermost first. Code without debug information has none.
    pub sites: Vec<Site>,
    pub is_optimized: bool,
    pub polls_future: bool,
}

impl Calls {
    pub fn functions(&self) -> impl Iterator<Item = &str> {
        self.sites.iter().map(|site| site.function.as_str())
    }

    pub fn is_in_once(&self) -> bool {
        self.functions().any(|function| raw_lock_of(function).is_some_and(RawLock::is_once))
    }

    pub fn in_program(&self) -> Option<&Site> {
        self.sites.iter().find(|site| is_program_code(&site.function))
    }
}

/// Remembers its answers, since threads meet the same code.
pub(super) struct Code<'p> {
    pub program: &'p Program,
    functions: FxHashMap<u64, Rc<Function>>,
    calls: FxHashMap<u64, Rc<Calls>>,
    has_guard: FxHashMap<TypeId, bool>,
}

impl<'p> Code<'p> {
    pub fn new(program: &'p Program) -> Self {
        let (functions, calls, has_guard) = Default::default();
        Self { program, functions, calls, has_guard }
    }

    pub fn calls_at(&mut self, instruction: u64) -> Rc<Calls> {
        let program = self.program;
        let describe = || {
            let calls = program.calls_at(instruction);
            let sites = calls.iter().map(|call| {
                let function = call.function();
                // Line tables are slow to read.
                let position = is_program_code(&function).then(|| call.position()).flatten();
                Site { function, location: position.map(|(file, line)| format!("{file}:{line}")) }
            });
            let mut environments = calls.iter().filter_map(|call| call.environments().first());
            Rc::new(Calls {
                sites: sites.collect(),
                is_optimized: calls.last().is_none_or(|call| call.is_optimized()),
                polls_future: environments.any(|&ty| is_coroutine(program.ty(ty))),
            })
        };
        self.calls.entry(instruction).or_insert_with(describe).clone()
    }

    pub fn function_at(&mut self, address: u64) -> Rc<Function> {
        if let Some(known) = self.functions.get(&address) {
            return known.clone();
        }
        let callee = self.program.callee(address);
        let result_size = callee.result.map(|ty| self.program.ty(ty).size).filter(|&size| size > LARGEST_IN_REGISTERS);
        let function = Rc::new(Function {
            role: self.role(&callee),
            result_size: result_size.unwrap_or(0),
            drops_future: callee.name.contains("{async_"),
            code: callee.code,
        });
        self.functions.entry(address).or_insert(function).clone()
    }

    fn role(&mut self, callee: &Callee) -> Role {
        let (path, name) = (callee.path.as_str(), callee.path.rsplit("::").next().unwrap_or_default());
        let is_slow_path = raw_lock_of(path).is_some() && (name.ends_with("_slow") || name.ends_with("_contended"));
        match name {
            _ if callee.diverges || ["abort", "exit", "_exit", "__stack_chk_fail"].contains(&path) => Role::Diverges,
            "release" | "add_permits_locked" if path.starts_with("tokio::sync::batch_semaphore::") => {
                Role::ReturnsPermits
            }
            "add_permits" if path.starts_with("tokio::sync::semaphore::") => Role::ReturnsPermits,
            _ if is_slow_path && name.starts_with("unlock") => Role::Unlocks,
            _ if is_slow_path => Role::Locks,
            _ if callee.code.is_none() => Role::Other,
            "drop" | "drop_in_place" | "drop_glue" | "drop_slow" => {
                let has_guard = names_guard(path)
                    || names_guard(&callee.name)
                    || callee.parameters.iter().any(|&ty| self.may_have_guard(ty, 0));
                if has_guard { Role::DropsGuard } else { Role::Other }
            }
            "lock" | "read" | "write" | "try_lock" | "try_read" | "try_write" if !path.starts_with("core::") => {
                Role::Locks
            }
            _ if is_program_code(path)
                || name.starts_with("wake")
                || name.contains("alloc") && !path.starts_with("tokio::") =>
            {
                if callee.result.is_some_and(|ty| self.may_have_guard(ty, 0)) { Role::Locks } else { Role::Other }
            }
            _ => Role::Helper,
        }
    }

    /// Whether dropping a value of this type may drop a guard.
    fn may_have_guard(&mut self, id: TypeId, depth: usize) -> bool {
        if let Some(&known) = self.has_guard.get(&id).or((depth > MAX_NESTING).then_some(&false)) {
            return known;
        }
        // A type that holds itself gains nothing by that.
        self.has_guard.insert(id, false);
        let ty = self.program.ty(id);
        let is_borrow = ty.name.starts_with(['&', '*']);
        let mut parts: Vec<_> = match &ty.kind {
            _ if is_borrow => Vec::new(),
            Kind::Struct(members) => members.iter().map(|member| member.ty).collect(),
            Kind::Variants { variants, .. } => variants.iter().flat_map(|it| &it.members).map(|it| it.ty).collect(),
            Kind::Array { element, .. } => vec![*element],
            Kind::Pointer(target) if ty.name.starts_with("alloc::boxed::Box<") => target.iter().copied().collect(),
            _ => Vec::new(),
        };
        // What is shared is seldom dropped, and the name of a shared guard shows it.
        parts.extend(ty.parameters.iter().filter(|_| !ty.name.starts_with("alloc::sync::")).map(|&(_, ty)| ty));
        let has_guard =
            !is_borrow && names_guard(&ty.name) || parts.into_iter().any(|part| self.may_have_guard(part, depth + 1));
        self.has_guard.insert(id, has_guard);
        has_guard
    }
}

fn names_guard(name: &str) -> bool {
    GUARDS.iter().any(|guard| name.contains(guard))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_libraries_that_wait_are_not_the_program() {
        assert!(is_program_code("app::Cache::get") && is_program_code("futuresque::run"));
        assert!(!["core::ptr::drop_in_place", "futures_util::poll", "syscall"].into_iter().any(is_program_code));
    }

    #[test]
    fn only_the_inner_locks_of_std_are_raw() {
        assert_eq!(raw_lock_of("std::sys::sync::mutex::futex::Mutex::lock_contended"), Some(RawLock::StdMutex));
        assert_eq!(raw_lock_of("std::sync::poison::mutex::Mutex::lock"), None);
    }
}
