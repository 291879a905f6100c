//! Real files with damage done to them, for the seeded tests and the fuzzers alike.

mod core;
mod snapshot;

use std::time::Duration;

use ogo_agent::Heap;
use ogo_agent::internal::Detail;
use ogo_query::{Graph, NodeId, Options, Statement};

pub use self::core::DamagedCore;
pub use self::snapshot::ForgedSnapshot;

/// Between them they read all that a heap holds. The last is misspelt, so that the types are reviewed.
const STATEMENTS: [&str; 8] = [
    "MATCH (n) RETURN labels(n), properties(n), n.items, n.keys, ogo.type(n), ogo.variant(n), ogo.address(n)",
    "MATCH (n) RETURN ogo.region(n), ogo.sizeof(n), ogo.retained(n), ogo.strong(n), ogo.lock(n), ogo.location(n)",
    "MATCH (a)<-[r]-(b) RETURN type(r), properties(r), startNode(r) = b, ogo.equal(a, b)",
    "CALL ogo.types()",
    "CALL ogo.cycles()",
    "CALL ogo.gaps()",
    "CALL ogo.fields('Vec')",
    "MATCH (n:Vec)-[:itme]->(m:Strign) WHERE n.lne = 'x' RETURN m",
];

/// Asks a heap every kind of question. Any answer and any error will do, but no panic.
fn ask_everything(heap: &Heap) {
    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(5));
    for text in STATEMENTS {
        let _ = Statement::parse(text).expect("the statement is sound").run(heap, &options);
    }
    let nodes: Vec<_> = (0..heap.node_bound()).map(NodeId).collect();
    let _ = (heap.usage(Detail::Outliers), heap.holders(&nodes), heap.leaks(), heap.tasks(), heap.cycles());
    let _ = (heap.doubts(&["String"]), heap.vocabulary(), nodes.last().map(|&node| heap.path_from_root(node)));
}

/// A number that is as wrong as damage tends to make one. `other` is another from the same file.
fn corrupt(old: u64, other: u64, how: u8, amount: u8) -> u64 {
    match how % 6 {
        0 => old ^ 1 << (amount % 64),
        1 => old.wrapping_add_signed(i64::from(amount as i8) * 8),
        2 => other,
        3 => u64::MAX << (amount % 64),
        4 => (1_u64 << (amount % 64)) - 1,
        _ => old & !0xff | u64::from(amount),
    }
}

fn word(bytes: &[u8], offset: usize) -> u64 {
    bytes[offset..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word))
}

/// The change to one of the words at `targets` that a step of a script stands for.
fn change_word(bytes: &[u8], targets: &[usize], &[a, b, c, how, d, e, f, amount]: &[u8; 8]) -> (usize, [u8; 8]) {
    let target = |choice| targets[u32::from_le_bytes(choice) as usize % targets.len()];
    let (offset, other) = (target([a, b, c, 0]), target([d, e, f, 0]));
    (offset, corrupt(word(bytes, offset), word(bytes, other), how, amount).to_le_bytes())
}
