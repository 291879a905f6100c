//! The flags that name a graph and bound its walk.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::ValueHint;
use ogo_agent::{Options, Source};

use crate::error::{Error, Result};

/// Where the graph comes from. With no source it is an empty database.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Source")]
pub(crate) struct SourceArgs {
    /// A running process, which is paused briefly and left as it was found
    #[arg(long, value_name = "N", group = "origin", value_parser = clap::value_parser!(u32).range(1..=i32::MAX.into()))]
    pub(crate) pid: Option<u32>,

    /// A core dump from the kernel, gcore or systemd
    #[arg(long, value_name = "FILE", group = "origin")]
    core: Option<PathBuf>,

    /// The executable of the core, if it is no longer in place
    #[arg(long, value_name = "FILE")]
    exe: Option<PathBuf>,

    /// A saved snapshot or database
    #[arg(long, value_name = "FILE", group = "origin")]
    pub(crate) db: Option<PathBuf>,

    /// Where to take the heap of PROGRAM: a function, FILE:LINE or `exit` [default: a panic, a fatal signal, or the exit]
    #[arg(long, value_name = "PLACE")]
    at: Option<String>,

    /// Take the heap at the Nth arrival at PLACE; `check` and `leaks` also take `all`
    #[arg(long, value_name = "N", requires = "at", value_parser = parse_hit)]
    hit: Option<Hit>,

    /// Let PROGRAM run to its end once the heap is taken
    #[arg(long = "continue")]
    keep_running: bool,

    /// A program to start, and its arguments
    #[arg(last = true, value_name = "PROGRAM", group = "origin", value_hint = ValueHint::CommandName)]
    program: Vec<OsString>,

    #[command(flatten)]
    pub(crate) bounds: Bounds,

    /// Whether changes last. Only the commands that can make changes have a flag for it.
    #[arg(skip)]
    pub(crate) write: bool,

    /// Whether the command vouches for the program, and so must say which arrivals it has left out.
    #[arg(skip)]
    pub(super) is_judged: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Hit {
    Nth(u64),
    All,
}

fn parse_hit(text: &str) -> Result<Hit, &'static str> {
    match text.parse() {
        Ok(number @ 1..) => Ok(Hit::Nth(number)),
        _ if text.eq_ignore_ascii_case("all") => Ok(Hit::All),
        _ => Err("give a number from 1, or `all`"),
    }
}

/// What to leave out of a heap.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "The walk")]
pub(crate) struct Bounds {
    /// Walk only from this static, variable, function::variable, 0xADDRESS:Type, or path as ogo prints them
    #[arg(long = "root", value_name = "PATH")]
    pub(crate) roots: Vec<String>,

    /// Walk only from the values of this type
    #[arg(long = "root-type", value_name = "TYPE")]
    root_types: Vec<String>,

    /// Leave out the values of this type, and what only they lead to
    #[arg(long = "skip-type", value_name = "TYPE")]
    skip_types: Vec<String>,

    /// Walk at most this many relationships from a root
    #[arg(long, value_name = "N")]
    depth: Option<u32>,

    /// Leave out the live blocks that no root reaches
    #[arg(long)]
    reachable_only: bool,

    /// An ogo.toml that describes the program's own containers [default: ./ogo.toml, if there is one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl SourceArgs {
    /// A running process.
    pub(crate) fn process(pid: u32, bounds: Bounds) -> Self {
        Self { pid: Some(pid), bounds, ..Self::default() }
    }

    /// A core dump.
    pub(crate) fn core(core: &Path, exe: Option<&Path>) -> Self {
        Self { core: Some(core.into()), exe: exe.map(Into::into), ..Self::default() }
    }

    /// The flags that name the same heap to another command, with no bounds.
    pub(crate) fn flags(&self) -> Vec<String> {
        let text = |path: &Option<PathBuf>| path.as_ref().map(|path| path.to_string_lossy().into_owned());
        let flags = [
            ("--pid", self.pid.map(|pid| pid.to_string())),
            ("--core", text(&self.core)),
            ("--exe", text(&self.exe)),
            ("--db", text(&self.db)),
            ("--config", text(&self.bounds.config)),
            ("--at", self.at.clone()),
            ("--hit", if let Some(Hit::Nth(number)) = self.hit { Some(number.to_string()) } else { None }),
        ];
        let given = flags.into_iter().filter_map(|(flag, value)| Some([flag.to_owned(), value?])).flatten();
        let program = self.program.iter().map(|word| word.to_string_lossy().into_owned());
        given.chain((!self.program.is_empty()).then(|| "--".into())).chain(program).collect()
    }

    /// The same source, with changes that last or not.
    pub(crate) fn writing(self, write: bool) -> Self {
        Self { write, ..self }
    }

    /// A snapshot, with the same bounds. It has its own descriptions of containers.
    pub(crate) fn of_snapshot(&self, file: &Path) -> Self {
        Self { db: Some(file.into()), bounds: Bounds { config: None, ..self.bounds.clone() }, ..Self::default() }
    }

