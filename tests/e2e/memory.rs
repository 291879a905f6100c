//! Retained sizes, paths and equality; `ogo top`, `ogo why`, `ogo diff` and `ogo report`.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use ogo_tests::{Process, Program, Route, Value, arg, have_tool, json, ogo, run};

fn owners() -> Process {
    Program::new("owners").build().start(&[])
}

#[track_caller]
fn entry<'a>(list: &'a Value, key: &str, wanted: &str) -> &'a Value {
    let found = list.as_array().unwrap().iter().find(|entry| entry[key] == wanted);
    found.unwrap_or_else(|| panic!("no {key} {wanted} in {list}"))
}

fn total(list: &Value, key: &str) -> u64 {
    list.as_array().unwrap().iter().map(|entry| entry[key].as_u64().unwrap()).sum()
}

#[test]
fn owners_decide_what_is_retained_and_why() {
    Program::new("owners").build().check_cases(&[Route::Snapshot]);
}

#[test]
fn deep_equality_agrees_with_rust() {
    Program::new("equality").build().check_cases(&[Route::Pid, Route::Snapshot]);
}

#[test]
fn top_accounts_for_every_byte_by_type_and_by_owner() {
    let process = owners();
    let top = process.live().ogo("top", &["--format", "json"]).success().json();
    let bytes = process.live().value("MATCH (n) RETURN sum(ogo.size(n))").as_u64().unwrap();
    assert_eq!(
        [top["bytes"].as_u64().unwrap(), total(&top["types"], "bytes"), total(&top["owners"], "bytes")],
        [bytes; 3]
    );
    assert_eq!(top["types"][0], json!({"type": "owners::Link", "count": 100_000, "bytes": 1_600_000}));
    let owner = |path| entry(&top["owners"], "path", path);
    assert_eq!(owner("main::list(.next)*")["retained"], 1_600_000);
    assert_eq!(owner("main::server.clients[\"ann\"].state")["retained"], 100_024);
    assert_eq!(owner("main::server.clients[*].state")["count"], 2);
    assert_eq!(owner("main::server.<shared Blob>")["retained"], 740);
    assert_eq!(owner("<leaked Ring>(.next)*")["retained"], 96);
    assert_eq!(owner("main::jobs")["unused"], 24_000);
    // The allocator rounds each of the three 32-byte blocks up.
    assert_eq!(top["memory"]["leaked"], 120);

    let folded = process.live().ogo("top", &["--format", "folded"]).success().stdout;
    let stacks = folded.lines().map(|line| line.rsplit_once(' ').unwrap());
    assert_eq!(stacks.map(|(_, bytes)| bytes.parse::<u64>().unwrap()).sum::<u64>(), bytes);
    assert!(folded.contains("main::unowned owners::Unowned;.raw owners::Blob;.bytes Vec<u8> 1000\n"), "{folded}");
}

#[test]
fn top_shows_the_largest_first_and_says_what_it_leaves_out() {
    let process = owners();
    process.live().ogo("top", &["--root", "server"]).success().complains("only the part of the heap");
    let shown = process.live().ogo("top", &["--limit", "2"]).success().prints("120 B leaked").prints("more types");
    assert!(shown.stdout.contains("main::hostile") && !shown.stdout.contains("main::server"), "{shown}");
}

#[test]
fn csv_and_jsonl_hold_the_main_list_of_each_summary() {
    let saved = owners().by(Route::Snapshot).unwrap();
    let top = saved.ogo("top", &["--format", "csv", "--limit", "1"]).success();
    assert_eq!(top.stdout, "type,count,bytes\nowners::Link,100000,1600000\n");
    let why = saved.ogo("why", &["Link", "--format", "jsonl"]).success().json();
    assert_eq!([&why["pattern"], &why["count"]], [&json!("main::list(.next)*"), &json!(100_000)]);
    saved.ogo("leaks", &["--format", "csv"]).exits(1).prints("\nowners::Ring,1,96,\"[\"\"Ring.next\"\"]\",");
    assert_eq!(saved.ogo("tasks", &["--format", "csv"]).success().stdout, "name,state,count,bytes,awaits\n");
}

#[test]
fn why_groups_like_paths_and_lists_every_holder() {
    let process = owners();
    let why = process.live().ogo("why", &["Blob", "--format", "json"]).success().json();
    let states = entry(&why["paths"], "pattern", "main::server.clients[*].state");
    assert_eq!((&why["count"], &states["count"], &states["retained"]), (&json!(9), &json!(3), &json!(100_078)));
    for holder in ["main::server.audit[0]", "main::server.clients[\"ann\"].log", "main::second", "<leaked Ring>.load"] {
        assert_eq!(entry(&why["paths"], "example", holder)["count"], 1);
    }
    process.live().ogo("why", &["Link"]).success().prints("100,000 values, retaining 1.53 MiB").prints("list(.next)*");
}

