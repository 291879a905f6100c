// A process that is awkward to attach to or to dump, in the way that the first argument names.
//
// It holds three `Token`s, and answers each line of input with the number of real-time signals that it has received.

use std::hint::black_box;
use std::io::BufRead;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex};
use std::thread;

extern "C" {
    fn signal(signal: i32, handler: extern "C" fn(i32)) -> usize;
    fn syscall(number: i64, ...) -> i64;
    fn mmap(address: *mut u8, len: usize, protection: i32, flags: i32, fd: i32, offset: i64) -> *mut u8;
    fn epoll_create1(flags: i32) -> i32;
    fn epoll_wait(epoll: i32, events: *mut [u8; 12], most: i32, timeout: i32) -> i32;
}

const REAL_TIME_SIGNAL: i32 = 40;
const SYS_EXIT: i64 = 60;

struct Token {
    id: u64,
    motto: &'static str,
}

struct Desk {
    owner: u64,
}

struct Far {
    mark: u64,
}

struct Ledger {
    entries: Vec<u64>,
    grid: [u8; 20_000],
    note: &'static str,
    total: &'static u64,
}

static TOKENS: Mutex<Vec<Box<Token>>> = Mutex::new(Vec::new());
static FAR: Mutex<Option<&'static Far>> = Mutex::new(None);
static LEDGER: Mutex<Option<Box<Ledger>>> = Mutex::new(None);
static SIGNALS: AtomicU64 = AtomicU64::new(0);

extern "C" fn count(_: i32) {
    SIGNALS.fetch_add(1, SeqCst);
}

fn serve() -> ! {
    println!("ready");
    for _ in std::io::stdin().lock().lines() {
        println!("{}", SIGNALS.load(SeqCst));
    }
    std::process::exit(0)
}

fn sit_at_desks(count: u64) {
    let seated = Arc::new(Barrier::new(count as usize + 1));
    for owner in 0..count {
        let seated = seated.clone();
        let sit = move || {
            let desk = Box::new(Desk { owner });
            seated.wait();
            loop {
                thread::park();
                black_box(&desk);
            }
        };
        thread::Builder::new().name(format!("the clerk at desk {owner}")).spawn(sit).unwrap();
    }
    seated.wait();
}

fn allocate_for_ever() {
    let mut buffers = vec![Vec::<u8>::new(); 64];
    for round in 0_usize.. {
        buffers[round * 7 % 64] = black_box(Vec::with_capacity(round * 7919 % 5000));
    }
}

fn main() {
    let tokens = (1..=3).map(|id| Box::new(Token { id, motto: "kept in the binary" }));
    TOKENS.lock().unwrap().extend(tokens);
    unsafe { signal(REAL_TIME_SIGNAL, count) };
    match std::env::args().nth(1).unwrap_or_default().as_str() {
        "spawning" => drop(thread::spawn(|| loop {
            [(); 4].map(|()| thread::spawn(|| ())).into_iter().for_each(|thread| thread.join().unwrap());
        })),
        "allocating" => drop(thread::spawn(allocate_for_ever)),
        "main-exits" => {
            thread::spawn(|| {
                while !std::fs::read_to_string("/proc/self/stat").unwrap().contains(") Z") {
                    thread::yield_now();
                }
                serve()
            });
            unsafe { syscall(SYS_EXIT, 0) };
        }
        "epoll" => drop(thread::spawn(|| loop {
            unsafe { epoll_wait(epoll_create1(0), &mut [0; 12], 1, -1) };
            assert_eq!(std::io::Error::last_os_error().kind(), std::io::ErrorKind::Interrupted);
        })),
        "desks" => sit_at_desks(2),
        "fragmented" => {
            sit_at_desks(1);
            let mut buffers: Vec<Vec<u8>> = (1..400).map(|index| Vec::with_capacity(index % 40 * 9)).collect();
            buffers.retain(|buffer| buffer.capacity() % 4 == 0);
            buffers.push(Vec::with_capacity(200_000));
            black_box(buffers.leak());
        }
        "thousand" => sit_at_desks(1000),
        "large" => {
            black_box(vec![1_u8; 100 << 20].leak());
            let (note, total) = (String::from_utf8(vec![b'n'; 9000]).unwrap().leak(), &vec![42; 5000].leak()[4000]);
            let ledger = Ledger { entries: (0..10_000).collect(), grid: [7; 20_000], note, total };
            *LEDGER.lock().unwrap() = Some(Box::new(ledger));
        }
        "vast" => unsafe {
            // Readable and writable; private, anonymous and without swap set aside.
            let far = mmap(std::ptr::null_mut(), 100 << 30, 3, 0x4022, -1, 0).add(77 << 30).cast::<Far>();
            far.write(Far { mark: 77 });
            *FAR.lock().unwrap() = Some(&*far);
        },
        _ => {}
    }
    serve()
}
