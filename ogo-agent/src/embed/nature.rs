//! What Rust's rules promise about the values of a type. Whatever is not listed here promises nothing.

use rustc_hash::FxHashSet;

use crate::shape::{
    Layout, Pointer, PointerKind, RecordKind, Scalar, Shape, ShapeId, Shapes, bare_name, crate_of, has_crate_decoder,
};

/// The structs and enums of std whose fields are public.
const OPEN_IN_STD: [&str; 8] = ["Result", "Range", "RangeFrom", "RangeTo", "Bound", "Reverse", "ControlFlow", "Poll"];
const POINTERS: [&str; 5] = ["Box", "Rc", "Arc", "Weak", "NonNull"];
const TEXTS: [&str; 8] = ["str", "String", "Path", "PathBuf", "OsStr", "OsString", "CStr", "CString"];
const SEQUENCES_AND_MAPS: [&str; 5] = ["Vec", "VecDeque", "LinkedList", "HashMap", "BTreeMap"];
/// Where an element lies in these depends on its value.
const SETS: [&str; 4] = ["HashSet", "BTreeSet", "BinaryHeap", "IndexSet"];
/// Crates whose collections change only through `&mut`.
const COLLECTION_CRATES: [&str; 5] = ["hashbrown", "indexmap", "smallvec", "arrayvec", "slab"];

/// In a type's name, these stand for what is not `Sync`.
const UNSHAREABLE: [&str; 7] =
    ["*const ", "*mut ", "::NonNull<", "core::cell::", "alloc::rc::", "::mpsc::Receiver<", "dyn "];

/// What one layer of a type does to that which lies inside it.
#[derive(Clone, Copy)]
pub(super) enum Sort {
    /// A number, a `bool`, an enum without data, or the like.
    Scalar,
    /// A struct, tuple or enum, or a wrapper such as `Option` that adds no rule.
    Open,
    /// A struct of std, or a closure, whose fields are nobody else's business.
    Sealed,
    NonZero,
    Pin,
    Cell,
    RefCell,
    /// Through a shared reference, any thread may change it.
    Lock,
    Pointer(Pointer),
    /// Text or a collection.
    Container {
        is_std: bool,
        is_set: bool,
    },
    Unknown,
}

impl Sort {
    pub fn of(shape: &Shape) -> Self {
        let (origin, name) = (crate_of(&shape.name), bare_name(&shape.name));
        let is_std = matches!(origin, "" | "std");
        match &shape.layout {
            _ if origin == "std" && name.starts_with("Atomic") && name != "AtomicPtr" => Self::Lock,
            Layout::Record(_) | Layout::Enum(_) | Layout::Names(_) if has_crate_decoder(&shape.name) => Self::Unknown,
            Layout::Scalar(_) if is_std => Self::Scalar,
            Layout::Names(_) => Self::Scalar,
            Layout::Record(record) if record.declined || record.is_future() || shape.tail_stride.is_some() => {
                Self::Unknown
            }
            Layout::Record(record) if record.kind == RecordKind::Closure => Self::Sealed,
            Layout::Record(_) | Layout::Enum(_) if origin == "std" && !OPEN_IN_STD.contains(&name) => Self::Sealed,
            Layout::Record(_) | Layout::Enum(_) => Self::Open,
            Layout::Wrapper(_) | Layout::Choice(_) if is_std => Self::of_wrapper(name),
            Layout::Pointer(pointer) if origin.is_empty() || is_std && POINTERS.contains(&name) => {
                Self::Pointer(*pointer)
            }
            Layout::Text(_) if is_std && TEXTS.contains(&name) => Self::Container { is_std, is_set: false },
            Layout::Collection(_) => {
                let is_set = SETS.contains(&name);
                let is_in_std = origin.is_empty() || origin == "std" && (is_set || SEQUENCES_AND_MAPS.contains(&name));
                if is_in_std || COLLECTION_CRATES.contains(&origin) {
                    Self::Container { is_std, is_set }
                } else {
                    Self::Unknown
                }
            }
            _ => Self::Unknown,
        }
    }

