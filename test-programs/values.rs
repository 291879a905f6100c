//! Scalars, enums, strings, wrappers and pointers, in the layouts that mislead a reader.
//!
//? MATCH (s:Scalars) RETURN s.tiny, s.wide, s.lowest, s.top, s.ratio, s.single, s.flag, s.letter, s.unit
//= [[-8, 340282366920938463463374607431768211455, -170141183460469231731687303715884105728, 18446744073709551615, -0.25, 0.1, true, "é", null]]
//? MATCH (s:Scalars) WHERE s.top = ogo.int('18446744073709551615') AND s.wide > s.top RETURN toString(s.top)
//= [["18446744073709551615"]]
//? MATCH (s:Scalars) RETURN s.timeout = duration({seconds: 90, nanoseconds: 5}), s.peers, s.ip, s.callback, s.id, s.id_text
//= [[true, ["10.0.0.1:80", "[::1]:443"], "fe80::2", "values::double", 7, "seven"]]
// A function item takes no space, and a pointer in a packed struct still does.
//? MATCH (c:Callbacks) RETURN properties(c)
//= [[{"mark": 1, "pointer": "values::double", "text": "packed"}]]
// Niches, and tags that DWARF stores short or as blocks.
//? MATCH (e:Enums) RETURN e.absent, e.empty, e.signs, e.huge, e.only, e.nested, e.certain, e.certain_again
//= [[null, "", ["Minus", "Lowest", "Plus"], ["Low", "High"], "Only", [null, null, false], "Ok", "Err"]]
//? MATCH (:Enums)-[:messages]->()-[r:item]->(m) RETURN labels(m), properties(m) ORDER BY r.index
//= [[["Message", "Message::Text"], {"0": "hi"}], [["Message", "Message::Code"], {"0": 404}], [["Message", "Message::Point"], {"x": -1, "y": 2}], [["Message", "Message::Quit"], {}]]
//? MATCH (:Enums)-[:tagged]->()-[r:item]->(t) RETURN ogo.variant(t), t.0 ORDER BY r.index
//= [["Below", 1], ["Above", 2]]
//? MATCH (m:values::Message::Code) RETURN m.0, ogo.type(m)
//= [[404, "values::Message"]]
// Strings.
//? MATCH (t:Texts) RETURN t.owned, t.boxed, t.counted, t.shared, t.path, t.boxed_path, t.os, t.c, t.literal, t.c_literal, t.borrowed_path, t.cows
//= [["ünï", "box", "rc", "arc", "/a/b", "/c", "bad\ufffd", "c", "lit", "cl", "/d", ["borrowed", "owned"]]]
//? MATCH (:Texts)-[r]->(s) WHERE s.value IS NOT NULL RETURN type(r), r.kind, labels(s)[0], s.len ORDER BY type(r)
//= [["boxed", "box", "str", 3], ["boxed_path", "box", "Path", 2], ["c", "inline", "CString", 1], ["counted", "rc", "str", 2], ["os", "inline", "OsString", 4], ["owned", "inline", "String", 5], ["path", "inline", "PathBuf", 4], ["shared", "arc", "str", 3]]
//? MATCH (t:Texts) RETURN ogo.node(t, 'owned').capacity, ogo.size(ogo.node(t, 'owned')), ogo.size(ogo.node(t, 'counted')), ogo.size(ogo.node(t, 'c'))
//= [[40, 40, 24, 2]]
// Wrappers.
//? MATCH (w:Wrappers) RETURN properties(w)
//= [[{"cell": 1, "ref_cell": 2, "unsafe_cell": 3, "mutex": 4, "rw_lock": 5, "once_cell": 6, "once_lock": 7, "lazy_cell": 8, "lazy_lock": 9, "pinned": 10, "manual": 11, "non_zero": 12, "wrapping": 13, "atomic": -14, "atomic_flag": true, "poisoned": 15}]]
//? MATCH (w:Wrappers) RETURN [f IN ['ref_cell', 'mutex', 'rw_lock', 'poisoned', 'cell'] | ogo.lock(w, f)]
//= [[["read", "write", "read", "poisoned", null]]]
// Unsized types.
//? MATCH (u:Unsized) RETURN u.numbers, u.packet.kind, u.packet.body, u.framed.inner.body, u.named.body, ogo.sizeof(u.packet)
//= [[[1, 2, 3], 9, [10, 20, 30], [5, 6], "tail", 8]]
//? MATCH (:Unsized)-[:points]->(s:slice)-[r:item]->(p:Point) RETURN s.len, r.kind, p.x ORDER BY r.index
//= [[2, "inline", 1], [2, "inline", 3]]
//? MATCH (u:Unsized) RETURN u.aligned.mark, u.guarded.x, ogo.lock(u.guarded), ogo.strong(u.guarded), u.guarded = u.same_guarded, u.any
//= [[77, 5, "free", 2, true, 12]]
//? MATCH (u:Unsized) RETURN labels(u.nothing)[0], ogo.address(u.nothing), ogo.size(u.nothing)
//= [["Marker", null, 0]]
// A `u64` and a `&u8` share a vtable: neither may be read as the other.
//? MATCH (:Unsized)-[:sendable]->()-[:item]->(v) RETURN count(v), count(v.value)
//= [[2, 0]]
//? CALL ogo.gaps() YIELD reason, count WHERE reason STARTS WITH 'ambiguous' RETURN sum(count)
//= [[2]]
// Pointers.
//? MATCH (:Pointers)-[r]->(t) RETURN type(r), r.kind, r.owns, labels(t)[0] ORDER BY type(r)
//= [["atomic", "raw", false, "Point"], ["borrowed", "ref", false, "Point"], ["boxed_box", "box", true, "Box"], ["boxed_none", "box", true, "Option"], ["field", "ref", false, "String"], ["leaked", "mut", false, "Point"], ["leaked_text", "ref", false, "str"], ["opaque", "guess", false, "Point"], ["part", "ref", false, "slice"], ["raw", "raw", false, "Point"], ["through", "ref", false, "Point"], ["union", "guess", false, "Point"], ["weak", "weak", false, "Point"]]
//? MATCH (p:Pointers) RETURN p.borrowed = p.through, p.weak = p.through, p.raw.x, p.leaked.x, ogo.size(p.leaked), p.number, p.boxed_none, p.boxed_box.value.x, p.boxed_box.x, p.null, p.dead, p.field, p.leaked_text
//= [[true, true, 31, 32, 8, 3, null, 33, 33, null, null, "ünï", "forever"]]
//? MATCH (:Pointers)-[:part]->()-[r:item]->(p)<-[:item {kind: 'inline'}]-(:slice) RETURN r.index, r.kind, p.x
//= [[0, "ref", 3]]
// The block that only a dead `Weak` holds is its holder's.
//? MATCH (p:Pointers) RETURN ogo.size(p)
//= [[24]]
// Closures.
//? MATCH (:ogo::Local {name: 'by_reference'})-[:value]->(c:ogo::Closure) RETURN properties(c), c.owned, ogo.location(c) CONTAINS 'values.rs:'
//= [[{"count": 3, "texts.owned": "ünï"}, "ünï", true]]
//? MATCH (:ogo::Local {name: 'pair'})-[:value]->(t:tuple)-[:1]->(a:array) RETURN t.0, t.1, a.len
//= [[1, [2, 3], 2]]

