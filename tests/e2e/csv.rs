//! `ogo export` and `ogo import`.

use std::fs;

use ogo_query::{Database, Result};
use ogo_tests::{Program, Source, arg, have_tool, json, ladybug, ogo, run, shared};
use tempfile::TempDir;

use crate::database::{EVERY_VALUE, contents, database_of};

const PEOPLE: &str = "id:ID,name,born:int,:LABEL\n1,\"Lovelace, Ada\",1815,Person\n2,Zoë,,Person\n";
const KNOWS: &str = ":START_ID,:END_ID,:TYPE\n1,2,KNOWS\n";

fn folder_of(files: &[(&str, &[u8])]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    folder
}

fn imported(folder: &TempDir) -> Result<Database> {
    let mut db = Database::new();
    db.import_csv(folder).map(|_| db)
}

#[test]
fn an_export_imports_as_the_same_graph_and_says_what_neo4j_will_change() {
    let (mut db, folder) = (database_of(EVERY_VALUE), folder_of(&[]));
    let warnings = db.export_csv(&folder).unwrap().warnings.join("\n");
    assert_eq!(contents(&mut imported(&folder).unwrap()), contents(&mut db));
    for key in ["wide", "none", "mixed", "odd (key)"] {
        assert!(warnings.contains(key), "{warnings}");
    }
    assert!(fs::read_to_string(folder.path().join("neo4j-import.sh")).unwrap().contains("--multiline-fields=true"));
}

#[test]
fn a_key_with_two_types_goes_to_two_files() {
    let folder = folder_of(&[]);
    database_of("CREATE (:A {k: 1}), (:A {k: 'x'}), (:A:B {j: [true]})").export_csv(&folder).unwrap();
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("nodes-A.csv"), ":ID,:LABEL,k:long,j:boolean[]\n0,A,1,\n2,\"A;B\",,true\n");
    assert_eq!(read("nodes-A-2.csv"), ":ID,:LABEL,k:string\n1,A,x\n");
}

#[test]
fn an_export_replaces_an_earlier_one_but_no_other_file() {
    let folder = folder_of(&[]);
    database_of("CREATE (:Old)").export_csv(&folder).unwrap();
    Database::new().export_csv(&folder).unwrap();
    assert_eq!(imported(&folder).unwrap().graph().node_count(), 0);
    fs::write(folder.path().join("nodes-Mine.csv"), PEOPLE).unwrap();
    ogo(&["export", "-o", arg(folder.path())]).exits(2).complains("nodes-Mine.csv is not from an export");
}

#[test]
fn csv_as_people_save_it_gives_the_same_graph() {
    let expected =
        "CREATE (:Person {id: '1', name: 'Lovelace, Ada', born: 1815})-[:KNOWS]->(:Person {id: '2', name: 'Zoë'})";
    let with_delimiter = |delimiter| PEOPLE.replace(',', delimiter).replace(&format!("{delimiter} "), ", ");
    let utf16 = |text: String| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let saved: [Vec<u8>; 9] = [
        format!("\u{FEFF}{PEOPLE}").into(),
        utf16(with_delimiter("\t").replace('\n', "\r\n")),
        with_delimiter("|").replace('\n', "\r").into(),
        format!("sep=;\r\n{}", with_delimiter(";")).into(),
        format!("\n{}", PEOPLE.replace('\n', "\n,,,\n \n")).into(),
        PEOPLE.replace('\n', ",,\n").into(),
        PEOPLE.replace(',', ", ").replace(",  Ada", ", Ada").into(),
        format!("{PEOPLE}id:ID,name,born:int,:LABEL\n").into(),
        PEOPLE.trim_end().into(),
    ];
    for people in saved {
        let mut db = imported(&folder_of(&[("people.csv", &people), ("knows.csv", KNOWS.as_bytes())])).unwrap();
        assert_eq!(contents(&mut db), contents(&mut database_of(expected)), "{}", String::from_utf8_lossy(&people));
    }
}

