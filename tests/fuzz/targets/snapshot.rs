//! Forges a snapshot, and queries it.
#![no_main]

use std::sync::{LazyLock, Mutex};

use ogo_tests::{ForgedSnapshot, Program};

static SNAPSHOT: LazyLock<Mutex<ForgedSnapshot>> =
    LazyLock::new(|| ForgedSnapshot::new(&Program::new("values").build()).into());

libfuzzer_sys::fuzz_target!(init: { LazyLock::force(&SNAPSHOT); }, |script: &[u8]| {
    SNAPSHOT.lock().expect("no trial has panicked").opens(script);
});
