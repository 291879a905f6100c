//! From a place that a user names to the addresses at which to stop.

mod blocks;
mod function;
mod line;
mod suggest;
mod test;

use std::path::Path;

pub(crate) use self::test::{NoEnd, Tests};
use super::{Call, Program};
use crate::error::Result;

/// The file addresses of `place`: a function's name or a suffix of its path, or `FILE:LINE`.
pub(crate) fn breakpoints(executable: &Path, place: &str) -> Result<Vec<u64>> {
    let program = Program::read_alone(executable)?;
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

/// How many of the calls at a breakpoint for `place` were inlined there, and have yet to begin.
pub(crate) fn calls_not_begun(program: &Program, address: u64, place: &str) -> usize {
    let is_place = |call: &Call| match file_and_line(place.trim()) {
        Some((file, line)) => line::is_at(call, file, line),
        None => function::is_named(program, call.instance(), place.trim()),
    };
    program.calls_at(address).iter().position(is_place).unwrap_or(0)
}

/// Reads `FILE:LINE`, or `FILE:LINE:COLUMN` as a panic message gives it.
fn file_and_line(place: &str) -> Option<(&str, u32)> {
    let (file, line) = place.rsplit_once(':')?;
    let line = line.trim().parse().ok()?;
    file_and_line(file).or(Some((file.trim(), line)))
}
