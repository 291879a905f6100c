//! Where the body of a test ends.
//!
//! rustc counts the code that drops a function's variables to its closing brace, on every way out of it. An attribute
//! such as `#[tokio::test]` moves the body into an `async` block or a closure, which keeps that brace.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Range, RangeInclusive};
use std::path::Path;

use rayon::prelude::*;

use super::super::Program;
use super::super::entry::{Entry, Head};
use super::super::lines::Row;
use super::super::symbols::SymbolKind;
use super::super::units::EntryId;
use super::blocks::block_statements;
use crate::error::Result;
use crate::target::Mark;

/// rustdoc wraps a doc test that has no `main` in a function whose name starts so.
const DOC_TEST_MAIN: &str = "main::_doctest_main";

/// The functions of an executable that may be tests.
pub(crate) struct Tests {
    program: Program,
    /// By their paths below the crate, with `::` at the end.
    functions: BTreeMap<String, Vec<EntryId>>,
}

/// Why the end of a test cannot be found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoEnd {
    Undescribed,
    Optimized,
    MadeByMacro,
}

/// The place of a closing brace. The return is just after it.
#[derive(Clone, Copy, Default)]
struct Brace<'p> {
    file: Option<&'p str>,
    line: u32,
    column_after: u32,
}

impl Tests {
    pub fn read(executable: &Path) -> Result<Self> {
        let program = Program::read_alone(executable)?;
        let name = executable.file_name().unwrap_or_default().to_string_lossy();
        // Cargo adds a hash to the name of the crate.
        let own_crate = name.rsplit_once('-').map_or(&*name, |(name, _)| name).replace('-', "_");
        let own_functions = |unit: u32| {
            let compiled =
                program.info.units.tagged(unit, &[gimli::DW_TAG_subprogram]).filter(|it| !it.ranges().is_empty());
            let own = |function: Entry| {
                let path = program.info.item_path(&function);
                Some((format!("{}::", path.strip_prefix(&own_crate)?.strip_prefix("::")?), function.id))
            };
            compiled.filter_map(own).collect::<Vec<_>>()
        };
        let units = (0..program.info.units.all.len() as u32).into_par_iter();
        let found: Vec<_> =
            units.filter(|&unit| !program.info.units.get(unit).is_std).flat_map_iter(own_functions).collect();
        let mut functions = BTreeMap::<_, Vec<_>>::new();
        found.into_iter().for_each(|(path, id)| functions.entry(path).or_default().push(id));
        Ok(Self { program, functions })
    }

    /// Whether its `main` is that of libtest, which can list its tests and run one alone.
    pub fn has_harness(&self) -> bool {
        let symbols = self.program.info.binaries[0].symbols(SymbolKind::Function);
        symbols.iter().any(|symbol| symbols.name(symbol).contains("4test16test_main_static"))
    }

    /// Whether it was built with debug information, and has no types all the same.
    pub fn is_without_types(&self) -> bool {
        !self.functions.is_empty() && !self.program.has_types(None)
    }

    /// The file addresses to watch in the body of a test. Without a name the whole program is the test.
    pub fn marks(&self, name: Option<&str>) -> Result<BTreeMap<u64, Mark>, NoEnd> {
        let doc_test = || self.below(DOC_TEST_MAIN).next().map(|(path, _)| path.clone());
        let path =
            name.map(|name| format!("{}::", name.replace("r#", ""))).or_else(doc_test).unwrap_or("main::".into());
        let test = self.function(&path).ok_or(NoEnd::Undescribed)?;
        let (path, test) = self.function_of_cases(&path, &test).unwrap_or((path, test));
        if self.program.info.is_optimized[test.id.unit as usize] {
            return Err(NoEnd::Optimized);
        }
        let nested = self.below(&path).flat_map(|(_, ids)| ids).filter_map(|&id| self.program.info.units.entry(id));
        let nested = nested.filter(|function| !self.is_entry_of_harness(function));
        let candidates: Vec<_> = nested.map(|function| (self.rows(&function), function)).collect();
        let outermost_inner =
            || candidates.iter().filter_map(|(_, inner)| self.brace(inner)).max_by_key(|it| (it.line, it.column_after));
        let never_returns = !self.rows(&test).iter().any(|row| self.returns_at(row));
        if never_returns {
            return Ok(marks(&test, &self.rows(&test), Brace::default()));
        }
        let brace = self.brace(&test).or_else(outermost_inner).ok_or(NoEnd::MadeByMacro)?;
        let first_line = test.number(gimli::DW_AT_decl_line).unwrap_or(0);
        let rank = |(rows, function): &&(Vec<&Row>, Entry)| {
            // An `async` block that an attribute has made starts at the attribute, or at the test's own brace.
            let is_async = function.name().is_some_and(|name| name.starts_with("{async_"));
            let ends_there = rows.iter().any(|row| brace.is_at(function, row));
            let is_async_body = is_async && (ends_there || function.number(gimli::DW_AT_decl_line) < Some(first_line));
            let positions: BTreeSet<_> = rows.iter().map(|row| (row.line, row.column)).collect();
            (is_async_body, ends_there, positions.len())
        };
        let (rows, body) = candidates.iter().max_by_key(rank).ok_or(NoEnd::Undescribed)?;
        Ok(marks(body, rows, brace))
    }

