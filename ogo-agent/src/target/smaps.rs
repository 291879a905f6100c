//! How much of each mapping of a process is in RAM, as `/proc/PID/smaps` has it.

use std::ops::Range;

use super::procfs::Task;

/// What the kernel names like a file, though it is plain memory.
const NO_FILES: [&str; 4] = ["/dev/zero", "/memfd:", "/SYSV", "/anon_hugepage"];

/// The figures of one mapping, in bytes.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct MappingSize {
    pub(crate) range: Range<u64>,
    pub(crate) file: Option<String>,
    pub(crate) resident: u64,
    /// The part of `resident` that is the process's own, and not a page of the file.
    pub(crate) anonymous: u64,
    pub(crate) swapped: u64,
}

/// In address order. Empty if the process is gone, or the system has no such file.
pub(super) fn read(task: Task) -> Vec<MappingSize> {
    std::fs::read(task.path("smaps")).map_or_else(|_| Vec::new(), |text| parse(&String::from_utf8_lossy(&text)))
}

fn parse(text: &str) -> Vec<MappingSize> {
    let mut mappings = Vec::<MappingSize>::new();
    for line in text.lines() {
        if !line.starts_with(|c: char| c.is_ascii_uppercase()) {
            mappings.extend(header(line));
        } else if let Some(((name, figure), mapping)) = line.split_once(':').zip(mappings.last_mut()) {
            let part = match name {
                "Rss" | "Private_Hugetlb" | "Shared_Hugetlb" => &mut mapping.resident,
                "Anonymous" => &mut mapping.anonymous,
                "Swap" => &mut mapping.swapped,
                _ => continue,
            };
            *part += figure.trim().trim_end_matches(" kB").parse::<u64>().unwrap_or(0) * 1024;
        }
    }
    // The list of a running process can change between two reads of the file.
    mappings.dedup_by(|next, last| next.range.start < last.range.end);
    mappings
}

fn header(line: &str) -> Option<MappingSize> {
    let mut fields = line.splitn(6, ' ');
    let (start, end) = fields.next()?.split_once('-')?;
    let range = u64::from_str_radix(start, 16).ok()?..u64::from_str_radix(end, 16).ok()?;
    let is_file = |path: &&str| path.starts_with('/') && !NO_FILES.iter().any(|other| path.starts_with(other));
    Some(MappingSize {
        range,
        file: fields.nth(4).map(str::trim_start).filter(is_file).map(Into::into),
        ..MappingSize::default()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mapping_has_its_own_figures() {
        let text = "1000-3000 rw-p 00000000 08:01 7   /data/my index\nRss:   8 kB\nAnonymous: 4 kB\nSwapPss: 9 kB\n\
                    a000-f000 rw-s 00000000 00:01 9   /dev/zero (deleted)\nRss: 4 kB\nSwap: 12 kB\nVmFlags: rd wr\n";
        let file = Some("/data/my index".into());
        let expected = [
            MappingSize { range: 0x1000..0x3000, file, resident: 8192, anonymous: 4096, swapped: 0 },
            MappingSize { range: 0xa000..0xf000, file: None, resident: 4096, anonymous: 0, swapped: 12288 },
        ];
        assert_eq!(parse(text), expected);
    }
}
