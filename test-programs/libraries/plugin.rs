//! A shared library with roots of its own. `host.rs` loads it.

use std::cell::RefCell;
use std::hint::black_box;
use std::sync::Mutex;

struct Note {
    text: String,
}

static NOTES: Mutex<Vec<Box<dyn Send>>> = Mutex::new(Vec::new());

thread_local! {
    static CALLER: RefCell<String> = RefCell::new(String::new());
}

#[no_mangle]
pub extern "C" fn enter(then: extern "C" fn()) {
    NOTES.lock().unwrap().push(Box::new(Note { text: "static".into() }));
    CALLER.with(|caller| caller.borrow_mut().push_str("host"));
    let note = Note { text: "local".into() };
    then();
    black_box(note);
}
