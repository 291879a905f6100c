//! ELF and DWARF: the types, variables, functions and vtables of a program.
//!
//! Loading makes one parallel pass over the DWARF, which notes where things are and unifies the types. All else is
//! parsed when it is first asked for. Addresses are those of the running program, unless a name says "file".
//!
//! `DebugInfo` holds the entries. A reader for each subject builds on it, and [`Program`] holds those readers.

mod binary;
mod breakpoints;
mod callee;
mod calls;
mod catalog;
mod cfi;
mod coroutines;
mod crates;
mod debug_files;
mod describe;
mod drops;
mod elf;
mod entry;
mod functions;
mod info;
mod libraries;
mod lines;
mod location;
mod names;
mod namesakes;
mod optimization;
mod outline;
mod program;
mod scan;
mod statics;
mod storage;
mod symbols;
mod types;
mod unify;
mod units;
mod vtables;

pub(crate) use self::binary::{Binary, TlsAnchor};
pub(crate) use self::breakpoints::{NoEnd, Tests, breakpoints, calls_not_begun};
pub(crate) use self::callee::Callee;
pub(crate) use self::calls::{Call, Local};
pub(crate) use self::cfi::FrameRules;
pub(crate) use self::coroutines::{Declared, Home};
pub(crate) use self::crates::CrateUse;
pub(crate) use self::drops::DropCode;
pub(crate) use self::location::{Expression, Location};
pub(crate) use self::namesakes::Description;
pub(crate) use self::program::Program;
pub(crate) use self::statics::Static;
pub(crate) use self::types::{Encoding, Kind, Member, Type, TypeId, Variant};
pub(crate) use self::vtables::VtableUse;
