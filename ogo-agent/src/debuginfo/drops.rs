//! The functions that drop values: the program's `Drop`s, and the compiler's code around them.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

use super::catalog::Types;
use super::functions::Functions;
use super::info::DebugInfo;
use super::names::{self, DROP_GLUE};
use super::scan::Scan;
use super::symbols::SymbolKind;
use super::types::TypeId;
use super::units::EntryId;

/// A function of the compiler's that is given the address of a value. Each has the size of what it drops or frees, if
/// that is known.
#[derive(Clone, Copy)]
pub(crate) enum DropCode {
    Drops(Option<u64>),
    /// It frees a `Box`, and leaves the content alone.
    Frees(Option<u64>),
}

pub(super) struct Drops {
    info: Arc<DebugInfo>,
    types: Arc<Types>,
    functions: Arc<Functions>,
    destructors: Vec<EntryId>,
    with_destructors: OnceLock<FxHashSet<String>>,
    future_glue: Vec<EntryId>,
    /// By the future, and by whether the code is optimised.
    glue_by_future: OnceLock<FxHashMap<(TypeId, bool), u64>>,
    by_address: Mutex<FxHashMap<u64, Option<DropCode>>>,
}

impl Drops {
    pub fn new(scans: &[Scan], types: Arc<Types>, functions: Arc<Functions>) -> Self {
        let destructors = scans.iter().flat_map(|scan| &scan.destructors).copied().collect();
        let future_glue = scans.iter().flat_map(|scan| &scan.future_glue).copied().collect();
        let (info, (with_destructors, glue_by_future, by_address)) = (functions.info.clone(), Default::default());
        Self { info, types, functions, destructors, with_destructors, future_glue, glue_by_future, by_address }
    }

    /// The path of each type that has a method named `drop`, as those that implement `Drop` do.
    pub fn destructors(&self) -> &FxHashSet<String> {
        let owner = |path: String| path.strip_suffix("::drop").map(String::from);
        self.with_destructors.get_or_init(|| self.drop_functions().filter_map(owner).collect())
    }

    fn drop_functions(&self) -> impl Iterator<Item = String> {
        let described = self
            .info
            .sparingly(&self.destructors)
            .filter_map(|&id| Some(self.info.item_path(&self.info.units.entry(id)?)));
        // A crate may have been built without debug information.
        let tables = self.info.binaries.iter().map(|binary| binary.symbols(SymbolKind::Function));
        let symbols = tables.flat_map(|symbols| symbols.iter().map(|symbol| symbols.name(symbol)));
        let paths = symbols.filter(|symbol| symbol.contains("4drop")).map(names::plain_symbol);
        described.chain(paths)
    }

    /// What the function at `address` does, if it is the compiler's drop code.
    pub fn drop_code(&self, address: u64) -> Option<DropCode> {
        let classify = || {
            let function = self.functions.function_at(address)?;
            let size = function.parameters.first().map(|&(_, ty)| self.types.ty(ty).size).filter(|&size| size > 0);
            if function.path.strip_prefix("core::ptr::").is_some_and(|name| DROP_GLUE.contains(&name)) {
                Some(DropCode::Drops(size))
            } else {
                function.path.ends_with("Box::drop").then_some(DropCode::Frees(size))
            }
        };
        *self.by_address.lock().unwrap_or_else(PoisonError::into_inner).entry(address).or_insert_with(classify)
    }

    /// The runtime address of unoptimised code that drops a future.
    pub fn glue_of_future(&self, future: TypeId) -> Option<u64> {
        self.future_glue().get(&(future, false)).copied()
    }

    /// The same, but optimised if there is no other.
    pub fn any_glue_of_future(&self, future: TypeId) -> Option<u64> {
        self.glue_of_future(future).or_else(|| self.future_glue().get(&(future, true)).copied())
    }

    fn future_glue(&self) -> &FxHashMap<(TypeId, bool), u64> {
        let locate = |&id: &EntryId| {
            let entry = self.info.units.entry(id)?;
            let address = self.info.binary_of(&entry).relocate(entry.ranges().first()?.start)?;
            let future = entry.origins().find_map(|origin| self.info.parameters(&origin).first().map(|&(_, ty)| ty))?;
            Some(((future, self.info.is_optimized[id.unit as usize]), address))
        };
        self.glue_by_future.get_or_init(|| self.info.sparingly(&self.future_glue).filter_map(locate).collect())
    }
}
