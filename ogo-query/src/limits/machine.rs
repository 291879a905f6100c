//! How much memory the machine and the process's limits leave.

use std::fs::read_to_string;
use std::path::Path;

/// A statement may use this part of what is free, since a growing vector briefly needs three times its contents.
const SHARE: usize = 3;

pub(super) fn default_memory_limit() -> usize {
    const WHEN_UNKNOWN: usize = 1 << 30;
    let available = number_after("/proc/meminfo", "MemAvailable:").map(|kibibytes| kibibytes << 10);
    let free = [available, left_under(control_group_limit(), "RssAnon:")];
    free.into_iter().flatten().min().map_or(WHEN_UNKNOWN, |free| free / SHARE)
}

/// What a statement may use under `ulimit -v` and `ulimit -d`, if one is set.
pub(super) fn address_space_limit() -> Option<usize> {
    let limits = [("Max address space", "VmSize:"), ("Max data size", "VmData:")];
    let free = limits.map(|(limit, usage)| left_under(number_after("/proc/self/limits", limit), usage));
    free.into_iter().flatten().min().map(|free| free / SHARE)
}

fn left_under(limit: Option<usize>, usage: &str) -> Option<usize> {
    Some(limit?.saturating_sub(number_after("/proc/self/status", usage).map_or(0, |kibibytes| kibibytes << 10)))
}

/// The tightest limit on this process's control group and those above it.
fn control_group_limit() -> Option<usize> {
    let groups = read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups.lines().filter_map(|line| {
        let (root, file, group) = match line.split_once(':')?.1.split_once(':')? {
            ("", group) => ("/sys/fs/cgroup", "memory.max", group),
            ("memory", group) => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| number_after(Path::new(root).join(group).join(file), "")).min()
    });
    limits.min()
}

/// The first word after `prefix` in a file, if it is a number and not, say, `unlimited`.
fn number_after(file: impl AsRef<Path>, prefix: &str) -> Option<usize> {
    let text = read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(prefix))?.split_whitespace().next()?.parse().ok()
}
