//! Who gets an answer from the server, and what it withstands.

use std::net::TcpListener;
use std::time::{Duration, Instant};

use ogo_tests::{Explorer, Source, arg, json, ogo};
use tempfile::TempDir;

/// A query that ends only when it is stopped.
const ENDLESS: &str = "UNWIND range(1, 9999) AS a UNWIND range(1, 9999) AS b UNWIND range(1, 9999) AS c \
    WITH * WHERE a + b + c < 0 RETURN a";

fn towns() -> (Source, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let source = Source::new(&["--db", arg(&folder.path().join("towns.db"))]);
    let create = "CREATE (:Town {name: 'Oslo'})-[:ROAD {km: 463}]->(:Town {name: 'Bergen'}), ()";
    source.ogo("query", &["--write", create]).success();
    (source, folder)
}

#[test]
fn only_a_request_with_the_token_from_the_pages_own_origin_gets_anything() {
    let (source, _folder) = towns();
    let (explorer, other) = (Explorer::of(&source), Explorer::of(&source));
    let Explorer { host, token, .. } = &explorer;
    assert!(token.len() == 32 && *token != other.token);
    let get = |path: &str, headers: &str| {
        explorer.exchange(&format!("GET {path} HTTP/1.1\r\n{headers}Connection: close\r\n\r\n"))
    };
    let (page, own) = (format!("/{token}/"), format!("Host: {host}\r\n"));
    let by_name = host.replace("127.0.0.1", "localhost");
    for headers in [&own, &format!("{own}Origin: http://{host}\r\n"), &format!("Host: {by_name}\r\n")] {
        let reply = get(&page, headers);
        assert!(reply.status == 200 && reply.body.contains("<title>ogo"), "{headers}");
        assert!(
            reply.head.contains("default-src 'none'")
                && !reply.head.contains("unsafe")
                && reply.head.contains("no-store")
        );
    }
    assert_eq!(get(&format!("/{token}"), &own).status, 307);
    assert_eq!(get(&format!("/{token}/../../Cargo.toml"), &own).status, 404);

    let paths = ["/".into(), "/main.js".into(), format!("/{}/", other.token), format!("/{}/", &token[..31])];
    let strangers = [
        String::new(),
        "Host: example.test\r\n".into(),
        format!("Host: {}\r\n", other.host),
        format!("Host: {host}.example.test\r\n"),
        format!("{own}Host: example.test\r\n"),
        format!("{own}Origin: http://example.test\r\n"),
        format!("{own}Origin: http://{}\r\n", other.host),
        format!("{own}Origin: null\r\n"),
    ];
    for (path, headers) in paths.iter().map(|path| (path, &own)).chain(strangers.iter().map(|headers| (&page, headers)))
    {
        let reply = get(path, headers);
        assert!(
            matches!(reply.status, 400 | 403) && reply.body.is_empty() && !reply.head.contains(token),
            "{path} {headers}"
        );
    }
    let question = explorer.request("about", &json!({}));
    for forged in [question.replace(token, &other.token), question.replace("Host:", "Origin: null\r\nHost:")] {
        let reply = explorer.exchange(&forged);
        assert_eq!((reply.status, reply.body.as_str()), (403, ""));
    }
}

