//! Damages a program's memory, walks it, and queries the graph.
#![no_main]

use std::sync::LazyLock;

use ogo_tests::DamagedCore;

static CORE: LazyLock<DamagedCore> = LazyLock::new(|| DamagedCore::in_values().expect("the kernel dumps cores"));

libfuzzer_sys::fuzz_target!(init: { LazyLock::force(&CORE); }, |script: &[u8]| {
    CORE.heap(script);
});
