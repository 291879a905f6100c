//! What the explorer says of a heap, against what queries say and what the programs know.

use std::collections::BTreeMap;

use ogo_tests::{Explorer, Program, Route, Source, Value, arg, json};

/// Every entry of a list, a page at a time. `member` holds the page, unless it is empty.
fn all(explorer: &Explorer, name: &str, mut question: Value, member: &str) -> Vec<Value> {
    let mut entries = Vec::new();
    loop {
        question["from"] = entries.len().into();
        let answer = explorer.ask(name, question.clone());
        let page = if member.is_empty() { &answer } else { &answer[member] };
        let more = page["entries"].as_array().unwrap();
        assert!(more.len() <= 50);
        entries.extend(more.iter().cloned());
        if more.is_empty() || page["total"] == entries.len() {
            assert_eq!(page["total"], entries.len(), "{name} {question}");
            return entries;
        }
    }
}

fn ids(values: impl IntoIterator<Item = Value>) -> Vec<u64> {
    let mut ids: Vec<_> = values.into_iter().filter_map(|value| value.as_u64()).collect();
    ids.sort_unstable();
    ids
}

/// Runs the statement behind a view, which must have nothing wrong with it.
fn rows_behind(explorer: &Explorer, view: &Value) -> u64 {
    let result = explorer.ask("query", json!({"text": view["cypher"]}));
    assert!(!result["warnings"].to_string().contains("never"), "{}: {}", view["cypher"], result["warnings"]);
    result["page"]["total"].as_u64().unwrap()
}

#[test]
fn every_value_is_under_its_type_and_its_owner_with_the_figures_that_queries_give() {
    let mut process = Program::new("private").build().start(&[]);
    let source = process.by(Route::Snapshot).unwrap();
    let nodes = source.rows(
        "MATCH (n) RETURN id(n), ogo.type(n), ogo.size(n), ogo.retained(n), [(h)-->(n) | id(h)], ogo.sizeof(n) ORDER BY id(n)",
    );
    let (nodes, explorer) = (nodes.as_array().unwrap(), Explorer::of(&source));

    let mut found = BTreeMap::new();
    for totals in all(&explorer, "types", json!({}), "page") {
        let values = all(&explorer, "type-values", json!({"text": totals["type"]}), "page");
        assert!(values.is_sorted_by_key(|value| -value["retained"].as_i64().unwrap()));
        let sizes = values.iter().map(|value| nodes[value["id"].as_u64().unwrap() as usize][2].as_u64().unwrap());
        assert_eq!([&totals["count"], &totals["bytes"]], [values.len() as u64, sizes.sum()], "{totals}");
        let behind = rows_behind(&explorer, &explorer.ask("type-values", json!({"text": totals["type"]})));
        assert!(behind == values.len().min(100) as u64 || totals["type"] == "ogo::Thread", "{totals}");
        found.extend(values.into_iter().map(|value| (value["id"].as_u64().unwrap(), value)));
    }
    assert_eq!(found.len(), nodes.len());
    for (node, value) in nodes.iter().zip(found.values()) {
        assert_eq!([&node[1], &node[3]], [&value["type"], &value["retained"]]);
        let holders =
            all(&explorer, "holders", json!({"id": node[0]}), "").into_iter().map(|row| row["value"]["id"].clone());
        assert_eq!(ids(holders), ids(node[4].as_array().unwrap().clone()));
        assert_eq!(explorer.ask("value", json!({"id": node[0]}))["details"]["size"], node[2]);
    }

    let (mut pending, mut bytes) = (all(&explorer, "owners", json!({"id": 0}), ""), 0);
    while let Some(owner) = pending.pop() {
        let values = all(&explorer, "owner-values", json!({"id": owner["id"]}), "");
        // A thread or a function only groups its variables, and has no type.
        if owner["type"] != "" {
            assert!(owner["count"] == values.len() && values.iter().all(|it| it["type"] == owner["type"]), "{owner}");
        }
        assert!(rows_behind(&explorer, &explorer.ask("owner", json!({"id": owner["id"]}))) > 0, "{owner}");
        bytes +=
            values.iter().map(|value| nodes[value["id"].as_u64().unwrap() as usize][2].as_u64().unwrap()).sum::<u64>();
        pending.extend(all(&explorer, "owners", json!({"id": owner["id"]}), ""));
    }
    assert_eq!(bytes, nodes.iter().map(|node| node[2].as_u64().unwrap()).sum::<u64>());
    for view in ["overview", "types", "owner", "leaks", "locks", "tasks", "value"] {
        assert!(rows_behind(&explorer, &explorer.ask(view, json!({}))) > 0, "{view}");
    }
}

