//! A running test program, and the routes to its heap.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

use crate::command::PATIENCE;
use crate::{Source, arg, have_tool, run, skip};

/// A way for ogo to get at a heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// Attach to the process.
    Pid,
    /// Open a core that `gcore` wrote.
    Gcore,
    /// Abort the process, and open the core that the kernel wrote.
    KernelCore,
    /// Open what `ogo snapshot` saved.
    Snapshot,
}

impl Route {
    /// Every route.
    pub const ALL: &[Self] = &[Self::Pid, Self::Gcore, Self::KernelCore, Self::Snapshot];
}

/// A program that has said that it is ready. It runs in a folder of its own, and is killed on drop.
pub struct Process {
    /// The words that it printed after `ready`.
    pub said: Vec<String>,
    child: Child,
    exe: PathBuf,
    lines: Mutex<Receiver<String>>,
    folder: Arc<TempDir>,
}

impl Process {
    /// Starts `command`, and waits until it prints `ready` and blocks.
    pub fn start(command: &mut Command) -> Self {
        let (_, most) = getrlimit(Resource::RLIMIT_CORE).expect("the limit is readable");
        setrlimit(Resource::RLIMIT_CORE, most, most).expect("a soft limit can rise to the hard one");
        let folder = Arc::new(TempDir::new().expect("a temporary folder"));
        command.current_dir(folder.path()).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let stdout = BufReader::new(child.stdout.take().expect("stdout is piped"));
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || stdout.lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
        let exe = command.get_program().into();
        let mut process = Self { said: Vec::new(), child, exe, lines: lines.into(), folder };
        process.await_ready();
        process
    }

    /// Waits for the next `ready` line, and updates [`said`](Self::said).
    pub fn await_ready(&mut self) {
        let line = self.read_line();
        let mut words = line.split_whitespace();
        assert_eq!(words.next(), Some("ready"), "{} said {line:?}", self.exe.display());
        self.said = words.map(Into::into).collect();
        // Between printing and blocking a program still allocates. One that never blocks is given up on.
        let deadline = Instant::now() + Duration::from_secs(1);
        while self.state() == 'R' && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// The number in the word `name=NUMBER` of the `ready` line.
    pub fn number(&self, name: &str) -> i64 {
        let value = self.said.iter().find_map(|word| word.strip_prefix(name)?.strip_prefix('=')?.parse().ok());
        value.unwrap_or_else(|| panic!("no {name}=NUMBER in {:?}", self.said))
    }

    /// The process id.
    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// The main thread's state letter: `R`, `S`, `T`, `t`, `Z`, …
    pub fn state(&self) -> char {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.pid())).expect("the process exists");
        stat.rsplit_once(") ").and_then(|(_, rest)| rest.chars().next()).expect("stat holds a state")
    }

    /// The working folder, for a test's files too.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Writes a line to the standard input.
    pub fn send_line(&self, line: &str) {
        writeln!(self.child.stdin.as_ref().expect("stdin is open"), "{line}").expect("the program reads");
    }

    /// The next line of the standard output.
    pub fn read_line(&self) -> String {
        let line = self.lines.lock().expect("no reader panicked").recv_timeout(PATIENCE);
        line.unwrap_or_else(|error| panic!("{} printed no line: {error}", self.exe.display()))
    }

    /// Sends a signal.
    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.pid() as i32), signal).expect("the process exists");
    }

    /// Closes the standard input, and waits for the exit.
    pub fn finish(&mut self) -> ExitStatus {
        self.child.wait().expect("the child is ours")
    }

    /// The source `--pid`.
    pub fn live(&self) -> Source {
        Source::new(&["--pid", &self.pid().to_string()])
    }

    /// The heap by any route, or `None`, after [`skip`], where the machine lacks that route.
    pub fn by(&mut self, route: Route) -> Option<Source> {
        let core = match route {
            Route::Pid => return Some(self.live()),
            Route::Snapshot => {
                return Some(Source::new(&["--db", arg(&self.snapshot("heap.ogo"))]).keeping(&self.folder));
            }
            Route::Gcore => self.gcore()?,
            Route::KernelCore => self.kernel_core()?,
        };
        Some(Source::new(&["--core", arg(&core), "--exe", arg(&self.exe)]).keeping(&self.folder))
    }

    /// Saves a snapshot under `name` in the process's folder.
    pub fn snapshot(&self, name: &str) -> PathBuf {
        let file = self.folder().join(name);
        self.live().ogo("snapshot", &["-o", arg(&file)]).success();
        file
    }

    /// Dumps a core with `gcore`; the process runs on.
    pub fn gcore(&self) -> Option<PathBuf> {
        have_tool("gcore").then(|| {
            let prefix = self.folder().join("gcore");
            run(Command::new("gcore").arg("-o").arg(&prefix).arg(self.pid().to_string())).success();
            prefix.with_extension(self.pid().to_string())
        })
    }

    /// Aborts the process, and finds the core that the kernel dumped.
    pub fn kernel_core(&mut self) -> Option<PathBuf> {
        // Waiting would close the standard input, and the program could exit before the signal lands.
        let _stdin = self.child.stdin.take();
        self.signal(Signal::SIGABRT);
        self.finish();
        let mut files = fs::read_dir(self.folder()).expect("the folder exists").flatten();
        let core = files.find(|file| file.file_name().to_string_lossy().starts_with("core"));
        if core.is_none() {
            skip("the kernel left no core in the working folder: see kernel.core_pattern");
        }
        core.map(|file| file.path())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // It may have exited already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
