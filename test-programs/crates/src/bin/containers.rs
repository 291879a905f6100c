//! The containers of published crates, each with contents that are known.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::hint::black_box;
use std::io;
use std::sync::{mpsc, Arc};

use anyhow::Context;
use bytes::{Buf, Bytes, BytesMut};
use smallvec::{smallvec, SmallVec};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Item {
    of: &'static str,
    number: u32,
    name: String,
}

fn item(of: &'static str, number: u32) -> Item {
    Item { of, number, name: format!("{of} {number}") }
}

fn items(of: &'static str, count: u32) -> impl Iterator<Item = Item> {
    (0..count).map(move |number| item(of, number))
}

//? MATCH (c:Channels) UNWIND [c.unbounded.channel, c.bounded.1.channel, c.full.1.channel, c.abandoned.channel] AS q RETURN q.len, q.capacity, q.items[0].number
//= [[65,null,35],[3,4,3],[2,2,0],[0,4,null]]
//? MATCH (c:Channels) UNWIND [c.crossbeam.1.channel, c.crossbeam_bounded.channel, c.rendezvous.0.channel, c.segments, c.ring, c.injector, c.deque.inner] AS q RETURN q.len, q.items[0].number, q.items[-1].number
//= [[38,32,69],[2,1,2],[0,null,null],[39,1,39],[3,2,4],[69,1,69],[98,1,98]]
//? MATCH (:Channels)-[:crossbeam]->()-[:0]->()-[r:channel]->(c) RETURN r.kind, ogo.strong(c)
//= [["arc",2]]
struct Channels {
    unbounded: mpsc::Receiver<Item>,
    bounded: (mpsc::SyncSender<Item>, mpsc::Receiver<Item>),
    full: (mpsc::SyncSender<Item>, mpsc::Receiver<Item>),
    abandoned: mpsc::SyncSender<Item>,
    crossbeam: (crossbeam_channel::Sender<Item>, crossbeam_channel::Receiver<Item>),
    crossbeam_bounded: crossbeam_channel::Receiver<Item>,
    rendezvous: (crossbeam_channel::Sender<Item>, crossbeam_channel::Receiver<Item>),
    segments: crossbeam_queue::SegQueue<Item>,
    ring: crossbeam_queue::ArrayQueue<Item>,
    injector: crossbeam_deque::Injector<Item>,
    deque: crossbeam_deque::Worker<Item>,
}

fn channels() -> Channels {
    let (sender, unbounded) = mpsc::channel();
    items("std unbounded", 100).for_each(|item| sender.send(item).unwrap());
    unbounded.iter().take(35).for_each(drop);
    let (bounded, full) = (mpsc::sync_channel(4), mpsc::sync_channel(2));
    for item in items("std bounded", 6) {
        if item.number >= 3 {
            bounded.1.recv().unwrap();
        }
        bounded.0.send(item).unwrap();
    }
    items("std full", 2).for_each(|item| full.0.send(item).unwrap());
    let (abandoned, receiver) = mpsc::sync_channel(4);
    items("std abandoned", 3).for_each(|item| abandoned.send(item).unwrap());
    drop(receiver);

    let crossbeam = crossbeam_channel::unbounded();
    items("crossbeam", 70).for_each(|item| crossbeam.0.send(item).unwrap());
    crossbeam.1.iter().take(32).for_each(drop);
    let (sender, crossbeam_bounded) = crossbeam_channel::bounded(3);
    items("crossbeam bounded", 3).for_each(|item| sender.send(item).unwrap());
    crossbeam_bounded.recv().unwrap();
    let (segments, ring) = (crossbeam_queue::SegQueue::new(), crossbeam_queue::ArrayQueue::new(3));
    items("segments", 40).for_each(|item| segments.push(item));
    segments.pop();
    items("ring", 5).for_each(|item| drop(ring.force_push(item)));
    let (injector, deque) = (crossbeam_deque::Injector::new(), crossbeam_deque::Worker::new_lifo());
    items("injector", 70).for_each(|item| injector.push(item));
    items("deque", 100).for_each(|item| deque.push(item));
    drop((injector.steal(), deque.pop(), deque.stealer().steal()));
    let rendezvous = crossbeam_channel::bounded(0);
    Channels {
        unbounded,
        bounded,
        full,
        abandoned,
        crossbeam,
        crossbeam_bounded,
        rendezvous,
        segments,
        ring,
        injector,
        deque,
    }
}

