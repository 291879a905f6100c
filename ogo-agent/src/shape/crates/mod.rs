//! Decoders of the types that published crates, and the further reaches of std, hide behind raw pointers and unions.

mod anyhow;
mod arc_swap;
mod arrayvec;
pub(super) mod async_task;
mod btree_iterator;
mod build;
mod bumpalo;
mod bytes;
mod cells;
mod compact_str;
mod crossbeam_deque;
mod crossbeam_epoch;
mod dashmap;
mod futures;
mod hashbrown;
mod http;
mod indexmap;
mod io_error;
mod lock_api;
mod lru;
mod metrics;
mod mpmc;
mod once_cell;
mod piper;
mod sequence;
mod slab;
mod smallvec;
mod smartstring;
mod smol_str;
mod std_iterators;
mod thin_vec;
mod thread_local;
mod tinyvec;
mod tokio_channel;
mod tokio_list;
mod tokio_lock;
pub(super) mod tokio_task;
mod triomphe;
mod waker;

pub(super) use btree_iterator::DyingTree;
pub(super) use dashmap::Sharded;
pub(super) use http::Headers;
pub(super) use indexmap::Indexed;

use super::decode::Decoder;
use super::probe::Probe;
use super::wrapper::{choice, once_lock, transparent};

/// A type is known by its crate and its bare name, and by its innermost module where the crate uses the name twice.
pub(super) fn decoder(ty: Probe<'_>) -> Option<Decoder> {
    decoder_named(&ty.ty.name)
}

/// Whether a type's shape may be a view of it, which leaves out such things as its cells.
pub(crate) fn has_crate_decoder(full_name: &str) -> bool {
    decoder_named(full_name).is_some()
}

fn decoder_named(full_name: &str) -> Option<Decoder> {
    let path = full_name.split('<').next()?;
    let (module, name) = (path.rsplit("::").nth(1)?, super::bare_name(full_name));
    match super::crate_of(full_name) {
        "std" if path.starts_with("std::sync::mp") => channel(module, name),
        "std" => standard(path, module, name),
        "crossbeam_channel" => channel(module, name),
        "tokio" => tokio(path, module, name),
        "metrics" if full_name == "metrics::cow::Cow<str>" => Some(metrics::shared_string),
        other => published(other, module, name),
    }
}

fn standard(path: &str, module: &str, name: &str) -> Option<Decoder> {
    Some(match (module, name) {
        ("error", "Error") if path.contains("::io::") => io_error::error,
        ("into_iter", "IntoIter") if path.starts_with("alloc::vec::") => std_iterators::of_vec,
        ("drain", "Drain") if path.starts_with("alloc::vec::") => std_iterators::vec_drain,
        ("drain", "Drain") if path.contains("::vec_deque::") => std_iterators::deque_drain,
        ("iter", "IntoIter") if path.starts_with("core::array::") => std_iterators::of_array,
        ("map", "IntoIter" | "Drain") if path.contains("::hash::") => hashbrown::map_iterator,
        ("set", "IntoIter" | "Drain") if path.contains("::hash::") => hashbrown::set_iterator,
        ("map", "IntoIter") if path.contains("::btree::") => btree_iterator::of_map,
        ("set", "IntoIter") if path.contains("::btree::") => btree_iterator::of_set,
        ("thread" | "thread_name_string", "ThreadNameString") => transparent,
        ("wake", "Context") => waker::context,
        ("wake", "Waker") => waker::waker,
        _ => return None,
    })
}

/// std's channels are a copy of crossbeam's.
fn channel(module: &str, name: &str) -> Option<Decoder> {
    Some(match (module, name) {
        ("mpsc" | "channel", "Sender" | "SyncSender" | "Receiver") => build::channel_end,
        ("mpmc", "Sender" | "Receiver") | (_, "CachePadded") => transparent,
        ("mpmc" | "channel", "SenderFlavor" | "ReceiverFlavor") => choice,
        ("counter", "Sender" | "Receiver") => mpmc::handle,
        ("counter", "Counter") => mpmc::counter,
        ("array", "Channel") => mpmc::bounded,
        ("list", "Channel") => mpmc::unbounded,
        ("zero", "Channel") => mpmc::rendezvous,
        _ => return None,
    })
}

