//! Capturing and querying large heaps, each figure beside a baseline from the same run.
//!
//! `cargo bench -p ogo-tests --bench heap [-- PART…]`, where the parts are those of `PARTS`.

mod clicks;
mod findings;
mod locks;
mod shapes;
mod world;

use ogo_tests::{Measured, Source};

const PARTS: [(&str, fn()); 8] = [
    ("capture", world::capture),
    ("queries", world::queries),
    ("gdb", world::scan_beside_gdb),
    ("scale", world::scale),
    ("shapes", shapes::all),
    ("findings", findings::beside_top),
    ("clicks", clicks::all),
    ("locks", locks::beside_top),
];

/// Each figure is the median of this many runs.
const RUNS: usize = 5;

const MIB: f64 = (1 << 20) as f64;

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (_, part) in PARTS.iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name)) {
        part();
        println!();
    }
}

fn query(source: &Source, runs: usize, statements: &str) -> Measured {
    Measured::median_of(runs, &mut source.command("query", &["--format", "json", statements]))
}

fn heading(title: &str) {
    println!("| {title} | ogo | baseline | | ratio |\n|---|--:|--:|---|--:|");
}

fn row(name: &str, unit: &str, ours: f64, (baseline, theirs): (&str, f64)) {
    let digits = |value: f64| if value < 10.0 { 2 } else { 0 };
    let (ratio, [a, b]) = (ours / theirs, [ours, theirs].map(digits));
    println!(
        "| {name} | {ours:.a$} {unit} | {theirs:.b$} {unit} | {baseline} | {ratio:.*} |",
        if ratio < 0.1 { 4 } else { digits(ratio) }
    );
}
