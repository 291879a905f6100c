//! The corpus, and a load for each program on loopback, a pipe or a terminal.

use std::any::Any;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use ogo_tests::{Terminal, Value, arg, cargo, json, repository};
use tempfile::TempDir;

pub struct Published {
    pub package: &'static str,
    pub version: &'static str,
    pub binary: &'static str,
    pub kind: &'static str,
    pub flags: &'static [&'static str],
    pub start: fn(&Path) -> Loaded,
}

pub const CORPUS: [Published; 5] = [
    Published {
        package: "dufs",
        version: "0.47.0",
        binary: "dufs",
        kind: "HTTP server on tokio",
        flags: &["--locked", "--no-default-features"],
        start: serve_files,
    },
    Published {
        package: "pest-language-server",
        version: "0.3.14",
        binary: "pest-language-server",
        kind: "language server",
        flags: &["--locked"],
        start: open_grammars,
    },
    Published {
        package: "rhai",
        version: "1.27.0",
        binary: "rhai-run",
        kind: "interpreter",
        flags: &[],
        start: run_script,
    },
    Published {
        package: "mini-redis",
        version: "0.4.1",
        binary: "mini-redis-server",
        kind: "key-value store",
        flags: &[],
        start: store_keys,
    },
    Published {
        package: "kibi",
        version: "0.3.3",
        binary: "kibi",
        kind: "terminal editor",
        flags: &["--locked"],
        start: edit_file,
    },
];

/// Builds a program as its authors configured it, but with debug info.
pub fn install(program: &Published, profile: &str) -> PathBuf {
    let folder = repository().join("target/corpus");
    let exe = folder.join(profile).join("bin").join(program.binary);
    if !exe.exists() {
        let mut install = cargo();
        install.args(["install", "--quiet", program.package, "--version", program.version, "--bin", program.binary]);
        install.args(program.flags).args((profile == "debug").then_some("--debug"));
        install.arg("--root").arg(folder.join(profile)).arg("--target-dir").arg(folder.join("target"));
        install.env("CARGO_PROFILE_RELEASE_DEBUG", "true").env("CARGO_PROFILE_RELEASE_STRIP", "none");
        assert!(install.env("CARGO_PROFILE_DEV_DEBUG", "true").status().expect("cargo runs").success(), "{install:?}");
    }
    exe
}

/// A program that has done its work and is waiting for more. It is killed on drop.
pub struct Loaded {
    pid: u32,
    child: Option<Child>,
    /// Connections, files and terminals that it needs.
    _held: Box<dyn Any>,
    /// For a server: its port, a request, and the end of the reply.
    traffic: Option<(u16, &'static str, &'static str)>,
}

impl Loaded {
    fn new(child: Child, held: impl Any) -> Self {
        Self { pid: child.id(), child: Some(child), _held: Box::new(held), traffic: None }
    }

    fn serving(mut self, port: u16, request: &'static str, end: &'static str) -> Self {
        self.traffic = Some((port, request, end));
        self
    }

    /// Runs `work` while several clients keep a server busy.
    pub fn while_busy(&self, work: impl FnOnce() + Send) {
        const CLIENTS: usize = 8;
        let Some((port, request, end)) = self.traffic else { return work() };
        std::thread::scope(|scope| {
            let worker = std::sync::Arc::new(scope.spawn(work));
            for worker in vec![worker; CLIENTS] {
                scope.spawn(move || {
                    let mut client = connect(port);
                    while !worker.is_finished() {
                        exchange(&mut client, request, end);
                    }
                });
            }
        });
    }

    /// Waits until the program has used no processor time for a while.
    pub fn idle(self) -> Self {
        let ticks = || {
            std::thread::sleep(Duration::from_millis(500));
            let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.pid)).expect("the program runs");
            stat.rsplit(") ").next().unwrap_or_default().split(' ').skip(11).take(2).collect::<Vec<_>>().join(" ")
        };
        let mut before = ticks();
        (0..600).find(|_| std::mem::replace(&mut before, ticks()) == before).expect("the program comes to rest");
        self
    }

    pub fn pid(&self) -> u32 {
        self.pid
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        if let Some(child) = &mut self.child {
            child.kill().and_then(|()| child.wait()).expect("the program is ours");
        }
    }
}

fn spawn(exe: &Path, args: &[&str]) -> Child {
    let mut command = Command::new(exe);
    command.args(args).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    command.spawn().expect("the program starts")
}

fn file(name: &str, text: String) -> (TempDir, String) {
    let folder = TempDir::new().expect("a temporary folder");
    std::fs::write(folder.path().join(name), text).expect("the folder is writable");
    let path = arg(&folder.path().join(name)).to_owned();
    (folder, path)
}

fn free_port() -> u16 {
    TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
        .and_then(|listener| listener.local_addr())
        .expect("loopback has a free port")
        .port()
}

fn connect(port: u16) -> TcpStream {
    let attempt = |_| {
        TcpStream::connect((Ipv4Addr::LOCALHOST, port))
            .inspect_err(|_| std::thread::sleep(Duration::from_millis(50)))
            .ok()
    };
    (0..200).find_map(attempt).expect("the server listens")
}

