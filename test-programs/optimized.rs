//! Variables as the optimiser leaves them: in registers, in pieces, as constants, or gone.
//!
//? MATCH (:ogo::Frame {function: 'optimized::main'})-[:local]->(l) WHERE l.name IN ['constant', 'negative', 'kept']
//? RETURN l.name, l.value ORDER BY l.name
//= [["constant", 1234], ["kept", 77], ["negative", -5]]
//? MATCH (:ogo::Frame {function: 'optimized::hold'})-[:local]->(l {name: 'pair'})-[:value]->(p:Pair)-[:boxed]->(leaf:Leaf)
//? RETURN p.count, leaf.id, ogo.address(p)
//= [[6, 9, null]]
// The callee has overwritten the register that held it.
//? MATCH (:ogo::Frame {function: 'optimized::hold'})-[:local]->(l {name: 'spent'}) RETURN l.state, l.value
//= [["optimized_out", null]]
//? CALL ogo.gaps() YIELD place WHERE place CONTAINS 'spent' RETURN count(*)
//= [[1]]
//? MATCH (f:ogo::Frame) WHERE f.function STARTS WITH 'optimized::' RETURN f.function ORDER BY f.index
//= [["optimized::wait"], ["optimized::inlined"], ["optimized::hold"], ["optimized::main"]]
//? MATCH (:ogo::Frame {function: 'optimized::inlined'})-[:local]->(l {name: 'tag'}) RETURN l.value
//= [[7]]
// The optimiser splits this static into one for each field.
//? MATCH (:ogo::Static {name: 'TOTALS'})-[:value]->(t:Totals) RETURN t.calls, t.sum
//= [[1, 6]]

use std::hint::black_box;

struct Leaf {
    id: u64,
}

struct Pair {
    count: u64,
    boxed: Box<Leaf>,
}

struct Totals {
    calls: u64,
    sum: u64,
}

static mut TOTALS: Totals = Totals { calls: 0, sum: 0 };

#[inline(never)]
fn wait() {
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
}

#[inline(always)]
fn inlined(tag: u64) -> u64 {
    wait();
    black_box(tag)
}

#[inline(never)]
fn measure(ratio: f64, spent: u64, text: &str) -> u64 {
    ratio as u64 + spent + text.bytes().map(u64::from).sum::<u64>()
}

#[inline(never)]
fn hold(pair: Pair, spent: u64) -> u64 {
    black_box(spent);
    // SAFETY: there is one thread.
    unsafe {
        TOTALS.calls += 1;
        TOTALS.sum += pair.count;
    }
    inlined(pair.count + 1) + pair.count + black_box(pair.boxed).id
}

fn main() {
    let constant = 1234u32;
    let negative = -5i64;
    let kept = black_box(77u64);
    black_box(measure(black_box(2.5), black_box(3), black_box("text")));
    let held = hold(black_box(Pair { count: 6, boxed: Box::new(Leaf { id: 9 }) }), black_box(5));
    // SAFETY: there is one thread.
    black_box((held + kept, constant, negative, unsafe { TOTALS.calls * TOTALS.sum }));
}
