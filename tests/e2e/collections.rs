//! Collections, enums and traits, used as people write them.

use ogo_tests::{Program, Route};

#[test]
fn every_collection_is_a_list_and_every_map_a_map() {
    Program::new("shelf").build().check_cases(&[Route::Pid, Route::Snapshot]);
}
