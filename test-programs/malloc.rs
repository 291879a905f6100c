// Uses malloc in every way that changes its books, and counts the usable bytes of its own live blocks.
//
// It prints `ready bytes=N` twice: once its threads have started, and, after a line of input, once they have done their
// work. The C library's own blocks are the same both times. The argument `foreign-break` moves the program break
// behind malloc's back, `blocked-break` keeps it from growing, and `overflow` writes over a header.

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};

extern "C" {
    fn malloc_usable_size(block: *mut u8) -> usize;
    fn sbrk(increment: isize) -> *mut u8;
    fn mmap(address: *mut u8, len: usize, protection: i32, flags: i32, fd: i32, offset: i64) -> *mut u8;
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;
static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let block = System.alloc(layout);
        LIVE_BYTES.fetch_add(malloc_usable_size(block), SeqCst);
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(malloc_usable_size(block), SeqCst);
        System.dealloc(block, layout);
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        LIVE_BYTES.fetch_sub(malloc_usable_size(block), SeqCst);
        let block = System.realloc(block, layout, size);
        LIVE_BYTES.fetch_add(malloc_usable_size(block), SeqCst);
        block
    }
}

#[repr(align(256))]
struct Line(u8);

#[repr(align(65536))]
struct Slab(u8);

struct Work {
    buffers: Vec<Vec<u8>>,
    lines: Vec<Vec<Line>>,
    slabs: Vec<Vec<Slab>>,
}

struct Survivor {
    id: u64,
}

/// Allocates, resizes and frees at random, which leaves chunks in every kind of bin.
fn churn(mut seed: u64) -> Work {
    let mut below = |limit: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % limit
    };
    let mut work = Work { buffers: Vec::new(), lines: Vec::new(), slabs: Vec::new() };
    for round in 0..12_000 {
        let size = 1 + below([24, 120, 1000, 6000][round % 4]);
        let index = below(work.buffers.len().max(1));
        match below(10) {
            0..=2 if round > 100 => drop(work.buffers.swap_remove(index)),
            3 if round > 100 => work.buffers[index].reserve_exact(size),
            4 if round > 100 => work.buffers[index].shrink_to(size),
            _ => work.buffers.push(Vec::with_capacity(size)),
        }
    }
    work.buffers.extend([300_000, 1 << 20, 5_000_001].map(Vec::with_capacity));
    work.lines.extend([1, 3, 20, 40_000].map(Vec::with_capacity));
    work.slabs.extend([1, 200].map(Vec::with_capacity));
    drop(black_box((0..200).map(|index| vec![1_u8; 1 + index % 100]).collect::<Vec<_>>()));
    work
}

fn report() {
    println!("ready bytes={}", LIVE_BYTES.load(SeqCst));
    std::io::stdin().read_line(&mut String::new()).unwrap();
}

fn main() {
    let mode = std::env::args().nth(1).unwrap_or_default();
    let barrier = Arc::new(Barrier::new(3));
    for seed in 1..=2 {
        let barrier = barrier.clone();
        std::thread::spawn(move || {
            drop(black_box(Box::new(0)));
            barrier.wait();
            barrier.wait();
            let work = churn(seed);
            // More than one heap of a thread's arena holds.
            let bulk: Vec<Vec<u8>> = (0..if seed == 1 { 800 } else { 0 }).map(|_| Vec::with_capacity(100_000)).collect();
            barrier.wait();
            barrier.wait();
            black_box((work, bulk));
        });
    }
    // The buffers of the standard streams come first, so that printing a total does not change it.
    drop((std::io::stdin().lock(), std::io::stdout().lock()));
    barrier.wait();
    report();

    let early = churn(3);
    match mode.as_str() {
        "foreign-break" => unsafe { sbrk(10_000).write_bytes(0x55, 10_000) },
        // Inaccessible, private, anonymous and exactly there.
        "blocked-break" => unsafe { assert_eq!(mmap(sbrk(0), 4096, 0, 0x10_0022, -1, 0), sbrk(0)) },
        _ => {}
    }
    let late = churn(4);
    let survivors: Vec<_> = (0..100).map(|id| Box::new(Survivor { id })).collect();
    barrier.wait();
    barrier.wait();
    if mode == "overflow" {
        let victim = early.buffers.iter().find(|buffer| (2000..6000).contains(&buffer.capacity())).unwrap();
        unsafe { victim.as_ptr().cast_mut().sub(8).write_bytes(0x41, 8) };
    }
    report();
    black_box((&early, &late, &survivors));
    std::process::exit(0);
}
