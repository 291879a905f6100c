//! Statics, thread-locals, frames and their variables.

use ogo_tests::{Program, Route, json};

#[test]
fn every_kind_of_root_is_found_live_and_in_cores() {
    Program::new("roots").build().check_cases(&[Route::Pid, Route::Gcore, Route::KernelCore]);
}

#[test]
fn optimised_variables_are_put_together_or_said_to_be_gone() {
    for flags in [&["-O"][..], &["-O", "-Clto=thin", "-Ccodegen-units=4"]] {
        Program::new("optimized").flags(flags).build().check_cases(&[Route::Pid]);
    }
}

#[test]
fn arguments_in_general_and_vector_registers_are_read() {
    let source = Program::new("optimized").flags(&["-O"]).build().launch(&["--at", "measure"], &[]);
    let arguments =
        source.rows("MATCH (:ogo::Frame {selected: true})-[:local]->(l) RETURN l.name, l.value ORDER BY l.name");
    assert_eq!(arguments, json!([["ratio", 2.5], ["spent", 3], ["text", "text"]]));
}

const CRASHES: &str = r#"
    use std::hint::black_box;

    fn recurse(depth: u64) -> u64 {
        let padding = black_box([depth; 64]);
        if padding[0] == u64::MAX { 0 } else { recurse(depth + 1) + 1 }
    }

    fn main() {
        let held = String::from("held");
        if std::env::args().any(|arg| arg == "overflow") {
            recurse(0);
        }
        // SAFETY: none; the program is meant to crash.
        unsafe { std::mem::transmute::<usize, fn()>(black_box(8))() };
        black_box(held);
    }
"#;

#[test]
fn callers_are_found_after_a_stack_overflow_or_a_wild_call() {
    let exe = Program::from_text("crashes", CRASHES).build();
    for how in ["overflow", "call"] {
        let held = "MATCH (:ogo::Frame {function: 'crashes::main'})-[:local]->(l {name: 'held'}) RETURN l.value";
        assert_eq!(exe.launch(&[], &[how]).value(held), "held", "{how}");
    }
}

const BUSY: &str = r#"
    use std::hint::black_box;

    fn leaf(mark: u64) -> std::time::Instant {
        black_box(mark);
        std::time::Instant::now()
    }

    fn short(mark: u64) -> u64 {
        leaf_of_short(mark)
    }

    fn leaf_of_short(mark: u64) -> u64 {
        mark
    }

    fn spin(mark: u64) {
        loop {
            leaf(mark);
            (0..8).for_each(|_| drop(short(4242)));
        }
    }

    fn main() {
        for _ in 0..6 {
            std::thread::spawn(|| spin(4242));
        }
        std::thread::sleep(std::time::Duration::from_millis(100));
        println!("ready");
        std::io::stdin().read_line(&mut String::new()).unwrap();
    }
"#;

/// The threads stop in the vDSO, in prologues and in epilogues.
#[test]
fn a_busy_thread_shows_no_wrong_value_wherever_it_stops() {
    let process = Program::from_text("busy", BUSY).build().start(&[]);
    for _ in 0..3 {
        let [values, spinning] = process.live().rows_of_each([
            "MATCH (l:ogo::Local {name: 'mark'}) WHERE l.state <> 'optimized_out' RETURN DISTINCT l.value",
            "MATCH (:ogo::Frame {function: 'busy::spin'})-[:local]->(l) RETURN count(l)",
        ]);
        assert_eq!((values, spinning), (json!([[4242]]), json!([[6]])));
    }
}

const NO_UNWIND_TABLE: &str = r#"
    std::arch::global_asm!("sleep_for_ever: mov eax, 34", "syscall", "jmp sleep_for_ever");

    extern "C" {
        fn sleep_for_ever();
    }

    fn main() {
        let held = String::from("held");
        println!("ready");
        // SAFETY: it only calls `pause`.
        unsafe { sleep_for_ever() };
        std::hint::black_box(held);
    }
"#;

/// glibc's `clone` is such code, and a thread that spawns another is often stopped in it.
#[test]
fn the_caller_of_assembly_without_an_unwind_table_is_found() {
    let process = Program::from_text("assembly", NO_UNWIND_TABLE).build().start(&[]);
    assert_eq!(process.live().value("MATCH (l:ogo::Local {name: 'held'}) RETURN l.value"), "held");
}