fn tokio(path: &str, module: &str, name: &str) -> Option<Decoder> {
    Some(match (module, name) {
        (_, "Mutex" | "RwLock" | "UnsafeCell") if path.starts_with("tokio::loom::") => transparent,
        _ if path.starts_with("tokio::loom::") && name.starts_with("Atomic") => transparent,
        (_, "CachePadded" | "RcCell" | "SyncWrapper" | "MetricAtomicU64" | "MetricAtomicUsize") => transparent,
        ("atomic_cell", "AtomicCell") => cells::optional_box,
        ("atomic_waker", "AtomicWaker") => cells::atomic_waker,
        ("once_cell", "OnceCell") | ("set_once", "SetOnce") => cells::flagged,
        ("mutex", "Mutex") | ("rwlock", "RwLock") => tokio_lock::lock,
        ("batch_semaphore", "Acquire") => tokio_lock::acquire,
        ("linked_list", "LinkedList") => tokio_list::linked_list,
        ("queue", "Inner") => tokio_list::run_queue,
        ("core", "Cell") => tokio_task::task,
        ("raw", "RawTask") => tokio_task::raw_task,
        ("task", "Task" | "Notified" | "LocalNotified") => transparent,
        ("task", "UnownedTask") => tokio_task::unowned_task,
        ("join", "JoinHandle") => tokio_task::join_handle,
        ("abort", "AbortHandle") => tokio_task::abort_handle,
        ("bounded" | "oneshot" | "broadcast" | "watch", "Sender" | "Receiver") => build::channel_end,
        ("unbounded", "UnboundedSender" | "UnboundedReceiver") => build::channel_end,
        ("chan", "Tx") => tokio_channel::sending_half,
        ("chan", "Rx") => transparent,
        ("chan", "Chan") => tokio_channel::mpsc,
        ("oneshot", "Inner") => tokio_channel::oneshot,
        ("broadcast", "Shared") => tokio_channel::broadcast,
        _ => return None,
    })
}

