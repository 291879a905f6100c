//! `ogo.toml`.

use std::fs;

use ogo_agent::internal::Trial;
use ogo_tests::{Case, Output, Process, Program, Source, arg, json, repository, run};

const CONFIG: &str = include_str!("../../test-programs/own.toml");
const QUERY: &str = "MATCH (s:Scheduler) RETURN s.name";

fn start() -> Process {
    Program::new("own").build().start(&[])
}

fn query_with(process: &Process, config: impl AsRef<[u8]>) -> Output {
    let file = process.folder().join("described.toml");
    fs::write(&file, config).expect("the folder is writable");
    process.live().with(&["--config", arg(&file)]).ogo("query", &[QUERY])
}

#[test]
fn described_containers_read_as_collections_and_strings_also_in_a_snapshot() {
    let process = start();
    let live = process.live().with(&["--config", arg(&repository().join("test-programs/own.toml"))]);
    let snapshot = process.folder().join("heap.ogo");
    live.ogo("snapshot", &["-o", arg(&snapshot)]).success();
    let cases = Case::read(&repository().join("test-programs/own.rs"));
    for source in [live, Source::new(&["--db", arg(&snapshot)])] {
        assert_eq!(Case::failures(&cases, &source), [""; 0]);
    }
}

#[test]
fn the_working_folder_is_searched_for_a_description() {
    let process = start();
    fs::write(process.folder().join("ogo.toml"), CONFIG).expect("the folder is writable");
    let output = run(process.live().command("query", &["--format", "json", QUERY]).current_dir(process.folder()));
    assert_eq!(output.success().json()["rows"], json!([["nightly"]]));
}

#[test]
fn a_file_saved_on_windows_says_the_same() {
    let text = format!("\u{feff}{}", CONFIG.replace('\n', "\r\n"));
    let process = start();
    for bytes in [text.encode_utf16().flat_map(u16::to_le_bytes).collect(), text.into_bytes()] {
        assert!(query_with(&process, bytes).success().stdout.contains("nightly"));
    }
}

#[test]
fn a_wrong_description_is_an_error_with_its_line_and_the_way_out() {
    let mistakes = [
        ("own::Stack", "own::Stak", ":3: the program has no type `own::Stak`", "optional = true"),
        ("raw.ptr", "raw.pointer", ":3: `own::RawBuffer` has no field `pointer`", "`ptr`, `cap`"),
        ("\"raw.cap\"", "\"label\"", "`label` is a `alloc::string::String`, not an integer", "label.field"),
        ("\"raw.ptr\"", "\"len\"", "`len` is a `u32`, not a pointer", "name another field"),
        ("\"T\"", "\"U\"", "`U` is neither a parameter", "a parameter: `T`"),
        ("length = \"used\"", "lenght = \"used\"", ":20: unknown field `lenght`", "`length`"),
        ("array = \"slots\"", "", ":17: a container needs one of `pointer` and `array`", "name the field"),
        ("capacity = \"cap\"", "", ":10: `start` needs `capacity`", "where the ring wraps"),
        ("own::Ring", "own::Stack", "is described twice", "keep one"),
        ("element = \"T\"", "element = \"Job\"\ntext = true", "text is made of bytes", "leave out `text`"),
        ("\"head\"", "“head”", ":13: ", "curly quotes"),
    ];
    let process = start();
    for (right, wrong, message, help) in mistakes {
        let output = query_with(&process, CONFIG.replacen(right, wrong, 1));
        assert!(output.code == Some(2) && output.stderr.contains(message) && output.stderr.contains(help), "{output}");
    }
    query_with(&process, CONFIG.replace("\"own::Few\"", "\"other::Few\"\noptional = true")).success();
}

#[test]
fn a_description_that_the_memory_contradicts_gets_a_warning() {
    let swapped =
        CONFIG.replacen("length = \"len\"\ncapacity = \"raw.cap\"", "length = \"raw.cap\"\ncapacity = \"len\"", 1);
    // Without its capacity a buffer seems smaller than its block, which only that of the `u16`s hides.
    let process = start();
    for (config, count) in [(swapped, 3), (CONFIG.replacen("capacity = \"raw.cap\"", "", 1), 2)] {
        let warnings = query_with(&process, config).success().stderr;
        let expected = format!(":3: the description does not fit the memory of {count} of the `own::Stack` values");
        assert!(warnings.contains(&expected), "{warnings}");
    }
}

#[test]
fn a_damaged_file_is_applied_or_refused() {
    let process = start();
    let trial = Trial::new(process.pid()).expect("the program has types");
    let pieces: Vec<_> = CONFIG.split_inclusive(['"', '\n', '.']).collect();
    let damaged = |seed| {
        let (mut random, mut pieces) = (fastrand::Rng::with_seed(seed), pieces.clone());
        for _ in 0..random.usize(1..3) {
            let (to, from) = (random.usize(..pieces.len()), random.usize(..pieces.len()));
            pieces[to] = pieces[from];
        }
        let mut bytes = pieces.concat().into_bytes();
        if seed % 4 == 0 {
            let position = random.usize(..bytes.len());
            bytes[position] = random.u8(..);
        }
        bytes
    };
    let accepted = (0..1500).filter(|&seed| trial.configure(&damaged(seed)).is_ok()).count();
    assert!(0 < accepted && accepted < 1500, "{accepted}");
}