//? MATCH (b:Buffers) RETURN b.literal, b.exact, [b.promoted.0, b.promoted.1], b.roomy, b.frozen, b.owned, b.unique, b.front, b.empty
//= [[[104,105],[2,3],[[1,2,3,4],[2,3]],[5,6],[1,2],[8,9],[7,8],[3],[]]]
//? MATCH (b:Buffers) UNWIND ['literal', 'exact', 'roomy', 'unique', 'front'] AS field WITH ogo.node(b, field) AS n OPTIONAL MATCH (n)-[:shared]->(s) RETURN n.len, ogo.size(n), s.capacity, ogo.strong(s)
//= [[2,0,null,null],[2,3,null,null],[2,0,100,1],[2,64,null,null],[1,0,32,2]]
//? MATCH (:Buffers)-[:owned]->(:Bytes)-[:shared]->()-[:owner]->(p:Pages) RETURN p.bytes
//= [[[8,9]]]
//? MATCH (h:HeaderMap) RETURN h.len, h.keys, h.items
//= [[4,["x-cookie","x-cookie","x-cookie","content-type"],["a=1","b=2","c=3","text/plain"]]]
struct Buffers {
    literal: Bytes,
    exact: Bytes,
    promoted: (Bytes, Bytes),
    roomy: Bytes,
    frozen: Bytes,
    owned: Bytes,
    unique: BytesMut,
    front: BytesMut,
    empty: Bytes,
    headers: http::HeaderMap,
}

struct Pages {
    bytes: Vec<u8>,
}

