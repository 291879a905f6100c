//! An answer about a type is exact, or it warns; and what ogo cannot read makes no false leak.

use ogo_tests::{Exe, Process, Program, Project, Route, Source, Value, arg, json, repository, shared};

fn hidden() -> Exe {
    Program::at(&repository().join("test-programs/hidden/hidden.rs")).flags(&["-Awarnings"]).build()
}

/// A thousand values of `Named` in one layout.
fn hidden_in(layout: &str) -> Process {
    hidden().start(&["0", layout, "0"])
}

/// The count of each label, with the warnings that come with it.
fn counts(source: &Source, labels: &[&str]) -> Vec<(i64, String)> {
    let statements: Vec<_> = labels.iter().map(|label| format!("MATCH (n:`{label}`) RETURN count(n)")).collect();
    let answers = source.query(&statements.join(";")).success().json_lines();
    let warnings = |answer: &Value| answer["warnings"].as_array().unwrap().iter().map(Value::to_string).collect();
    answers.iter().map(|answer| (answer["rows"][0][0].as_i64().unwrap(), warnings(answer))).collect()
}

/// `OGO_TEST_SEEDS` asks for more.
#[test]
fn values_in_random_unsafe_layouts_are_counted_or_warned_of_and_never_leaked() {
    let (exe, labels) = (hidden(), ["Named", "Small", "Point", "Boxed", "Empty", "Visible"]);
    let seeds = std::env::var("OGO_TEST_SEEDS").map_or(28, |seeds| seeds.parse().unwrap());
    let (mut warned, mut cycles) = (0, 0);
    for seed in 0..seeds {
        let process = exe.start(&[&seed.to_string()]);
        for (label, (count, warnings)) in labels.iter().zip(counts(&process.live(), &labels)) {
            let is_exact = count == process.number(label);
            assert!(is_exact || warnings.contains(label), "seed {seed}: {count} × {label} in {:?}", process.said);
            warned += usize::from(!is_exact);
        }
        let has_cycle = process.said.iter().any(|word| word == "cycle");
        let leaks = process.live().ogo("leaks", &["--format", "json"]);
        let proved: Vec<_> = leaks.json()["leaks"].as_array().unwrap().iter().map(|it| it["type"].clone()).collect();
        assert_eq!(proved, Vec::from_iter(has_cycle.then(|| json!("hidden::Ring"))), "seed {seed}: {:?}", process.said);
        assert_eq!(leaks.code == Some(1), has_cycle, "seed {seed}: {leaks}");
        cycles += usize::from(has_cycle);
    }
    assert!(warned > 0 && cycles > 0, "the seeds hide {warned} types and leak {cycles} cycles");
}

#[test]
fn every_command_names_the_place_and_so_does_a_snapshot() {
    let mut process = hidden_in("trailing");
    let warning = "`Named` may also be in 1,001 blocks behind `Thin.0`, which ogo cannot read";
    for route in [Route::Pid, Route::Snapshot] {
        let source = process.by(route).unwrap();
        let found = counts(&source, &["Named", "Visible", "Unrelated"]);
        assert_eq!(found, [(0, format!("{warning:?}")), (5, String::new()), (1, String::new())]);
        source.ogo("why", &["Named"]).success().complains(warning);
        source.check("MATCH (n:Named) WHERE n.id > 5 RETURN n").exits(3).complains(warning);
        source.check("MATCH (n:Visible) WHERE n.id > 5 RETURN n").success();
    }
    let part = |root_type| process.live().with(&["--root-type", root_type]);
    assert!(counts(&part("Thin"), &["Named"])[0].1.contains(warning));
    assert_eq!(counts(&part("Visible"), &["Named"]), [(0, String::new())]);
}

#[test]
fn what_a_tail_a_tagged_pointer_or_an_owners_integer_points_at_is_no_leak() {
    for layout in ["high_tag", "own_integer", "mapped"] {
        hidden_in(layout).live().ogo("leaks", &[]).success().prints("no leaks");
    }
    let Some(file) = shared("faults/layouts/erased_header.rs") else { return };
    Program::at(&file).build().launch(&["--at", "checkpoint"], &[]).ogo("leaks", &[]).success();
}

#[test]
fn what_a_disguised_pointer_may_hold_is_shown_apart() {
    let mut process = hidden_in("shifted");
    for route in [Route::Pid, Route::Snapshot] {
        let source = process.by(route).unwrap();
        source.ogo("leaks", &[]).exits(3).prints("no leak is proved").complains("`hidden::Word.0`");
        let found = source.ogo("leaks", &["--format", "json", "--allow-gaps"]).success().json();
        // An old copy of an address on the stack may hold one or two.
        assert!(found["count"] == 0 && found["unproved"][0]["count"].as_u64() > Some(990), "{found}");
    }
}

#[test]
fn the_buffer_of_a_container_is_not_counted_as_a_vec_of_another_type() {
    let text = r#"
        struct Cached { id: u64, text: String }
        struct Stored { id: u64, text: String }
        struct Column(*mut u8);
        fn column() -> Column {
            let mut all: Vec<_> = (0..900).map(|id| std::mem::MaybeUninit::new(Stored { id, text: "x".repeat(40) })).collect();
            let column = Column(all.as_mut_ptr().cast());
            std::mem::forget(all);
            column
        }
        fn main() {
            let both = ((0..900).map(|id| Cached { id, text: "y".repeat(40) }).collect::<Vec<_>>(), column());
            println!("ready");
            std::io::stdin().read_line(&mut String::new()).unwrap();
        }"#;
    let process = Program::from_text("twice", text).build().start(&[]);
    let found = counts(&process.live(), &["Cached", "Stored"]);
    assert!(found[0].0 == 900 && found[1].1.contains("`Column.0`"), "{found:?}");
}

