//! The embedded database and its file.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use ogo_query::{Database, Value};
use ogo_tests::{Program, Source, arg, json};

/// One of each kind of value. `fixtures/version-1.ogodb` was made with this statement.
pub(crate) const EVERY_VALUE: &str = r#"
    CREATE (gone:Gone)-[:GONE]->(gone),
      (a:A:B {bool: true, int: -7, wide: ogo.int('18446744073709551615'), float: 0.1, infinite: 1.0 / 0.0,
              text: 'say "é",\r\nthen; stop ', blank: '', ints: [1, 2], none: [], mixed: [1, 'a;b'],
              date: date('+12345-06-07'), time: time('08:09+10:00'), local: [localtime('11:12'), localdatetime('2013-01-14T15:16')],
              zoned: datetime('2017-10-29T02:30+01:00[Europe/Oslo]'), duration: duration('P1M-2DT3.5S'), `odd (key)`: 1}),
      (b {int: 'not always'}), (a)-[:TO {weight: 2.0}]->(b), (b)-[:LOOP]->(b)
    DETACH DELETE gone"#;

/// All of a graph but its ids, in a fixed order.
pub(crate) fn contents(db: &mut Database) -> Vec<Vec<Value>> {
    let all = "MATCH (a) OPTIONAL MATCH (a)-[r]->(b)
        RETURN labels(a) AS l, properties(a) AS p, type(r) AS t, properties(r) AS q, properties(b) AS e ORDER BY l, p, t, q, e";
    db.query(all, []).unwrap().rows
}

pub(crate) fn database_of(statement: &str) -> Database {
    let mut db = Database::new();
    db.query(statement, []).unwrap();
    db
}

fn writer(path: &Path) -> Source {
    Source::new(&["--db", arg(path), "--write"])
}

fn count(path: &Path) -> i64 {
    Database::load(path).unwrap().query("MATCH (n) RETURN count(n)", []).unwrap().one().unwrap()
}

#[test]
fn a_saved_file_and_one_of_version_1_hold_every_kind_of_value() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut db) = (folder.path().join("all.db"), database_of(EVERY_VALUE));
    db.save_as(&path).unwrap();
    for path in [path, ogo_tests::repository().join("tests/e2e/fixtures/version-1.ogodb")] {
        let mut loaded = Database::load(path).unwrap();
        assert_eq!(contents(&mut loaded), contents(&mut db));
        let ids = loaded.query("MATCH (a:A) CREATE (a)-[r:NEW]->(n) RETURN id(a), id(n), id(r)", []).unwrap();
        assert_eq!(ids.one::<(u8, u8, u8)>().unwrap(), (1, 3, 3));
    }
}

#[test]
fn a_failed_statement_changes_nothing() {
    let mut db = database_of(EVERY_VALUE);
    let before = contents(&mut db);
    let failing = "MATCH (a:A)-->(b) SET a.int = 0, a:C REMOVE a:B DETACH DELETE b CREATE (:A {int: 1 / a.int})";
    assert!(db.query(failing, []).is_err());
    assert_eq!(contents(&mut db), before);
    assert_eq!(db.query("MATCH (a:B {int: -7}) RETURN count(a)", []).unwrap().one::<u8>().unwrap(), 1);
}

#[test]
fn typed_rows_refuse_what_does_not_fit() {
    let output = Database::new().query("RETURN 300, null, ['a']", []).unwrap();
    assert_eq!(output.one::<(u16, Option<bool>, Vec<char>)>().unwrap(), (300, None, vec!['a']));
    assert_eq!(output.one::<(u8, Value, Value)>().unwrap_err().message(), "cannot read 300 as u8");
    assert_eq!(output.one::<(u16, bool, Value)>().unwrap_err().message(), "cannot read null as bool");
    assert_eq!(output.one::<u16>().unwrap_err().message(), "the result has 3 columns, but the type has 1");
}

#[test]
fn changes_last_only_with_write() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new.db");
    writer(&path).query("CREATE (); CREATE (); RETURN 1 / 0").exits(2);
    assert_eq!(
        Source::new(&["--db", arg(&path)]).rows("CREATE () WITH 1 AS one MATCH (n) RETURN count(n)"),
        json!([[3]])
    );
    assert_eq!(count(&path), 2);
}