impl AsRef<[u8]> for Pages {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

fn buffers() -> Buffers {
    let (mut exact, whole) = (Bytes::from(vec![1, 2, 3]), Bytes::from(vec![1, 2, 3, 4]));
    exact.advance(1);
    let part = whole.slice(1..3);
    let mut roomy = Vec::with_capacity(100);
    roomy.extend([5, 6]);
    let (mut front, mut unique) = (BytesMut::with_capacity(32), BytesMut::with_capacity(64));
    front.extend_from_slice(&[1, 2, 3]);
    unique.extend_from_slice(&[6, 7, 8]);
    unique.advance(1);
    let mut headers = http::HeaderMap::new();
    ["a=1", "b=2", "c=3"].into_iter().for_each(|cookie| _ = headers.append("x-cookie", cookie.parse().unwrap()));
    headers.insert("content-type", http::HeaderValue::from_static("text/plain"));
    Buffers {
        literal: Bytes::from_static(b"hi"),
        exact,
        promoted: (whole, part),
        roomy: roomy.into(),
        frozen: front.split_to(2).freeze(),
        owned: Bytes::from_owner(Pages { bytes: vec![8, 9] }),
        unique,
        front,
        empty: Bytes::new(),
        headers,
    }
}

//? MATCH (s:Sequences) RETURN s.small, s.spilled, s.tiny, s.tiny_spilled, s.thin, s.thin_empty, s.table
//= [[[1,2],[1,2,3,4,5],[7],[7,8,9],[4,5,6],[],[11]]]
//? MATCH (s:Sequences) UNWIND ['small', 'spilled', 'thin', 'thin_empty', 'array', 'slab'] AS field WITH ogo.node(s, field) AS n RETURN labels(n)[0], n.len, n.capacity, ogo.size(n)
//= [["SmallVec",2,4,0],["SmallVec",5,5,20],["ThinVec",3,3,40],["ThinVec",0,0,0],["ArrayVec",2,8,0],["Slab",3,4,192]]
//? MATCH (s:Sequences) RETURN [i IN s.array.items | i.name], [i IN s.slab.items | i.number], [i IN s.small_items.items | i.name]
//= [[["array 0","array 1"],[0,2,3],["small 0"]]]
struct Sequences {
    small: SmallVec<[u32; 4]>,
    spilled: SmallVec<[u32; 4]>,
    small_items: SmallVec<[Item; 2]>,
    array: arrayvec::ArrayVec<Item, 8>,
    tiny: tinyvec::TinyVec<[u8; 2]>,
    tiny_spilled: tinyvec::TinyVec<[u8; 2]>,
    thin: thin_vec::ThinVec<u64>,
    thin_empty: thin_vec::ThinVec<u64>,
    slab: slab::Slab<Item>,
    table: hashbrown::HashTable<u32>,
}

fn sequences() -> Sequences {
    let mut small_items: SmallVec<_> = items("small", 2).collect();
    let mut array: arrayvec::ArrayVec<_, 8> = items("array", 3).collect();
    let (mut slab, mut table) = (slab::Slab::with_capacity(4), hashbrown::HashTable::new());
    items("slab", 4).for_each(|item| _ = slab.insert(item));
    drop((small_items.pop(), array.pop(), slab.remove(1)));
    table.insert_unique(11, 11, |&number| number.into());
    Sequences {
        small: smallvec![1, 2],
        spilled: SmallVec::from_slice(&[1, 2, 3, 4, 5]),
        small_items,
        array,
        tiny: [7].into_iter().collect(),
        tiny_spilled: [7, 8, 9].into_iter().collect(),
        thin: thin_vec::thin_vec![4, 5, 6],
        thin_empty: thin_vec::ThinVec::new(),
        slab,
        table,
    }
}

//? MATCH (m:Maps) RETURN m.ordered.keys, [i IN m.ordered.items | i.number], m.ordered_set, m.concurrent.len, m.concurrent_set, m.plain.keys
//= [[["c","a"],[2,0],[3,1,2],49,[5],[6]]]
//? MATCH (:DashMap)-[r:item]->(i:Item) RETURN count(*), sum(r.key), all(ok IN collect(r.key = i.number) WHERE ok)
//= [[49,1218,true]]
//? MATCH (m:Maps) RETURN m.cache.keys, m.cache.capacity, [i IN m.slots.items | i.number], m.slots.capacity, m.local.len
//= [[[2,4,3],3,[0,2],3,3]]
struct Maps {
    ordered: indexmap::IndexMap<String, Item>,
    ordered_set: indexmap::IndexSet<u8>,
    concurrent: dashmap::DashMap<u32, Item>,
    concurrent_set: dashmap::DashSet<u8>,
    plain: hashbrown::HashMap<u8, Item>,
    cache: lru::LruCache<u32, Item>,
    slots: slotmap::SlotMap<slotmap::DefaultKey, Item>,
    local: thread_local::ThreadLocal<Item>,
}

fn maps() -> Maps {
    let mut ordered: indexmap::IndexMap<_, _> =
        [("c", 2), ("b", 1), ("a", 0)].into_iter().map(|(key, number)| (key.into(), item("ordered", number))).collect();
    let concurrent: dashmap::DashMap<_, _> = items("concurrent", 50).map(|item| (item.number, item)).collect();
    drop((ordered.shift_remove("b"), concurrent.remove(&7)));
    let plain = [(6, item("hashbrown", 6))].into_iter().collect();
    let (mut cache, mut slots) = (lru::LruCache::new(3.try_into().unwrap()), slotmap::SlotMap::with_capacity(3));
    items("cache", 5).for_each(|item| drop(cache.put(item.number, item)));
    let keys: Vec<_> = items("slots", 3).map(|item| slots.insert(item)).collect();
    drop((cache.get(&2), slots.remove(keys[1])));
    assert!(cache.iter().map(|(key, _)| *key).eq([2, 4, 3]) && slots.capacity() == 3);
    let (ordered_set, concurrent_set) = ([3, 1, 2].into(), [5].into_iter().collect());
    Maps { ordered, ordered_set, concurrent, concurrent_set, plain, cache, slots, local: one_for_each_thread() }
}

fn one_for_each_thread() -> thread_local::ThreadLocal<Item> {
    let (local, all_have_one) = (thread_local::ThreadLocal::new(), std::sync::Barrier::new(3));
    let fill = || drop((local.get_or(|| item("thread local", 0)), all_have_one.wait()));
    std::thread::scope(|scope| {
        [scope.spawn(fill), scope.spawn(fill), scope.spawn(fill)].map(|thread| thread.join().unwrap())
    });
    local
}

// The first two of each are equal, though they keep their contents in different ways.
//? MATCH (:Triples)-[r]->(t) WITH r, [n IN ['0', '1', '2'] | ogo.node(t, n)] AS n
//? WHERE [ogo.equal(n[0], n[1]), ogo.equal(n[0], n[2])] = [true, false] RETURN type(r) ORDER BY type(r)
//= [["bytes"],["compact"],["concurrent"],["ordered"],["small"],["smol"],["swap"]]
struct Triples {
    small: Triple<SmallVec<[u8; 2]>>,
    ordered: Triple<indexmap::IndexSet<u8>>,
    concurrent: Triple<dashmap::DashSet<u8>>,
    bytes: Triple<Bytes>,
    compact: Triple<compact_str::CompactString>,
    smol: Triple<smol_str::SmolStr>,
    swap: Triple<arc_swap::ArcSwap<u8>>,
}

type Triple<T> = (T, T, T);

fn triples() -> Triples {
    const LONG: &str = "another text that is too long to lie inline";
    let (mut spilled, mut cut) = (SmallVec::from_slice(&[1, 2, 3]), compact_str::CompactString::new(LONG));
    spilled.pop();
    cut.truncate(2);
    Triples {
        small: (smallvec![1, 2], spilled, smallvec![2, 1]),
        ordered: ([1, 2].into(), [2, 1].into(), [1, 3].into()),
        concurrent: ((0..50).collect(), (0..50).rev().collect(), (1..51).collect()),
        bytes: (Bytes::from_static(b"ab"), Bytes::from(b"xabx".to_vec()).slice(1..3), Bytes::from_static(b"ac")),
        compact: ("an".into(), cut, "on".into()),
        smol: (smol_str::SmolStr::new_static(LONG), LONG.into(), "x".into()),
        swap: [1, 1, 2].map(arc_swap::ArcSwap::from_pointee).into(),
    }
}

//? MATCH (s:Strings) RETURN s.compact, s.smol, s.array
//= [[["","short","exactly twenty-four é!!","a text that is too long to lie inline","a literal that is too long to be inline"],["short","a text that is too long to lie inline","a literal"],"abc"]]
//? MATCH (:Strings)-->()-->(s:CompactString) RETURN ogo.size(s) ORDER BY s.len
//= [[0],[0],[0],[37],[0]]
//? MATCH (:Strings)-->()-->(s:SmolStr) OPTIONAL MATCH (s)-[:shared]->(text) RETURN s.len, ogo.size(text) ORDER BY s.len
//= [[5,null],[9,null],[37,56]]
struct Strings {
    compact: [compact_str::CompactString; 5],
    smol: [smol_str::SmolStr; 3],
    array: arrayvec::ArrayString<8>,
}

fn strings() -> Strings {
    use compact_str::CompactString;
    const LONG: &str = "a text that is too long to lie inline";
    let [empty, short, full, long] = ["", "short", "exactly twenty-four é!!", LONG].map(CompactString::new);
    assert!(full.len() == 24 && long.capacity() == 37);
    Strings {
        compact: [empty, short, full, long, CompactString::const_new("a literal that is too long to be inline")],
        smol: ["short".into(), LONG.into(), smol_str::SmolStr::new_static("a literal")],
        array: "abc".try_into().unwrap(),
    }
}

//? MATCH (c:Cells) RETURN c.once.name, c.unset, c.unsync.name, c.lazy.name, c.boxed.name, c.swap.name, c.no_swap, c.padded, c.text
//= [["once 0",null,"unsync 0","lazy 0","boxed 0","swap 1",null,9,"shared text"]]
//? MATCH (:Cells)-[r:swap|triomphe]->(i:Item) RETURN i.of, r.kind, ogo.strong(i), ogo.size(i) ORDER BY i.of
//= [["swap","arc",1,64],["triomphe","arc",2,56]]
//? MATCH (:Cells)-[:mutexes|locks]->()-[:item]->(i:Item) RETURN i.name, ogo.lock(i) ORDER BY i.name
//= [["lock 0","free"],["lock 1","read"],["lock 2","write"],["mutex 0","free"],["mutex 1","write"]]
//? MATCH (c:Cells) RETURN c.thread.inner.name, c.atomic
//= [["finished",[1,2]]]
struct Cells {
    thread: std::thread::Thread,
    atomic: crossbeam_utils::atomic::AtomicCell<[u8; 2]>,
    once: once_cell::sync::OnceCell<Item>,
    unset: once_cell::sync::OnceCell<Item>,
    unsync: once_cell::unsync::OnceCell<Item>,
    lazy: once_cell::sync::Lazy<Item>,
    boxed: once_cell::race::OnceBox<Item>,
    swap: arc_swap::ArcSwap<Item>,
    no_swap: arc_swap::ArcSwapOption<Item>,
    padded: crossbeam_utils::CachePadded<u64>,
    triomphe: triomphe::Arc<Item>,
    triomphe_again: triomphe::Arc<Item>,
    text: triomphe::Arc<str>,
    mutexes: [parking_lot::Mutex<Item>; 2],
    locks: [parking_lot::RwLock<Item>; 3],
}

fn cells() -> Cells {
    let triomphe = triomphe::Arc::new(item("triomphe", 0));
    let named = std::thread::Builder::new().name("finished".into()).spawn(std::thread::current);
    let cells = Cells {
        thread: named.unwrap().join().unwrap(),
        atomic: [1, 2].into(),
        once: item("once", 0).into(),
        unset: Default::default(),
        unsync: item("unsync", 0).into(),
        lazy: once_cell::sync::Lazy::new(|| item("lazy", 0)),
        boxed: once_cell::race::OnceBox::with_value(Box::new(item("boxed", 0))),
        swap: arc_swap::ArcSwap::from_pointee(item("swap", 0)),
        no_swap: Default::default(),
        padded: 9.into(),
        triomphe_again: triomphe.clone(),
        triomphe,
        text: "shared text".into(),
        mutexes: [0, 1].map(|number| item("mutex", number).into()),
        locks: [0, 1, 2].map(|number| item("lock", number).into()),
    };
    cells.swap.store(Arc::new(item("swap", 1)));
    assert_eq!(cells.lazy.number, 0);
    std::mem::forget((cells.mutexes[1].lock(), cells.locks[1].read(), cells.locks[2].write()));
    cells
}

//? MATCH (e:Errors) RETURN e.os.code, e.simple.kind, e.custom.custom.kind, e.custom.custom.error.path, e.literal.message.message
//= [[2,"TimedOut","InvalidData","io","failed to fill whole buffer"]]
//? MATCH (e:Errors) RETURN e.message.inner.error, e.context.inner.error.context, e.context.inner.error.error.path
//= [["no luck 7","while loading","anyhow"]]
//? MATCH (e:Errors) RETURN e.backtrace.inner, size([(e)-[*]->(f:BacktraceFrame) | f]) > 2
//= [["Captured",true]]
struct Errors {
    backtrace: std::backtrace::Backtrace,
    os: io::Error,
    simple: io::Error,
    custom: io::Error,
    literal: io::Error,
    message: anyhow::Error,
    context: anyhow::Error,
}

#[derive(Debug)]
struct Missing {
    path: String,
}

impl std::fmt::Display for Missing {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.path)
    }
}

