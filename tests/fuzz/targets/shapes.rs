//! Reads made-up memory as the containers of published crates.
#![no_main]

use std::sync::LazyLock;

use ogo_agent::internal::Trial;
use ogo_tests::Project;

static TRIAL: LazyLock<Trial> = LazyLock::new(|| {
    let process = Project::new("crates").binary("containers").build().start(&[]);
    Trial::new(process.pid()).expect("the program has types")
});

libfuzzer_sys::fuzz_target!(init: { LazyLock::force(&TRIAL); }, |script: &[u8]| {
    TRIAL.read(script);
});
