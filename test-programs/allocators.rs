// Uses an allocator in every way that changes its metadata, and counts the usable bytes of its own live blocks.
//
// The allocator is `malloc`, which a preloaded library may replace. With `--cfg mimalloc` it is a linked mimalloc, and
// the C library keeps its own. The program prints `ready bytes=N` before and after its work, as malloc.rs does. By the
// second time it holds 100 survivors and 55 sheets, and has leaked 50 cycles and 7 strings.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::RefCell;
use std::hint::black_box;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Barrier, Mutex};

extern "C" {
    #[cfg_attr(mimalloc, link_name = "mi_malloc")]
    fn malloc(size: usize) -> *mut u8;
    #[cfg_attr(mimalloc, link_name = "mi_posix_memalign")]
    fn posix_memalign(block: &mut *mut u8, align: usize, size: usize) -> i32;
    #[cfg_attr(mimalloc, link_name = "mi_realloc")]
    fn realloc(block: *mut u8, size: usize) -> *mut u8;
    #[cfg_attr(mimalloc, link_name = "mi_free")]
    fn free(block: *mut u8);
    #[cfg_attr(mimalloc, link_name = "mi_usable_size")]
    fn malloc_usable_size(block: *mut u8) -> usize;
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;
static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let mut block = std::ptr::null_mut();
        if layout.align() <= layout.size().min(16) {
            block = malloc(layout.size());
        } else {
            posix_memalign(&mut block, layout.align().max(8), layout.size());
        }
        LIVE_BYTES.fetch_add(malloc_usable_size(block), SeqCst);
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, _: Layout) {
        LIVE_BYTES.fetch_sub(malloc_usable_size(block), SeqCst);
        free(block);
    }

    unsafe fn realloc(&self, block: *mut u8, _: Layout, size: usize) -> *mut u8 {
        LIVE_BYTES.fetch_sub(malloc_usable_size(block), SeqCst);
        let block = realloc(block, size);
        LIVE_BYTES.fetch_add(malloc_usable_size(block), SeqCst);
        block
    }
}

struct Survivor {
    id: u64,
}

struct Cycle(RefCell<Option<Rc<Cycle>>>, u64);

#[repr(align(64))]
struct Line(Box<Survivor>, [u8; 130]);

#[repr(align(8192))]
struct Sheet(u8);

static STEP: Barrier = Barrier::new(3);
/// What the threads make, for the main thread to keep or free.
static HANDED_OVER: Mutex<Vec<Vec<Vec<u8>>>> = Mutex::new(Vec::new());

/// Allocates, resizes and frees at random, in every size class.
fn churn(mut seed: u64) -> Vec<Vec<u8>> {
    let mut below = |limit: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % limit
    };
    let mut buffers: Vec<Vec<u8>> = Vec::new();
    for round in 0..4000 {
        let size = 1 + below([8, 120, 1000, if round % 64 == 3 { 100_000 } else { 6000 }][round % 4]);
        let index = below(buffers.len().max(1));
        match below(10) {
            0..=2 if round > 100 => drop(buffers.swap_remove(index)),
            3 if round > 100 => buffers[index].reserve_exact(size),
            4 if round > 100 => buffers[index].shrink_to(size),
            _ => buffers.push(Vec::with_capacity(size)),
        }
    }
    buffers.extend([300_000, 1 << 20, 5_000_001, 40 << 20].map(Vec::with_capacity));
    buffers
}

#[inline(never)]
fn leak() {
    for number in 0..50 {
        let cycle = Rc::new(Cycle(None.into(), number));
        *cycle.0.borrow_mut() = Some(cycle.clone());
    }
    (0..7).for_each(|_| std::mem::forget("x".repeat(700)));
}

/// Old words on the stack would keep a leaked string from being seen as one.
#[inline(never)]
fn scrub_stack() {
    black_box(&mut [0_u8; 1 << 16]);
}

fn report() {
    println!("ready bytes={}", LIVE_BYTES.load(SeqCst));
    std::io::stdin().read_line(&mut String::with_capacity(100)).unwrap();
}

fn main() {
    // One thread stays, with its cache. The other ends, and abandons its pages.
    let spawn = |stays: bool| {
        std::thread::spawn(move || {
            drop(black_box(Box::new(0)));
            STEP.wait();
            STEP.wait();
            let buffers = churn(1 + u64::from(stays));
            HANDED_OVER.lock().unwrap().push(buffers);
            STEP.wait();
            while stays {
                std::thread::park();
            }
        })
    };
    let mut threads = vec![spawn(true), spawn(false)];
    drop((std::io::stdin().lock(), std::io::stdout().lock()));
    STEP.wait();
    report();

    STEP.wait();
    let own = churn(3);
    STEP.wait();
    threads.pop().unwrap().join().unwrap();
    for buffers in HANDED_OVER.lock().unwrap().iter_mut() {
        buffers.retain(|buffer| buffer.capacity() % 3 != 0);
    }
    let survivors: Vec<_> = (0..90).map(|id| Box::new(Survivor { id })).collect();
    let lines: Vec<_> = (90..100).map(|id| Box::new(Line(Box::new(Survivor { id }), [0; 130]))).collect();
    let sheets: Vec<_> = (1..=10).map(|len| (0..len).map(Sheet).collect::<Vec<_>>()).collect();
    let dropped = Box::new(Survivor { id: 1000 });
    drop(dropped);
    leak();
    scrub_stack();
    report();
    black_box((&own, &survivors, &lines, &sheets));
    std::process::exit(0);
}