#[test]
fn header_files_id_spaces_and_column_options_are_understood() {
    let folder = folder_of(&[
        ("films_header.csv", b"n:ID(Film){label:Film, id-type:int};shown:datetime{timezone:Europe/Oslo};x:IGNORE"),
        ("films-part1.csv", b"1;2020-07-01T20:00;x\n"),
        ("films-part2.csv", b"2;2020-07-01T20:00Z;x\n"),
        ("actors.csv", b":ID(Actor),note,marks:double[]\n1,\"\",1;2.5\n"),
        ("ACTED_IN.csv", b":START_ID(Actor),:END_ID(Film)\n1,1\n"),
    ]);
    let expected = "CREATE (:Film {n: 2, shown: datetime('2020-07-01T20:00Z')}),
        ({note: '', marks: [1.0, 2.5]})-[:ACTED_IN]->(:Film {n: 1, shown: datetime('2020-07-01T20:00[Europe/Oslo]')})";
    assert_eq!(contents(&mut imported(&folder).unwrap()), contents(&mut database_of(expected)));
}

#[test]
fn a_bad_file_is_refused_with_its_line_and_nothing_is_imported() {
    let cases: [(&[u8], &str); 9] = [
        (b":ID,n:int\n3,1\n\n4,1.5\n", "line 4: column \"n:int\": \"1.5\" is not an integer"),
        (b":ID,s\r\n3,\"a\r\nb\"\r\n4,\"open\r\n", "line 4: a quote is opened and never closed"),
        (b":ID,s\n3,a,b\n", "line 2: the row has 3 columns, but the header has 2"),
        (b":ID,s\n3\n", "line 2: the row has 1 columns, but the header has 2"),
        (b":ID,s\n3,Zo\xEB\n", "line 2 is not valid UTF-8"),
        (b":ID\n2\n", "line 2: an earlier node already has the id \"2\""),
        (b":START_ID,:END_ID,:TYPE\n1,9,T\n", "line 2: no node in these files has the id \"9\""),
        (b"Our people\n:ID\n3\n", "line 1: this is not a header"),
        (b":ID,at:point\n", "line 1: the type in \"at:point\" is none of"),
    ];
    for (bytes, cause) in cases {
        let folder = folder_of(&[("people.csv", PEOPLE.as_bytes()), ("wrong.csv", bytes)]);
        let mut db = database_of("CREATE (:Before)");
        let message = db.import_csv(&folder).unwrap_err().to_string();
        assert!(message.contains(&format!("wrong.csv: {cause}")), "{message}");
        assert_eq!(contents(&mut db), contents(&mut database_of("CREATE (:Before)")));
        let file = folder.path().join("new.db");
        ogo(&["import", "--db", arg(&file), arg(folder.path())]).exits(2).complains(cause);
        assert!(!file.exists());
    }
}

#[test]
fn a_label_keeps_its_spaces_and_separators() {
    let create = "CREATE (:` A `)-[:` r `]->(:B:`C `:` `), (:`x;y`), (:`two words`)";
    let (mut db, folder) = (database_of(create), folder_of(&[]));
    db.export_csv(&folder).unwrap();
    assert_eq!(contents(&mut imported(&folder).unwrap()), contents(&mut db));
}

#[test]
fn a_file_that_only_shares_a_name_with_one_of_ldbc_holds_text() {
    let folder =
        folder_of(&[("Person.csv", b"id,email,birthday\n1,a@x;b@x,May\n"), ("post.csv", b"id,length\n1,long\n")]);
    let mut db = Database::new();
    assert_eq!(db.import_csv(&folder).unwrap().warnings.len(), 2);
    let expected = "CREATE (:Person {id: 1, email: 'a@x;b@x', birthday: 'May'}), (:Post {id: 1, length: 'long'})";
    assert_eq!(contents(&mut db), contents(&mut database_of(expected)));
}

