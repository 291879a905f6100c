//! Benchmark heaps of other shapes than `world.rs`: `heaps SHAPE SIZE`.
//! It prints `ready SECONDS COUNT`: the time of its own visit to every `Item`, and their number.

use std::cell::RefCell;
use std::collections::HashSet;
use std::hint::black_box;
use std::rc::Rc;
use std::sync::{Arc, Barrier};
use std::time::Instant;

#[derive(Default)]
struct Item {
    id: u64,
    next: Option<Box<Item>>,
}

struct Vertex {
    item: Item,
    edges: RefCell<Vec<Rc<Vertex>>>,
}

#[derive(Default)]
struct Heap {
    list: Option<Box<Item>>,
    wide: Vec<Item>,
    bytes: Vec<u8>,
    graph: Vec<Rc<Vertex>>,
}

extern "C" {
    fn mmap(address: *mut u8, len: usize, protection: i32, flags: i32, file: i32, offset: i64) -> *mut u8;
}

fn item(id: usize) -> Item {
    Item { id: id as u64, next: None }
}

fn dense_graph(size: usize) -> Vec<Rc<Vertex>> {
    let graph: Vec<_> = (0..size).map(|id| Rc::new(Vertex { item: item(id), edges: RefCell::default() })).collect();
    for (id, vertex) in graph.iter().enumerate() {
        vertex.edges.replace((1..=50).map(|step| graph[(id * 31 + step * step * 7919) % size].clone()).collect());
    }
    graph
}

fn park_threads(count: usize) {
    let started = Arc::new(Barrier::new(count + 1));
    for id in 0..count {
        let started = started.clone();
        std::thread::spawn(move || {
            let held = Box::new(item(id));
            started.wait();
            loop {
                std::thread::park();
                black_box(&held);
            }
        });
    }
    started.wait();
}

/// Reserves `size` bytes, and touches one page in each GiB.
fn map_sparsely(size: usize) {
    const READ_WRITE: i32 = 3;
    const PRIVATE_ANONYMOUS_NO_RESERVE: i32 = 0x4022;
    let start = unsafe { mmap(std::ptr::null_mut(), size, READ_WRITE, PRIVATE_ANONYMOUS_NO_RESERVE, -1, 0) };
    assert_ne!(start as isize, -1);
    (0..size).step_by(1 << 30).for_each(|offset| unsafe { start.add(offset).write(1) });
}

#[inline(never)]
fn visit(heap: &Heap) -> usize {
    let list = std::iter::successors(heap.list.as_deref(), |item| item.next.as_deref());
    let mut seen = HashSet::new();
    heap.graph.iter().for_each(|vertex| seen.extend(vertex.edges.borrow().iter().map(Rc::as_ptr)));
    black_box((seen.len(), heap.bytes.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte))));
    list.chain(&heap.wide).chain(heap.graph.iter().map(|vertex| &vertex.item)).filter(|item| item.id != u64::MAX).count()
}

fn main() {
    let arguments: Vec<_> = std::env::args().collect();
    let (shape, size) = (arguments[1].as_str(), arguments[2].parse().unwrap());
    let mut heap = Box::<Heap>::default();
    match shape {
        "list" => (0..size).for_each(|id| heap.list = Some(Box::new(Item { next: heap.list.take(), id: id as u64 }))),
        "wide" => heap.wide = (0..size).map(item).collect(),
        "bytes" => heap.bytes = vec![1; size],
        "graph" => heap.graph = dense_graph(size),
        "threads" => park_threads(size),
        "sparse" => map_sparsely(size),
        _ => panic!("no shape is called {shape}"),
    }
    let start = Instant::now();
    let count = visit(black_box(&heap)) + if shape == "threads" { size } else { 0 };
    println!("ready {} {count}", start.elapsed().as_secs_f64());
    std::io::stdin().read_line(&mut String::new()).unwrap();
    // Dropping the list would recurse.
    std::process::exit(black_box(&heap).wide.capacity().min(0) as i32);
}
