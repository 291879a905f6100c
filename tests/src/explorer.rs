//! A running `ogo explore`, and clients of it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, ExitStatus, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::command::PATIENCE;
use crate::{Source, Value, have_tool, repository, run, skip};

/// The server. It is killed on drop.
pub struct Explorer {
    /// The first line that it printed.
    pub address: String,
    /// `127.0.0.1:PORT`.
    pub host: String,
    /// The secret part of the address.
    pub token: String,
    child: Child,
}

/// What the server said to one request.
pub struct Reply {
    /// 0 if it only hung up.
    pub status: u16,
    /// The status line and the headers.
    pub head: String,
    /// What came after them.
    pub body: String,
}

impl Explorer {
    /// Explores a source, and opens no browser.
    pub fn of(source: &Source) -> Self {
        Self::start(&mut source.command("explore", &["--no-open"]))
    }

    /// Starts `command`, and waits for the address.
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().expect("ogo starts");
        let mut line = String::new();
        BufReader::new(child.stdout.as_mut().expect("stdout is piped")).read_line(&mut line).expect("ogo prints text");
        let address = line.trim_end().to_owned();
        let parts = address.strip_prefix("http://").and_then(|rest| rest.strip_suffix('/')?.split_once('/'));
        let (host, token) = parts.map(|(host, token)| (host.into(), token.into())).unwrap_or_default();
        let explorer = Self { address, host, token, child };
        assert!(explorer.host.starts_with("127.0.0.1:"), "{command:?} printed {line:?}");
        explorer
    }

    /// The process id.
    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// A connection on which `text` has been sent.
    pub fn connect(&self, text: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.host).expect("the server listens");
        stream.set_read_timeout(Some(PATIENCE)).expect("the timeout is valid");
        // The server may refuse a request before all of it is sent.
        let _ = stream.write_all(text.as_bytes());
        stream
    }

    /// Sends a request, which must ask for the connection to be closed.
    pub fn exchange(&self, request: &str) -> Reply {
        let mut bytes = Vec::new();
        let _ = self.connect(request).read_to_end(&mut bytes);
        let text = String::from_utf8_lossy(&bytes);
        let (head, body) = text.split_once("\r\n\r\n").unwrap_or_default();
        let status = head.split(' ').nth(1).and_then(|status| status.parse().ok()).unwrap_or(0);
        Reply { status, head: head.into(), body: body.into() }
    }

    /// The request in which the page asks a question.
    pub fn request(&self, name: &str, question: &Value) -> String {
        let (Self { host, token, .. }, body) = (self, question.to_string());
        let headers = format!("Host: {host}\r\nConnection: close\r\nContent-Length: {}", body.len());
        format!("POST /{token}/api/{name} HTTP/1.1\r\n{headers}\r\n\r\n{body}")
    }

    /// The answer to a question, which may be an error.
    #[track_caller]
    pub fn try_ask(&self, name: &str, question: Value) -> Value {
        let reply = self.exchange(&self.request(name, &question));
        assert_eq!(reply.status, 200, "{name} {question}");
        serde_json::from_str(&reply.body).expect("the answer is JSON")
    }

    /// The answer to a question, which must be no error.
    #[track_caller]
    pub fn ask(&self, name: &str, question: Value) -> Value {
        let answer = self.try_ask(name, question.clone());
        assert!(answer["error"].is_null(), "{name} {question}: {answer}");
        answer
    }

    /// Presses Ctrl-C, and waits for the exit.
    pub fn interrupt(&mut self) -> ExitStatus {
        kill(Pid::from_raw(self.pid() as i32), Signal::SIGINT).expect("the server runs");
        self.child.wait().expect("the child is ours")
    }
}

impl Drop for Explorer {
    fn drop(&mut self) {
        // It may have exited already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Whether [`tour`] has what it needs. If it does not, this [`skip`]s.
#[track_caller]
pub fn have_browser() -> bool {
    let has_driver = repository().join("tests/browser/node_modules/playwright-core").is_dir();
    if !has_driver {
        skip("run `npm ci --prefix tests/browser` first");
    }
    has_driver && have_tool("node") && have_tool("chromium")
}

/// Takes headless Chromium through the page at `address`, by the steps of `tests/browser/tours/NAME.js`.
#[track_caller]
pub fn tour(name: &str, address: &str) {
    run(Command::new("node").arg(repository().join(format!("tests/browser/tours/{name}.js"))).arg(address)).success();
}
