//! Damages a core's headers and notes.
#![no_main]

use std::sync::LazyLock;

use ogo_tests::Specimen;

static SPECIMEN: LazyLock<Specimen> = LazyLock::new(|| Specimen::core_structure().expect("the kernel dumps cores"));

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    SPECIMEN.survives(script);
});
