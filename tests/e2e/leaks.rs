//! `ogo leaks`, and the counts, leaks and retained sizes of random graphs.

use ogo_tests::{Program, Route, Source, Value, arg, json};

#[test]
fn leaked_cycles_are_named_with_the_field_that_closes_them() {
    let chat = Program::new("chat").build().start(&[]);
    chat.live().ogo("leaks", &[]).exits(1).prints("20 cycles of chat::Room").prints("closed by  Member.room");
    let found = chat.live().ogo("leaks", &["--format", "json"]).exits(1).json();
    let leak = &found["leaks"][0];
    assert_eq!((&found["count"], &leak["cycle"]), (&json!(20), &json!(["Room.members[*]", "Member.room"])));
    assert_eq!(leak["contents"][0], json!({"type": "alloc::vec::Vec<u8>", "count": 20, "bytes": 20 * 65536}));
    assert_eq!(found["bytes"], chat.live().value("MATCH (n) WHERE NOT ogo.reachable(n) RETURN sum(ogo.size(n))"));
}

#[test]
fn forgotten_values_and_untyped_blocks_are_leaks_too() {
    let found = Program::new("leaked").build().start(&[]).live().ogo("leaks", &["--format", "json"]).exits(1).json();
    let kinds: Vec<_> =
        found["leaks"].as_array().unwrap().iter().map(|leak| json!([leak["type"], leak["closed_by"]])).collect();
    assert_eq!((&kinds[0], &found["leaks"][0]["bytes"]), (&json!(["ogo::Block", []]), &json!(3000)));
    for kind in [("Order", json!([])), ("Parent", json!(["Parent.children[*].parent"])), ("Loop", json!(["Loop.0"]))] {
        assert!(kinds.contains(&json!([format!("leaked::{}", kind.0), kind.1])), "{kind:?} is not in {kinds:?}");
    }
}

#[test]
fn programs_that_do_not_leak_have_no_leaks_while_they_run_or_in_their_cores() {
    let programs: [(&str, &[&str]); 9] = [
        ("tidy", &[]),
        ("shop", &[]),
        ("builds", &[]),
        ("collections", &[]),
        ("roots", &[]),
        ("values", &[]),
        ("world", &["100"]),
        ("restless", &["desks"]),
        ("secrets", &[]),
    ];
    for (name, args) in programs {
        let mut process = Program::new(name).build().start(args);
        for route in [Route::Pid, Route::KernelCore] {
            if let Some(source) = process.by(route) {
                source.ogo("leaks", &[]).success().prints("no leaks");
            }
        }
    }
}

#[test]
fn optimised_programs_have_no_false_leaks() {
    for name in ["tidy", "collections"] {
        let exe = Program::new(name).flags(&["-O"]).build();
        exe.start(&[]).live().ogo("leaks", &[]).success();
    }
}

#[test]
fn at_exit_only_what_was_leaked_is_left() {
    for name in ["tidy", "shop", "roots"] {
        Program::new(name).build().launch(&["--at", "exit"], &[]).ogo("leaks", &[]).success();
    }
    Program::new("chat").build().launch(&[], &[]).ogo("leaks", &[]).exits(1).prints("21 cycles of chat::Room");
}

#[test]
fn finding_nothing_is_no_success_with_another_allocator_or_a_failed_program() {
    let bump = Program::new("bump").build().start(&[]);
    bump.live().ogo("leaks", &[]).exits(3).complains("allocator not understood");
    bump.live().ogo("leaks", &["--allow-gaps"]).success();
    Program::new("shop").build().launch(&[], &["fail"]).ogo("leaks", &[]).exits(4);
}

#[test]
fn a_part_of_a_heap_cannot_show_leaks_or_escapes() {
    let chat = Program::new("chat").build().start(&[]);
    let bounded = chat.live().with(&["--root", "server"]);
    bounded.ogo("leaks", &["--format", "json"]).exits(2).prints("\"error\"");
    bounded.query("MATCH (s:Server) CALL ogo.escapes(s) YIELD holder RETURN holder").exits(2).complains("--root");
    let file = chat.folder().join("reachable.ogo");
    chat.live().ogo("snapshot", &["--reachable-only", "-o", arg(&file)]).success();
    Source::new(&["--db", arg(&file)]).ogo("leaks", &[]).exits(2).complains("a part of a heap");
}