#[test]
fn why_takes_any_address_in_a_value_and_refuses_what_names_nothing() {
    let process = owners();
    let blob = process.number("peek");
    for address in [format!("{blob:#x}"), format!("{blob:#x}:Blob")] {
        process.live().ogo("why", &[&address]).success().prints("main::server.clients[\"bob\"].state\n");
    }
    process.live().ogo("why", &[&format!("{:#x}", blob + 9)]).success().prints("clients[\"bob\"].state");
    process.live().ogo("why", &["0x10"]).exits(2).complains("no live value at 0x10");
    process.live().ogo("why", &["Blog"]).exits(2).complains("Blob");
}

#[test]
fn a_long_path_counts_its_equal_steps() {
    owners()
        .live()
        .check("MATCH (l:Link {id: 0}) RETURN l")
        .exits(1)
        .prints("main::list(.next × 99999) = Link { id: 0 }\n");
}

#[test]
fn diff_shows_what_grew_and_under_which_owner() {
    let mut process = owners();
    let old = process.snapshot("old.ogo");
    process.send_line("");
    process.await_ready();
    let new = process.snapshot("new.ogo");
    let diff = ogo(&["diff", arg(&old), arg(&new), "--format", "json"]).success().json();
    assert_eq!(diff["types"][0]["type"], "alloc::vec::Vec<u8>");
    assert_eq!(entry(&diff["types"], "type", "owners::Blob")["count"], json!({"old": 9, "new": 19, "change": 10}));
    assert_eq!(entry(&diff["owners"], "path", "main::jobs")["retained"]["change"], 5120);
    assert_eq!(entry(&diff["owners"], "path", "main::jobs[*].bytes")["count"]["new"], 10);
    assert!(!diff.to_string().contains("main::server"), "{diff}");

    ogo(&["diff", arg(&new), arg(&old), "--format", "csv"]).success().prints("\nowners::Blob,19,9,-10,216,216,0\n");
    ogo(&["diff", arg(&new), arg(&old)]).success().prints("-5.00 KiB").prints("main::jobs[*].bytes");
    assert_eq!(ogo(&["diff", arg(&old), arg(&old), "--format", "json"]).json()["owners"], json!([]));
    ogo(&["diff", arg(&old), "missing.ogo"]).exits(2).complains("missing.ogo");
}

/// Uses the page as a reader would, and leaves what it saw in the title.
const READER: &str = r##"<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const boxes = () => all("#flame button").map((box) => box.firstChild.data);
const seen = { title: document.title, images: all("img").length, cycles: all("#cycles .node").length };
seen.key = boxes().find((text) => text.includes("script")).includes("<\/script><img src=x");
all("#flame button").find((box) => box.textContent.startsWith(".clients")).click();
seen.zoomed = boxes();
seen.largest = all("#types td")[0].textContent;
all("#types th")[0].click();
const names = all("#types td:first-child").map((cell) => cell.textContent);
seen.sorted = names.length > 9 && names.every((name, row) => !row || names[row - 1].localeCompare(name) <= 0);
document.title = JSON.stringify(seen);
</script>"##;

#[test]
fn the_report_zooms_and_sorts_in_a_browser_and_its_text_stays_text() {
    let process = owners();
    let page = process.folder().join("report.html");
    process.live().ogo("report", &["-o", arg(&page)]).success();
    let html = std::fs::read_to_string(&page).unwrap();
    assert_eq!(page.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(html.contains("Ring.next × 3") && html.len() < 100_000 && !html.contains("http:"), "{html}");
    assert!(html.contains("retained by 100,000 × owners::Link"), "{html}");
    if !have_tool("chromium") {
        return;
    }
    std::fs::write(&page, html + READER).unwrap();
    let profile = format!("--user-data-dir={}", process.folder().join("browser").display());
    let offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"];
    let mut browser = Command::new("chromium");
    let dom =
        run(browser.args(["--headless", "--no-sandbox", "--dump-dom", &profile]).args(offline).arg(&page)).success();
    let title = dom.stdout.split_once("<title>").and_then(|(_, rest)| rest.split_once("</title>")).unwrap().0;
    let expected = json!({
        "title": format!("process {} · ogo report", process.pid()), "images": 0, "cycles": 3, "key": true,
        "zoomed": ["the heap", "main::server", ".clients", "[\"ann\"]", ".state", ".bytes"],
        "largest": "owners::Link", "sorted": true,
    });
    assert_eq!(title, expected.to_string());
}