impl std::error::Error for Missing {}

fn errors() -> Errors {
    Errors {
        backtrace: std::backtrace::Backtrace::force_capture(),
        os: io::Error::from_raw_os_error(2),
        simple: io::ErrorKind::TimedOut.into(),
        custom: io::Error::new(io::ErrorKind::InvalidData, Missing { path: "io".into() }),
        literal: io::Read::read_exact(&mut &b""[..], &mut [0]).unwrap_err(),
        message: anyhow::anyhow!("no luck {}", black_box(7)),
        context: Err::<(), _>(Missing { path: "anyhow".into() }).context("while loading").unwrap_err(),
    }
}

//? MATCH (i:Iterators) UNWIND [i.vec, i.array, i.small, i.array_vec, i.thin, i.tiny] AS left RETURN [item IN left.items | item.number]
//= [[[1,2]],[[1,2]],[[1,2]],[[1,2]],[[1,2]],[[1,2]]]
//? MATCH (i:Iterators) RETURN i.map.len, size(i.map.keys), i.set.len, ogo.node(i, 'units').len
//= [[59,59,2,4]]
//? MATCH (i:Iterators) RETURN i.tree.len, i.tree.keys[0], i.tree.keys[-1], i.tree.items[0].number, i.fresh_tree.keys
//= [[170,100,269,100,[0,1]]]
struct Iterators {
    vec: std::vec::IntoIter<Item>,
    units: std::vec::IntoIter<()>,
    array: std::array::IntoIter<Item, 4>,
    small: smallvec::IntoIter<[Item; 2]>,
    array_vec: arrayvec::IntoIter<Item, 4>,
    thin: thin_vec::IntoIter<Item>,
    tiny: tinyvec::TinyVecIterator<[Item; 4]>,
    map: std::collections::hash_map::IntoIter<u32, Item>,
    set: std::collections::hash_set::IntoIter<Item>,
    tree: std::collections::btree_map::IntoIter<u32, Item>,
    fresh_tree: std::collections::btree_map::IntoIter<u32, Item>,
}

