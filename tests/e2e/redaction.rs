//! `ogo snapshot --redact`.

use std::fs;
use std::path::{Path, PathBuf};

use ogo_tests::{Process, Program, Project, Source, Value, arg, json};

/// All that redaction keeps.
const STRUCTURE: &str = "
    MATCH (n) RETURN id(n), labels(n), ogo.type(n), ogo.variant(n), ogo.address(n), ogo.region(n), ogo.sizeof(n),
        ogo.size(n), ogo.retained(n), ogo.strong(n), ogo.weak(n), ogo.lock(n), ogo.reachable(n), ogo.inferred(n)
        ORDER BY id(n);
    MATCH (n) WHERE n:String OR n:str OR n:CString OR n:CompactString OR n:SmartString OR n:SmolStr
        RETURN id(n), n.len, n.capacity ORDER BY id(n);
    MATCH (n) WHERE n.items IS NOT NULL AND n.capacity IS NOT NULL AND ogo.variant(n) IS NULL
        RETURN id(n), n.len, n.capacity, size(n.items), size(n.keys) ORDER BY id(n);
    MATCH (a)-[r]->(b) RETURN id(r), id(a), type(r), r.kind, r.index, id(b) ORDER BY id(r);
    CALL ogo.gaps();
    CALL ogo.coverage()";

fn saved(path: &Path) -> Source {
    Source::new(&["--db", arg(path)])
}

/// A whole snapshot, and a redacted one made from it.
fn snapshots(process: &Process) -> [PathBuf; 2] {
    let (whole, redacted) = (process.snapshot("whole.ogo"), process.folder().join("redacted.ogo"));
    saved(&whole).ogo("snapshot", &["--redact", "-o", arg(&redacted)]).success();
    [whole, redacted]
}

fn occurrences(file: &Path, secret: &[u8]) -> usize {
    fs::read(file).unwrap().windows(secret.len()).filter(|bytes| *bytes == secret).count()
}

fn assert_same_structure(files: &[PathBuf; 2]) {
    let [whole, redacted] = files.each_ref().map(|file| saved(file).query(STRUCTURE).success().json_lines());
    let rows = |answers: &[Value]| -> Vec<_> {
        answers.iter().flat_map(|answer| answer["rows"].as_array().unwrap().clone()).collect()
    };
    let (expected, actual) = (rows(&whole), rows(&redacted));
    assert_eq!(actual.iter().zip(&expected).find(|(actual, expected)| actual != expected), None);
    assert_eq!(actual.len(), expected.len());
    assert!(!redacted[0]["warnings"].to_string().contains("redaction changed"), "{}", redacted[0]["warnings"]);
}

#[test]
fn no_planted_secret_is_in_the_file() {
    let secrets = [*b"S3cr", 0x10_fabc_u32.to_le_bytes(), 987_654_321_u32.to_le_bytes()];
    for flags in [&[][..], &["-O"]] {
        let process = Program::new("private").flags(flags).build().start(&[]);
        let (whole, redacted) = (process.snapshot("whole.ogo"), process.folder().join("redacted.ogo"));
        process.live().ogo("snapshot", &["--redact", "-o", arg(&redacted)]).success();
        assert!(occurrences(&whole, &secrets[0]) > 100 && secrets.iter().all(|it| occurrences(&whole, it) > 0));
        assert_eq!(secrets.map(|secret| occurrences(&redacted, &secret)), [0; 3], "{flags:?}");
    }
}

#[test]
fn data_reads_as_null_with_a_warning_and_the_structure_stays() {
    let process = Program::new("private").build().start(&[]);
    let files = snapshots(&process);
    assert_same_structure(&files);
    let redacted = saved(&files[1]);
    let [texts, numbers, variants, keys, equal] = redacted.rows_of_each([
        "MATCH (t:Texts)-[:c_string]->(c) RETURN t.string, t.borrowed, t.path, t.array[0], size(t.bytes), c.len",
        "MATCH (n:Numbers) RETURN n.wide, n.float, n.boxed, n.duration, n.address, n.flag, ogo.lock(n, 'locked')",
        "MATCH (n:Niches), (s:Session) WHERE NOT ogo.reachable(s) RETURN n.credential, s.role, s.borrowed_role",
        "MATCH (c:Collections) RETURN c.by_text.keys, c.by_number.keys, c.by_number.items, c.tree.len",
        "MATCH (a:Session)-[:key]->(x), (b:Session)-[:key]->(y) WHERE a <> b RETURN DISTINCT ogo.equal(x, y)",
    ]);
    assert_eq!(texts, json!([[null, null, null, null, 8, 8]]));
    assert_eq!(numbers, json!([[null, null, null, null, null, null, "write"]]));
    assert_eq!(variants, json!([["Token", "Admin", "Admin"]]));
    assert_eq!(keys, json!([[[null], [null], ["Admin"], 40]]));
    assert_eq!(equal, json!([[null]]));
    redacted.query("MATCH (s:Session) RETURN count(s)").complains("is redacted").prints("is redacted");
    redacted.ogo("locks", &[]).exits(2).complains("redacted");
    redacted.ogo("leaks", &[]).exits(1).prints("Session.me");
    redacted.check("// no key is empty\nMATCH (s:Session) WHERE s.key = '' RETURN s").exits(3).complains("redacted");
}

#[test]
fn the_containers_of_other_crates_keep_their_structure_and_lose_their_text() {
    let process = Project::new("crates").binary("containers").build().start(&[]);
    let files = snapshots(&process);
    assert_same_structure(&files);
    let texts = "MATCH (s) WHERE s:String OR s:CompactString OR s:SmartString OR s:SmolStr RETURN count(s.value)";
    assert_ne!(saved(&files[0]).value(texts), 0);
    assert_eq!(saved(&files[1]).value(texts), 0);
    // A channel's bound is both its capacity and a number in one of its fields.
    assert_same_structure(&snapshots(&Project::new("crates").binary("tasks").build().start(&[])));
}
