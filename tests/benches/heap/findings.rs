//! What the findings add to the time of `ogo top`.

use std::time::Instant;

use ogo_agent::internal::Detail;
use ogo_agent::{Heap, Options, Source};
use ogo_tests::{Measured, Program};

use crate::{heading, row};

const HEAPS: [(&str, &str, &[&str]); 3] = [
    ("2 million users", "world", &["2000000"]),
    ("200,000 `Rc`s with 50 edges each", "heaps", &["graph", "200000"]),
    ("1,000 threads", "heaps", &["threads", "1000"]),
];

pub fn beside_top() {
    heading("the findings");
    for (title, program, arguments) in HEAPS {
        let process = Program::new(program).flags(&["-O"]).build().start(arguments);
        // CSV has no findings.
        let top = Measured::median_of(3, &mut process.live().command("top", &["--format", "csv"]));
        let heap = Heap::capture(&Source::Process { pid: process.pid() }, &Options::default()).expect("a heap");
        let usage = heap.usage(Detail::Outliers);
        // Only the first call pays for what the heap then keeps.
        let started = Instant::now();
        std::hint::black_box(heap.findings(&usage));
        row(title, "ms", started.elapsed().as_secs_f64() * 1000.0, ("`ogo top` without them", top.seconds * 1000.0));
    }
}