#[test]
fn inferred_types_are_marked_wherever_people_read_them() {
    let chat = Program::new("chat").build().start(&[]);
    chat.live().ogo("leaks", &[]).exits(1).prints("chat::Room (inferred)");
    chat.live().ogo("top", &[]).success().prints("chat::Room (20 inferred)");
    chat.live().ogo("why", &["Room"]).success().prints("; 20 inferred");
    let rooms = chat.live().ogo("query", &["MATCH (r:Room) RETURN r"]).success().stdout;
    assert_eq!(
        (rooms.matches("Room { name").count(), rooms.matches("(inferred) Room { name").count()),
        (21, 20),
        "{rooms}"
    );
}

const SMALL_CASES: &str = r#"
    trait Tag {}
    struct Celsius(u8);
    struct Fahrenheit(u8);
    impl Tag for Celsius {}
    impl Tag for Fahrenheit {}
    const WARM: &dyn Tag = &Celsius(37);
    struct Both(&'static dyn Tag, Box<dyn Tag>);
    struct Note { lost_at: usize }
    struct OnHeap(u64, u64);
    #[inline(never)]
    fn lose() -> Note { Note { lost_at: Box::into_raw(Box::new([7_u8; 3000])) as usize } }
    #[inline(never)]
    fn scrub() { std::hint::black_box(&mut [0_u64; 4000]); }
    fn main() {
        let (both, mut notes) = (Both(WARM, Box::new(Fahrenheit(99))), Vec::with_capacity(1));
        let all: Vec<_> = (0..9).map(|id| OnHeap(id, id)).collect();
        std::thread::scope(|scope| scope.spawn(|| { notes.push(lose()); scrub() }).join().unwrap());
        println!("ready");
        std::io::stdin().read_line(&mut String::new()).unwrap();
        std::hint::black_box((&both, &notes, &all));
    }"#;

#[test]
fn a_merged_vtable_gives_no_type_to_a_constant_and_a_plain_number_holds_no_block() {
    let process = Program::from_text("small_cases", SMALL_CASES).build().start(&[]);
    let answer = process.live().answer("MATCH (f:Fahrenheit) RETURN f.0");
    assert_eq!(answer["rows"], json!([[99]]));
    assert!(answer["warnings"].to_string().contains("`Both.0`, whose vtable names no one type"), "{answer}");
    process.live().ogo("leaks", &[]).exits(1).prints("1 block of unknown type");
}

#[test]
fn values_on_the_stack_are_in_doubt_where_frames_have_no_drop_code() {
    for flag in ["-O", "-Cpanic=abort"] {
        let process = Program::from_text("small_cases", SMALL_CASES).flags(&[flag]).build().start(&[]);
        assert!(counts(&process.live(), &["Both"])[0].1.contains("`small_cases::main::both`"), "{flag}");
    }
}

#[test]
fn an_unknown_allocator_casts_doubt_on_what_can_be_leaked() {
    let leaks = r#"
        struct Ring(std::cell::OnceCell<std::rc::Rc<Ring>>);
        struct Forgotten(u64);
        fn lose() {
            let ring = std::rc::Rc::new(Ring(Default::default()));
            ring.0.get_or_init(|| ring.clone());
            std::mem::forget(vec![Forgotten(1)]);
        }
        fn main() { lose();"#;
    let text = std::fs::read_to_string(repository().join("test-programs/bump.rs")).unwrap();
    let process = Program::from_text("losing", &text.replace("fn main() {", leaks)).build().start(&[]);
    let found = counts(&process.live(), &["Ring", "Forgotten", "Parcel"]);
    assert!(found[..2].iter().all(|(_, warning)| warning.contains("allocator is not understood")), "{found:?}");
    assert_eq!(found[2], (10, String::new()));
}

#[test]
fn a_frame_without_debug_info_may_hold_anything() {
    let library = "pub struct Acct { pub credit: i32 } pub fn open(credit: i32) -> Acct { Acct { credit } }
        pub fn checkpoint() {}";
    let built = Program::from_text("accounts", library).flags(&["--crate-type=rlib"]).build();
    let folder = tempfile::tempdir().unwrap();
    let rlib = folder.path().join("libaccounts.rlib");
    std::fs::copy(&built.path, &rlib).unwrap();
    let user = "fn main() { let a = accounts::open(-5); accounts::checkpoint(); assert_eq!(a.credit, -5); }";
    for level in ["-Cdebuginfo=0", "-Cdebuginfo=line-tables-only"] {
        let flags = [level, "--extern", &format!("accounts={}", arg(&rlib))];
        let source = Program::from_text("rust_out", user).flags(&flags).build().launch(&["--at", "checkpoint"], &[]);
        source.check("MATCH (a:Acct) WHERE a.credit < 0 RETURN a").exits(3).complains("RUSTDOCFLAGS=-Cdebuginfo=2");
    }
}

#[test]
fn the_types_of_ordinary_programs_get_no_warning() {
    let examples = ["model", "leak", "stale", "tree"].map(|name| shared(&format!("examples/{name}.rs")));
    let examples = examples.iter().flatten().map(|file| Program::at(file).build());
    let own = ["shop", "chat", "tidy", "collections", "ownership"].map(|name| Program::new(name).build());
    let of_tokio = ["tasks", "async_main"].map(|name| Project::new("crates").binary(name).build());
    for exe in examples.chain(own).chain(of_tokio) {
        let name = exe.path.file_name().unwrap().to_str().unwrap();
        let process = exe.start(if name == "async_main" { &["resting"] } else { &[] });
        let (types, warnings) = process.live().doubts_about(name);
        assert!(types > 0 && warnings.is_empty(), "{name}: {warnings:#?}");
    }
}
