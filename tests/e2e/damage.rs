//! No damage to a file makes ogo panic, hang or allocate without bound. tests/fuzz searches further.

use ogo_query::Graph;
use ogo_tests::{DamagedCore, ForgedSnapshot, Program};

/// Seeded scripts of up to `longest` bytes.
fn scripts(count: u64, longest: usize) -> impl Iterator<Item = Vec<u8>> {
    (0..count).map(move |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..random.usize(16..=longest)).map(|_| random.u8(..)).collect()
    })
}

/// Asserts that the damage is neither always fatal nor always harmless.
fn try_damage(rounds: u64, longest: usize, mut is_accepted: impl FnMut(&[u8]) -> bool) {
    assert!(is_accepted(&[]));
    let accepted = scripts(rounds, longest).filter(|script| is_accepted(script)).count() as u64;
    assert!(0 < accepted && accepted < rounds, "{accepted} of {rounds}");
}

#[test]
fn a_core_with_damaged_headers_is_read_or_refused() {
    let Some(core) = DamagedCore::in_structure() else { return };
    try_damage(200, 100, |script| core.has_blocks(script));
}

#[test]
fn a_heap_with_damaged_books_is_read_as_far_as_it_can_be() {
    let Some(core) = DamagedCore::in_allocator() else { return };
    try_damage(200, 1600, |script| core.has_blocks(script));
}

#[test]
fn a_core_with_damaged_values_still_gives_a_graph() {
    let Some(core) = DamagedCore::in_values() else { return };
    let nodes = |script: &[u8]| core.heap(script).expect("damaged memory is no error").node_count();
    let (whole, damaged) = (nodes(&[]), scripts(8, 400).map(|script| nodes(&script)).collect::<Vec<_>>());
    assert!(damaged.iter().any(|&count| count != whole && count > whole / 2), "{whole} nodes, and then {damaged:?}");
}

#[test]
fn a_forged_snapshot_with_a_right_checksum_answers_or_is_refused() {
    let mut snapshot = ForgedSnapshot::new(&Program::new("secrets").build());
    try_damage(40, 32, |script| snapshot.opens(script));
}
