//! What a crate's code can know of the types of other crates.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::entry::Entry;
use super::names::{self, ROOT};
use super::units::EntryId;
use super::{Binary, Program, TypeId};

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

impl Program {
    /// Each description of the module with this path.
    fn namespaces(&self, path: &[&str]) -> impl Iterator<Item = Entry<'_>> + use<'_> {
        let path = path.iter().fold(ROOT, |parent, name| names::hash_path(parent, name.as_bytes()));
        (0..).zip(&self.outlines).flat_map(move |(unit, outline)| {
            outline.offsets_of(path).filter_map(move |offset| self.units.entry(EntryId { unit, offset }))
        })
    }

    /// The types that the program passes to `mem::forget`, `Box::leak` or `Box::into_raw`, in order.
    pub fn forgotten_types(&self) -> BTreeSet<TypeId> {
        let mut types = BTreeSet::new();
        for (module, starts) in FORGETTING {
            let cursors = self.namespaces(&module).filter_map(|namespace| namespace.descendants());
            for function in cursors.flat_map(|all| all.select(|it| it.abbreviation.tag() == gimli::DW_TAG_subprogram)) {
                if function.name().is_some_and(|name| starts.iter().any(|start| name.starts_with(start))) {
                    types.extend(self.parameters(&function).into_iter().map(|(_, ty)| ty));
                }
            }
        }
        self.release_pages();
        types
    }

    /// Reads all the crate's entries.
    pub fn use_of_crate(&self, name: &str) -> CrateUse {
        let (mut arguments, mut is_published) = (FxHashSet::default(), None);
        for namespace in self.namespaces(&[name]) {
            let is_wanted = |tag| match tag {
                gimli::DW_TAG_subprogram => is_published.is_none(),
                _ => tag == gimli::DW_TAG_template_type_parameter,
            };
            let Some(cursor) = namespace.descendants() else { continue };
            let mut file = None;
            for entry in cursor.select(|head| is_wanted(head.abbreviation.tag())) {
                if entry.tag == gimli::DW_TAG_template_type_parameter {
                    arguments.extend(self.type_of(&entry));
                } else if file.is_none() && entry.name().is_some_and(|name| !name.starts_with('{')) {
                    file = entry.position(gimli::DW_AT_decl_file, gimli::DW_AT_decl_line).map(|(file, _)| file);
                }
            }
            is_published =
                is_published.or(file.map(|file| DEPENDENCY_FOLDERS.iter().any(|folder| file.contains(folder))));
        }
        self.release_pages();
        CrateUse { arguments, is_published: is_published.unwrap_or(false) }
    }
}

impl Binary {
    /// Whether the symbol at a runtime address is Rust's. One of C++ starts alike, but ends in no hash.
    pub fn is_rust_at(&self, address: u64) -> bool {
        let is_rust = |name: &str| name.starts_with("_R") || name.starts_with("_ZN") && name.contains("17h");
        self.mangled_at(address).is_some_and(is_rust)
    }
}