/// The fields of the only value of a type, each as it is shown.
fn fields(explorer: &Explorer, name: &str) -> BTreeMap<String, String> {
    let value = &explorer.ask("type-values", json!({"text": name}))["page"]["entries"][0];
    let shown = |row: &Value| row["text"].as_str().or(row["value"]["summary"].as_str()).unwrap().to_owned();
    all(explorer, "rows", json!({"id": value["id"]}), "")
        .iter()
        .map(|row| (row["name"].as_str().unwrap().into(), shown(row)))
        .collect()
}

#[test]
fn fields_read_as_the_program_wrote_them_or_say_that_they_are_redacted() {
    let process = Program::new("private").build().start(&[]);
    let explorer = Explorer::of(&process.live());
    let (texts, niches) = (fields(&explorer, "private::Texts"), fields(&explorer, "private::Niches"));
    assert!(
        ["string", "boxed", "shared", "borrowed", "path", "c_string"].iter().all(|name| texts[*name] == "\"S3crS3cr\"")
    );
    assert_eq!(texts["bytes"], "Vec(8) [83, 51, 99, 114, 83, …]");
    let wide = u64::from_le_bytes(*b"S3crS3cr");
    assert_eq!([&niches["absent"], &niches["non_zero"]], ["None", &wide.to_string()]);
    assert_eq!(niches["credential"], format!("Credential::Token({wide})"));
    assert_eq!(fields(&explorer, "private::Collections")["by_number"], format!("HashMap(1) {{{wide}: Admin}}"));

    let locks = explorer.ask("locks", json!({}));
    let lock = locks["page"]["entries"].as_array().unwrap().iter().find(|lock| lock["path"] == "main::numbers.locked");
    assert_eq!(lock.unwrap()["holders"]["entries"][0]["party"]["variable"], "guard");

    let file = process.folder().join("redacted.ogo");
    process.live().ogo("snapshot", &["--redact", "-o", arg(&file)]).success();
    let explorer = Explorer::of(&Source::new(&[arg(&file)]));
    let niches = fields(&explorer, "private::Niches");
    assert_eq!(
        ["absent", "non_zero", "borrowed", "list"].map(|it| &niches[it]),
        ["None", "<redacted>", "<redacted>", "Vec(2) [<redacted>, None]"]
    );
    assert_eq!(fields(&explorer, "private::Texts")["string"], "<8 bytes, redacted>");
}

#[test]
fn a_long_list_retains_its_bytes_once_and_shows_the_near_end_of_its_path() {
    let process = Program::new("owners").build().start(&[]);
    let explorer = Explorer::of(&process.live());
    let last = explorer.ask("type-values", json!({"text": "owners::Link", "from": 99_999}));
    assert_eq!(last["totals"]["retained"], last["totals"]["bytes"]);
    let details = &explorer.ask("value", json!({"id": last["page"]["entries"][0]["id"]}))["details"];
    assert!(details["chain"].as_array().unwrap().len() < 30 && details["path"].as_str().unwrap().starts_with('…'));
}

#[test]
fn growth_leads_to_the_values_and_each_source_can_be_explored() {
    let exe = Program::new("private").build();
    let (before, mut after) = (exe.start(&[]), exe.start(&["grow"]));
    let (old, new) = (before.snapshot("old.ogo"), after.snapshot("new.ogo"));
    let explorer = Explorer::of(&Source::new(&[arg(&old), arg(&new)]));
    let growth = explorer.ask("growth", json!({}));
    let sessions = growth["owners"].as_array().unwrap().iter().find(|it| it["display"] == "main::sessions[*]").unwrap();
    assert_eq!(sessions["count"]["change"], 1000);
    assert_eq!(explorer.ask("owner-values", json!({"id": sessions["id"]}))["total"], 1003);

    let launched = Program::new("chat").build().launch(&["--at", "serve"], &[]);
    assert_eq!(
        Explorer::of(&launched).ask("type-values", json!({"text": "chat::Room", "leaked": true}))["page"]["total"],
        20
    );
    let Some(core) = after.by(Route::Gcore) else { return };
    assert_eq!(Explorer::of(&core.with(&[arg(&old)])).ask("growth", json!({}))["types"][0]["count"]["change"], 1000);
}

#[test]
fn a_failed_capture_leaves_the_last_one_on_show() {
    let mut chat = Program::new("chat").build().start(&[]);
    let explorer = Explorer::of(&chat.live());
    assert_eq!(explorer.ask("capture", json!({}))["capture"], 2);
    assert!(chat.finish().success());
    assert!(explorer.try_ask("capture", json!({}))["error"]["message"].is_string());
    assert_eq!(explorer.ask("type-values", json!({"capture": 2, "text": "chat::Room"}))["page"]["total"], 21);
}