use std::any::Any;
use std::borrow::Cow;
use std::cell::{Cell, LazyCell, OnceCell, RefCell, UnsafeCell};
use std::convert::Infallible;
use std::ffi::{c_void, CStr, CString, OsString};
use std::hint::black_box;
use std::mem::ManuallyDrop;
use std::net::{IpAddr, SocketAddr};
use std::num::{NonZeroU32, Wrapping};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::rc::{Rc, Weak};
use std::sync::atomic::{AtomicBool, AtomicI16, AtomicPtr};
use std::sync::{Arc, LazyLock, Mutex, OnceLock, RwLock};
use std::time::Duration;

struct Id(u64);
struct IdText(Box<str>);

struct Scalars {
    tiny: i8,
    wide: u128,
    lowest: i128,
    top: u64,
    ratio: f64,
    single: f32,
    flag: bool,
    letter: char,
    unit: (),
    timeout: Duration,
    peers: [SocketAddr; 2],
    ip: IpAddr,
    callback: fn(u8) -> u8,
    id: Id,
    id_text: IdText,
}

#[repr(C, packed)]
struct Callbacks<F> {
    item: F,
    mark: u8,
    pointer: fn(u8) -> u8,
    text: Box<&'static str>,
}

fn double(value: u8) -> u8 {
    value * 2
}

#[repr(i32)]
enum Sign {
    Minus = -1,
    Lowest = i32::MIN,
    Plus = 200,
}

#[repr(u128)]
enum Huge {
    Low = 1,
    High = (1 << 100) + 1,
}