fn published(crate_name: &str, module: &str, name: &str) -> Option<Decoder> {
    Some(match (crate_name, module, name) {
        ("anyhow", "anyhow", "Error") => anyhow::error,
        ("anyhow", _, "ErrorImpl") => anyhow::content,
        ("anyhow", _, "MessageError" | "DisplayError" | "BoxedError") => transparent,
        ("arc_swap", _, "ArcSwapAny") => arc_swap::arc_swap,
        ("arrayvec", _, "ArrayVec") => arrayvec::array_vec,
        ("arrayvec", _, "ArrayString") => arrayvec::array_string,
        ("arrayvec", _, "IntoIter") => arrayvec::into_iter,
        ("arrayvec", _, "Drain") => arrayvec::drain,
        ("async_task", _, "Runnable") => async_task::runnable,
        ("async_task", _, "Task") => async_task::handle,
        ("bumpalo", _, "Bump") => bumpalo::bump,
        ("bytes", "bytes", "Bytes") => bytes::bytes,
        ("bytes", "bytes_mut", "BytesMut") => bytes::bytes_mut,
        ("bytes", _, "Shared") => bytes::shared,
        ("compact_str", _, "CompactString" | "CompactStr") => compact_str::compact_string,
        ("concurrent_queue", _, "Bounded") => mpmc::bounded,
        ("concurrent_queue", _, "Unbounded") => mpmc::unbounded,
        ("concurrent_queue", _, "Single") => mpmc::single,
        ("crossbeam_deque", _, "Inner") => crossbeam_deque::inner,
        ("crossbeam_deque", _, "Worker") => crossbeam_deque::worker,
        ("crossbeam_deque", _, "Injector") | ("crossbeam_queue", _, "SegQueue") => mpmc::unbounded,
        ("crossbeam_epoch", _, "Atomic") => crossbeam_epoch::atomic,
        ("crossbeam_epoch", "list", "List") => crossbeam_epoch::list,
        ("crossbeam_epoch", "list", "Entry") => crossbeam_epoch::entry,
        ("crossbeam_epoch", _, "Queue") => crossbeam_epoch::queue,
        ("crossbeam_epoch", _, "Bag") => crossbeam_epoch::bag,
        ("crossbeam_epoch" | "crossbeam_utils", _, "OnceLock") => once_lock,
        ("crossbeam_queue", _, "ArrayQueue") => mpmc::bounded,
        ("crossbeam_utils", _, "CachePadded") | ("dashmap", _, "SharedValue") => transparent,
        ("crossbeam_utils", _, "AtomicCell") => cells::atomic_cell,
        ("dashmap", _, "DashMap") => dashmap::dash_map,
        ("dashmap", _, "DashSet") => dashmap::dash_set,
        ("futures_channel", _, "Queue") => futures::queue,
        ("futures_channel", _, "Lock") => futures::lock,
        ("futures_util", _, "FuturesUnordered") => futures::unordered,
        ("hashbrown", _, "HashTable" | "RawTable") => hashbrown::hash_table,
        ("hashbrown", _, "RawIntoIter" | "RawDrain") => hashbrown::table_iterator,
        ("hashbrown", "map", "IntoIter" | "Drain") => hashbrown::map_iterator,
        ("hashbrown", "set", "IntoIter" | "Drain") => hashbrown::set_iterator,
        ("http", _, "ByteStr" | "HeaderValue") => bytes::text,
        ("http", _, "HeaderMap") => http::header_map,
        ("http", _, "HeaderName") => http::header_name,
        ("indexmap", _, "IndexMap") => indexmap::index_map,
        ("indexmap", _, "IndexSet") => indexmap::index_set,
        ("lazy_static", _, "Lazy") => once_cell::lazy_static,
        ("lock_api", _, "Mutex" | "RwLock" | "ReentrantMutex") => lock_api::lock,
        ("lru", _, "LruCache") => lru::cache,
        ("once_cell", _, "OnceCell") => once_cell::once_cell,
        ("once_cell", _, "Lazy") => once_cell::lazy,
        ("once_cell", _, "OnceBox") => cells::optional_box,
        ("piper", _, "Pipe") => piper::pipe,
        ("slab", _, "Slab") => slab::slab,
        ("slotmap", _, "SlotMap") => slab::slot_map,
        ("smallvec", _, "SmallVec") => smallvec::small_vec,
        ("smallvec", _, "IntoIter") => smallvec::into_iter,
        ("smallvec", _, "Drain") => smallvec::drain,
        ("smartstring", _, "SmartString") => smartstring::smart_string,
        ("smol_str", _, "SmolStr") => smol_str::smol_str,
        ("thin_vec", _, "ThinVec") => thin_vec::thin_vec,
        ("thin_vec", _, "IntoIter") => thin_vec::into_iter,
        ("thin_vec", _, "Drain") => thin_vec::drain,
        ("thread_local", _, "ThreadLocal") => thread_local::thread_local,
        ("tinyvec", _, "ArrayVec") => tinyvec::array_vec,
        ("tinyvec", _, "TinyVec") => tinyvec::tiny_vec,
        ("tinyvec", _, "ArrayVecIterator") => tinyvec::array_iterator,
        ("tinyvec", _, "TinyVecIterator") => choice,
        ("triomphe", "arc", "Arc") => triomphe::arc,
        ("triomphe", _, "UniqueArc") => transparent,
        _ => return None,
    })
}
