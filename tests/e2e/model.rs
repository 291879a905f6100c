//! How values become nodes and relationships.

use ogo_tests::{Program, Route, Source, json, shared};

#[test]
fn the_shared_examples_hold_by_every_route() {
    let Some(folder) = shared("examples") else { return };
    for name in ["tree", "model", "stale", "leak"] {
        Program::at(&folder.join(format!("{name}.rs"))).build().check_cases(Route::ALL);
    }
}

#[test]
fn scalars_enums_strings_wrappers_and_pointers_read_as_in_the_source() {
    Program::new("values").build().check_cases(&[Route::Pid, Route::Snapshot, Route::KernelCore]);
}

#[test]
fn collections_list_what_their_iterators_give() {
    Program::new("collections").build().check_cases(&[Route::Pid, Route::Snapshot]);
    Program::new("collections").flags(&["-O"]).build().check_cases(&[Route::Pid]);
}

#[test]
fn what_was_moved_or_dropped_is_no_node() {
    Program::new("moves").build().check_cases(&[Route::Pid, Route::Gcore, Route::Snapshot]);
}

#[test]
fn a_value_that_left_its_container_or_its_block_counts_once() {
    Program::new("reuse").build().check_cases(&[Route::Pid, Route::Snapshot]);
}

#[test]
fn overwritten_values_are_gaps() {
    Program::new("damaged").build().check_cases(&[Route::Pid, Route::Snapshot]);
}

#[test]
fn leaked_blocks_get_a_type_only_on_clear_evidence() {
    Program::new("leaked").build().check_cases(&[Route::Pid, Route::Snapshot]);
}

#[test]
fn a_million_links_need_no_recursion() {
    let process = Program::new("heaps").flags(&["-O"]).build().start(&["list", "1000000"]);
    assert_eq!(process.live().value("MATCH (i:Item) RETURN count(i)"), 1_000_000);
}

#[test]
fn two_versions_of_a_crate_keep_their_own_layouts() {
    let library = |version: &str, fields: &str, values: &str| {
        let text = format!(
            "pub struct Config {{ {fields} }} pub fn new() -> Box<Config> {{ Box::new(Config {{ {values} }}) }}"
        );
        let built = Program::from_text("settings", &text)
            .flags(&["--crate-type=rlib", &format!("-Cmetadata={version}")])
            .build();
        let archive = built.path.with_file_name("libsettings.rlib");
        std::fs::copy(&built.path, &archive).unwrap();
        format!("--extern={version}={}", archive.display())
    };
    let old = library("old", "port: u16, name: String", "port: 80, name: \"old\".into()");
    let new = library("new", "name: Box<str>, port: u64, tls: bool", "name: \"new\".into(), port: 443, tls: true");
    let main = "fn main() {
        let both = (vec![old::new()], vec![new::new()]);
        println!(\"ready\");
        std::io::stdin().read_line(&mut String::new()).unwrap();
        std::hint::black_box(both);
    }";
    let process = Program::from_text("versions", main).flags(&[&old, &new]).build().start(&[]);
    let rows = process.live().rows("MATCH (c:settings::Config) RETURN c.name, c.port, c.tls ORDER BY c.port");
    assert_eq!(rows, json!([["old", 80, null], ["new", 443, true]]));
}

/// Bumps a pointer through an arena of its own, and never frees.
const OWN_ALLOCATOR: &str = r#"
    use std::alloc::{GlobalAlloc, Layout};
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static mut ARENA: [u8; 1 << 20] = [0; 1 << 20];
    struct Bump(AtomicUsize);
    unsafe impl GlobalAlloc for Bump {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            let start = (&raw mut ARENA).cast::<u8>().add(self.0.fetch_add(layout.size() + layout.align(), Relaxed));
            start.add(start.align_offset(layout.align()))
        }
        unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
    }
    #[global_allocator]
    static BUMP: Bump = Bump(AtomicUsize::new(0));
    struct User { name: String }
    fn main() {
        let ann = Box::new(User { name: "ann".into() });
        let users = vec![ann, Box::new(User { name: "bob".into() })];
        let first = &*users[0];
        println!("ready");
        std::io::stdin().read_line(&mut String::new()).unwrap();
        std::hint::black_box(first);
    }
"#;

#[test]
fn the_typed_walk_works_under_an_allocator_that_is_not_understood() {
    let process = Program::from_text("bump", OWN_ALLOCATOR).build().start(&[]);
    let [names, coverage, gaps] = process.live().rows_of_each([
        "MATCH (u:User) RETURN u.name, ogo.region(u) ORDER BY u.name",
        "CALL ogo.coverage()",
        "CALL ogo.gaps() YIELD reason WHERE reason CONTAINS 'allocator' RETURN count(*)",
    ]);
    assert_eq!(
        (names, coverage, gaps),
        (json!([["ann", "heap"], ["bob", "heap"]]), json!([[null, null, null]]), json!([[1]]))
    );
}

#[test]
fn under_another_allocator_a_dropped_variable_is_stale_or_warned_of() {
    let text =
        OWN_ALLOCATOR.replace("let first =", "let gone = vec![User { name: \"cy\".into() }]; drop(gone); let first =");
    let users = |flags| {
        Program::from_text("bump", &text).flags(flags).build().start(&[]).live().query("MATCH (u:User) RETURN count(u)")
    };
    let unwinding = users(&[]).success();
    assert_eq!((&unwinding.json_lines()[0]["rows"], unwinding.stderr.as_str()), (&json!([[2]]), ""));
    users(&["-Cpanic=abort"]).success().complains("may count even after it is dropped");
}

