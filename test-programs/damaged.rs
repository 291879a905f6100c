//! Values whose bytes were overwritten. Each is a gap, and what lies beside it can still be read.
//!
//? MATCH (d:Damaged) RETURN d.id, d.long, d.huge, d.wild, d.table.len, d.dangling, d.mode, d.text, d.fine ORDER BY d.id
//= [[1, null, null, null, null, null, null, null, [1, 2]], [2, null, null, null, null, null, null, null, [1, 2]]]
//? CALL ogo.gaps() YIELD place, count WHERE place =~ '.*(Damaged|Vec<u(16|32|64)>|HashMap|String).*' RETURN sum(count)
//= [[14]]
//? MATCH (l:ogo::Local) WHERE l.name STARTS WITH 'on_' RETURN l.state
//= [["live"], ["live"]]

use std::collections::HashMap;
use std::mem::{size_of, transmute, ManuallyDrop};

#[repr(u8)]
enum Mode {
    Fast(u8),
    Slow(u8),
}

struct Damaged {
    id: u8,
    long: Vec<u16>,
    huge: Vec<u32>,
    wild: Vec<u64>,
    table: HashMap<u8, u8>,
    dangling: Box<u8>,
    mode: Mode,
    text: String,
    fine: Vec<u8>,
}

unsafe fn fill<T>(value: &mut T, byte: u8) {
    (value as *mut T).cast::<u8>().write_bytes(byte, size_of::<T>());
}

fn damaged(id: u8) -> ManuallyDrop<Damaged> {
    let mut damaged = ManuallyDrop::new(Damaged {
        id,
        long: vec![1],
        huge: Vec::new(),
        wild: Vec::new(),
        table: HashMap::new(),
        dangling: unsafe { transmute(0x10_usize) },
        mode: Mode::Fast(1),
        text: String::new(),
        fine: vec![1, 2],
    });
    unsafe {
        let words = (&raw mut damaged.long).cast::<[usize; 3]>();
        (*words)[2] = 1 << 40;
        (&raw mut damaged.huge).write(Vec::from_raw_parts(Box::into_raw(Box::new(1)), 1 << 40, 1 << 40));
        (&raw mut damaged.wild).write(Vec::from_raw_parts(0x4141_4141_4141_4140_usize as *mut u64, 4, 4));
        fill(&mut damaged.table, 0x5a);
        fill(&mut damaged.mode, 9);
        fill(&mut damaged.text, 0x7f);
    }
    damaged
}

fn main() {
    let (on_stack, on_heap) = (damaged(1), Box::new(damaged(2)));
    std::hint::black_box((&on_stack, &on_heap));
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
}