    /// The same source, for a command that vouches for it.
    pub(crate) fn judging(self) -> Self {
        Self { is_judged: true, ..self }
    }

    pub(crate) fn is_each_arrival(&self) -> bool {
        self.hit == Some(Hit::All)
    }

    /// The program of `--hit all`, up to its first arrival.
    pub(super) fn launch(&self) -> Result<Source> {
        Self { hit: None, ..self.clone() }.target()?.ok_or_else(|| no_heap("--hit all needs a program to start"))
    }

    /// Whether the flags name a source.
    pub(crate) fn is_given(&self) -> bool {
        self.pid.is_some() || self.core.is_some() || self.db.is_some() || !self.program.is_empty()
    }

    /// A few words that name the source.
    pub(crate) fn describe(&self) -> String {
        let file = self.core.as_deref().or(self.db.as_deref()).or(self.program.first().map(Path::new));
        match (self.pid, file.and_then(Path::file_name)) {
            (Some(pid), _) => format!("process {pid}"),
            (None, Some(name)) => name.to_string_lossy().into(),
            (None, None) => "the debugger's program".into(),
        }
    }

    /// Whether a program is to be started with no word on where to take its heap.
    pub(crate) fn lacks_place(&self) -> bool {
        !self.program.is_empty() && self.at.is_none()
    }

    /// Refuses, before any work is done, to write where there is no folder or over a file of the source.
    pub(crate) fn check_output(&self, output: &Path) -> Result<()> {
        let folder = output.parent().filter(|folder| !folder.as_os_str().is_empty());
        if folder.is_some_and(|folder| !folder.is_dir()) {
            return Err(Error::file("write", output, "its folder does not exist"));
        }
        let Ok(existing) = output.canonicalize() else { return Ok(()) };
        let files = [&self.core, &self.exe, &self.db].into_iter().flatten().map(PathBuf::as_path);
        match files
            .chain(self.program.first().map(Path::new))
            .any(|file| file.canonicalize().is_ok_and(|file| file == existing))
        {
            true => Err(Error::file("write", output, "it is the source").help("name another file")),
            false => Ok(()),
        }
    }

    /// The process, core or program that the flags name. A flag that would have no effect is an error.
    pub(crate) fn target(&self) -> Result<Option<Source>> {
        if self.exe.is_some() && self.core.is_none() {
            let error = Error::usage("--exe names the executable of a core");
            return Err(error.help("give --core FILE too; to start a program, write `-- PROGRAM ARGS…`"));
        }
        if self.program.is_empty() && (self.at.is_some() || self.keep_running) {
            let error = Error::usage("--at and --continue are for a program that ogo starts");
            return Err(error.help("end the command with `-- PROGRAM ARGS…`"));
        }
        let hit = match self.hit.unwrap_or(Hit::Nth(1)) {
            Hit::Nth(number) => number,
            Hit::All => {
                return Err(Error::usage("--hit all is for `check` and `leaks`").help("give the number of one arrival"));
            }
        };
        let process = self.pid.map(|pid| Source::Process { pid });
        let core = self.core.clone().map(|path| Source::Core { path, executable: self.exe.clone() });
        let launch = self.program.split_first().map(|(program, args)| Source::Launch {
            program: program.clone(),
            args: args.to_vec(),
            at: self.at.clone(),
            hit,
            keep_running: self.keep_running,
        });
        Ok(process.or(core).or(launch))
    }
}

impl Bounds {
    /// The whole heap, read with this `ogo.toml`.
    pub(crate) fn whole(config: Option<PathBuf>) -> Self {
        Self { config, ..Self::default() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Refuses, before any work is done, the flags that leave something out.
    pub(crate) fn check_whole(&self, message: &str) -> Result<()> {
        let help = "leave out --root, --root-type, --skip-type, --depth and --reachable-only";
        (Self { config: None, ..self.clone() }).is_empty().then_some(()).ok_or_else(|| Error::usage(message).help(help))
    }

    /// For reading a process or a core, to which the `ogo.toml` of this folder applies.
    pub(crate) fn options_for_capture(&self) -> Options {
        let mut options = self.options();
        options.config = options.config.or_else(|| Some("ogo.toml".into()).filter(|file: &PathBuf| file.is_file()));
        options
    }

    pub(crate) fn options(&self) -> Options {
        let mut options = Options::default();
        options.roots = self.roots.clone();
        options.root_types = self.root_types.clone();
        options.skip_types = self.skip_types.clone();
        options.depth = self.depth;
        options.reachable_only = self.reachable_only;
        options.config = self.config.clone();
        options
    }
}

/// The help for a command that found no heap to work on.
pub(crate) const HOW_TO_NAME_A_HEAP: &str = "give --pid N, --core FILE, --db SNAPSHOT, or `-- PROGRAM ARGS…`";

pub(super) fn no_heap(message: &str) -> Error {
    Error::usage(message).help(HOW_TO_NAME_A_HEAP)
}
