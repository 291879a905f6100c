//! Whether a copy of a process fits in memory. If it did not, the kernel might kill the process to make room.

use std::fs::read_to_string;

use crate::error::{Error, Result};

pub(super) fn check(pid: u32, needed: u64) -> Result<()> {
    let read = |path| read_to_string(path).unwrap_or_default();
    match available(&read("/proc/meminfo"), &read("/sys/fs/cgroup/memory.max"), &read("/sys/fs/cgroup/memory.stat")) {
        Some(available) if available < needed => {
            let (needed, available) = (needed >> 20, available >> 20);
            let message =
                format!("a copy of process {pid} takes {needed} MiB, and {available} MiB of memory is available");
            Err(Error::new(message)
                .with_help(format!("write a core with `gcore {pid}` and use --core, or name a part with --root")))
        }
        _ => Ok(()),
    }
}

/// The bytes to be had on the machine, and under the limit of the container that we run in.
fn available(meminfo: &str, container_limit: &str, container_usage: &str) -> Option<u64> {
    let field = |text: &str, name: &str| -> Option<u64> {
        text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
    };
    let swap = field(meminfo, "SwapFree:").unwrap_or(0) << 10;
    let in_container =
        field(container_limit, "").map(|limit| limit.saturating_sub(field(container_usage, "anon ").unwrap_or(0)));
    let on_machine = field(meminfo, "MemAvailable:").map(|kibibytes| kibibytes << 10);
    Some(on_machine.into_iter().chain(in_container).min()? + swap)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tighter_of_the_machine_and_the_container_decides() {
        let meminfo = "MemTotal: 99 kB\nMemAvailable:    8 kB\nSwapFree: 1 kB\n";
        assert_eq!(available(meminfo, "max\n", "anon 5\n"), Some(9 << 10));
        assert_eq!(available(meminfo, "3000\n", "anon_thp 0\nanon 1000\n"), Some(2000 + 1024));
        assert_eq!(available("", "", ""), None);
    }

    #[test]
    fn a_copy_larger_than_any_machine_is_refused() {
        assert!(check(7, 1 << 60).unwrap_err().help().unwrap().contains("gcore 7"));
    }
}
