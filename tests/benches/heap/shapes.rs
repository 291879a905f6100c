//! The heaps of `test-programs/heaps.rs`, which keep the gains on one heap honest.

use ogo_tests::{Program, resident_bytes};

use crate::{MIB, query};

const SHAPES: [(&str, &str, u64); 6] = [
    ("a list of 5 million boxes", "list", 5_000_000),
    ("a `Vec` of 10 million small structs", "wide", 10_000_000),
    ("one buffer of 1 GiB", "bytes", 1 << 30),
    ("200,000 `Rc`s with 50 edges each", "graph", 200_000),
    ("1,000 threads", "threads", 1000),
    ("an almost untouched mapping of 100 GiB", "sparse", 100 << 30),
];

pub fn all() {
    println!(
        "| heap | attach to answer | the program's own traversal | pause | image | memory beyond it |\n|---|--:|--:|--:|--:|--:|"
    );
    for (title, shape, size) in SHAPES {
        let process = Program::new("heaps").flags(&["-O"]).build().start(&[shape, &size.to_string()]);
        let counted = query(&process.live(), 3, "MATCH (i:Item) RETURN count(i)");
        assert_eq!(counted.answers()[0]["rows"][0][0].to_string(), process.said[1], "{title}");
        let (own, image) = (process.said[0].parse::<f64>().expect("a time"), resident_bytes(process.pid()));
        let (pause, beyond) = (counted.stat("pause_ms"), (counted.peak_bytes - image) / MIB);
        println!(
            "| {title} | {:.0} ms | {:.0} ms | {pause:.0} ms | {:.0} MiB | {beyond:.0} MiB |",
            counted.seconds * 1000.0,
            own * 1000.0,
            image / MIB
        );
    }
}
