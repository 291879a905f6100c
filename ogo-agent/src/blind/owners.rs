//! Whose code a site or a type belongs to.

use crate::graph::{HeapGraph, RootRecord, Site};
use crate::shape::{RecordKind, Shape, crate_of};

/// The path of a variable or of a frame's function, or the name of a type.
pub(super) fn path_at(graph: &HeapGraph, site: Site) -> &str {
    match site {
        Site::Field(holder, _) | Site::Type(holder) => &graph.shapes[holder].name,
        Site::Root(record) => match graph.facts.roots.get(record as usize) {
            Some(RootRecord::Variable(variable)) => &variable.path,
            Some(RootRecord::Frame { function, .. }) => function,
            _ => "",
        },
        Site::Heap => "",
    }
}

/// The crate whose code a site belongs to.
pub(super) fn crate_at(graph: &HeapGraph, site: Site) -> &str {
    crate_of(path_at(graph, site))
}

/// Whether a crate comes compiled with the toolchain, or is none of Rust's. Such code holds the program's values only
/// in generic functions, which are compiled with the program.
pub(super) fn is_toolchain(name: &str) -> bool {
    ["", "std", "test", "__rustc", "panic_unwind", "proc_macro"].contains(&name)
}

/// Whether a decoder finds each type again that a crate erases. Its other raw pointers lead to its own structures, and
/// to take them for storage would cast doubt on every type that a task holds.
pub(super) fn has_decoders(name: &str) -> bool {
    ["", "std", "tokio", "async_task", "anyhow"].contains(&name)
}

/// Whether it is a struct or an enum outside std that implements `Drop`.
pub(super) fn has_destructor(graph: &HeapGraph, shape: &Shape) -> bool {
    let path = shape.name.split('<').next().unwrap_or_default();
    let is_declared = |kind| matches!(kind, RecordKind::Struct | RecordKind::Newtype | RecordKind::Variant);
    shape.record().is_some_and(|record| is_declared(record.kind))
        && !is_toolchain(crate_of(path))
        && graph.shapes.program().is_some_and(|program| program.destructors().contains(path))
}
