//! Applies any text as an `ogo.toml`. test-programs/own.toml is a good seed.
#![no_main]

use std::sync::LazyLock;

use ogo_agent::internal::Trial;
use ogo_tests::Program;

static TRIAL: LazyLock<Trial> = LazyLock::new(|| {
    let process = Program::new("own").build().start(&[]);
    Trial::new(process.pid()).expect("the program has types")
});

libfuzzer_sys::fuzz_target!(init: { LazyLock::force(&TRIAL); }, |script: &[u8]| {
    let _ = TRIAL.configure(script);
});