    fn function(&self, path: &str) -> Option<Entry<'_>> {
        self.program.info.units.entry(*self.functions.get(path)?.first()?)
    }

    /// Attributes such as `#[rstest]` put a test for each case into a module that has the name of the function below them,
    /// and each calls that function.
    fn function_of_cases(&self, path: &str, case: &Entry) -> Option<(String, Entry<'_>)> {
        let (file, line) = case.position(gimli::DW_AT_decl_file, gimli::DW_AT_decl_line)?;
        path.rmatch_indices("::").skip(1).map(|(end, _)| &path[..end + 2]).find_map(|module| {
            let function = self.function(module)?;
            let (its_file, its_line) = function.position(gimli::DW_AT_decl_file, gimli::DW_AT_decl_line)?;
            (its_file == file && its_line >= line && !module.starts_with("main::")).then(|| (module.into(), function))
        })
    }

    /// `#[test]` adds a closure through which libtest calls the test. It ends at the same brace, but later.
    fn is_entry_of_harness(&self, function: &Entry) -> bool {
        let result = self.program.info.type_of(function).map(|ty| &*self.program.ty(ty).name);
        function.name().is_some_and(|name| name.starts_with("{closure"))
            && result == Some("core::result::Result<(), alloc::string::String>")
            && code_of(function, gimli::DW_TAG_lexical_block).is_empty()
    }

    /// The function with a path that starts so, and those inside it.
    fn below<'s>(&'s self, start: &'s str) -> impl Iterator<Item = (&'s String, &'s Vec<EntryId>)> {
        self.functions.range(start.to_owned()..).take_while(move |(path, _)| path.starts_with(start))
    }

    /// A function's rows of the line table, without those of the calls that are inlined into it.
    fn rows<'p>(&'p self, function: &Entry<'p>) -> Vec<&'p Row> {
        let inlined = code_of(function, gimli::DW_TAG_inlined_subroutine);
        let lines = self.program.info.lines_of(function);
        let rows = function.ranges().into_iter().flat_map(|code| lines.within(&code));
        rows.filter(|row| row.line > 0 && !inlined.iter().any(|code| code.contains(&row.address))).collect()
    }

    /// A function that calls nothing needs no frame, and has no epilogue before its return.
    fn returns_at(&self, row: &Row) -> bool {
        let elf = &self.program.info.binaries[0].elf;
        row.begins_epilogue || elf.bytes_at(row.address).is_some_and(|code| elf.arch.is_return(code))
    }

    /// `None` if the function never returns, or if a macro of another crate wrote it: all its code then counts to the
    /// macro's call.
    fn brace<'p>(&'p self, function: &Entry<'p>) -> Option<Brace<'p>> {
        let (rows, position) = (self.rows(function), |row: &&Row| (row.line, row.column));
        let first = *rows.first()?;
        let last = rows.iter().copied().filter(|row| self.returns_at(row)).max_by_key(position)?;
        let file = function.unit().file(last.file.into());
        (position(&last) > position(&first) || last.address == first.address).then_some(Brace {
            file,
            line: last.line,
            column_after: last.column,
        })
    }
}

impl Brace<'_> {
    fn is_at(&self, function: &Entry, row: &Row) -> bool {
        row.line == self.line
            && (self.column_after.saturating_sub(1)..=self.column_after).contains(&row.column)
            && function.unit().file(row.file.into()) == self.file
    }
}

/// The code of all that has this tag inside a function.
fn code_of(function: &Entry, tag: gimli::DwTag) -> Vec<Range<u64>> {
    let has_tag = move |head: &Head| head.abbreviation.tag() == tag;
    let parts = function.descendants().into_iter().flat_map(|cursor| cursor.select(has_tag));
    parts.flat_map(|part| part.ranges()).collect()
}

fn marks(body: &Entry, rows: &[&Row], brace: Brace<'_>) -> BTreeMap<u64, Mark> {
    // What an `async` body does to start, resume and finish counts to its first line, and lies in no inner scope.
    let heading = rows.first().map(|row| (row.file, row.line)).filter(|&(_, line)| line != brace.line);
    let is_step =
        |row: &&&Row| heading != Some((row.file, row.line)) && !brace.is_at(body, row) && !row.begins_epilogue;
    let steps: Vec<_> =
        rows.iter().filter(is_step).filter(|row| body.unit().file(row.file.into()) == brace.file).collect();
    let source = brace.file.and_then(|file| std::fs::read_to_string(file).ok()).unwrap_or_default();
    let first_line = steps.iter().map(|row| row.line).min().unwrap_or(brace.line);
    let scopes = code_of(body, gimli::DW_TAG_lexical_block);
    // Once a block is over, the variables in scope are those that were at its start.
    let outermost = |lines: RangeInclusive<u32>| {
        let depth = |address: &u64| scopes.iter().filter(|code| code.contains(address)).count();
        let inside = steps.iter().filter(|row| lines.contains(&row.line)).map(|row| row.address);
        inside.min_by_key(depth).map(|address| (lines, address))
    };
    let blocks = block_statements(&source, first_line..=brace.line.saturating_sub(1));
    let blocks: Vec<_> = blocks.into_iter().filter_map(outermost).collect();
    let scope_after = |row: &Row| {
        let is_around = |(lines, _): &&(RangeInclusive<u32>, u64)| lines.contains(&row.line);
        blocks.iter().find(is_around).map_or(row.address, |(_, address)| *address)
    };
    let mark = |row: &&Row| {
        let mark = match () {
            () if brace.is_at(body, row) => Mark::Brace,
            () if row.begins_epilogue => Mark::Return,
            () if heading == Some((row.file, row.line)) => return None,
            () => Mark::Step { scope: scope_after(row) },
        };
        Some((row.address, mark))
    };
    rows.iter().filter_map(mark).collect()
}