fn advanced<I: Iterator>(mut iterator: I) -> I {
    iterator.next();
    iterator
}

fn trimmed<I: DoubleEndedIterator>(mut iterator: I) -> I {
    iterator.next_back();
    advanced(iterator)
}

fn iterators() -> Iterators {
    let tree = |of, count| items(of, count).map(|item| (item.number, item)).collect::<BTreeMap<_, _>>().into_iter();
    let mut eaten = tree("iter tree", 300);
    drop((eaten.nth(99), eaten.nth_back(29)));
    Iterators {
        vec: trimmed(items("iter vec", 4).collect::<Vec<_>>().into_iter()),
        units: advanced(vec![(); 5].into_iter()),
        array: trimmed([0, 1, 2, 3].map(|number| item("iter array", number)).into_iter()),
        small: trimmed(items("iter small", 4).collect::<SmallVec<_>>().into_iter()),
        array_vec: trimmed(items("iter arrayvec", 4).collect::<arrayvec::ArrayVec<_, 4>>().into_iter()),
        thin: trimmed(items("iter thin", 4).collect::<thin_vec::ThinVec<_>>().into_iter()),
        tiny: trimmed(items("iter tiny", 4).collect::<tinyvec::TinyVec<_>>().into_iter()),
        map: advanced(items("iter map", 60).map(|item| (item.number, item)).collect::<HashMap<_, _>>().into_iter()),
        set: advanced(items("iter set", 3).collect::<HashSet<_>>().into_iter()),
        tree: eaten,
        fresh_tree: tree("iter fresh tree", 2),
    }
}

