//! ELF and DWARF: the types, variables, functions and vtables of a program.

mod types;

pub(crate) use types::{Encoding, Function, Kind, Member, Type, TypeId, Variant};