#[repr(i32)]
enum Tagged {
    Below(u8) = -2,
    Above(u8) = 254,
}

enum Only {
    Only,
}

enum Message {
    Text(String),
    Code(u16),
    Point { x: i32, y: i32 },
    Quit,
}

struct Enums {
    absent: Option<String>,
    empty: Option<String>,
    signs: [Sign; 3],
    huge: [Huge; 2],
    tagged: [Tagged; 2],
    only: Only,
    nested: [Option<Option<bool>>; 3],
    certain: Result<u8, Infallible>,
    certain_again: Result<Infallible, u8>,
    messages: Vec<Message>,
}

struct Texts {
    owned: String,
    boxed: Box<str>,
    counted: Rc<str>,
    shared: Arc<str>,
    path: PathBuf,
    boxed_path: Box<Path>,
    os: OsString,
    c: CString,
    literal: &'static str,
    c_literal: &'static CStr,
    borrowed_path: &'static Path,
    cows: [Cow<'static, str>; 2],
}

struct Wrappers {
    cell: Cell<u8>,
    ref_cell: RefCell<u8>,
    unsafe_cell: UnsafeCell<u8>,
    mutex: Mutex<u8>,
    rw_lock: RwLock<u8>,
    once_cell: OnceCell<u8>,
    empty_once_cell: OnceCell<u8>,
    once_lock: OnceLock<u8>,
    empty_once_lock: OnceLock<u8>,
    lazy_cell: LazyCell<u8>,
    idle_lazy_cell: LazyCell<u8>,
    lazy_lock: LazyLock<u8>,
    idle_lazy_lock: LazyLock<u8>,
    pinned: Pin<Box<u8>>,
    manual: ManuallyDrop<u8>,
    non_zero: NonZeroU32,
    wrapping: Wrapping<u8>,
    atomic: AtomicI16,
    atomic_flag: AtomicBool,
    poisoned: Mutex<u8>,
}

struct Point {
    x: i32,
    y: i32,
}

fn point(x: i32) -> Point {
    Point { x, y: x + 1 }
}

#[repr(C)]
struct Packet<T: ?Sized> {
    kind: u8,
    body: T,
}

struct Framed<T: ?Sized> {
    length: u64,
    inner: Packet<T>,
}

#[repr(align(128))]
struct Aligned {
    mark: u8,
}

struct Marker;

struct Unsized {
    numbers: Arc<[u32]>,
    points: Rc<[Point]>,
    packet: Box<Packet<[u16]>>,
    framed: Rc<Framed<[u16]>>,
    named: Box<Packet<str>>,
    aligned: Arc<dyn Any>,
    guarded: Arc<Mutex<dyn Any>>,
    same_guarded: Arc<Mutex<Point>>,
    any: Box<dyn Any>,
    nothing: Box<dyn Any>,
    sendable: [Box<dyn Send>; 2],
}

union Either {
    pointer: *const Point,
    number: usize,
}

struct Pointers<'a> {
    borrowed: &'a Point,
    through: &'a Rc<Point>,
    weak: Weak<Point>,
    dead: Weak<Point>,
    raw: *const Point,
    null: *const Point,
    atomic: AtomicPtr<Point>,
    opaque: *const c_void,
    union: Either,
    leaked: &'a mut Point,
    leaked_text: &'a str,
    field: &'a String,
    number: &'a u32,
    part: &'a [Point],
    boxed_none: Box<Option<Point>>,
    boxed_box: Box<Box<Point>>,
}

fn scalars() -> Scalars {
    Scalars {
        tiny: -8,
        wide: u128::MAX,
        lowest: i128::MIN,
        top: u64::MAX,
        ratio: -0.25,
        single: 0.1,
        flag: true,
        letter: 'é',
        unit: (),
        timeout: Duration::new(90, 5),
        peers: ["10.0.0.1:80", "[::1]:443"].map(|text| text.parse().unwrap()),
        ip: "fe80::2".parse().unwrap(),
        callback: double,
        id: Id(7),
        id_text: IdText("seven".into()),
    }
}

fn enums() -> Enums {
    Enums {
        absent: None,
        empty: Some(String::new()),
        signs: [Sign::Minus, Sign::Lowest, Sign::Plus],
        huge: [Huge::Low, Huge::High],
        tagged: [Tagged::Below(1), Tagged::Above(2)],
        only: Only::Only,
        nested: [None, Some(None), Some(Some(false))],
        certain: Ok(1),
        certain_again: Err(2),
        messages: vec![Message::Text("hi".into()), Message::Code(404), Message::Point { x: -1, y: 2 }, Message::Quit],
    }
}