/// An item as random_graph.rs lists it: its id, whether it is reachable and on a cycle, its own and retained bytes.
type Item = (u64, bool, bool, [u64; 2], [u64; 2]);

/// `OGO_TEST_SEEDS` asks for more.
#[test]
fn random_graphs_have_the_items_leaks_and_retained_sizes_that_their_program_counts() {
    let exe = Program::new("random_graph").build();
    let seeds = std::env::var("OGO_TEST_SEEDS").map_or(40, |seeds| seeds.parse().unwrap());
    let mut leaking = 0;
    // In the last, the name of a dropped item points at what is now the buffer of a `Vec`.
    for seed in (0..seeds).chain([453]) {
        let process = exe.start(&[&seed.to_string()]);
        let items: Vec<Item> = serde_json::from_str(&process.said[0]).unwrap();
        let [found, on_cycles, leaked] = process.live().rows_of_each([
            "MATCH (i:Item) RETURN i.id, ogo.reachable(i), ogo.retained(i) ORDER BY i.id",
            "CALL ogo.cycles() YIELD nodes UNWIND nodes AS i WITH i WHERE i:Item RETURN i.id ORDER BY i.id",
            "MATCH (n) WHERE NOT ogo.reachable(n) RETURN sum(ogo.size(n))",
        ]);
        let found: Vec<(u64, bool, u64)> = serde_json::from_value(found).unwrap();
        let expected: Vec<_> = items.iter().map(|item| (item.0, item.1)).collect();
        assert_eq!(found.iter().map(|item| (item.0, item.1)).collect::<Vec<_>>(), expected, "seed {seed}");
        assert_eq!(on_cycles, Value::from_iter(items.iter().filter(|item| item.2).map(|item| [item.0])), "seed {seed}");
        for ((id, _, retained), (.., [least, most])) in found.iter().zip(&items).filter(|(item, _)| item.1) {
            assert!((least..=most).contains(&retained), "seed {seed}: item {id} retains {least}, not {retained}");
        }
        let bound = |end: usize| items.iter().filter(|item| !item.1).map(|item| item.3[end]).sum::<u64>();
        assert!((bound(0)..=bound(1)).contains(&leaked[0][0].as_u64().unwrap()), "seed {seed}: {leaked} bytes leaked");
        if bound(0) > 0 {
            leaking += 1;
            let report = process.live().ogo("leaks", &["--format", "json"]).exits(1).json();
            assert_eq!(report["bytes"], leaked[0][0], "seed {seed}");
        }
    }
    assert!(0 < leaking && leaking < seeds, "{leaking} of {seeds} graphs leak");
}

#[test]
fn the_buffer_of_an_iterator_is_not_taken_for_a_vec_of_a_like_type() {
    let text = r#"
        struct Title(String);
        fn wait(_: &Vec<Title>, _: &u8) {
            println!("ready");
            std::io::stdin().read_line(&mut String::new()).unwrap();
        }
        fn first<T>(_: &T) -> &u8 { &0 }
        fn main() {
            let titles = vec![Title("kept".into())];
            wait(&titles, first(&std::env::args_os()));
        }"#;
    let process = Program::from_text("titles", text).build().start(&["one", "two"]);
    assert_eq!(process.live().answer("MATCH (t:Title) RETURN t.0")["rows"], json!([["kept"]]));
}

#[test]
fn a_leak_that_two_types_fit_names_both() {
    let text = "use std::{cell::RefCell, rc::Rc};
        struct Cat(Option<Rc<RefCell<Dog>>>);
        struct Dog(Option<Rc<RefCell<Cat>>>);
        fn main() {
            let cat = Rc::new(RefCell::new(Cat(None)));
            cat.borrow_mut().0 = Some(Rc::new(RefCell::new(Dog(Some(cat.clone())))));
        }";
    let pets = Program::from_text("pets", text).build().launch(&["--at", "exit"], &[]);
    pets.ogo("leaks", &[]).exits(1).prints("may be     pets::Cat or pets::Dog");
}
