//! From a place that a user names to the addresses at which to stop.

mod blocks;
mod function;
mod line;
mod test;

use std::path::Path;

pub(crate) use self::test::{NoEnd, Tests};
use super::{Call, Program};
use crate::error::Result;
use crate::target::Module;

const MAX_SUGGESTIONS: usize = 3;

/// The file addresses of `place`: a function's name or a suffix of its path, or `FILE:LINE`.
pub(crate) fn breakpoints(executable: &Path, place: &str) -> Result<Vec<u64>> {
    let program = read_alone(executable)?;
    let place = place.trim();
    let found = match file_and_line(place) {
        Some((file, line)) => line::addresses(&program, file, line),
        None => function::addresses(&program, place),
    };
    let mut addresses = found.map_err(|error| if program.has_types(None) { error } else { program.no_types() })?;
    addresses.sort_unstable();
    addresses.dedup();
    Ok(addresses)
}

/// An executable without its libraries, at its file addresses.
fn read_alone(executable: &Path) -> Result<Program> {
    let path = executable.canonicalize().unwrap_or_else(|_| executable.into());
    Program::read(&[Module { path, file: executable.into(), bias: 0, range: 0..u64::MAX, build_id: None, tls_size: 0 }])
}

impl Program {
    /// How many of the calls at a breakpoint for `place` were inlined there, and have yet to begin.
    pub fn calls_not_begun(&self, address: u64, place: &str) -> usize {
        let is_place = |call: &Call| match file_and_line(place.trim()) {
            Some((file, line)) => line::is_at(call, file, line),
            None => function::is_named(self, call.instance(), place.trim()),
        };
        self.calls_at(address).iter().position(is_place).unwrap_or(0)
    }
}

/// Reads `FILE:LINE`, or `FILE:LINE:COLUMN` as a panic message gives it.
fn file_and_line(place: &str) -> Option<(&str, u32)> {
    let (file, line) = place.rsplit_once(':')?;
    let line = line.trim().parse().ok()?;
    file_and_line(file).or(Some((file.trim(), line)))
}

/// Offers the candidates whose key is closest to what was typed.
fn suggestion<'a>(typed: &str, candidates: impl Iterator<Item = (&'a str, String)>) -> Option<String> {
    let scored = candidates.map(|(key, candidate)| (strsim::damerau_levenshtein(typed, key), candidate));
    let mut close: Vec<_> = scored.filter(|(distance, _)| is_close(typed, *distance)).collect();
    close.sort_unstable();
    close.dedup();
    let names: Vec<_> = close.iter().take(MAX_SUGGESTIONS).map(|(_, name)| format!("`{name}`")).collect();
    (!names.is_empty()).then(|| format!("did you mean {}?", names.join(" or ")))
}

fn is_close(typed: &str, distance: usize) -> bool {
    distance <= typed.len().div_ceil(4)
}
