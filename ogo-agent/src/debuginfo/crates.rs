//! What a crate's code can know of the types of other crates.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::entry::Entry;
use super::info::DebugInfo;
use super::names::{self, ROOT};
use super::types::TypeId;
use super::units::EntryId;

/// Where Cargo keeps the sources of dependencies.
const DEPENDENCY_FOLDERS: [&str; 3] = ["/registry/src/", "/git/checkouts/", "/vendor/"];

#[derive(Default)]
pub(crate) struct CrateUse {
    /// The generic arguments of its functions and types, inlined ones too.
    pub arguments: FxHashSet<TypeId>,
    /// It comes from a registry or the like, so it meets the program's own types only as generic arguments.
    pub is_published: bool,
}

/// The functions by which safe code gives up a value without dropping it, each with its module.
const FORGETTING: [([&str; 2], &[&str]); 2] =
    [(["core", "mem"], &["forget<"]), (["alloc", "boxed"], &["leak<", "into_raw<"])];

/// Each description of the module with this path.
fn namespaces<'p>(info: &'p DebugInfo, path: &[&str]) -> impl Iterator<Item = Entry<'p>> + use<'p> {
    let path = path.iter().fold(ROOT, |parent, name| names::hash_path(parent, name.as_bytes()));
    (0..).zip(&info.outlines).flat_map(move |(unit, outline)| {
        outline.offsets_of(path).filter_map(move |offset| info.units.entry(EntryId { unit, offset }))
    })
}

/// The types that the program passes to `mem::forget`, `Box::leak` or `Box::into_raw`, in order.
pub(super) fn forgotten_types(info: &DebugInfo) -> BTreeSet<TypeId> {
    let mut types = BTreeSet::new();
    for (module, starts) in FORGETTING {
        let cursors = namespaces(info, &module).filter_map(|namespace| namespace.descendants());
        for function in cursors.flat_map(|all| all.select(|it| it.abbreviation.tag() == gimli::DW_TAG_subprogram)) {
            if function.name().is_some_and(|name| starts.iter().any(|start| name.starts_with(start))) {
                types.extend(info.parameters(&function).into_iter().map(|(_, ty)| ty));
            }
        }
    }
    info.release_pages();
    types
}

/// Reads all the crate's entries.
pub(super) fn use_of_crate(info: &DebugInfo, name: &str) -> CrateUse {
    let (mut arguments, mut is_published) = (FxHashSet::default(), None);
    for namespace in namespaces(info, &[name]) {
        let is_wanted = |tag| match tag {
            gimli::DW_TAG_subprogram => is_published.is_none(),
            _ => tag == gimli::DW_TAG_template_type_parameter,
        };
        let Some(cursor) = namespace.descendants() else { continue };
        let mut file = None;
        for entry in cursor.select(|head| is_wanted(head.abbreviation.tag())) {
            if entry.tag == gimli::DW_TAG_template_type_parameter {
                arguments.extend(info.type_of(&entry));
            } else if file.is_none() && entry.name().is_some_and(|name| !name.starts_with('{')) {
                file = entry.position(gimli::DW_AT_decl_file, gimli::DW_AT_decl_line).map(|(file, _)| file);
            }
        }
        is_published = is_published.or(file.map(|file| DEPENDENCY_FOLDERS.iter().any(|folder| file.contains(folder))));
    }
    info.release_pages();
    CrateUse { arguments, is_published: is_published.unwrap_or(false) }
}
