//! The time and the memory of both binaries on the benchmark heaps.

use std::path::Path;
use std::process::Command;

use ogo_tests::{Measured, Process, Program, ogo_exe, resident_bytes};

/// Each figure is the median of this many runs. The two binaries take turns, since the machine's speed drifts.
const RUNS: usize = 7;
const RUNS_ON_A_VAST_HEAP: usize = 3;

const HEAPS: [(&str, [&str; 2]); 3] = [
    ("a `Vec` of 10 million small structs", ["wide", "10000000"]),
    ("200,000 `Rc`s with 50 edges each", ["graph", "200000"]),
    ("a list of 5 million boxes", ["list", "5000000"]),
];

pub fn compare(baseline: &Path) {
    println!("| | now | baseline | ratio |\n|---|--:|--:|--:|");
    let start = |name, args: &[&str]| Program::new(name).flags(&["-O"]).build().start(args);
    let count = |label| ["query".into(), "--format=json".into(), format!("MATCH (n:{label}) RETURN count(n)")];
    let top = ["top".into()];

    let world = start("world", &["2000000"]);
    let counted = measure(baseline, &world, &count("User"), RUNS);
    row("a count of 2 million users", " s", counted.each_ref().map(|it| it.seconds));
    let per_node = |it: &Measured| (it.peak_bytes - resident_bytes(world.pid())) / it.stat("nodes");
    row("its memory beyond the image", " B/node", counted.each_ref().map(per_node));
    let small = measure(baseline, &world, &top, RUNS).map(|it| it.seconds);
    row("`ogo top` on them", " s", small);
    drop(world);

    for (title, args) in HEAPS {
        row(title, " s", measure(baseline, &start("heaps", &args), &count("Item"), RUNS).map(|it| it.seconds));
    }
    let large = measure(baseline, &start("world", &["20000000"]), &top, RUNS_ON_A_VAST_HEAP).map(|it| it.seconds);
    row("`ogo top` on 20 million users", " s", large);
    row("that against 2 million", " times", [large[0] / small[0], large[1] / small[1]]);
}

fn measure(baseline: &Path, process: &Process, args: &[String], runs: usize) -> [Measured; 2] {
    let run = |ogo| Measured::run(Command::new(ogo).args(args).args(["--pid", &process.pid().to_string()]));
    let (ours, theirs): (Vec<_>, Vec<_>) = (0..runs).map(|_| (run(ogo_exe()), run(baseline))).unzip();
    [ours, theirs].map(|mut all| {
        all.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        all.swap_remove(runs / 2)
    })
}

fn row(name: &str, unit: &str, [ours, theirs]: [f64; 2]) {
    let digits = if theirs < 10.0 { 2 } else { 1 };
    println!("| {name} | {ours:.digits$}{unit} | {theirs:.digits$}{unit} | {:.2} |", ours / theirs);
}