fn tree_values(source: &Source, flags: &[&str]) -> ogo_tests::Value {
    source.with(flags).value("MATCH (n:Node) WITH n ORDER BY n.value RETURN collect(n.value)")
}

#[test]
fn roots_types_and_depth_bound_the_graph_of_a_process_and_of_a_snapshot() {
    let Some(file) = shared("examples/tree.rs") else { return };
    let mut process = Program::at(&file).build().start(&[]);
    let address = process.live().value("MATCH (n:Node {value: 2}) RETURN ogo.address(n)");
    let address = address.as_str().unwrap();
    for source in [Route::Pid, Route::Snapshot].map(|route| process.by(route).unwrap()) {
        assert_eq!(tree_values(&source, &["--root", "main::tree", "--depth", "2"]), json!([2, 4, 5]));
        assert_eq!(tree_values(&source, &["--root", &format!("{address}:Node")]), json!([1, 2, 3]));
        assert_eq!(tree_values(&source, &["--root-type", "BinaryTree", "--depth", "1"]), json!([4]));
        assert_eq!(tree_values(&source, &["--skip-type", "BinaryTree"]), json!([]));
        let fails = |flags: &[&str], message: &str| {
            _ = source.with(flags).ogo("query", &["RETURN 1"]).exits(2).complains(message)
        };
        fails(&["--root", "tre"], "did you mean `tree::main::tree`");
        fails(&["--skip-type", "Nod"], "did you mean `:Node`");
        fails(&["--root", &format!("{address}:BinaryTree")], "no live value");
    }
}

#[test]
fn a_small_root_of_a_large_process_is_read_on_demand() {
    let process = Program::new("world").flags(&["-O"]).build().start(&["400000"]);
    let answer = process.live().with(&["--root", "SETTINGS"]).answer("MATCH (s:ogo::Static) RETURN s.value");
    assert_eq!((&answer["rows"], &answer["stats"]["nodes"]), (&json!([[["verbose"]]]), &json!(3)));
}

#[test]
fn scalars_that_outlast_an_optimised_move_are_no_value() {
    let Some(file) = shared("examples/stale.rs") else { return };
    let process = Program::at(&file).flags(&["-O"]).build().start(&[]);
    assert_eq!(process.live().rows("MATCH (o:Order) RETURN o.id ORDER BY o.id"), json!([[2], [3]]));
}

#[test]
fn a_check_does_not_vouch_for_a_type_that_the_bounds_left_out() {
    let shop = Program::new("shop").build().start(&[]);
    let check =
        |flags: &[&str], label: &str| shop.live().with(flags).check(format!("MATCH (n:{label}) WHERE false RETURN n"));
    check(&["--skip-type", "User"], "Order").exits(3).complains("left out values of `Order`");
    check(&["--root", "main::shop", "--depth", "1"], "Order").exits(3);
    check(&["--skip-type", "User"], "Price").success();
}

#[test]
fn what_std_keeps_for_backtraces_is_no_leak_and_gets_no_wrong_type() {
    let main = r#"fn main() {
        std::hint::black_box(std::process::Command::new("true").env("A", "b").status().unwrap());
        std::hint::black_box(std::backtrace::Backtrace::force_capture().to_string());
        println!("ready");
        std::io::stdin().read_line(&mut String::new()).unwrap();
    }"#;
    let process = Program::from_text("backtrace", main).build().start(&[]);
    assert_eq!(process.live().value("MATCH (n) WHERE ogo.inferred(n) OR NOT ogo.reachable(n) RETURN count(n)"), 0);
}

#[test]
fn a_frame_tells_what_it_still_owns_during_a_call_and_between_calls() {
    let program = Program::new("ownership").build();
    program.check_cases(&[Route::Pid, Route::KernelCore]);
    let stopped = program.launch(&["--at", &program.place_of("// between calls")], &[]);
    assert_eq!(stopped.rows("MATCH (c:Config) RETURN c.name ORDER BY c.name"), json!([["assigned"], ["held back"]]));
}

#[test]
fn a_scan_compares_integers_of_every_width_as_the_program_does() {
    let text = r#"
        struct Sample { tiny: i8, short: u16, signed: i32, wide: u64 }
        fn main() {
            let cell = |n: i32| Sample { tiny: n as i8, short: n as u16, signed: n * 1000, wide: n as u64 };
            let (inline, boxed): (Vec<_>, Vec<_>) = (-150..150).map(|n| (cell(n), Box::new(cell(n / 2)))).unzip();
            let count = |test: fn(&Sample) -> bool| inline.iter().chain(boxed.iter().map(|it| &**it)).filter(|it| test(it)).count();
            let counts = [count(|c| c.tiny < -3), count(|c| c.short >= 99), count(|c| c.signed != -7000), count(|c| c.wide > 20)];
            println!("ready {} {} {} {}", counts[0], counts[1], counts[2], counts[3]);
            std::io::stdin().read_line(&mut String::new()).unwrap();
        }"#;
    let process = Program::from_text("widths", text).build().start(&[]);
    for (test, count) in ["tiny < -3", "short >= 99", "signed <> -7000", "wide > 20"].iter().zip(&process.said) {
        assert_eq!(
            &process.live().value(&format!("MATCH (c:Sample) WHERE c.{test} RETURN count(c)")).to_string(),
            count,
            "{test}"
        );
    }
}