//? MATCH (d:Drains) UNWIND [d.vec, d.deque, d.small, d.array, d.thin] AS left
//? RETURN DISTINCT [i IN left.items | i.number], [i IN left.tail.items | i.number], d.map.len
//= [[[2],[3,4],29]]
struct Drains<'a> {
    vec: std::vec::Drain<'a, Item>,
    deque: std::collections::vec_deque::Drain<'a, Item>,
    small: smallvec::Drain<'a, [Item; 2]>,
    array: arrayvec::Drain<'a, Item, 8>,
    thin: thin_vec::Drain<'a, Item>,
    map: std::collections::hash_map::Drain<'a, u32, Item>,
}

struct Drained {
    vec: Vec<Item>,
    deque: VecDeque<Item>,
    small: SmallVec<[Item; 2]>,
    array: arrayvec::ArrayVec<Item, 8>,
    thin: thin_vec::ThinVec<Item>,
    map: HashMap<u32, Item>,
}

fn drained() -> Drained {
    let (five, mut deque) = (|| items("drain", 5), VecDeque::with_capacity(5));
    deque.extend(five().skip(2));
    [1, 0].into_iter().for_each(|number| deque.push_front(item("drain", number)));
    let map = items("drain map", 30).map(|item| (item.number, item)).collect();
    Drained {
        vec: five().collect(),
        deque,
        small: five().collect(),
        array: five().collect(),
        thin: five().collect(),
        map,
    }
}

