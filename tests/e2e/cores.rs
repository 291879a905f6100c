//! Core dumps, whole and damaged.

use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::process::Command;

use ogo_tests::{Program, Route, Source, arg, have_tool, json, run};

use crate::attach::{TOKENS, restless};

const HEADER_SIZE: usize = 56;

fn core(path: &Path) -> Source {
    Source::new(&["--core", arg(path)])
}

fn word(bytes: &[u8], offset: usize) -> usize {
    usize::from_le_bytes(*bytes[offset..].first_chunk().unwrap())
}

/// Where the program headers lie in a core.
fn header_table(core: &[u8]) -> Range<usize> {
    word(core, 32)..word(core, 32) + HEADER_SIZE * usize::from(u16::from_le_bytes([core[56], core[57]]))
}

/// Points a core at another table of program headers, which is appended to it.
fn replace_header_table(core: &mut Vec<u8>, table: &[u8]) {
    let (offset, count) = (core.len(), table.len() / HEADER_SIZE);
    core.extend(table);
    core[32..40].copy_from_slice(&offset.to_le_bytes());
    core[56..58].copy_from_slice(&u16::try_from(count).unwrap_or(u16::MAX).to_le_bytes());
    let section = core.len();
    core[40..48].copy_from_slice(&section.to_le_bytes());
    core.extend([&[0; 44][..], &(count as u32).to_le_bytes(), &[0; 16]].concat());
}

/// The program header of writable memory.
fn load_header(offset: u64, address: u64, size: u64) -> Vec<u8> {
    [1 | 6 << 32, offset, address, 0, size, size, 1].into_iter().flat_map(u64::to_le_bytes).collect()
}

#[test]
fn a_constant_that_a_core_leaves_out_is_read_from_the_binary() {
    for route in [Route::Gcore, Route::KernelCore] {
        let Some(source) = restless().start(&[]).by(route) else { continue };
        assert_eq!(source.value("MATCH (t:Token {id: 2}) RETURN t.motto"), "kept in the binary");
    }
}

#[test]
fn only_the_thread_that_crashed_is_current_and_has_a_signal() {
    let marked = "MATCH (t:ogo::Thread) WHERE t.current OR t.signal IS NOT NULL RETURN t.current, t.signal";
    for (route, expected) in [(Route::Gcore, json!([])), (Route::KernelCore, json!([[true, "SIGABRT"]]))] {
        let Some(source) = restless().start(&["desks"]).by(route) else { continue };
        assert_eq!(source.rows(marked), expected);
    }
}

#[test]
fn the_executable_is_found_in_place_or_beside_the_core_and_refused_once_rebuilt() {
    let folder = tempfile::tempdir().unwrap();
    let exe = restless().copy_to(folder.path());
    let mut process = exe.start(&[]);
    let Some(path) = process.kernel_core() else { return };
    assert_eq!(core(&path).value(TOKENS), 6);

    fs::remove_file(&exe.path).unwrap();
    core(&path).ogo("query", &[TOKENS]).exits(2).complains("is no longer at").complains("--exe");
    fs::copy(Program::new("restless").flags(&["-Cmetadata=rebuilt"]).build().path, &exe.path).unwrap();
    core(&path).ogo("query", &[TOKENS]).exits(2).complains("build id");
    core(&path).with(&["--exe", arg(&exe.path)]).ogo("query", &[TOKENS]).exits(2).complains("is not the executable");

    restless().copy_to(process.folder());
    assert_eq!(core(&path).value(TOKENS), 6);
}

#[test]
fn a_file_that_is_no_core_is_refused_by_name() {
    let (exe, folder) = (restless(), tempfile::tempdir().unwrap());
    let empty = folder.path().join("empty");
    fs::write(&empty, "").unwrap();
    let cases = [
        (exe.source.as_path(), "is not a core dump"),
        (&exe.path, "is a program or library"),
        (&empty, "is empty"),
        (folder.path(), "not a regular file"),
        (&folder.path().join("missing"), "No such file"),
    ];
    for (path, cause) in cases {
        core(path).ogo("query", &[TOKENS]).exits(2).complains(arg(path)).complains(cause);
    }
}

#[test]
fn a_core_cut_short_is_partial_or_refused_as_truncated() {
    let cut = |path: &Path, share: f64| {
        let file = File::options().write(true).open(path).unwrap();
        file.set_len((file.metadata().unwrap().len() as f64 * share) as u64).unwrap();
    };
    let mut process = restless().start(&[]);
    if let Some(path) = process.gcore() {
        cut(&path, 0.9);
        core(&path).ogo("query", &[TOKENS]).exits(2).complains("truncated");
    }
    let Some(path) = process.kernel_core() else { return };
    cut(&path, 0.7);
    assert_eq!(core(&path).value(TOKENS), 6);
    core(&path).check("// nothing is wrong\nMATCH (t:Token {id: 9}) RETURN t").exits(3).complains("truncated");
    cut(&path, 0.002);
    core(&path).ogo("query", &[TOKENS]).exits(2).complains("truncated");
}

#[test]
fn a_compressed_core_is_recognised_by_its_content() {
    let mut process = restless().start(&[]);
    let Some(path) = process.kernel_core() else { return };
    let packed = process.folder().join("packed");
    for tool in ["zstd", "lz4", "xz", "gzip"].into_iter().filter(|tool| have_tool(tool)) {
        run(Command::new("sh").args(["-c", "$0 -c < \"$1\" > \"$2\"", tool, arg(&path), arg(&packed)])).success();
        assert_eq!(core(&packed).value(TOKENS), 6, "{tool}");
        let bytes = fs::read(&packed).unwrap();
        fs::write(&packed, &bytes[..bytes.len() * 2 / 3]).unwrap();
        let output = core(&packed).check("// holds\nRETURN true AS ok").complains("truncated");
        assert!(matches!(output.code, Some(2 | 3)), "{output}");
    }
}

#[test]
fn a_core_may_have_more_than_65535_segments() {
    let mut process = restless().start(&[]);
    let Some(path) = process.kernel_core() else { return };
    let mut bytes = fs::read(&path).unwrap();
    let mut table: Vec<u8> = (1..=70_000).flat_map(|index| load_header(0, index << 13, 16)).collect();
    table.extend(&bytes[header_table(&bytes)]);
    replace_header_table(&mut bytes, &table);
    fs::write(&path, bytes).unwrap();
    assert_eq!(core(&path).value(TOKENS), 6);
}

#[test]
fn a_core_larger_than_memory_opens() {
    const SIZE: u64 = 500 << 30;
    let mut process = restless().start(&[]);
    let Some(path) = process.kernel_core() else { return };
    let mut bytes = fs::read(&path).unwrap();
    let table = [&bytes[header_table(&bytes)], &load_header(1 << 30, 1 << 40, SIZE)].concat();
    replace_header_table(&mut bytes, &table);
    fs::write(&path, bytes).unwrap();
    File::options().write(true).open(&path).unwrap().write_all_at(&[1], (1 << 30) + SIZE).unwrap();
    core(&path).check("// tokens\nMATCH (t:Token) RETURN count(t) = 3 AS ok").success();
}

#[test]
fn a_core_without_private_memory_passes_no_check() {
    let mut process = restless().start(&[]);
    fs::write(format!("/proc/{}/coredump_filter", process.pid()), "0x10").unwrap();
    let Some(path) = process.kernel_core() else { return };
    core(&path).check("// no tokens\nMATCH (t:Token) RETURN t").exits(3).complains("coredump_filter");
}
