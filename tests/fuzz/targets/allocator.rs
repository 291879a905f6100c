//! Damages malloc's books.
#![no_main]

use std::sync::LazyLock;

use ogo_tests::DamagedCore;

static CORE: LazyLock<DamagedCore> = LazyLock::new(|| DamagedCore::in_allocator().expect("the kernel dumps cores"));

libfuzzer_sys::fuzz_target!(init: { LazyLock::force(&CORE); }, |script: &[u8]| {
    CORE.has_blocks(script);
});