fn drains(of: &mut Drained) -> Drains<'_> {
    Drains {
        vec: advanced(of.vec.drain(1..3)),
        deque: advanced(of.deque.drain(1..3)),
        small: advanced(of.small.drain(1..3)),
        array: advanced(of.array.drain(1..3)),
        thin: advanced(of.thin.drain(1..3)),
        map: advanced(of.map.drain()),
    }
}

//? MATCH (s:Smol) RETURN s.short, s.long, ogo.size(ogo.node(s, 'long')), s.pipe.0.inner, s.messages.inner.message_queue.len
//= [["short","a text that is too long to lie inline",46,[3,4,5],2]]
//? MATCH (:Smol)-[:handles]->()-[:item]->()-[r:task]->(t:ogo::Task) RETURN r.kind, t.state, t.future.held.name, ogo.node(t, 'output').0.name ORDER BY t.state
//= [["box","finished",null,"smol output 0"],["box","scheduled","smol 0",null]]
//? MATCH (:Smol)-[:unordered]->(u) RETURN u.len, [task IN u.items | task.future.held.name]
//= [[2,["unordered 1","unordered 0"]]]
//? MATCH (:Waker)-[:task]->(t:ogo::Task)-[:future]->(f) RETURN t.state, f.held.name
//= [["idle","detached 0"]]
struct Smol {
    short: smartstring::alias::String,
    long: smartstring::alias::String,
    pipe: (piper::Reader, piper::Writer),
    messages: futures_channel::mpsc::UnboundedReceiver<Item>,
    queues: [concurrent_queue::ConcurrentQueue<Item>; 3],
    runnable: async_task::Runnable,
    handles: [async_task::Task<Item>; 2],
    /// Its waker is all that keeps a detached task.
    signal: futures_channel::oneshot::Sender<()>,
    unordered: futures_util::stream::FuturesUnordered<std::pin::Pin<Box<dyn std::future::Future<Output = Item>>>>,
}

lazy_static::lazy_static! {
    static ref FORCED: Item = item("lazy_static", 0);
}

async fn keep(held: Item, signal: Option<futures_channel::oneshot::Receiver<()>>) -> Item {
    if let Some(signal) = signal {
        signal.await.unwrap();
    }
    held
}

