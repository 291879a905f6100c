//! Paths as input: `ogo.at`, `ogo print`, `ogo why`, `--root` and the shell.

use ogo_tests::{Program, Route, Source, json, run_with_input};

const ASTRAY: &str = "MATCH (n) WHERE ogo.reachable(n) WITH n, ogo.path(n) AS path
    WHERE NOT coalesce(ogo.at(path) = n, false) RETURN labels(n), path LIMIT 5";

fn printed(source: &Source, arguments: &[&str]) -> String {
    source.ogo("print", arguments).success().stdout
}

#[test]
fn the_path_of_every_node_leads_back_to_it() {
    for name in ["shelf", "values", "roots", "chat"] {
        assert_eq!(Program::new(name).build().start(&[]).live().rows(ASTRAY), json!([]), "{name}");
    }
}

#[test]
fn a_path_may_be_written_in_any_of_its_forms() {
    let source = Program::new("shelf").build().start(&[]).by(Route::Snapshot).unwrap();
    let [path, values, absent] = source.rows_of_each([
        "MATCH (o:Order {id: 9}) RETURN ogo.path(o)",
        r#"UNWIND ['main::shop.orders[1].state.Done', 'shelf::main::shop.orders[1].state.0', '*shop.by_id[9].id',
          'shop.log[2].Held.by.len', 'shop.limits["len"]', 'shop.by_pair[(1, "b")]', 'bulk.sorted[-7].id',
          'shop.by_state.values()[2]', 'shop.shared[0].id'] AS path RETURN collect(ogo.at(path))"#,
        "UNWIND ['shop.orders[2]', 'shop.by_id[8]', 'shop.orders[0].state.Done', 'bulk.boxes[0].id'] AS path
          RETURN count(ogo.at(path))",
    ]);
    assert_eq!(path, json!([["main::shop.by_id[9]"]]));
    assert_eq!((values, absent), (json!([[[2, 2, 9, 3, 99, 12, 7, 3, 4]]]), json!([[0]])));
    for (path, complaint) in [
        ("shop.ordres", "which has: name, orders"),
        ("main::shp", "did you mean `main::shop`"),
        ("shop.orders[*]", "names 2 values"),
        ("shop.orders[", "is no path from `[` on"),
    ] {
        source.query(&format!("RETURN ogo.at('{path}')")).exits(2).complains(complaint);
    }
}

#[test]
fn why_and_root_take_the_paths_that_why_prints() {
    let mut process = Program::new("shelf").build().start(&[]);
    let snapshot = process.by(Route::Snapshot).unwrap();
    let why = |arguments: &[&str]| snapshot.ogo("why", &[arguments, &["--format", "json"]].concat()).success().json();
    for flags in [&["Part"][..], &["Part", "--full"]] {
        let ways = why(flags);
        let way = &ways["paths"][0];
        // One more of the boxes is listed under another holder.
        let all = way["count"].as_u64().unwrap() + 1;
        assert!(
            (all - 1..=all).contains(&why(&[way["pattern"].as_str().unwrap()])["count"].as_u64().unwrap()),
            "{way}"
        );
        assert_eq!(why(&[way["example"].as_str().unwrap()])["count"], 1, "{way}");
    }
    for source in [process.live(), snapshot] {
        let bounded = source.with(&["--root", "main::shop.shelves[*]", "--root", "shop.by_id[9]"]);
        assert_eq!(bounded.rows("MATCH (o:Order) RETURN o.id ORDER BY o.id"), json!([[3], [9]]));
    }
}

#[test]
fn print_shows_what_the_program_itself_would() {
    let text = r#"
        use std::{collections::*, rc::*, time::Duration};
        #[derive(Debug)] struct Unit;
        #[derive(Debug)] struct Id(u8);
        #[derive(Debug)] enum Mode { Off }
        #[derive(Debug)] enum State { Idle, Busy { job: Box<Id> }, Failed(String, i8) }
        #[derive(Debug)] struct All {
            text: &'static str, letter: char, ratio: f32, wait: Duration, unit: Unit, mode: Mode, pair: (u8, (bool,)),
            states: Vec<State>, empty: Vec<Id>, map: BTreeMap<String, Option<Rc<Id>>>, set: BTreeSet<u8>, weak: Weak<Id>,
            result: Result<(), u8>, grid: [[u8; 2]; 1],
        }
        fn main() {
            let id = Rc::new(Id(2));
            let all = All {
                text: "a\"\n", letter: 'é', ratio: 0.1, wait: Duration::from_millis(1500), unit: Unit, mode: Mode::Off,
                pair: (1, (true,)), states: vec![State::Idle, State::Busy { job: Box::new(Id(1)) }, State::Failed("x".into(), -1)],
                empty: vec![], weak: Rc::downgrade(&id), map: [("a".into(), Some(id.clone())), ("b".into(), None)].into(),
                set: [1, 2].into(), result: Ok(()), grid: [[1, 2]],
            };
            let expected = format!("{all:#?}");
            println!("ready");
            std::io::stdin().read_line(&mut String::new()).unwrap();
        }"#;
    let source = Program::from_text("debugged", text).build().start(&[]).by(Route::Snapshot).unwrap();
    let expected = format!("{}\n", source.value("RETURN ogo.at('main::expected').value").as_str().unwrap());
    assert_eq!(printed(&source, &["main::all"]), expected);
    source.ogo("query", &["MATCH (a:All) RETURN a"]).success().prints(&expected);
    source.ogo("query", &["MATCH (s:State::Busy) RETURN s, 1"]).success().prints("State::Busy { job: Id(1) }");
    assert_eq!(printed(&source, &["all.weak"]), "Id(\n    2,\n)\n");
    assert!(printed(&source, &["all", "--levels", "1"]).contains("    states: [… 3 elements],\n"));
    assert_eq!(printed(&source, &["all.set[*]"]), "main::all.set[0] = 1\nmain::all.set[1] = 2\n");
}

#[test]
fn the_shell_takes_the_commands_that_need_no_cypher() {
    let process = Program::new("shelf").build().start(&[]);
    let input = "print main::bulk\nwhy shop.limits.keys()[0] -n 1\n:top -n 1\nleaks\nprint shop.by_tag[7];\n";
    let output = run_with_input(&mut process.live().command("shell", &[]), input).success();
    assert!(output.stdout.lines().count() < 260, "{output}");
    output.prints("… 2,999,990 more").prints("main::shop.limits.keys()[0]").prints("\"seven\"\n");
    run_with_input(&mut process.live().command("shell", &[]), "print nobody\nRETURN 6 * 7;").exits(2).prints("42");
}
