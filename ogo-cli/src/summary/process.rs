//! What the resident memory of a process is used for.

use ogo_agent::internal::Resident;
use serde_json::json;

use crate::terminal::size;

/// Each part with its member in JSON and its name for people.
fn parts(process: &Resident) -> [(&'static str, &'static str, u64); 4] {
    let Resident { heap, stacks, files, other, .. } = *process;
    [("heap", "heap", heap), ("stacks", "thread stacks", stacks), ("files", "files", files), ("other", "other", other)]
}

/// The whole, and then the parts that are known.
pub(crate) fn figures(process: &Resident) -> impl Iterator<Item = (&'static str, &'static str, u64)> {
    let known = parts(process).into_iter().filter(|&(member, ..)| process.is_measured || member != "files");
    std::iter::once(("resident", "resident", process.resident)).chain(known)
}

/// `12.00 MiB resident: 8.00 MiB heap, …`
pub(super) fn headline(process: &Resident) -> String {
    let parts: Vec<_> = figures(process).skip(1).map(|(_, name, bytes)| format!("{} {name}", size(bytes))).collect();
    let line = format!("{} resident: {}", size(process.resident), parts.join(", "));
    match process.swapped {
        _ if !process.is_measured => format!("about {line}; a core does not tell of files"),
        0 => line,
        swapped => format!("{line}; {} more in swap", size(swapped)),
    }
}

pub(super) fn to_json(process: &Resident) -> serde_json::Value {
    let Resident { resident, heap, stacks, files, other, swapped, is_measured, .. } = process;
    json!({
        "resident": resident, "heap": heap, "stacks": stacks, "files": files, "other": other,
        "swapped": swapped, "measured": is_measured,
    })
}