/// Sends a request, and reads until the reply ends in `end`.
fn exchange(stream: &mut TcpStream, request: &str, end: &str) {
    stream.write_all(request.as_bytes()).expect("the server reads");
    let (mut reply, mut chunk) = (Vec::new(), [0; 4096]);
    while !reply.ends_with(end.as_bytes()) {
        let len = stream.read(&mut chunk).expect("the server replies");
        assert!(len > 0, "the server hung up");
        reply.extend(&chunk[..len]);
    }
}

/// 300 connections that stay open, each after a download.
fn serve_files(exe: &Path) -> Loaded {
    let (folder, _) = file("page.txt", "text ".repeat(1000) + "the end");
    let port = free_port();
    let server =
        spawn(exe, &[arg(folder.path()), "--bind", "127.0.0.1", "--port", &port.to_string(), "--log-format", ""]);
    let mut clients: Vec<_> = (0..300).map(|_| connect(port)).collect();
    let (request, end) = ("GET /page.txt HTTP/1.1\r\nHost: localhost\r\n\r\n", "the end");
    clients.iter_mut().for_each(|client| exchange(client, request, end));
    Loaded::new(server, (folder, clients)).serving(port, request, end)
}

/// 50 clients that store 50,000 keys, some with an expiry.
fn store_keys(exe: &Path) -> Loaded {
    let port = free_port();
    let server = spawn(exe, &["--port", &port.to_string()]);
    let mut clients: Vec<_> = (0..50).map(|_| connect(port)).collect();
    for key in 0..50_000 {
        let mut words = vec!["set".into(), format!("user:{key}"), "profile ".repeat(key % 20 + 1)];
        words.extend(["ex".into(), "3600".into()].into_iter().filter(|_| key % 4 == 0));
        let body: String = words.iter().map(|word: &String| format!("${}\r\n{word}\r\n", word.len())).collect();
        exchange(&mut clients[key % 50], &format!("*{}\r\n{body}", words.len()), "\r\n");
    }
    Loaded::new(server, clients).serving(port, "*3\r\n$3\r\nset\r\n$1\r\nk\r\n$1\r\nv\r\n", "\r\n")
}

/// 30 open grammars of 100 rules each.
fn open_grammars(exe: &Path) -> Loaded {
    let mut server = spawn(exe, &[]);
    let (mut input, mut output) =
        (server.stdin.take().expect("a pipe"), BufReader::new(server.stdout.take().expect("a pipe")));
    let mut send = |mut message: Value| {
        message["jsonrpc"] = "2.0".into();
        write!(input, "Content-Length: {}\r\n\r\n{message}", message.to_string().len()).expect("the server reads");
    };
    let mut wait_for = |text: &str| {
        let mut message = Vec::new();
        while !String::from_utf8_lossy(&message).contains(text) {
            message.clear();
            assert!(output.read_until(b'}', &mut message).expect("the server replies") > 0, "the server ended");
        }
    };
    send(json!({"id": 1, "method": "initialize", "params": {"capabilities": {}}}));
    wait_for("\"id\":1");
    for number in 0..30 {
        let rule = |rule| format!("/// Rule {rule}.\nrule{rule} = {{ \"word{rule}\" ~ rule{}? }}\n", (rule + 1) % 100);
        let (uri, text) = (format!("file:///grammar{number}.pest"), (0..100).map(rule).collect::<String>());
        let document = json!({"uri": uri, "languageId": "pest", "version": 1, "text": text});
        send(json!({"method": "textDocument/didOpen", "params": {"textDocument": document}}));
        wait_for("publishDiagnostics");
    }
    // It answers each document more than once, and stalls when nothing reads the rest.
    std::thread::spawn(move || std::io::copy(&mut output, &mut std::io::sink()));
    Loaded::new(server, input)
}

/// A script that builds 20,000 records and sleeps.
fn run_script(exe: &Path) -> Loaded {
    let script = r#"
        let records = [];
        for id in 0..20000 {
            records.push(#{ id: id, name: "a record with a long name, number " + id, tags: [id, id * 0.5, "tag"] });
        }
        print("ready");
        sleep(3600);
        print(records.len());
    "#;
    let (folder, path) = file("records.rhai", script.into());
    let mut interpreter = spawn(exe, &[&path]);
    let mut output = BufReader::new(interpreter.stdout.take().expect("a pipe"));
    assert!(output.read_line(&mut String::new()).expect("the script prints") > 0, "the script failed");
    Loaded::new(interpreter, (folder, output))
}

/// A file of 20,000 lines, on the screen.
fn edit_file(exe: &Path) -> Loaded {
    let (folder, path) = file("notes.txt", (0..20_000).map(|line| format!("line {line} of the notes\n")).collect());
    let mut command = Command::new(exe);
    command.arg(path);
    let mut terminal = Terminal::start(command, 80);
    terminal.wait_for("line 3 of");
    Loaded { pid: terminal.pid(), child: None, _held: Box::new((terminal, folder)), traffic: None }
}
