//! Damages a snapshot.
#![no_main]

use std::sync::LazyLock;

use ogo_tests::Specimen;

static SPECIMEN: LazyLock<Specimen> = LazyLock::new(Specimen::snapshot);

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    SPECIMEN.survives(script);
});
