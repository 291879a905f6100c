//! The gaps that every program has.

use crate::graph::{Gap, GapKind};

impl Gap {
    /// Whether it is one of std's own unions, opaque pointers or optimised-out variables. Damage is never noise, and
    /// neither is a container of std's around a type of the program's.
    pub fn is_std_noise(&self) -> bool {
        let is_in_path = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':');
        let paths = self.place.split(|c| !is_in_path(c)).filter(|path| path.contains("::") && !path.starts_with(':'));
        let mut crates = paths.filter_map(|path| path.split("::").next()).peekable();
        crates.peek().is_some()
            && crates.all(|name| matches!(name, "std" | "core" | "alloc"))
            && matches!(
                self.kind,
                GapKind::Opaque(_) | GapKind::OpaquePointer | GapKind::UncheckedRawPointer | GapKind::OptimizedOut
            )
    }
}