#[test]
fn the_parts_of_an_id_stay_apart() {
    let with = |links: &[u8]| imported(&folder_of(&[("n.csv", b"a:ID,b:ID\n1,11\n11,1\n1,23\n"), ("R.csv", links)]));
    let expected = "CREATE ({a: '1', b: '11'}), ({a: '11', b: '1'})-[:R]->({a: '1', b: '23'})";
    let mut db = with(b":START_ID,:START_ID,:END_ID\n11,1,123\n").unwrap();
    assert_eq!(contents(&mut db), contents(&mut database_of(expected)));
    let refusal = |links| with(links).unwrap_err().to_string();
    let dangling = refusal(b":START_ID,:START_ID,:END_ID,:END_ID\n12,3,1,11\n");
    assert!(dangling.contains(r#"line 2: no node in these files has the id ("12", "3")"#), "{dangling}");
    assert!(refusal(b":START_ID,:END_ID\n111,123\n").contains("several nodes"));
}

#[test]
fn the_ldbc_layout_imports_whole() {
    let Some(data) = shared("ldbc") else { return };
    let folder = folder_of(&[]);
    let file = folder.path().join("ldbc.db");
    ogo(&["import", "--db", arg(&file), arg(&data)]).success();
    let rows_in =
        |name: &str| fs::read_to_string(data.join(format!("dynamic/{name}_0_0.csv"))).unwrap().lines().count() - 1;
    let [messages, members, person] = Source::new(&["--db", arg(&file)]).rows_of_each([
        "MATCH (m:Message) RETURN count(m)",
        "MATCH (:Forum)-[r:HAS_MEMBER]->(:Person) WHERE r.joinDate > 0 RETURN count(r)",
        "MATCH (p:Person {id: 8796093022220})-[:IS_LOCATED_IN]->(c:City) RETURN p.language, c.id",
    ]);
    assert_eq!(messages, json!([[rows_in("post") + rows_in("comment")]]));
    assert_eq!(members, json!([[rows_in("forum_hasMember_person")]]));
    assert_eq!(person, json!([[["es", "en"], 1073]]));
}

#[test]
fn a_heap_exports_with_its_measures_and_imports_as_a_database() {
    let (process, folder) = (Program::new("shop").build().start(&[]), folder_of(&[]));
    let heap = Source::new(&["--db", arg(&process.snapshot("shop.heap"))]);
    heap.ogo("export", &["--measures", "-o", arg(folder.path())]).success();
    let file = folder.path().join("shop.db");
    ogo(&["import", "--db", arg(&file), arg(folder.path())]).success();
    let copy = Source::new(&["--db", arg(&file)]);
    let queries = [
        "MATCH (a)-[r]->(b) RETURN labels(a), type(r), properties(r), labels(b), count(*) ORDER BY labels(a), type(r), properties(r), labels(b)",
        "MATCH (u:User)-[:orders]->()-[:item]->(o:Order) RETURN u.name, o.id, o.state ORDER BY o.id",
    ];
    let [hops, orders] = copy.rows_of_each(queries);
    assert_eq!(hops, heap.rows(queries[0]));
    assert_eq!(orders, json!([["ann", 1, "Shipped"], ["ann", 2, "Open"], ["bob", 3, "Open"]]));
    assert_eq!(copy.value("MATCH (j:Job {order: 2}) RETURN [j.`ogo.size`, j.`ogo.retained`]"), json!([16, 32]));
}

#[test]
fn ladybug_gives_the_same_answers_on_an_export() {
    if !have_tool("python3") {
        return;
    }
    let folder = folder_of(&[]);
    let source = Source::new(&["--db", arg(&folder.path().join("towns.db"))]);
    source.with(&["--write"]).answer(
        r#"UNWIND range(1, 20) AS i
        CREATE (:Person {n: i, name: 'a "b",\n é' + toString(i), half: i / 2.0, odd: i % 2 = 1, tags: ['x', toString(i)]})
          -[:LIVES_IN {years: [i, -i]}]->(:Town {n: i % 3})"#,
    );
    source.ogo("export", &["-o", arg(folder.path())]).success().prints("neo4j-admin database import full");
    let queries = [
        "MATCH (p:Person) RETURN p.n, p.name, p.half, p.odd, p.tags ORDER BY p.n",
        "MATCH (p:Person)-[r:LIVES_IN]->(t:Town) RETURN p.n, r.years, t.n ORDER BY p.n",
    ];
    let answers = run(ladybug("export.py").arg(folder.path()).args(queries)).success().json();
    assert_eq!(answers, json!(source.rows_of_each(queries)));
}
