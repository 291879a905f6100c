//! Statics and thread-locals.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::binary::Binary;
use super::entry::{Entry, symbol_of};
use super::info::DebugInfo;
use super::location::{Location, location};
use super::scan::Scan;
use super::symbols::SymbolKind;
use super::types::TypeId;
use super::units::{EntryId, Units};

/// The scopes in which `thread_local!` has hidden its storage, in one release of Rust or another.
const MACRO_SCOPES: [&str; 2] = ["::{constant#0}", "::__getit"];
/// Where `thread_local!` once noted whether a value's destructor had run.
const MACRO_STATE: &str = "STATE";

struct StaticEntry {
    id: EntryId,
    /// The last segment of its path, to select it by without parsing it.
    name: &'static [u8],
    tls_offsets: SmallVec<[u64; 1]>,
}

pub(crate) struct Static<'p> {
    /// For a thread-local, that of its key.
    pub path: String,
    pub ty: TypeId,
    pub location: Location<'p>,
    /// The index of its module among the program's binaries.
    pub module: usize,
    /// The offsets in its module's TLS block at which a thread-local, or a piece of it, lies. Empty for a static.
    pub tls_offsets: &'p [u64],
}

/// A module's thread-locals by symbol. The optimiser may split one into pieces, and number their symbols.
struct TlsSymbols<'a>(FxHashMap<&'a str, SmallVec<[u64; 1]>>);

impl<'a> TlsSymbols<'a> {
    fn of(binary: &'a Binary) -> Self {
        let symbols = binary.symbols(SymbolKind::ThreadLocal);
        let mut offsets = FxHashMap::<_, SmallVec<_>>::default();
        for symbol in symbols.iter() {
            offsets.entry(without_suffixes(symbols.name(symbol))).or_default().push(symbol.range.start);
        }
        Self(offsets)
    }
}

fn without_suffixes(mut symbol: &str) -> &str {
    while let Some((rest, suffix)) = symbol.rsplit_once('.')
        && (suffix == "llvm" || suffix.bytes().all(|byte| byte.is_ascii_digit()))
    {
        symbol = rest;
    }
    symbol
}

fn index(scans: &[Scan], units: &Units, binaries: &[Binary]) -> Vec<StaticEntry> {
    let tls: Vec<_> = binaries.iter().map(TlsSymbols::of).collect();
    let note = |&id: &EntryId| {
        let entry = units.entry(id)?;
        let name = entry.bytes(gimli::DW_AT_name)?;
        if !is_thread_local(&entry) {
            return Some(StaticEntry { id, name, tls_offsets: SmallVec::new() });
        }
        // Each `thread_local!` has an unused twin that claims offset 0. Only the real one has a symbol.
        let symbol = symbol_of(&entry).or(entry.name())?;
        Some(StaticEntry { id, name, tls_offsets: tls[entry.unit().module].0.get(symbol)?.clone() })
    };
    scans.par_iter().flat_map_iter(|scan| &scan.statics).filter_map(note).collect()
}

fn is_thread_local(variable: &Entry) -> bool {
    let Some(expression) = variable.value(gimli::DW_AT_location).and_then(|value| value.exprloc_value()) else {
        return false;
    };
    let mut operations = expression.operations(variable.unit().header.encoding());
    std::iter::from_fn(|| operations.next().ok()?).any(|operation| operation == gimli::Operation::TLS)
}

pub(super) struct Statics {
    entries: Vec<StaticEntry>,
    starts_as_zero: Mutex<FxHashMap<String, Option<bool>>>,
    info: Arc<DebugInfo>,
}

impl Statics {
    pub fn new(scans: &[Scan], info: Arc<DebugInfo>) -> Self {
        Self { entries: index(scans, &info.units, &info.binaries), starts_as_zero: Mutex::default(), info }
    }

    /// Whether the static with this path is all zeros when the program starts.
    pub fn starts_as_zero(&self, path: &str) -> Option<bool> {
        let mut known = self.starts_as_zero.lock().unwrap_or_else(PoisonError::into_inner);
        let mut rust =
            self.info.binaries.iter().enumerate().filter(|(index, binary)| *index == 0 || binary.elf.has_rust_code());
        *known.entry(path.into()).or_insert_with(|| rust.find_map(|(_, binary)| binary.starts_as_zero(path)))
    }

    /// The statics whose names `wanted` accepts, and every thread-local.
    pub fn statics(&self, wanted: impl Fn(&[u8]) -> bool) -> Vec<Static<'_>> {
        let chosen = self.entries.iter().filter(|entry| !entry.tls_offsets.is_empty() || wanted(entry.name));
        // Waking another thread takes longer than reading a few.
        chosen
            .collect::<Vec<_>>()
            .into_par_iter()
            .with_min_len(256)
            .filter_map(|entry| self.read_static(entry))
            .collect()
    }

    /// Where the statics with this path lie: one for each version of their crate that uses it.
    pub fn static_addresses(&self, path: &str) -> Vec<u64> {
        let name = path.rsplit("::").next().unwrap_or(path).as_bytes();
        let named = self.entries.iter().filter(|entry| entry.name == name).filter_map(|entry| self.read_static(entry));
        let address = |found: Static| match found.location {
            Location::Expression(expression) if found.path == path => expression.fixed_address(),
            _ => None,
        };
        named.filter_map(address).collect()
    }

    fn read_static<'p>(&'p self, noted: &'p StaticEntry) -> Option<Static<'p>> {
        let entry = self.info.units.entry(noted.id)?;
        let mut path = self.info.item_path(&entry);
        if !noted.tls_offsets.is_empty()
            && let Some(hidden) = hidden_part(&path)
        {
            if entry.name() == Some(MACRO_STATE) {
                return None;
            }
            path.drain(hidden);
        }
        let (module, tls_offsets) = (entry.unit().module, &noted.tls_offsets[..]);
        Some(Static {
            path,
            ty: self.info.type_of(&entry)?,
            location: location(&self.info, &entry, 0),
            module,
            tls_offsets,
        })
    }
}

/// The end of a path that `thread_local!` added to its key's.
fn hidden_part(path: &str) -> Option<Range<usize>> {
    MACRO_SCOPES.iter().find_map(|scope| path.rfind(scope)).map(|start| start..path.len())
}
