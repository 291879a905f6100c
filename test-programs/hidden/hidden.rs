//! Hides values that count themselves in unsafe layouts: `hidden SEED [LAYOUT [TYPE]]`.
//!
//! It prints `ready LAYOUT… Type=count…`. Nothing is leaked, unless it also prints `cycle`.

mod layouts;

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use layouts::{LAYOUTS, Plan};

pub trait Counted: 'static {
    fn new(id: u64) -> Self;
}

macro_rules! counted {
    ($($name:ident $fields:tt = |$id:ident| $value:expr;)*) => {
        $(
            struct $name $fields
            impl $name {
                fn alive() -> &'static AtomicI64 {
                    static ALIVE: AtomicI64 = AtomicI64::new(0);
                    &ALIVE
                }
            }
            impl Counted for $name {
                fn new($id: u64) -> Self {
                    Self::alive().fetch_add(1, SeqCst);
                    $value
                }
            }
            impl Drop for $name {
                fn drop(&mut self) {
                    Self::alive().fetch_sub(1, SeqCst);
                }
            }
        )*
        fn counts() -> String {
            [$(format!("{}={}", stringify!($name), $name::alive().load(SeqCst))),*].join(" ")
        }
    };
}

counted! {
    Named { id: u64, name: String } = |id| Named { id, name: format!("{id:>60}") };
    Small { x: u32 } = |id| Small { x: id as u32 + 1 };
    Point { x: f64, y: f64, z: f64 } = |id| Point { x: id as f64, y: 0.5, z: 0.0 };
    Boxed { weight: Box<[u64; 5]>, note: Option<String> } = |id| Boxed { weight: Box::new([id; 5]), note: None };
    Empty { names: Vec<String>, id: u64 } = |id| Empty { names: Vec::new(), id };
    Visible { id: u64, labels: Vec<u64> } = |id| Visible { id, labels: vec![id; 3] };
}

/// Has a `Box` of a size that no layout points at.
struct Unrelated(Box<[u8; 100_000]>);

struct Ring(RefCell<Option<Rc<Ring>>>);

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed >> 33) as usize % limit
    }
}

#[inline(never)]
fn fill(arguments: &[String], said: &mut Vec<String>) -> Vec<Box<dyn Any>> {
    let seed: usize = arguments[0].parse().unwrap();
    let mut random = Random(seed as u64);
    let given = arguments.get(1).map(|name| LAYOUTS.iter().position(|layout| layout == name).unwrap());
    let mut held: Vec<Box<dyn Any>> = vec![Box::new(Unrelated(Box::new([1; 100_000])))];
    // Consecutive seeds go through every layout.
    let second = (given.is_none() && random.below(3) == 0).then(|| random.below(LAYOUTS.len()));
    for layout in [given.unwrap_or(seed % LAYOUTS.len())].into_iter().chain(second) {
        let len = if given.is_some() { 1000 } else { [1, 2, 3, 7, 40][random.below(5)] };
        let removed = if given.is_some() { 0 } else { random.below(len + 1) * random.below(2) };
        let plan = Plan { layout: LAYOUTS[layout], len, removed, bits: random.below(1 << 16) as u64 };
        said.push(plan.layout.into());
        held.push(match arguments.get(2).map_or_else(|| random.below(5), |ty| ty.parse().unwrap()) {
            0 => layouts::of_named::hide(&plan),
            1 => layouts::of_small::hide(&plan),
            2 => layouts::of_point::hide(&plan),
            3 => layouts::of_boxed::hide(&plan),
            _ => layouts::of_empty::hide(&plan),
        });
    }
    held.push(Box::new((0..5).map(Visible::new).collect::<Vec<_>>()));
    if given.is_none() && random.below(4) == 0 {
        let ring = Rc::new(Ring(RefCell::new(None)));
        *ring.0.borrow_mut() = Some(ring.clone());
        said.push("cycle".into());
    }
    held
}

/// Old copies of a pointer would hide a false leak.
#[inline(never)]
fn scrub_stack() {
    std::hint::black_box(&mut [0_u64; 40_000]);
}

fn main() {
    let (arguments, mut said): (Vec<_>, _) = (std::env::args().skip(1).collect(), Vec::new());
    let held = fill(&arguments, &mut said);
    scrub_stack();
    println!("ready {} {}", said.join(" "), counts());
    std::io::stdin().read_line(&mut String::new()).unwrap();
    std::hint::black_box(&held);
    std::process::exit(0);
}