#[test]
fn large_bad_and_stalled_requests_cost_only_their_own_answers() {
    let (source, _folder) = towns();
    let mut explorer = Explorer::of(&source);
    let about = explorer.request("about", &json!({"text": "half"}));
    let _stalled: Vec<_> = (0..100).map(|cut| explorer.connect(&about[..about.len() - 1 - cut])).collect();
    let status = |request: String| explorer.exchange(&request).status;
    assert_eq!(status(about.replace("Length: 15", "Length: 1048577")), 413);
    let chunked = about.replace("Content-Length: 15", "Transfer-Encoding: chunked");
    let chunks = format!("{:x}\r\n{}\r\n0\r\n\r\n", (1 << 20) + 1, " ".repeat((1 << 20) + 1));
    assert_eq!(status(chunked.replace(r#"{"text":"half"}"#, &chunks)), 413);
    assert_eq!(status(about.replace("Host:", &format!("Padding: {}\r\nHost:", "x".repeat(200_000)))), 431);
    assert_eq!(status(about.replace("\"half\"", "[1,2,3")), 400);
    assert_eq!(status(explorer.request("nothing", &json!({}))), 404);
    for name in ["value", "rows", "holders", "results", "owner", "task-values", "growth", "capture"] {
        let answer = explorer.try_ask(name, json!({"id": u32::MAX, "from": usize::MAX}));
        assert!(answer["error"]["message"].is_string(), "{name}: {answer}");
    }
    assert_eq!(explorer.ask("rows", json!({"id": 0, "from": usize::MAX}))["entries"], json!([]));
    assert!(explorer.interrupt().success());
}

/// The processor time that a process has used, in clock ticks.
fn ticks(pid: u32) -> u64 {
    let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).unwrap();
    stat.rsplit(") ").next().unwrap().split(' ').skip(11).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
}

#[test]
fn a_query_only_reads_keeps_to_its_limits_and_stops_when_its_client_leaves() {
    let (source, _folder) = towns();
    let error = |explorer: &Explorer, text: &str| explorer.try_ask("query", json!({"text": text}))["error"].to_string();
    let limited = Explorer::of(&source.with(&["--timeout", "0.2", "--memory-limit", "1M"]));
    assert!(error(&limited, ENDLESS).contains("time"));
    assert!(error(&limited, "RETURN range(1, 10000000)").contains("memory"));
    assert!(error(&limited, "MATCH (n) DETACH DELETE n").contains("only reads"));

    let explorer = Explorer::of(&source);
    let waiting = explorer.connect(&explorer.request("query", &json!({"text": ENDLESS})));
    let deadline = Instant::now() + Duration::from_secs(60);
    let await_state = |is_busy: bool| loop {
        let before = ticks(explorer.pid());
        std::thread::sleep(Duration::from_millis(300));
        if (ticks(explorer.pid()) > before) == is_busy {
            return;
        }
        assert!(Instant::now() < deadline, "the server never became {}", if is_busy { "busy" } else { "idle" });
    };
    await_state(true);
    assert_eq!(explorer.ask("about", json!({}))["nodes"], 3);
    drop(waiting);
    await_state(false);
}

#[test]
fn a_plain_database_is_browsed_by_its_labels() {
    let (source, _folder) = towns();
    let explorer = Explorer::of(&source);
    let types = explorer.ask("types", json!({"order": "count"}));
    let counts: Vec<_> =
        types["page"]["entries"].as_array().unwrap().iter().map(|it| json!([it["type"], it["count"]])).collect();
    assert_eq!(counts, [json!(["Town", 2]), json!(["(no label)", 1])]);
    let oslo = &explorer.ask("type-values", json!({"text": "Town"}))["page"]["entries"][0];
    let rows = &explorer.ask("value", json!({"id": oslo["id"]}))["rows"]["entries"];
    assert_eq!([&rows[0]["text"], &rows[1]["value"]["summary"]], ["Oslo", "Town { name: \"Bergen\" }"]);
}

#[test]
fn the_port_is_the_one_asked_for_and_the_browser_gets_the_address() {
    let (source, folder) = towns();
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    source.ogo("explore", &["--port", &port]).exits(2).complains(&format!("cannot listen on port {port}"));
    drop(taken);

    let pipe = folder.path().join("opened");
    nix::unistd::mkfifo(&pipe, nix::sys::stat::Mode::S_IRWXU).unwrap();
    let browser = format!("sh -c 'echo \"$0\" > {}'", arg(&pipe));
    let explorer = Explorer::start(source.command("explore", &["--port", &port]).env("BROWSER", browser));
    assert_eq!(explorer.host, format!("127.0.0.1:{port}"));
    assert_eq!(std::fs::read_to_string(pipe).unwrap().trim(), explorer.address);
    ogo(&["explore"]).exits(2).complains("nothing to explore");
}
