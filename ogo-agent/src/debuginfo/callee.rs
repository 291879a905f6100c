//! What a caller can expect of the function at an address.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::{Program, TypeId};

pub(crate) struct Callee {
    /// Without hash or generic arguments. Empty for code that has no symbol.
    pub path: String,
    /// The last segment, with its generic arguments. std describes those in no other way.
    pub name: String,
    pub parameters: Vec<TypeId>,
    pub result: Option<TypeId>,
    /// Whether it is declared never to return.
    pub diverges: bool,
    /// Its runtime addresses, if it is Rust code with debug information.
    pub code: Option<Range<u64>>,
}

impl Program {
    /// The path of each type that has a method named `poll`, as those that implement `Future` do.
    pub fn pollable_types(&self) -> FxHashSet<String> {
        let paths = self.sparingly(&self.polls).filter_map(|&id| Some(self.item_path(&self.units.entry(id)?)));
        paths.filter_map(|path| path.strip_suffix("::poll").map(String::from)).collect()
    }

    /// The function that the code at `address` was compiled as part of.
    pub fn callee(&self, address: u64) -> Callee {
        let function = self.function_at(address);
        let (path, parameters) = function.map(|function| (function.path, function.parameters)).unwrap_or_default();
        let entry = self.function_entry(address).filter(|entry| entry.unit().is_rust);
        let declared = |attribute| entry.as_ref()?.origin_with(attribute);
        let code = entry.as_ref().and_then(|entry| {
            let (binary, code) = (self.binary_of(entry), entry.ranges().first()?.clone());
            let start = binary.relocate(code.start)?;
            Some(start..start.saturating_add(code.end.saturating_sub(code.start)))
        });
        Callee {
            path,
            name: declared(gimli::DW_AT_name).and_then(|named| named.name()).unwrap_or_default().into(),
            parameters: parameters.into_iter().map(|(_, ty)| ty).collect(),
            result: declared(gimli::DW_AT_type).and_then(|typed| self.type_of(&typed)),
            diverges: declared(gimli::DW_AT_noreturn).is_some(),
            code,
        }
    }
}
