// Processes that are unusual in how they get their memory or their threads. The first argument picks the way.
//
// Each holds 100 users, and has leaked 50 cycles.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::hint::black_box;
use std::os::fd::AsRawFd;
use std::rc::Rc;

extern "C" {
    fn getenv(name: *const std::ffi::c_char) -> *const u8;
    fn malloc(size: usize) -> *mut usize;
    fn malloc_usable_size(block: *mut u8) -> usize;
    fn mmap(address: *mut u8, len: usize, protection: i32, flags: i32, fd: i32, offset: i64) -> *mut u8;
    fn mprotect(address: *mut u8, len: usize, protection: i32) -> i32;
    fn madvise(address: *mut u8, len: usize, advice: i32) -> i32;
    fn syscall(number: i64, ...) -> i64;
}

/// Pads each request as the environment says: `HEADER` and `TRAILER` bytes. With `KEEP`, it shrinks no block.
struct Padded;

#[global_allocator]
static ALLOCATOR: Padded = Padded;

fn setting(name: &std::ffi::CStr) -> usize {
    let text = unsafe { getenv(name.as_ptr()) };
    if text.is_null() { 0 } else { unsafe { std::ffi::CStr::from_ptr(text.cast()) }.to_str().unwrap().parse().unwrap() }
}

fn padded(layout: Layout) -> (Layout, usize) {
    let header = setting(c"HEADER").next_multiple_of(layout.align());
    (Layout::from_size_align(header + layout.size() + setting(c"TRAILER"), layout.align()).unwrap(), header)
}

unsafe impl GlobalAlloc for Padded {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (whole, header) = padded(layout);
        let block = System.alloc(whole);
        block.write_bytes(0xab, header);
        block.add(header)
    }

    unsafe fn dealloc(&self, value: *mut u8, layout: Layout) {
        let (whole, header) = padded(layout);
        System.dealloc(value.sub(header), whole);
    }

    unsafe fn realloc(&self, value: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if setting(c"KEEP") > 0 && size <= malloc_usable_size(value) {
            return value;
        }
        let (whole, header) = padded(layout);
        System.realloc(value.sub(header), whole, whole.size() - layout.size() + size).add(header)
    }
}

struct User {
    id: u64,
    name: String,
}

#[repr(align(64))]
struct Line(u8);

#[repr(align(4096))]
struct Page([u8; 4096]);

struct Cycle(RefCell<Option<Rc<Cycle>>>, u64);

struct Item(u64);

struct Superblock {
    generation: u64,
}

thread_local!(static ITEMS: RefCell<Vec<Box<Item>>> = RefCell::new(Vec::new()));

/// A list of C's, whose links lie where a header would.
static mut C_LIST: *mut u8 = std::ptr::null_mut();

#[inline(never)]
fn leak_cycles() {
    for number in 0..50 {
        let cycle = Rc::new(Cycle(None.into(), number));
        *cycle.0.borrow_mut() = Some(cycle.clone());
    }
}

unsafe fn shared_file(len: usize) -> &'static mut Superblock {
    let file = std::fs::File::options().read(true).write(true).create(true).open("shared.bin").unwrap();
    file.set_len(len as u64).unwrap();
    let start = mmap(std::ptr::null_mut(), len, 3, 1, file.as_raw_fd(), 0);
    (0..len).step_by(4096).for_each(|offset| _ = start.add(offset).read_volatile());
    start.cast::<u64>().write(77);
    &mut *start.cast()
}

/// Starts the kernel's thread that polls a ring, and one of its workers. Says whether the system allows that.
unsafe fn start_io_uring() -> bool {
    const SETUP: i64 = 425;
    const ENTER: i64 = 426;
    let (mut polled, mut parameters) = ([0_u32; 30], [0_u32; 30]);
    polled[2] = 2;
    let fd = syscall(SETUP, 4_i64, parameters.as_mut_ptr());
    if fd < 0 || syscall(SETUP, 4_i64, polled.as_mut_ptr()) < 0 {
        return false;
    }
    let ring = mmap(std::ptr::null_mut(), 4096, 3, 1, fd as i32, 0);
    let entries = mmap(std::ptr::null_mut(), 4096, 3, 1, fd as i32, 0x1000_0000);
    // An operation that does nothing, with IOSQE_ASYNC; and then the ring's tail.
    *entries.add(1) = 16;
    *ring.add(parameters[11] as usize).cast::<u32>() = 1;
    syscall(ENTER, fd, 1_i64, 1_i64, 1_i64, 0_i64, 0_i64) == 1
}

fn main() {
    let mode = std::env::args().nth(1).unwrap_or_default();
    let page = Box::into_raw(Box::new(Page([1; 4096])));
    let mut stack: Vec<Page> = Vec::with_capacity(100);
    let mut superblock = None;
    unsafe {
        for _ in 0..3 {
            let link = malloc(48);
            link.write_bytes(0, 6);
            (*link, C_LIST) = (C_LIST as usize, link.cast());
        }
        for guard in [page.cast(), stack.as_mut_ptr().add(99).cast(), stack.as_mut_ptr().add(5).cast()] {
            match mode.as_str() {
                "guard" => assert_eq!(mprotect(guard, 4096, 0), 0),
                "dontdump" => assert_eq!(madvise(guard, 4096, 16), 0),
                _ => {}
            }
        }
        match mode.as_str() {
            "small-file" => superblock = Some(shared_file(1 << 20)),
            "large-file" => superblock = Some(shared_file(100 << 20)),
            "unused-file" => _ = shared_file(100 << 20),
            _ => {}
        }
    }
    let mut users: Vec<Box<User>> = Vec::with_capacity(5000);
    users.extend((0..100).map(|id| Box::new(User { id, name: format!("user {id}") })));
    users.shrink_to_fit();
    let lines: HashMap<u8, Box<Line>> = (0..10).map(|key| (key, Box::new(Line(key)))).collect();
    let names: BTreeMap<u64, Rc<str>> = (0..40).map(|key| (key, key.to_string().into())).collect();
    let large = vec![1_u8; 3 << 20];
    ITEMS.with(|items| items.borrow_mut().extend((0..3).map(|number| Box::new(Item(number)))));
    leak_cycles();
    drop(black_box([vec![1_u8; 200_000], vec![1_u8; 200_000]]));
    let has_workers = mode == "io_uring" && unsafe { start_io_uring() };
    println!("ready workers={}", u8::from(has_workers));
    std::io::stdin().read_line(&mut String::new()).unwrap();
    black_box((&users, &lines, &names, &large, &stack, page, &superblock));
    std::process::exit(0);
}
