//! ogo inside gdb and lldb.
//!
//! The debugger's script starts one `ogo debugger` for each stop, and the two exchange lines of JSON. The script
//! describes the [`Stop`] and then sends commands. ogo prints their output, between which it sends its own
//! messages after a marker: a request to evaluate an expression, or the end of a command.

mod expression;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::os::fd::AsFd;
use std::path::PathBuf;

use ogo_agent::{DebuggerThread, Source};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;

pub(crate) use self::expression::Evaluation;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::terminal;

/// A debugger that ogo has a script for.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub(crate) enum Host {
    Gdb,
    Lldb,
}

impl Host {
    /// What people save and source. It fetches the [script](Self::script), which so always matches this ogo.
    pub(crate) fn loader(self) -> String {
        let (name, python) = match self {
            Self::Gdb => ("gdb", "python"),
            Self::Lldb => ("lldb", "script"),
        };
        let fetch = json!([own_path(), "debugger", "--script", name]);
        format!(
            "# Adds the `ogo` command to {name}. The line below is valid both in {name} and in Python,\n\
             # so this file can be loaded as either.\n\
             {python} () if False else exec(__import__(\"subprocess\").check_output({fetch}), {{\"__name__\": \"ogo\"}})\n"
        )
    }

    /// The debugger's half, in Python.
    pub(crate) fn script(self) -> String {
        let own = match self {
            Self::Gdb => include_str!("in_gdb.py"),
            Self::Lldb => include_str!("in_lldb.py"),
        };
        let own = own.lines().filter(|line| !line.starts_with("from bridge import")).collect::<Vec<_>>().join("\n");
        format!("{}\n{own}\n\ninstall(Bridge({}))\n", include_str!("bridge.py"), json!(own_path()))
    }
}

fn own_path() -> String {
    std::env::current_exe().ok().and_then(|path| path.into_os_string().into_string().ok()).unwrap_or("ogo".into())
}

/// The first message.
#[derive(Deserialize)]
struct Greeting {
    marker: String,
    stop: Stop,
}

/// What the debugger holds.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stop {
    Process {
        pid: u32,
        threads: Vec<Thread>,
        thread: u32,
        frame: usize,
    },
    Core {
        path: PathBuf,
        executable: Option<PathBuf>,
        thread: u32,
        frame: usize,
    },
    /// Nothing that ogo can read, and why.
    Nothing(String),
}

#[derive(Deserialize)]
struct Thread {
    id: u32,
    signal: Option<i32>,
    registers: BTreeMap<String, u128>,
}

#[derive(Deserialize)]
struct Command {
    line: String,
    folder: PathBuf,
    columns: Option<usize>,
}

/// The debugger that started this ogo.
pub(crate) struct Debugger {
    input: RefCell<BufReader<File>>,
    marker: String,
    stop: Stop,
}

impl Debugger {
    pub(crate) fn connect() -> Result<Self> {
        // A command that reads its standard input must not take the debugger's messages.
        let mut input = BufReader::new(File::from(io::stdin().as_fd().try_clone_to_owned()?));
        nix::unistd::dup2_stdin(File::open("/dev/null")?).map_err(io::Error::from)?;
        let Greeting { marker, stop } = receive(&mut input)?.ok_or_else(gone)?;
        Ok(Self { input: input.into(), marker, stop })
    }

    /// The process or core, as the debugger sees it.
    pub(crate) fn source(&self) -> Result<Source> {
        let (source, threads, &current_thread, &selected_frame) = match &self.stop {
            Stop::Process { pid, threads, thread, frame } => {
                (Source::Process { pid: *pid }, &threads[..], thread, frame)
            }
            Stop::Core { path, executable, thread, frame } => {
                (Source::Core { path: path.clone(), executable: executable.clone() }, &[][..], thread, frame)
            }
            Stop::Nothing(reason) => return Err(Error::source(reason)),
        };
        let describe = |thread: &Thread| DebuggerThread {
            id: thread.id,
            signal: thread.signal,
            registers: thread.registers.clone().into_iter().collect(),
        };
        let threads = threads.iter().map(describe).collect();
        Ok(Source::Debugger { source: source.into(), threads, current_thread, selected_frame })
    }

    /// What was typed after `ogo`, or `None` once the program has moved on.
    pub(crate) fn next_command(&self) -> Result<Option<String>> {
        let Some(Command { line, folder, columns }) = receive(&mut self.input.borrow_mut())? else { return Ok(None) };
        std::env::set_current_dir(&folder).map_err(|error| Error::file("enter", &folder, error))?;
        terminal::assume_width(columns.unwrap_or(0));
        Ok(Some(line))
    }

    pub(crate) fn finish_command(&self, exit: Exit) -> io::Result<()> {
        self.send(&json!({"exit": exit as i32}))
    }

    fn ask<T: DeserializeOwned>(&self, question: &serde_json::Value) -> Result<T> {
        self.send(question)?;
        receive(&mut self.input.borrow_mut())?.ok_or_else(gone)
    }

    fn send(&self, message: &serde_json::Value) -> io::Result<()> {
        terminal::print(format!("{}{message}\n", self.marker))
    }
}

fn receive<T: DeserializeOwned>(input: &mut BufReader<File>) -> Result<Option<T>> {
    let Some(line) = input.lines().next().transpose()? else { return Ok(None) };
    serde_json::from_str(&line).map_err(|cause| {
        Error::usage(format!("the debugger's message is not understood: {cause}"))
            .help("restart the debugger if ogo was updated while it ran")
    })
}

fn gone() -> Error {
    Error::usage("the debugger has gone")
}
