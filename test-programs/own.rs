//! Containers of the program's own, which own.toml describes.

use std::alloc::{alloc, Layout};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::NonNull;

struct Job {
    name: String,
}

fn job(name: &str) -> Job {
    Job { name: name.into() }
}

struct RawBuffer {
    ptr: NonNull<u8>,
    cap: usize,
}

struct Stack<T> {
    raw: RawBuffer,
    len: u32,
    label: String,
    marker: PhantomData<T>,
}

struct Ring<T> {
    slots: *mut T,
    head: usize,
    len: usize,
    cap: usize,
}

struct Few<T> {
    slots: [MaybeUninit<T>; 4],
    used: u8,
}

struct Name(*const u8, usize);

struct Scheduler {
    stack: Stack<Job>,
    numbers: Stack<u16>,
    ring: Ring<Job>,
    few: Few<Job>,
    name: Name,
}

/// A block with room for `capacity` values, of which these are written.
fn block<T>(capacity: usize, values: Vec<(usize, T)>) -> *mut T {
    // SAFETY: the layout has a size, and each position is below the capacity.
    unsafe {
        let start = alloc(Layout::array::<T>(capacity).unwrap()).cast::<T>();
        values.into_iter().for_each(|(position, value)| start.add(position).write(value));
        start
    }
}

fn stack<T>(values: Vec<T>) -> Stack<T> {
    let len = values.len() as u32;
    let ptr = NonNull::new(block(8, values.into_iter().enumerate().collect())).unwrap().cast();
    Stack { raw: RawBuffer { ptr, cap: 8 }, len, label: "work".into(), marker: PhantomData }
}

//? MATCH (s:Scheduler) RETURN s.numbers, s.name, s.stack.len, s.stack.capacity, s.stack.label, ogo.size(s.stack)
//= [[[3,4,5],"nightly",2,8,"work",192]]
//? MATCH (s:Scheduler) UNWIND [s.stack, s.ring, s.few] AS jobs RETURN [job IN jobs.items | job.name]
//= [[["build","test"]],[["first","second"]],[["only"]]]
//? MATCH (j:Job) RETURN count(j), sum(toInteger(ogo.inferred(j)))
//= [[5,0]]
fn main() {
    let mut few = Few { slots: [(); 4].map(|()| MaybeUninit::uninit()), used: 1 };
    few.slots[0].write(job("only"));
    let scheduler = Box::new(Scheduler {
        stack: stack(vec![job("build"), job("test")]),
        numbers: stack(vec![3, 4, 5]),
        ring: Ring { slots: block(4, vec![(3, job("first")), (0, job("second"))]), head: 3, len: 2, cap: 4 },
        few,
        name: Name("nightly".as_ptr(), 7),
    });
    let local = stack(vec![1_u64]);
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
    drop((scheduler, local));
}
