// Plants a secret in every kind of place. Each holds the bytes `S3cr`, which the binary itself does not.
// With the argument `grow` it holds 1,000 more sessions.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::ffi::{c_void, CString};
use std::hint::black_box;
use std::mem::MaybeUninit;
use std::net::{Ipv4Addr, SocketAddr};
use std::num::{NonZeroU32, NonZeroU64};
use std::path::PathBuf;
use std::ptr::NonNull;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{mpsc, Arc, Mutex, OnceLock};
use std::time::Duration;

static COUNTER: AtomicU64 = AtomicU64::new(0);
static PASSWORD: OnceLock<String> = OnceLock::new();
thread_local!(static PIN: Cell<Option<NonZeroU64>> = const { Cell::new(None) });

#[derive(Clone, Copy)]
enum Role {
    Guest,
    Admin,
}

enum Credential {
    Anonymous,
    Expired,
    /// The enum's tag lies in this number.
    Token(NonZeroU64),
}

enum Message {
    Text(String),
    Ping(u8),
}

#[repr(C)]
#[derive(Clone, Copy)]
struct Padded {
    small: u8,
    wide: u64,
}

union Either {
    number: u64,
    bytes: [u8; 8],
}

struct Texts {
    string: String,
    boxed: Box<str>,
    shared: Arc<str>,
    borrowed: &'static str,
    cow: Cow<'static, str>,
    path: PathBuf,
    c_string: CString,
    bytes: Vec<u8>,
    array: [u8; 8],
    view: &'static [u8],
}

struct Numbers {
    wide: u128,
    float: f64,
    boxed: Box<u64>,
    locked: Mutex<u64>,
    duration: Duration,
    address: SocketAddr,
    flag: bool,
}

struct Niches {
    non_zero: Option<NonZeroU64>,
    absent: Option<NonZeroU64>,
    letter: Option<Option<char>>,
    array: Option<[NonZeroU32; 2]>,
    duration: Option<Duration>,
    credential: Credential,
    list: Vec<Option<NonZeroU32>>,
    borrowed: &'static Option<NonZeroU64>,
}

struct Unknown {
    padded: Box<Padded>,
    padded_ring: VecDeque<Padded>,
    union: Either,
    uninit: MaybeUninit<u64>,
    handle: *mut c_void,
    typed_handle: Option<NonNull<u8>>,
    block: *mut c_void,
    /// A short variant, written over a long one.
    reused: Box<Result<u8, [u32; 4]>>,
}

struct Collections {
    by_text: HashMap<String, u64>,
    by_number: HashMap<u64, Role>,
    set: HashSet<u32>,
    tree: BTreeMap<u64, String>,
    ring: VecDeque<u32>,
    list: LinkedList<u32>,
    heap: BinaryHeap<u64>,
    inbox: mpsc::Receiver<Message>,
}

struct Session {
    key: String,
    role: Role,
    borrowed_role: &'static Role,
    me: RefCell<Option<Rc<Session>>>,
}

fn number() -> u32 {
    !black_box(!u32::from_le_bytes(*b"S3cr"))
}

fn wide() -> u64 {
    u64::from(number()) * 0x1_0000_0001
}

fn text() -> String {
    String::from_utf8(wide().to_le_bytes().to_vec()).unwrap()
}

fn session(role: Role) -> Session {
    Session { key: text(), role, borrowed_role: Box::leak(Box::new(role)), me: RefCell::new(None) }
}

fn pad(value: &mut Padded) {
    unsafe { (value as *mut Padded).cast::<u8>().add(2).cast::<u32>().write_unaligned(number()) };
}

fn unknown() -> Unknown {
    let mut padded = Box::new(Padded { small: 1, wide: 2 });
    let mut padded_ring = VecDeque::from([*padded]);
    pad(&mut padded);
    pad(&mut padded_ring[0]);
    let mut reused: Box<Result<u8, [u32; 4]>> = Box::new(Err([number(); 4]));
    unsafe { (&raw mut *reused).cast::<u8>().write(0) };
    Unknown {
        padded,
        padded_ring,
        union: Either { number: wide() },
        uninit: MaybeUninit::new(wide()),
        handle: wide() as *mut c_void,
        typed_handle: NonNull::new(u64::from(number()) as *mut u8),
        block: text().repeat(13).leak().as_mut_ptr().cast(),
        reused,
    }
}

fn main() {
    COUNTER.store(wide(), Ordering::Relaxed);
    PASSWORD.get_or_init(text);
    PIN.set(NonZeroU64::new(wide()));
    let texts = Texts {
        string: text(),
        boxed: text().into(),
        shared: text().into(),
        borrowed: text().leak(),
        cow: text().into(),
        path: text().into(),
        c_string: CString::new(text()).unwrap(),
        bytes: text().into_bytes(),
        array: wide().to_le_bytes(),
        view: text().into_bytes().leak(),
    };
    let numbers = Numbers {
        wide: u128::from(wide()) << 64,
        float: f64::from_bits(wide()),
        boxed: Box::new(wide()),
        locked: Mutex::new(wide()),
        duration: Duration::from_secs(wide()),
        address: (Ipv4Addr::from(number().to_le_bytes()), 80).into(),
        flag: true,
    };
    let niches = Niches {
        non_zero: NonZeroU64::new(wide()),
        absent: None,
        letter: Some(char::from_u32(black_box(0x10_fabc))),
        array: NonZeroU32::new(number()).map(|number| [number; 2]),
        duration: Some(Duration::new(wide(), black_box(987_654_321))),
        credential: Credential::Token(NonZeroU64::new(wide()).unwrap()),
        list: vec![NonZeroU32::new(number()), None],
        borrowed: Box::leak(Box::new(NonZeroU64::new(wide()))),
    };
    let (sender, inbox) = mpsc::channel();
    sender.send(Message::Text(text())).unwrap();
    let collections = Collections {
        by_text: [(text(), wide())].into(),
        by_number: [(wide(), Role::Admin)].into(),
        set: [number()].into(),
        tree: (0..40).map(|key| (wide() + (key << 32), text())).collect(),
        ring: [number()].into(),
        list: [number(); 2].into(),
        heap: [wide()].into(),
        inbox,
    };
    let unknown = unknown();
    let captured = wide();
    let closure: Box<dyn Fn() -> u64> = Box::new(move || captured);
    let future = Box::pin(async move { black_box(captured) });
    let extra = if std::env::args().any(|argument| argument == "grow") { 1000 } else { 0 };
    let sessions: Vec<Box<Session>> = (0..3 + extra).map(|_| Box::new(session(Role::Guest))).collect();
    let leaked = Rc::new(session(Role::Admin));
    leaked.me.replace(Some(leaked.clone()));
    drop(leaked);
    let (started, start) = mpsc::sync_channel(0);
    let worker = move || {
        let on_the_stack = wide();
        started.send(()).unwrap();
        loop {
            std::thread::park();
            black_box(&on_the_stack);
        }
    };
    std::thread::Builder::new().name(text()).spawn(worker).unwrap();
    start.recv().unwrap();
    let guard = numbers.locked.lock().unwrap();
    println!("ready session={}", size_of::<Session>());
    std::io::stdin().read_line(&mut String::new()).unwrap();
    black_box((&texts, &numbers, &niches, &collections, &unknown, &closure, &future, &sessions, &guard, &sender));
}
