//! Leaks nothing, while it uses the parts of std and libc that keep blocks out of sight.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, LinkedList};
use std::ffi::CString;
use std::hint::black_box;
use std::io::{BufReader, Error, ErrorKind};
use std::rc::{Rc, Weak};
use std::sync::{Arc, Barrier, LazyLock, Mutex, OnceLock, mpsc};
use std::thread;

static NAMES: LazyLock<Mutex<HashMap<u32, String>>> = LazyLock::new(Mutex::default);
static FOREVER: OnceLock<&'static str> = OnceLock::new();

thread_local!(static SCRATCH: RefCell<Vec<String>> = RefCell::new(vec!["scratch".into()]));

struct Family {
    parent: Weak<Family>,
    children: Vec<Rc<Family>>,
}

fn work(id: u32) -> Vec<String> {
    NAMES.lock().unwrap().insert(id, format!("worker {id}"));
    SCRATCH.with_borrow_mut(|scratch| scratch.push(id.to_string()));
    vec![format!("result {id}")]
}

fn threads_that_end() {
    let named = |id| thread::Builder::new().name(format!("worker {id}")).spawn(move || work(id)).unwrap();
    (0..4).map(named).collect::<Vec<_>>().into_iter().for_each(|worker| drop(worker.join()));
    thread::scope(|scope| drop(scope.spawn(|| work(4))));
    std::panic::set_hook(Box::new({
        let note = String::from("captured by the hook");
        move |_| _ = black_box(&note)
    }));
    drop(thread::spawn(|| panic!("{}", work(5)[0])).join());
}

fn use_libc() {
    std::env::set_var("TIDY", "set");
    black_box((std::fs::read_dir("/").map(Iterator::count).ok(), std::env::current_dir().ok()));
    black_box(std::backtrace::Backtrace::force_capture().to_string());
}

fn main() {
    threads_that_end();
    use_libc();
    work(6);
    FOREVER.get_or_init(|| String::from("leaked on purpose, and still in reach").leak());
    let family = Rc::new_cyclic(|parent| {
        let children = vec![Rc::new(Family { parent: parent.clone(), children: vec![] })];
        Family { parent: Weak::new(), children }
    });
    let dead = Rc::downgrade(&Rc::new(String::from("gone")));
    let (sender, receiver) = mpsc::channel();
    (0..100).for_each(|id| sender.send(format!("message {id}")).unwrap());
    let (bounded, waiting) = mpsc::sync_channel(4);
    bounded.send(Box::new([7_u64; 9])).unwrap();
    let error = Error::new(ErrorKind::Other, String::from("behind a tagged pointer"));
    let mut rest = vec![CString::new("a").unwrap(), CString::new("b").unwrap()].into_iter();
    let mut entries = (0..100).map(|key| (key, key.to_string())).collect::<BTreeMap<u8, _>>().into_iter();
    let mut buckets = (0..20).map(|key| (key, key.to_string())).collect::<HashMap<u8, _>>().into_iter();
    let mut spent = vec![1_u64; 3].into_iter();
    black_box((rest.next(), entries.nth(30), buckets.next(), spent.nth(2)));
    let list = LinkedList::from([vec![1], vec![2]]);
    let (file, folder) = (BufReader::new(std::fs::File::open("/dev/null").unwrap()), std::fs::read_dir("/").unwrap());
    let mut command = std::process::Command::new("true");
    command.arg("unused").env("KEY", "value");

    let unjoined = thread::spawn(|| work(7));
    let barrier = Arc::new(Barrier::new(2));
    let parked = thread::spawn({
        let (barrier, held) = (barrier.clone(), work(8));
        move || (barrier.wait(), barrier.wait(), held).2
    });
    barrier.wait();
    while !unjoined.is_finished() {
        thread::yield_now();
    }
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
    black_box((&family, &dead, &receiver, &waiting, &error, &list, &file, &folder));
    barrier.wait();
    drop((parked.join(), unjoined.join()));
}
