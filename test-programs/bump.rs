// Holds ten `Parcel`s in memory from a global allocator that is not malloc.

use std::alloc::{GlobalAlloc, Layout};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

const PAGE: usize = 4096;

#[repr(align(4096))]
struct Page([u8; PAGE]);

static mut PAGES: [Page; 256] = [const { Page([0; PAGE]) }; 256];
static USED: AtomicUsize = AtomicUsize::new(0);

struct Bump;

#[global_allocator]
static ALLOCATOR: Bump = Bump;

unsafe impl GlobalAlloc for Bump {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        (&raw mut PAGES).cast::<Page>().add(USED.fetch_add(layout.size().div_ceil(PAGE), SeqCst)).cast()
    }

    unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
}

struct Parcel {
    weight: u64,
}

fn main() {
    let parcels: Vec<_> = (0..10).map(|weight| Box::new(Parcel { weight })).collect();
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
    std::hint::black_box(&parcels);
}
