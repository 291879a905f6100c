//! Loads a program's debug information, and passes each question on to the reader that answers it.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::binary::Binary;
use super::callee::{self, Callee};
use super::calls::{self, Call};
use super::catalog::Types;
use super::coroutines::{self, Declared};
use super::crates::{self, CrateUse};
use super::drops::{DropCode, Drops};
use super::functions::Functions;
use super::info::DebugInfo;
use super::namesakes::{self, Description};
use super::statics::{Static, Statics};
use super::types::{Function, Type, TypeId};
use super::units::Units;
use super::vtables::{VtableUse, Vtables};
use super::{describe, libraries};
use crate::arch::Arch;
use crate::error::{Error, Result};
use crate::target::{CHILDREN_HELP, Gap, Module};

/// The debug information of an executable and its shared libraries.
pub(crate) struct Program {
    drops: Drops,
    statics: Statics,
    vtables: Vtables,
    functions: Arc<Functions>,
    types: Arc<Types>,
    pub(super) info: Arc<DebugInfo>,
    gaps: Vec<Gap>,
}

/// Makes a method of each method of a field, or of each function that takes a field first. They are documented there.
macro_rules! forward {
    ($($field:ident.$method:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)+) => {$(
        pub fn $method(&self, $($argument: $type),*) $(-> $result)? {
            self.$field.$method($($argument),*)
        }
    )+};
    ($($module:ident::$function:ident($field:ident; $($argument:ident: $type:ty),*) -> $result:ty;)+) => {$(
        pub fn $function(&self, $($argument: $type),*) -> $result {
            $module::$function(&self.$field, $($argument),*)
        }
    )+};
}