    fn of_wrapper(name: &str) -> Self {
        match name {
            "Option" | "Cow" | "Wrapping" | "Saturating" | "IpAddr" | "SocketAddr" => Self::Open,
            "Pin" => Self::Pin,
            "Cell" => Self::Cell,
            "RefCell" => Self::RefCell,
            "Mutex" | "RwLock" | "UnsafeCell" | "OnceCell" => Self::Lock,
            _ if name.starts_with("NonZero") => Self::NonZero,
            _ => Self::Unknown,
        }
    }
}

/// The crates of all the paths in a name.
pub(super) fn crates_in(name: &str) -> impl Iterator<Item = &str> {
    name.split(|c: char| !c.is_alphanumeric() && !"_:{}#".contains(c)).map(crate_of).filter(|name| !name.is_empty())
}

/// What holds of all that a value can reach.
#[derive(Clone, Copy)]
pub(super) struct Nature {
    /// Nothing in it can be changed through a `&`, or is tied to a thread.
    pub is_immutable: bool,
    /// It is immutable, and all that its shapes describe is allocated for as long as it is borrowed.
    pub is_frozen: bool,
    /// It is frozen, and there is one way to each part.
    pub is_tree: bool,
}

impl Nature {
    pub const UNKNOWN: Self = Self { is_immutable: false, is_frozen: false, is_tree: false };

    pub fn of(shapes: &Shapes, shape: ShapeId) -> Self {
        let mut nature = Self { is_immutable: true, is_frozen: true, is_tree: true };
        for part in reachable_shapes(shapes, [shape], |_| true).into_iter().map(|id| &shapes[id]) {
            match Sort::of(part) {
                // Anything at all may lie behind a `dyn`.
                Sort::Pointer(pointer) if pointer.metadata.is_dynamic() => return Self::UNKNOWN,
                Sort::Sealed if marks_unshareable(&part.name) => return Self::UNKNOWN,
                // A function item takes no space, and yet is described as a pointer.
                Sort::Scalar if matches!(part.layout, Layout::Scalar(Scalar::Function)) => {
                    (nature.is_frozen, nature.is_tree) = (false, false);
                }
                Sort::Scalar | Sort::Open | Sort::Sealed | Sort::NonZero | Sort::Pin => {}
                Sort::Container { is_std: true, .. } | Sort::Pointer(Pointer { kind: PointerKind::Box, .. }) => {}
                Sort::Pointer(Pointer { kind: PointerKind::Ref | PointerKind::Mut, target, .. }) => {
                    nature.is_tree &= shapes[target].name == "str";
                }
                _ => return Self::UNKNOWN,
            }
        }
        nature
    }
}

/// Whether this is a `PhantomData` of the kind that makes its holder `!Sync`.
fn marks_unshareable(name: &str) -> bool {
    name.starts_with("core::marker::PhantomData<") && UNSHAREABLE.iter().any(|part| name.contains(part))
}

/// The given shapes, and all that they can hold or point at by way of shapes that `enters` accepts.
pub(super) fn reachable_shapes(
    shapes: &Shapes,
    from: impl IntoIterator<Item = ShapeId>,
    enters: impl Fn(ShapeId) -> bool,
) -> Vec<ShapeId> {
    let mut seen = FxHashSet::default();
    let (mut found, mut next): (Vec<_>, _) = (from.into_iter().filter(|&id| seen.insert(id)).collect(), 0);
    while let Some(&id) = found.get(next) {
        if enters(id) {
            found.extend(shapes[id].parts().into_iter().filter(|&part| seen.insert(part)));
        }
        next += 1;
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_tells_its_crates() {
        let name = "alloc::vec::Vec<(app::main::{closure_env#0}, &[lib::Key])>";
        assert_eq!(crates_in(name).collect::<Vec<_>>(), ["std", "app", "lib"]);
        assert_eq!([name, "[app::Key]", "&app::Key", "u8"].map(crate_of), ["std", "", "", ""]);
    }
}