fn smol() -> Smol {
    use concurrent_queue::ConcurrentQueue;
    let mut pipe = piper::pipe(4);
    let moved =
        [pipe.1.try_fill(&[1, 2, 3]), pipe.0.try_drain(&mut [0; 2]), pipe.1.try_fill(&[4]), pipe.1.try_fill(&[5])];
    assert_eq!(moved, [3, 2, 1, 1]);
    let (sender, mut messages) = futures_channel::mpsc::unbounded();
    items("futures", 3).for_each(|item| sender.unbounded_send(item).unwrap());
    messages.try_recv().unwrap();
    let queues = [ConcurrentQueue::bounded(1), ConcurrentQueue::bounded(3), ConcurrentQueue::unbounded()];
    queues.iter().zip(items("concurrent queue", 3)).for_each(|(queue, item)| queue.push(item).unwrap());
    let (signal, awaited) = futures_channel::oneshot::channel();
    let spawn = |of, signal| async_task::spawn(keep(item(of, 0), signal), drop::<async_task::Runnable>);
    let ((runnable, waiting), (to_finish, finished)) = (spawn("smol", None), spawn("smol output", None));
    let (to_detach, detached) = spawn("detached", Some(awaited));
    to_finish.run();
    to_detach.run();
    detached.detach();
    assert_eq!(FORCED.number, 0);
    let unordered = items("unordered", 2).map(|item| Box::pin(keep(item, None)) as _).collect();
    let (short, long) = ("short".into(), "a text that is too long to lie inline".into());
    Smol { short, long, pipe, messages, queues, runnable, handles: [waiting, finished], signal, unordered }
}

// Each item that the program has is one node, and none that it has dropped is.
//? MATCH (i:Item) WITH i.of AS of, count(*) AS n ORDER BY of RETURN collect(of + ' ' + toString(n))
//= [[["arena 1","array 2","boxed 1","cache 3","concurrent 49","concurrent queue 3","crossbeam 38","crossbeam bounded 2","deque 98","detached 1","drain 20","drain map 29","emptied 3","futures 2","hashbrown 1","injector 69","iter array 2","iter arrayvec 2","iter fresh tree 2","iter map 59","iter set 2","iter small 2","iter thin 2","iter tiny 2","iter tree 170","iter vec 2","lazy 1","lazy_static 1","lock 3","loop 2","mutex 2","once 1","ordered 2","ring 3","segments 39","slab 3","slots 2","small 1","smol 1","smol output 1","std bounded 3","std full 2","std unbounded 65","swap 1","thread local 3","triomphe 1","unordered 2","unsync 1"]]]
//? MATCH (i:Item) WHERE i.name <> i.of + ' ' + toString(i.number) OR ogo.inferred(i) RETURN i.of
//= []
//? MATCH (:ogo::Frame {function: 'containers::main'})-[:local]->(l) WHERE l.name STARTS WITH 'gone' RETURN DISTINCT l.state
//= [["stale"]]
//? MATCH (b:Bump) RETURN ogo.size(b) > 5000
//= [[true]]
fn main() {
    let held =
        Box::new((channels(), buffers(), sequences(), maps(), strings(), cells(), errors(), iterators(), smol()));
    let arena = bumpalo::Bump::new();
    let in_arena = arena.alloc(item("arena", 0));
    arena.alloc([0_u8; 5000]);
    let mut drained = drained();
    let more = Box::new((drains(&mut drained), triples()));
    let mut emptied: HashSet<_> = items("gone", 3).collect();
    let gone_drain = emptied.drain();
    drop(gone_drain);
    emptied.extend(items("emptied", 3));
    let looped: Vec<_> = items("loop", 3).collect();
    for current in looped {
        if current.number == 1 {
            let (gone_sender, _receiver) = mpsc::channel::<Item>();
            let gone_bytes = Bytes::from(vec![1; 300]);
            let gone_thin: thin_vec::ThinVec<_> = items("gone", 9).collect();
            let gone_error = anyhow::Error::new(Missing { path: "gone".into() });
            let gone_small: SmallVec<[Item; 2]> = items("gone", 2).collect();
            drop((gone_sender, gone_bytes, gone_thin, gone_error, gone_small));
            crates::ready("");
        }
    }
    black_box((&held, in_arena, &more, &emptied));
}
