//! No damage to a file makes its parser panic, hang or allocate without bound. tests/fuzz searches further.

use ogo_tests::Specimen;

/// Tries seeded damage, and asserts that it is neither always fatal nor always harmless.
fn try_damage(specimen: &Specimen, rounds: u64, changes: usize) {
    assert!(specimen.survives(&[]));
    let script = |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..8 * random.usize(1..=changes)).map(|_| random.u8(..)).collect::<Vec<_>>()
    };
    let accepted = (0..rounds).filter(|&seed| specimen.survives(&script(seed))).count() as u64;
    assert!(0 < accepted && accepted < rounds, "{accepted} of {rounds}");
}

#[test]
fn a_core_with_damaged_headers_is_read_or_refused() {
    let Some(core) = Specimen::core_structure() else { return };
    try_damage(&core, 200, 12);
}

#[test]
fn a_heap_with_damaged_books_is_read_as_far_as_it_can_be() {
    let Some(core) = Specimen::core_memory() else { return };
    try_damage(&core, 200, 200);
}

#[test]
fn a_damaged_snapshot_with_a_right_checksum_is_opened_or_refused() {
    try_damage(&Specimen::snapshot(), 100, 2);
}
