//! Loads the library that its argument names, and waits inside a call to it. One thread never enters the library.
//!
//? MATCH (:ogo::Static {path: 'plugin::NOTES'})-[:value]->()-[:item]->(n:Note) RETURN n.text
//= [["static"]]
//? MATCH (t:ogo::Thread)-[:tls]->(l {path: 'plugin::CALLER'}) WHERE l.value IS NOT NULL RETURN t.name, l.value
//= [["host", "host"]]
//? MATCH (f:ogo::Frame)-[:local]->()-[:value]->(n:Note) RETURN f.function, n.text
//= [["plugin::enter", "local"]]
// Both modules describe `String`, which is one type.
//? CALL ogo.types() YIELD type WHERE type = 'alloc::string::String' RETURN count(*)
//= [[1]]
//? MATCH (:ogo::Frame {function: 'host::main'})-[:local]->(l {name: 'title'}) RETURN l.value
//= [["outside"]]
//? MATCH (n) WHERE ogo.size(n) > 0 AND NOT ogo.reachable(n) RETURN ogo.type(n), ogo.size(n)
//= []

use std::ffi::{CString, c_char, c_void};

const RTLD_NOW: i32 = 2;

extern "C" {
    fn dlopen(path: *const c_char, flags: i32) -> *mut c_void;
    fn dlsym(library: *mut c_void, name: *const c_char) -> Option<extern "C" fn(extern "C" fn())>;
}

extern "C" fn wait() {
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
}

fn main() {
    let title = String::from("outside");
    std::thread::spawn(|| loop {
        std::thread::park();
    });
    let path = CString::new(std::env::args().nth(1).unwrap()).unwrap();
    // SAFETY: both strings end in NUL, and the library's `enter` has this signature.
    let enter = unsafe { dlsym(dlopen(path.as_ptr(), RTLD_NOW), c"enter".as_ptr()) };
    enter.expect("the library loads")(wait);
    std::hint::black_box(title);
}