fn texts() -> Texts {
    Texts {
        owned: String::with_capacity(40) + "ünï",
        boxed: "box".into(),
        counted: "rc".into(),
        shared: "arc".into(),
        path: "/a/b".into(),
        boxed_path: Path::new("/c").into(),
        os: OsString::from_vec(b"bad\xff".to_vec()),
        c: CString::new("c").unwrap(),
        literal: "lit",
        c_literal: c"cl",
        borrowed_path: Path::new("/d"),
        cows: [Cow::Borrowed("borrowed"), Cow::Owned("owned".into())],
    }
}

fn wrappers() -> Box<Wrappers> {
    let wrappers = Box::new(Wrappers {
        cell: Cell::new(1),
        ref_cell: RefCell::new(2),
        unsafe_cell: UnsafeCell::new(3),
        mutex: Mutex::new(4),
        rw_lock: RwLock::new(5),
        once_cell: OnceCell::from(6),
        empty_once_cell: OnceCell::new(),
        once_lock: OnceLock::from(7),
        empty_once_lock: OnceLock::new(),
        lazy_cell: LazyCell::new(|| 8),
        idle_lazy_cell: LazyCell::new(|| 0),
        lazy_lock: LazyLock::new(|| 9),
        idle_lazy_lock: LazyLock::new(|| 0),
        pinned: Box::pin(10),
        manual: ManuallyDrop::new(11),
        non_zero: NonZeroU32::new(12).unwrap(),
        wrapping: Wrapping(13),
        atomic: AtomicI16::new(-14),
        atomic_flag: AtomicBool::new(true),
        poisoned: Mutex::new(15),
    });
    black_box((*wrappers.lazy_cell, *wrappers.lazy_lock));
    let poisoned = &wrappers.poisoned;
    let poison = || {
        let _held = poisoned.lock();
        std::panic::resume_unwind(Box::new(()))
    };
    std::panic::catch_unwind(poison).unwrap_or(());
    wrappers
}

fn unsized_values() -> Unsized {
    static BYTE: u8 = 1;
    let guarded = Arc::new(Mutex::new(point(5)));
    let bytes: Box<Packet<[u8]>> = Box::new(Packet { kind: 0, body: *b"tail" });
    Unsized {
        numbers: Arc::new([1, 2, 3]),
        points: Rc::new([point(1), point(3)]),
        packet: Box::new(Packet { kind: 9, body: [10, 20, 30] }),
        framed: Rc::new(Framed { length: 2, inner: Packet { kind: 1, body: [5, 6] } }),
        named: unsafe { Box::from_raw(Box::into_raw(bytes) as *mut Packet<str>) },
        aligned: Arc::new(Aligned { mark: 77 }),
        guarded: guarded.clone(),
        same_guarded: guarded,
        any: Box::new(12_u16),
        nothing: Box::new(Marker),
        sendable: [Box::new(0x1000_u64), Box::new(&BYTE)],
    }
}

fn main() {
    let (scalars, enums, texts, wrappers, unsized_values) = (scalars(), enums(), texts(), wrappers(), unsized_values());
    let held = (wrappers.ref_cell.borrow(), wrappers.mutex.lock(), wrappers.rw_lock.read());
    let (shared, count) = (Rc::new(point(30)), 3);
    let pointers = Pointers {
        borrowed: &shared,
        through: &shared,
        weak: Rc::downgrade(&shared),
        dead: { let gone = Rc::new(point(0)); Rc::downgrade(&gone) },
        raw: Box::into_raw(Box::new(point(31))),
        null: std::ptr::null(),
        atomic: AtomicPtr::new(Box::into_raw(Box::new(point(34)))),
        opaque: Rc::as_ptr(&shared).cast(),
        union: Either { pointer: Rc::as_ptr(&shared) },
        leaked: Box::leak(Box::new(point(32))),
        leaked_text: String::from("forever").leak(),
        field: &texts.owned,
        number: &count,
        part: &unsized_values.points[1..],
        boxed_none: Box::new(None),
        boxed_box: Box::new(Box::new(point(33))),
    };
    let by_reference = || texts.owned.len() as u32 + count;
    by_reference();
    let callbacks = Callbacks { item: double, mark: 1, pointer: double, text: Box::new("packed") };
    let pair = (1_u8, [2_u16, 3]);
    black_box((&scalars, &enums, &held, &pointers, &by_reference, &callbacks, &pair));
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
}
