//! How much memory the machine and the process's limits leave.

use std::fs::read_to_string;
use std::path::Path;

/// A third of what is free, since a growing vector briefly needs three times its contents.
pub(super) fn default_memory_limit() -> usize {
    const WHEN_UNKNOWN: usize = 1 << 30;
    let used = |name| number_after("/proc/self/status", name).map_or(0, |kibibytes| kibibytes << 10);
    let under = |limit: Option<usize>, name| limit.map(|limit| limit.saturating_sub(used(name)));
    let free = [
        number_after("/proc/meminfo", "MemAvailable:").map(|kibibytes| kibibytes << 10),
        under(number_after("/proc/self/limits", "Max address space"), "VmSize:"),
        under(number_after("/proc/self/limits", "Max data size"), "VmData:"),
        under(control_group_limit(), "RssAnon:"),
    ];
    free.into_iter().flatten().min().map_or(WHEN_UNKNOWN, |free| free / 3)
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
