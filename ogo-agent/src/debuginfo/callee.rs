//! What a caller can expect of the function at an address.

use std::ops::Range;

use super::functions::Functions;
use super::types::TypeId;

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

/// The function that the code at `address` was compiled as part of.
pub(super) fn callee(functions: &Functions, address: u64) -> Callee {
    let function = functions.function_at(address);
    let (path, parameters) = function.map(|function| (function.path, function.parameters)).unwrap_or_default();
    let entry = functions.function_entry(address).filter(|entry| entry.unit().is_rust);
    let declared = |attribute| entry.as_ref()?.origin_with(attribute);
    let code = entry.as_ref().and_then(|entry| {
        let (binary, code) = (functions.info.binary_of(entry), entry.ranges().first()?.clone());
        let start = binary.relocate(code.start)?;
        Some(start..start.saturating_add(code.end.saturating_sub(code.start)))
    });
    Callee {
        path,
        name: declared(gimli::DW_AT_name).and_then(|named| named.name()).unwrap_or_default().into(),
        parameters: parameters.into_iter().map(|(_, ty)| ty).collect(),
        result: declared(gimli::DW_AT_type).and_then(|typed| functions.info.type_of(&typed)),
        diverges: declared(gimli::DW_AT_noreturn).is_some(),
        code,
    }
}
