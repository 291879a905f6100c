//! Saved heaps.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use ogo_tests::{Program, Source, Value, arg, json, repository, shared};

use crate::attach::{TOKENS, restless};

/// Between them, these show all that a graph holds, and each kind of warning.
const EVERYTHING: &str = "
    MATCH (n) RETURN id(n), labels(n), properties(n), n.items, n.keys, ogo.type(n), ogo.variant(n), ogo.address(n),
        ogo.region(n), ogo.sizeof(n), ogo.size(n), ogo.retained(n), ogo.strong(n), ogo.weak(n), ogo.lock(n),
        ogo.reachable(n), ogo.inferred(n), ogo.location(n) ORDER BY id(n);
    MATCH (a)-[r]->(b) RETURN id(r), id(a), type(r), properties(r), id(b), a[type(r)] ORDER BY id(r);
    CALL ogo.types() YIELD type, count, bytes WITH * WHERE count > 0 RETURN * ORDER BY type, count, bytes;
    CALL ogo.gaps();
    CALL ogo.coverage();
    MATCH (n:NoSuchType) RETURN n;
    MATCH (n:Mutex)-[:no_such_field]->() RETURN n;
    MATCH (n:Range) RETURN n.strat";

fn saved(path: &Path) -> Source {
    Source::new(&["--db", arg(path)])
}

fn everything(source: &Source) -> Vec<Value> {
    let answers = source.query(EVERYTHING).success().json_lines();
    answers
        .iter()
        .flat_map(|answer| ["rows", "warnings"].map(|part| answer[part].as_array().unwrap().clone()))
        .flatten()
        .collect()
}

#[test]
fn a_snapshot_answers_as_its_source_did_without_the_executable() {
    for name in ["model", "stale", "leak"] {
        let Some(example) = shared(&format!("examples/{name}.rs")) else { return };
        let folder = tempfile::tempdir().unwrap();
        let exe = Program::at(&example).build().copy_to(folder.path());
        let process = exe.start(&[]);
        let (expected, snapshot) = (everything(&process.live()), process.snapshot("heap.ogo"));
        fs::remove_file(&exe.path).unwrap();
        let again = folder.path().join("again.ogo");
        saved(&snapshot).ogo("snapshot", &["-o", arg(&again)]).success();
        for actual in [everything(&saved(&snapshot)), everything(&saved(&again))] {
            assert_eq!(actual.iter().zip(&expected).find(|(actual, expected)| actual != expected), None, "{name}");
            assert_eq!(actual.len(), expected.len());
        }
    }
}

#[test]
fn a_snapshot_is_private_and_holds_no_discarded_bytes() {
    let process = Program::new("secrets").build().start(&[]);
    let snapshot = process.snapshot("heap.ogo");
    assert_eq!(snapshot.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let text = String::from_utf8_lossy(&fs::read(&snapshot).unwrap()).into_owned();
    let found = ["KEPT", "CUT", "REMOVED", "FREED"].map(|kind| text.contains(&format!("secret-{kind}-secret-{kind}")));
    assert_eq!(found, [true, false, false, false]);
    assert_eq!(saved(&snapshot).rows("MATCH (v:Vault) RETURN v.shortened, v.pins.len"), json!([["sec", 2]]));
}

#[test]
fn a_cut_damaged_or_newer_snapshot_is_refused_by_name() {
    let process = restless().start(&[]);
    let path = process.snapshot("heap.ogo");
    let whole = fs::read(&path).unwrap();
    let refused = |bytes: &[u8], cause: &str| {
        fs::write(&path, bytes).unwrap();
        saved(&path).ogo("query", &[TOKENS]).exits(2).complains(arg(&path)).complains(cause);
    };
    let flipped = |offset: usize| [&whole[..offset], &[whole[offset] ^ 0x40], &whole[offset + 1..]].concat();
    for len in [8, 31, 4096, whole.len() - 1] {
        refused(&whole[..len], "cut short");
    }
    let mut random = fastrand::Rng::with_seed(4);
    for offset in [12, 24, 32, whole.len() - 1].into_iter().chain((0..8).map(|_| random.usize(32..whole.len()))) {
        refused(&flipped(offset), "is damaged");
    }
    refused(&[&whole[..], b"\n"].concat(), "is damaged");
    refused(&flipped(8), "newer format");
}

#[test]
fn a_failed_save_leaves_the_old_file_and_no_other() {
    let process = restless().start(&[]);
    let path = process.snapshot("heap.ogo");
    let ogo = process.live().command("snapshot", &["-o", arg(&path)]);
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 20; exec \"$0\" \"$@\""]).arg(ogo.get_program()).args(ogo.get_args());
    ogo_tests::run(&mut limited).exits(2).complains("cannot write");
    assert_eq!(saved(&path).value(TOKENS), 6);
    assert_eq!(fs::read_dir(process.folder()).unwrap().count(), 1);
}

#[test]
fn a_snapshot_remembers_that_its_program_failed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("heap.ogo");
    Program::new("launched")
        .build()
        .launch(&["--at", "exit"], &["fail"])
        .ogo("snapshot", &["-o", arg(&path)])
        .success();
    saved(&path).check("// holds\nRETURN true AS ok").exits(4);
}

/// Opens the fixture of a format, and asserts the cases of the program that it was saved from.
fn check_fixture(format: u32, more: impl FnOnce(&Source)) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("heap.ogo");
    let packed = fs::File::open(repository().join(format!("tests/fixtures/snapshot-{format}.ogo.gz"))).unwrap();
    std::io::copy(&mut flate2::read::GzDecoder::new(packed), &mut fs::File::create(&path).unwrap()).unwrap();
    assert_eq!(fs::read(&path).unwrap()[8..12], format.to_le_bytes());
    let cases = ogo_tests::Case::read(&repository().join(format!("test-programs/format_{format}.rs")));
    assert_eq!(ogo_tests::Case::failures(&cases, &saved(&path)), [""; 0]);
    more(&saved(&path));
}

#[test]
fn a_snapshot_of_format_1_still_opens() {
    check_fixture(1, |source| _ = source.query("MATCH (r:Ring) RETURN ogo.evidence(r)").success().prints("inferred"));
}

#[test]
fn a_snapshot_of_format_2_still_opens() {
    check_fixture(2, |source| _ = source.query("MATCH (s:Sealed) RETURN s").success().prints("`Archive.sealed`"));
}
