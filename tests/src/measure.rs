//! The time and memory of a command, for benchmarks.

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Instant;

use nix::libc;

use crate::Value;

/// What one run of a command took, and printed.
pub struct Measured {
    /// Wall time.
    pub seconds: f64,
    /// The peak of its resident memory.
    pub peak_bytes: f64,
    /// The standard output.
    pub stdout: String,
}

impl Measured {
    /// Runs a command, which must not fail with an error. Exit code 1 is a finding.
    #[expect(clippy::zombie_processes, reason = "wait4 reaps the child, and also gives its peak memory")]
    pub fn run(command: &mut Command) -> Self {
        let start = Instant::now();
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().expect("the command starts");
        let mut stdout = String::new();
        child.stdout.take().expect("stdout is piped").read_to_string(&mut stdout).expect("the output is text");
        let mut status = 0;
        // SAFETY: all-zero bytes are a valid `rusage`, and wait4 writes only to the two locals.
        let usage = unsafe {
            let mut usage = std::mem::zeroed::<libc::rusage>();
            libc::wait4(child.id() as i32, &mut status, 0, &mut usage);
            usage
        };
        assert!(libc::WIFEXITED(status) && libc::WEXITSTATUS(status) < 2, "{command:?} failed: {stdout}");
        Self { seconds: start.elapsed().as_secs_f64(), peak_bytes: usage.ru_maxrss as f64 * 1024.0, stdout }
    }

    /// The run with the median time.
    pub fn median_of(runs: usize, command: &mut Command) -> Self {
        let mut all: Vec<_> = (0..runs).map(|_| Self::run(command)).collect();
        all.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        all.swap_remove(runs / 2)
    }

    /// Each line of the output, as JSON.
    pub fn answers(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).expect("the line is JSON")).collect()
    }

    /// A figure from the `stats` of the first answer.
    pub fn stat(&self, name: &str) -> f64 {
        self.answers()[0]["stats"][name].as_f64().expect("the answer has that figure")
    }
}

/// The anonymous memory of a process that is in RAM: about the size of its image.
pub fn resident_bytes(pid: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).expect("the process exists");
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("RssAnon:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok());
    kilobytes.expect("status has RssAnon") * 1024.0
}
