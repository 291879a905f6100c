//! Where a launched program is to stop, and the breakpoints for it.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use rustc_hash::FxHashMap;

use crate::arch::host::BREAKPOINT;
use crate::target::module::for_each_symbol;
use crate::target::procfs::Task;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Place {
    /// A function or a line.
    Code(String),
    /// The end of the program, whether it exits or a signal kills it.
    Exit,
    /// A panic, or else the end.
    Trouble,
    /// The end of a test's body, which has these marks at these file addresses, and then that of the program.
    Test(BTreeMap<u64, Mark>),
}

/// What it means that a test's body gets to an instruction. Only the first time counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mark {
    /// It runs a part of a statement. If that is its last, it ends with the variables in scope at this file address.
    Step { scope: u64 },
    /// It is at its closing brace, and will drop its variables.
    Brace,
    /// It returns by another way: it has nothing to drop, or it is `async` and yields.
    Return,
}

impl Place {
    pub(crate) fn parse(at: Option<&str>) -> Self {
        match at.map(str::trim) {
            None => Self::Trouble,
            Some("exit") => Self::Exit,
            Some(code) => Self::Code(code.to_owned()),
        }
    }
}

/// The addresses of `rust_panic`, which std calls after the panic's message and before it unwinds or aborts.
pub(super) fn panic_addresses(executable: &Path) -> Vec<u64> {
    let mut addresses = Vec::new();
    for_each_symbol(executable, |symbol| {
        let path = || format!("{:#}", rustc_demangle::demangle(symbol.name));
        let is_std = |path: &str| ["rust_panic", "__rustc::rust_panic", "std::panicking::rust_panic"].contains(&path);
        if symbol.name.contains("rust_panic") && is_std(&path()) {
            addresses.extend(symbol.address);
        }
    });
    addresses
}

/// Whether a program might turn into another, as Cargo and shells do.
pub(super) fn can_exec(executable: &Path) -> bool {
    const FUNCTIONS: [&str; 5] = ["execv", "execl", "fexecve", "__execv", "syscall.Exec"];
    let (mut has_symbols, mut has_exec) = (false, false);
    for_each_symbol(executable, |symbol| {
        has_symbols |= symbol.name.contains("__libc_start_main");
        has_exec |= FUNCTIONS.iter().any(|function| symbol.name.starts_with(function));
    });
    has_exec || !has_symbols
}

/// The breakpoints in a process, with the code that each one covers.
#[derive(Default)]
pub(super) struct Breakpoints {
    covered: FxHashMap<u64, [u8; BREAKPOINT.len()]>,
    /// Those that were taken away. Another thread may have hit one, or forked, just before.
    retired: FxHashMap<u64, [u8; BREAKPOINT.len()]>,
}

impl Breakpoints {
    pub(super) fn set(thread: Task, addresses: impl Iterator<Item = u64>) -> std::io::Result<Self> {
        let (code, mut covered) = (code_of(thread)?, FxHashMap::default());
        for address in addresses {
            code.read_exact_at(covered.entry(address).or_insert(BREAKPOINT), address)?;
        }
        covered.keys().try_for_each(|&address| code.write_all_at(&BREAKPOINT, address))?;
        Ok(Self { covered, retired: FxHashMap::default() })
    }

    pub(super) fn contains(&self, address: u64) -> bool {
        self.covered.contains_key(&address) || self.retired.contains_key(&address)
    }

    /// Takes a breakpoint away for good. The other threads need not stand still.
    pub(super) fn retire(&mut self, thread: Task, address: u64) {
        if let Some(bytes) = self.covered.remove(&address) {
            let _ = code_of(thread).and_then(|code| code.write_all_at(&bytes, address));
            self.retired.insert(address, bytes);
        }
    }

    pub(super) fn retire_all(&mut self, thread: Task) {
        self.remove(thread);
        self.retired.extend(self.covered.drain());
    }

    /// Gives the code back to the process of `thread`, which may be a forked copy. It fails only if that has died.
    pub(super) fn remove(&self, thread: Task) {
        let Ok(code) = code_of(thread) else { return };
        let _ = self
            .covered
            .iter()
            .chain(&self.retired)
            .try_for_each(|(&address, bytes)| code.write_all_at(bytes, address));
    }

    /// Runs `action` with one breakpoint taken away.
    pub(super) fn without(&self, thread: Task, address: u64, action: impl FnOnce()) {
        let (Ok(code), Some(bytes)) = (code_of(thread), self.covered.get(&address)) else { return };
        let _ = code.write_all_at(bytes, address);
        action();
        let _ = code.write_all_at(&BREAKPOINT, address);
    }
}

fn code_of(thread: Task) -> std::io::Result<File> {
    File::options().read(true).write(true).open(thread.path("mem"))
}
