//! Whether a copy of a process fits in memory. If it did not, the kernel might kill the process to make room: under
//! Kubernetes, it kills all of a container at once.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// The memory that ogo may take for a copy of a process.
#[derive(Debug, Clone)]
pub(super) struct Room {
    pid: u32,
    bytes: u64,
    /// The control group whose limit leaves so little, if it is not the machine's memory that does.
    group: Option<PathBuf>,
}

impl Room {
    pub(super) fn measure(pid: u32) -> Self {
        Self::measure_with(pid, &|path| std::fs::read_to_string(path).unwrap_or_default())
    }

    /// `read` gives the text of a file, or none.
    fn measure_with(pid: u32, read: &dyn Fn(&Path) -> String) -> Self {
        let meminfo = read("/proc/meminfo".as_ref());
        let swap = field(&meminfo, "SwapFree:").unwrap_or(0);
        let on_machine = field(&meminfo, "MemAvailable:").map_or(u64::MAX, |kibibytes| (kibibytes + swap) << 10);
        let groups = own_groups(&read("/proc/self/cgroup".as_ref()), &read("/proc/self/mountinfo".as_ref()));
        let limited =
            groups.into_iter().filter_map(|group| Some((left_in(&|name| read(&group.join(name)))?, Some(group))));
        let (bytes, group) = limited.fold((on_machine, None), Ord::min);
        Self { pid, bytes, group }
    }

    pub(super) fn has(&self, needed: u64) -> bool {
        needed <= self.bytes
    }

    pub(super) fn check(&self, needed: u64) -> Result<()> {
        if self.has(needed) {
            return Ok(());
        }
        let (pid, needed, available) = (self.pid, needed.div_ceil(1 << 20), self.bytes >> 20);
        let under = self.group.as_ref().map(|group| format!(" under the limit of the cgroup {}", group.display()));
        let under = under.unwrap_or_default();
        let message = format!("a copy of process {pid} takes {needed} MiB, and {available} MiB of memory is available");
        Err(Error::new(message + &under)
            .with_help(format!("write a core with `gcore {pid}` and use --core, or name a part with --root")))
    }
}

/// The number after `name`, on the line that starts with that word.
fn field(text: &str, name: &str) -> Option<u64> {
    text.lines()
        .map(str::split_whitespace)
        .find_map(|mut words| (words.next()? == name).then(|| words.next())??.parse().ok())
}

/// The folders of our control groups and of their parents, as far as they are mounted, in either version.
fn own_groups(memberships: &str, mountinfo: &str) -> Vec<PathBuf> {
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let path_in = |is_unified: bool| {
        memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            (if is_unified { controllers.is_empty() } else { has_memory(controllers) }).then_some(Path::new(path))
        })
    };
    let of_mount = |line: &str| {
        let (mount, system) = line.split_once(" - ")?;
        let path = match system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => path_in(true)?,
            ["cgroup", _, options] if has_memory(options) => path_in(false)?,
            _ => return None,
        };
        let mut fields = mount.split(' ').skip(3).map(|field| PathBuf::from(field.replace("\\040", " ")));
        let (root, folder) = (fields.next()?, fields.next()?);
        // A container may see its own group mounted at the top, under a path that it does not know itself by.
        let below = path.strip_prefix(root).ok().filter(|below| !below.starts_with("..")).unwrap_or("".as_ref());
        Some(below.ancestors().map(|group| folder.join(group).components().collect()).collect::<Vec<_>>())
    };
    mountinfo.lines().filter_map(of_mount).flatten().collect()
}

/// What the limit of one group leaves, given its files. Cached files make way, and the host's swap is no help.
fn left_in(read: &dyn Fn(&str) -> String) -> Option<u64> {
    let (stat, number) = (read("memory.stat"), |file: &str| read(file).trim().parse::<u64>().ok());
    let sum = |names: &[&str]| names.iter().filter_map(|name| field(&stat, name)).sum::<u64>();
    // Past `memory.high` the kernel stalls the group. Version 1 states the tightest limit of parents that we cannot see.
    let limits = ["memory.max", "memory.high", "memory.limit_in_bytes"].map(number);
    let limit = limits.into_iter().chain([field(&stat, "hierarchical_memory_limit")]).flatten().min()?;
    let used = match number("memory.usage_in_bytes") {
        Some(usage) => usage.saturating_sub(sum(&["total_active_file", "total_inactive_file"])),
        None => {
            let reclaimable = sum(&["active_file", "inactive_file", "slab_reclaimable"]);
            number("memory.current").unwrap_or(0).saturating_sub(reclaimable).max(sum(&["anon", "shmem"]))
        }
    };
    Some(limit.saturating_sub(used))
}

#[cfg(test)]
mod tests {
    use super::*;

    const MEMINFO: (&str, &str) = ("/proc/meminfo", "MemTotal: 99 kB\nMemAvailable:    8 kB\nSwapFree: 1 kB\n");
    const UNIFIED: (&str, &str) =
        ("/proc/self/mountinfo", "42 32 0:39 / /sys/fs/cgroup rw shared:9 - cgroup2 cgroup2 rw");

    fn room(files: &[(&str, &str)]) -> Room {
        let read = |path: &Path| files.iter().find(|(name, _)| path == Path::new(name)).map_or("", |it| it.1).into();
        Room::measure_with(7, &read)
    }

    #[test]
    fn without_a_limit_the_machine_decides() {
        let unlimited = [MEMINFO, UNIFIED, ("/proc/self/cgroup", "0::/"), ("/sys/fs/cgroup/memory.max", "max\n")];
        assert_eq!(room(&unlimited).bytes, 9 << 10);
        assert!(room(&[]).has(u64::MAX));
    }

    #[test]
    fn the_tightest_of_the_parents_decides_and_has_no_swap() {
        let room = room(&[
            MEMINFO,
            UNIFIED,
            ("/proc/self/cgroup", "0::/pods/pod/app\n"),
            ("/sys/fs/cgroup/pods/pod/app/memory.max", "4000\n"),
            ("/sys/fs/cgroup/pods/pod/app/memory.current", "1000\n"),
            ("/sys/fs/cgroup/pods/pod/memory.max", "5000\n"),
            ("/sys/fs/cgroup/pods/pod/memory.current", "4500\n"),
            ("/sys/fs/cgroup/pods/pod/memory.stat", "anon_thp 9\nanon 1000\nshmem 2500\nactive_file 300\n"),
        ]);
        assert_eq!(room.bytes, 800);
        let error = room.check(801).unwrap_err();
        assert!(
            error.message().ends_with("cgroup /sys/fs/cgroup/pods/pod") && error.help().unwrap().contains("gcore 7")
        );
    }

    #[test]
    fn version_1_is_read_where_a_container_has_it_mounted() {
        let room = room(&[
            MEMINFO,
            ("/proc/self/mountinfo", "36 32 0:33 /docker/c1 /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory"),
            ("/proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/docker/c1\n0::/\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/sys/fs/cgroup/memory/memory.usage_in_bytes", "2000\n"),
            ("/sys/fs/cgroup/memory/memory.stat", "hierarchical_memory_limit 3000\ntotal_inactive_file 500\n"),
        ]);
        assert_eq!(room.bytes, 1500);
    }
}