impl Program {
    forward! {
        info.arch() -> &'static dyn Arch;
        info.binary_at(address: u64) -> Option<&Binary>;
        info.release_pages();
        info.keep_pages();
        info.types_with_name(name: &str) -> &[TypeId];
        types.ty(id: TypeId) -> &Type;
        types.all_types() -> Vec<TypeId>;
        types.types_named(bare_name: &str) -> Vec<TypeId>;
        types.owning_pointers() -> Vec<TypeId>;
        functions.function_at(address: u64) -> Option<Function>;
        functions.closure_location(ty: TypeId) -> Option<String>;
        functions.pollable_types() -> FxHashSet<String>;
        drops.destructors() -> &FxHashSet<String>;
        drops.drop_code(address: u64) -> Option<DropCode>;
        drops.glue_of_future(future: TypeId) -> Option<u64>;
        drops.any_glue_of_future(future: TypeId) -> Option<u64>;
        statics.starts_as_zero(path: &str) -> Option<bool>;
        statics.statics(wanted: impl Fn(&[u8]) -> bool) -> Vec<Static<'_>>;
        statics.static_addresses(path: &str) -> Vec<u64>;
        vtables.vtable_is_unshared(used: &VtableUse<'_>) -> bool;
        vtables.vtable(address: u64) -> Vec<TypeId>;
        vtables.vtable_of_constant(address: u64) -> Vec<TypeId>;
        vtables.types_behind_dyn() -> impl Iterator<Item = TypeId>;
        vtables.implementations() -> impl Iterator<Item = (&str, &str)>;
    }

    forward! {
        callee::callee(functions; address: u64) -> Callee;
        crates::forgotten_types(info;) -> BTreeSet<TypeId>;
        crates::use_of_crate(info; name: &str) -> CrateUse;
        calls::calls_at(functions; address: u64) -> Vec<Call<'_>>;
        coroutines::coroutine_path(functions; ty: TypeId) -> Option<String>;
        coroutines::coroutine_variables(functions; ty: TypeId) -> Vec<Declared<'_>>;
        describe::signature(info; function: TypeId) -> Vec<TypeId>;
        libraries::libraries(info;) -> Vec<String>;
        namesakes::first_type_argument(functions; address: u64) -> Option<Description>;
        namesakes::may_be_namesake(info; holder: Option<Description>, wanted: Description) -> bool;
    }

    /// Reads the executable, which comes first, and its libraries.
    pub fn load(modules: &[Module]) -> Result<Self> {
        let program = Self::read(modules)?;
        if program.has_types(None) { Ok(program) } else { Err(program.no_types()) }
    }

    /// An executable without its libraries, at its file addresses.
    pub(super) fn read_alone(executable: &Path) -> Result<Self> {
        let path = executable.canonicalize().unwrap_or_else(|_| executable.into());
        Self::read(&[Module {
            path,
            file: executable.into(),
            bias: 0,
            range: 0..u64::MAX,
            build_id: None,
            tls_size: 0,
        }])
    }

    fn read(modules: &[Module]) -> Result<Self> {
        let (executable, libraries) =
            modules.split_first().ok_or_else(|| Error::new("the target has no executable"))?;
        let (mut binaries, mut gaps) = (vec![Binary::open(executable)?], Vec::new());
        for library in libraries {
            match Binary::open(library) {
                Ok(binary) => binaries.push(binary),
                Err(_) => gaps.push(Gap::minor("unreadable library", library.path.display().to_string())),
            }
        }
        let mut units = Units::default();
        for (index, binary) in binaries.iter_mut().enumerate() {
            if (index == 0 || binary.elf.has_rust_code() || binary.elf.has_dwarf())
                && let Err(cause) = binary.read_units(index, &mut units)
            {
                units.damage.push((index, cause));
            }
        }
        let mut program = Self::index(units, binaries);
        gaps.extend(program.missing_debug_info());
        program.gaps = gaps;
        program.release_pages();
        Ok(program)
    }

    fn index(units: Units, binaries: Vec<Binary>) -> Self {
        let (info, mut scans) = DebugInfo::scan(units, binaries);
        let info = Arc::new(info);
        let types = Arc::new(Types::new(info.clone()));
        let functions = Arc::new(Functions::new(&mut scans, info.clone(), types.clone()));
        Self {
            drops: Drops::new(&scans, types.clone(), functions.clone()),
            statics: Statics::new(&scans, info.clone()),
            vtables: Vtables::new(&scans, types.clone(), functions.clone()),
            gaps: Vec::new(),
            functions,
            types,
            info,
        }
    }

    /// Whether a panic unwinds, as far as the linked parts of std show.
    pub fn unwinds(&self) -> bool {
        let is_runtime = |name: &[u8]| memchr::memmem::find(name, b"/panic_unwind/").is_some();
        let mut of_std = self.info.units.all.iter().filter(|unit| unit.is_std);
        of_std.any(|unit| unit.header.name.is_some_and(|name| is_runtime(name.slice())))
    }

    /// Whether the program's own code describes types, in one module or in any.
    pub(super) fn has_types(&self, module: Option<usize>) -> bool {
        let mut units = self.info.units.all.iter().enumerate();
        units.any(|(index, unit)| {
            !unit.is_std && module.is_none_or(|module| unit.module == module) && self.info.index.describes_types(index)
        })
    }

    pub(super) fn no_types(&self) -> Error {
        let executable = &self.info.binaries[0];
        let error =
            |cause: &str| Error::new(format!("{} has no type information{cause}", executable.module.path.display()));
        if executable.name() == "cargo" || !executable.elf.may_be_rust() {
            let what = if executable.name() == "cargo" { "it is Cargo itself" } else { "it is no Rust program" };
            error(&format!(": {what}")).with_help(CHILDREN_HELP)
        } else if let Some((_, cause)) = self.info.units.damage.iter().find(|(module, _)| *module == 0) {
            error(&format!(": its debug information cannot be read ({cause})"))
                .with_help("restore the files of that build, or build it again")
        } else if let Some(file) = self.info.units.all.iter().find_map(|unit| unit.missing_split.as_ref()) {
            error(&format!(": {} is missing, or from another build", file.display()))
                .with_help("put its .dwp or .dwo files beside it, or set `split-debuginfo = \"off\"` in Cargo.toml")
        } else if let Some(file) = &executable.mismatched {
            error(&format!(": {} is from another build", file.display())).with_help(
                "put the debug file of this build there, or build with `debug = true` and no `strip` in Cargo.toml",
            )
        } else {
            error("").with_help("build with `debug = true`, and without `strip`, under [profile.release] in Cargo.toml")
        }
    }

    fn missing_debug_info(&self) -> Vec<Gap> {
        let name = |module: usize| self.info.binaries[module].name();
        let damaged = self
            .info
            .units
            .damage
            .iter()
            .map(|(module, cause)| ("damaged debug information", format!("{}: {cause}", name(*module))));
        let split = self.info.units.all.iter().filter_map(|unit| unit.missing_split.as_ref());
        let split = split.map(|file| ("missing debug information", file.display().to_string()));
        let is_std = |module: &usize| name(*module).starts_with("libstd-");
        let untyped = (0..self.info.binaries.len())
            .filter(|module| {
                self.info.binaries[*module].elf.has_rust_code() && !is_std(module) && !self.has_types(Some(*module))
            })
            .map(|module| ("missing debug information", name(module)));
        let mut gaps: Vec<_> =
            damaged.chain(split).chain(untyped).map(|(reason, place)| Gap::partial(reason, place)).collect();
        gaps.dedup();
        gaps
    }

    /// The debug information that is missing or damaged.
    pub fn gaps(&self) -> &[Gap] {
        &self.gaps
    }

    /// The executable, then its libraries.
    pub fn binaries(&self) -> &[Binary] {
        &self.info.binaries
    }
}
