//! Picks the decoder for a type.

use super::probe::{Form, Probe};
use super::{
    Layout, Opacity, Shape, btree, crates, future, hash, list, lock, pointer, record, scalar, text, vec, wrapper,
};
use crate::debuginfo::Kind;

/// Recognises one family of types, and declines with `None` when the layout is not what it knows.
pub(super) type Decoder = fn(Probe<'_>) -> Option<Layout>;

/// Types are known by crate and bare name, because they move between modules.
fn decoder(crate_name: &str, name: &str) -> Option<Decoder> {
    Some(match (crate_name, name) {
        ("std", "Vec") => vec::vec,
        ("std", "VecDeque") => vec::vec_deque,
        ("std", "BinaryHeap") => vec::binary_heap,
        ("std", "LinkedList") => list::linked_list,
        ("std" | "hashbrown", "HashMap") => hash::hash_map,
        ("std" | "hashbrown", "HashSet") => hash::hash_set,
        ("std", "BTreeMap") => btree::btree_map,
        ("std", "BTreeSet") => btree::btree_set,
        ("std", "String" | "PathBuf" | "OsString") => text::string,
        ("std", "CString") => text::c_string,
        ("std", "Path" | "OsStr") => text::os_str,
        ("std", "CStr") => text::c_str,
        ("std", "Rc" | "Arc" | "Weak") => pointer::counted,
        ("std", "NonNull" | "Unique") => pointer::non_null,
        ("std", "Option" | "Cow") => wrapper::choice,
        ("std", "Cell" | "UnsafeCell" | "SyncUnsafeCell" | "OnceCell" | "Pin" | "ManuallyDrop") => wrapper::transparent,
        ("std", "MaybeDangling" | "Wrapping" | "Saturating" | "AssertUnwindSafe") => wrapper::transparent,
        ("std", "OnceLock") => wrapper::once_lock,
        ("std", "LazyLock") => wrapper::lazy_lock,
        ("std", "LazyCell") => wrapper::lazy_cell,
        ("std", "RefCell") => lock::ref_cell,
        ("std", "Mutex") => lock::mutex,
        ("std", "RwLock") => lock::rw_lock,
        ("std", "MutexGuard" | "RwLockReadGuard" | "RwLockWriteGuard" | "Ref" | "RefMut") => lock::guard,
        ("std", "Duration") => scalar::duration,
        ("std", "Ipv4Addr" | "Ipv6Addr" | "SocketAddrV4" | "SocketAddrV6") => scalar::network_address,
        ("std", name) if name.starts_with("Atomic") => wrapper::atomic,
        ("std", name) if name.starts_with("NonZero") => wrapper::non_zero,
        _ => return None,
    })
}

/// Decoders of types whose bare names std uses more than once.
fn decoder_by_path(name: &str) -> Option<Decoder> {
    let is_address = name.ends_with("::IpAddr") || name.ends_with("::SocketAddr");
    if is_address && (name.starts_with("core::net::") || name.starts_with("std::net::")) {
        Some(wrapper::choice)
    } else if name.starts_with("std::sys::thread_local::") || name.starts_with("std::thread::local::") {
        matches!(super::bare_name(name), "Storage" | "Key").then_some(wrapper::thread_local_storage)
    } else {
        None
    }
}

pub(super) fn shape(ty: Probe<'_>) -> Shape {
    let is_whole = matches!(ty.form, Form::Sized | Form::SliceTail | Form::DynTail(_));
    let is_internal = ty.ty.name.starts_with("std::sys");
    let by_name = || decoder(ty.crate_name(), ty.bare_name()).filter(|_| !is_internal);
    let special =
        is_whole.then(|| decoder_by_path(&ty.ty.name).or_else(by_name).or_else(|| crates::decoder(ty))).flatten();
    let decoded = ty.described_layout().or_else(|| special?(ty));
    let declined = special.is_some() && decoded.is_none();
    let mut layout = decoded.or_else(|| structural(ty)).unwrap_or(Layout::Opaque(Opacity::Undescribed));
    if let Layout::Record(record) = &mut layout {
        record.declined = declined;
    }
    let (size, tail_stride) = ty.extent();
    Shape { name: ty.full_name(), size, align: ty.align(), tail_stride, layout, traits: Default::default() }
}

/// How the language itself lays a type out.
fn structural(ty: Probe<'_>) -> Option<Layout> {
    match (ty.form, &ty.ty.kind) {
        (Form::Opaque { why, .. }, _) => Some(Layout::Opaque(why)),
        (Form::Runtime(_), _) => None,
        (Form::Made(number), _) => ty.made_layout(number),
        (Form::TaskBlock { size, .. }, _) => crates::async_task::block(ty, size),
        (Form::Str, _) => text::os_str(ty),
        (Form::Slice, _) => Some(vec::slice(ty)),
        (Form::Variant(position), _) if future::is_coroutine(ty.ty) => future::state(ty, position),
        (Form::Variant(position), _) => record::variant(ty, position),
        (_, Kind::Base(encoding)) => scalar::base(ty, *encoding),
        (_, Kind::Pointer(_)) => pointer::primitive(ty),
        (_, Kind::Array { element, len }) => Some(vec::array(ty.other(*element), *len)),
        (_, Kind::Struct(_)) => pointer::primitive(ty).or_else(|| Some(record::structure(ty))),
        (_, Kind::Union(_)) if ty.bare_name() == "MaybeUninit" => Some(Layout::Opaque(Opacity::MaybeUninit)),
        (_, Kind::Union(_)) => Some(Layout::Opaque(Opacity::Union)),
        (_, Kind::Enumeration { values, .. }) => record::enumeration(ty, values),
        (_, Kind::Variants { .. }) => record::variants(ty),
        (_, Kind::Function | Kind::Unknown) => None,
    }
}