#[test]
fn a_save_keeps_the_link_to_the_file_and_its_permissions() {
    let folder = tempfile::tempdir().unwrap();
    let [path, link] = ["real.db", "link.db"].map(|name| folder.path().join(name));
    Database::new().save_as(&path).unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink(&path, &link).unwrap();
    writer(&link).query("CREATE ()").success();
    assert_eq!((count(&path), path.metadata().unwrap().permissions().mode() & 0o777), (1, 0o640));
    assert!(Database::new().save_as(&path).unwrap_err().message().contains("exists"));
}

#[test]
fn writers_at_once_lose_no_update() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shared.db");
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..3).for_each(|_| _ = writer(&path).query("CREATE ()").success()));
        }
    });
    assert_eq!(count(&path), 12);
}

#[test]
fn a_kill_during_a_save_leaves_the_old_or_the_new_state() {
    const BATCH: i64 = 3000;
    let folder = tempfile::tempdir().unwrap();
    let (path, statement) =
        (folder.path().join("killed.db"), format!("UNWIND range(1, {BATCH}) AS i CREATE ({{i: i}})"));
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..8 {
        writer(&path).query("CREATE ()").success();
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1, "a save clears away what a killed one left");
        let before = count(&path);
        let mut child = writer(&path).command("query", &[&statement]).stderr(Stdio::null()).spawn().unwrap();
        while fs::read_dir(folder.path()).unwrap().count() == 1 && child.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        std::thread::sleep(Duration::from_micros(rng.u64(..500)));
        child.kill().unwrap();
        child.wait().unwrap();
        assert!([before, before + BATCH].contains(&count(&path)));
    }
}

#[test]
fn a_file_that_is_no_sound_database_is_refused_by_name_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bad.db");
    database_of(EVERY_VALUE).save_as(&path).unwrap();
    let sound = fs::read(&path).unwrap();
    let with_byte = |at: usize, byte: u8| [&sound[..at], &[byte], &sound[at + 1..]].concat();
    for (bytes, cause) in [
        (b"name,age\n".to_vec(), "bad.db is not an ogo database"),
        (b"OGOHEAP\0....".to_vec(), "bad.db is a heap snapshot"),
        (with_byte(8, 2), "bad.db has format version 2"),
        (with_byte(100, !sound[100]), "bad.db is damaged"),
        (sound[..sound.len() - 1].to_vec(), "bad.db is truncated"),
    ] {
        fs::write(&path, &bytes).unwrap();
        writer(&path).query("CREATE ()").exits(2).complains(cause);
        assert_eq!(fs::read(&path).unwrap(), bytes);
    }
    for at in 0..sound.len() {
        for bytes in [with_byte(at, sound[at] ^ 4), sound[..at].to_vec()] {
            fs::write(&path, bytes).unwrap();
            assert!(Database::load(&path).is_err(), "byte {at}");
        }
    }
}

#[test]
fn updates_on_a_heap_change_only_the_view_and_their_names_get_no_warning() {
    let process = Program::new("shop").build().start(&[]);
    let statements = "
        MATCH (u:User {name: 'bob'}), (j:Job {order: 2}) SET u:Suspect, u.credit = 0, u.note = 'late' CREATE (u)-[:WAITS]->(j);
        MATCH (j:Job {order: 3}) DETACH DELETE j;
        MATCH (u:Suspect {credit: 0})-[:WAITS]->(j:Job) RETURN u.name, u.note, j.next, COUNT { (:Job) };
        MATCH (u:Suspect) RETURN u.nmae";
    let answers = process.live().query(statements).success().json_lines();
    assert_eq!((&answers[2]["rows"], &answers[2]["warnings"]), (&json!([["bob", "late", null, 1]]), &json!([])));
    assert!(answers[3]["warnings"].to_string().contains("nmae"));
    assert_eq!(process.live().value("MATCH (u:User {name: 'bob'}) RETURN u.credit"), json!(30));
}
