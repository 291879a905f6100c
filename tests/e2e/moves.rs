//! Random programs that move and drop values in every way, against their own counts.

use ogo_tests::{Program, json, random_moves};

fn check_random_programs(is_async: bool) {
    let seeds = std::env::var("OGO_TEST_SEEDS").map_or(3, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let program = Program::from_text("counted", &random_moves(seed, is_async)).build();
        let process = program.start(&[]);
        let alive: Vec<u64> = process.said.iter().map(|id| id.parse().unwrap()).collect();
        let found =
            process.live().value("MATCH (n:Named|Bare|Boxed) WITH n.token AS id ORDER BY id RETURN collect(id)");
        assert_eq!(found, json!(alive), "seed {seed}: {}", program.source.display());
    }
}

#[test]
fn frames_hold_just_the_values_that_are_alive() {
    check_random_programs(false);
}

#[test]
fn suspended_futures_hold_just_the_values_that_are_alive() {
    check_random_programs(true);
}
