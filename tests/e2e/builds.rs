//! The ways to compile and link a program, and to store its debug information.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use ogo_tests::{Case, Exe, Output, Program, Route, arg, have_tool, json, run, shared, skip};
use tempfile::TempDir;

const ENTRIES: &str = "MATCH (e:Entry) RETURN count(e)";

fn built_with(flags: &[&str]) -> Exe {
    Program::new("builds").flags(flags).build()
}

fn answers_rightly(flags: &[&str]) {
    built_with(flags).check_cases(&[Route::Pid]);
}

fn query(exe: &Exe) -> Output {
    exe.start(&[]).live().ogo("query", &[ENTRIES])
}

fn tool(name: &str, args: &[&str]) {
    run(Command::new(name).args(args)).success();
}

/// A copy of a build to take apart, in a folder of its own.
struct Copy {
    exe: Exe,
    folder: TempDir,
}

impl Copy {
    fn of(flags: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        Self { exe: built_with(flags).copy_to(folder.path()), folder }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Moves the debug information and the symbols into the file `name`, and links to it if asked.
    fn split_off(&self, name: &str, link: bool) -> PathBuf {
        let (exe, debug) = (arg(&self.exe.path), self.path(name));
        fs::create_dir_all(debug.parent().unwrap()).unwrap();
        tool("objcopy", &["--only-keep-debug", exe, arg(&debug)]);
        tool("objcopy", &["--strip-all", exe]);
        if link {
            tool("objcopy", &["--add-gnu-debuglink", arg(&debug), exe]);
        }
        debug
    }

    fn answers_rightly(&self) {
        self.exe.check_cases(&[Route::Pid]);
    }
}

#[test]
fn gnu_ld_gives_the_same_answers_as_lld() {
    answers_rightly(&[]);
    answers_rightly(&["-Clink-arg=-fuse-ld=bfd"]);
}

#[test]
fn an_executable_at_a_fixed_address_has_no_bias() {
    answers_rightly(&["-Crelocation-model=static"]);
}

#[test]
fn static_executables_are_read_live_and_from_a_core() {
    built_with(&["-Ctarget-feature=+crt-static"]).check_cases(&[Route::Pid, Route::Gcore]);
    answers_rightly(&["-Ctarget-feature=+crt-static", "-Crelocation-model=static", "-Clink-arg=-fuse-ld=bfd"]);
}

#[test]
fn optimised_builds_give_the_same_answers() {
    answers_rightly(&["-O", "-Ccodegen-units=8"]);
    answers_rightly(&["-O", "-Clto=fat", "-Cpanic=abort", "-Cforce-unwind-tables=no"]);
}

#[test]
fn dwarf_5_and_v0_symbols_give_the_same_answers() {
    answers_rightly(&["-Cdwarf-version=5", "-Csymbol-mangling-version=v0", "-Copt-level=1"]);
}

#[test]
fn split_debug_info_is_found_packed_and_unpacked() {
    answers_rightly(&["-Csplit-debuginfo=packed", "-Ccodegen-units=4"]);
    answers_rightly(&["-Csplit-debuginfo=unpacked", "-Ccodegen-units=4"]);
    answers_rightly(&["-Csplit-debuginfo=packed", "-Cdwarf-version=5", "-O"]);
}

#[test]
fn a_missing_package_of_split_debug_info_is_named() {
    query(&Copy::of(&["-Csplit-debuginfo=packed", "-Ccodegen-units=4"]).exe).exits(2).complains(".dwp");
}

#[test]
fn compressed_sections_are_read() {
    if !have_tool("objcopy") {
        return;
    }
    for format in ["zlib", "zlib-gnu", "zstd"] {
        let copy = Copy::of(&[]);
        tool("objcopy", &[&format!("--compress-debug-sections={format}"), arg(&copy.exe.path)]);
        copy.answers_rightly();
    }
}

#[test]
fn a_debug_link_is_followed_by_build_id_or_by_checksum() {
    if !have_tool("objcopy") {
        return;
    }
    for (flags, name) in [(&[][..], "symbols"), (&["-Clink-arg=-Wl,--build-id=none"], ".debug/builds.debug")] {
        let copy = Copy::of(flags);
        copy.split_off(name, true);
        copy.answers_rightly();
    }
}

#[test]
fn a_debug_file_is_found_in_a_build_id_folder() {
    if !have_tool("objcopy") {
        return;
    }
    let copy = Copy::of(&["-Clink-arg=-Wl,--build-id=0x0123456789abcdef"]);
    copy.split_off("store/.build-id/01/23456789abcdef.debug", false);
    let process = copy.exe.start(&[]);
    let mut ogo = process.live().command("query", &["--format", "json", ENTRIES]);
    assert_eq!(run(ogo.env("OGO_DEBUG_DIRS", copy.path("store"))).success().json()["rows"], json!([[3]]));
}

#[test]
fn the_debug_file_of_another_build_is_skipped() {
    if !have_tool("objcopy") {
        return;
    }
    let (copy, other) = (Copy::of(&[]), Copy::of(&["-Crelocation-model=static"]));
    let linked = copy.split_off("builds.debug", true);
    let right = fs::read(&linked).unwrap();
    fs::copy(other.split_off("builds.debug", true), linked).unwrap();
    query(&copy.exe).exits(2).complains("builds.debug is from another build");
    fs::create_dir(copy.path(".debug")).unwrap();
    fs::write(copy.path(".debug/builds.debug"), right).unwrap();
    copy.answers_rightly();
}

#[test]
fn what_dwz_moved_is_followed() {
    if !have_tool("dwz") {
        return;
    }
    let flags = ["-Ccodegen-units=4"];
    let alone = Copy::of(&flags);
    tool("dwz", &[arg(&alone.exe.path)]);
    alone.answers_rightly();
    for standard in [&[][..], &["--dwarf-5"]] {
        let (copy, sibling) = (Copy::of(&flags), Copy::of(&flags));
        let common = copy.path("common.debug");
        tool("dwz", &[standard, &["-m", arg(&common), arg(&copy.exe.path), arg(&sibling.exe.path)]].concat());
        copy.answers_rightly();
        fs::remove_file(common).unwrap();
        query(&copy.exe).exits(2).complains("common.debug is missing");
    }
}

#[test]
fn a_build_without_types_is_refused_with_the_cargo_setting() {
    for flags in [&["-Cstrip=symbols"], &["-Cdebuginfo=0"], &["-Cdebuginfo=1"], &["-Cdebuginfo=line-tables-only"]] {
        query(&built_with(flags)).exits(2).complains("has no type information").complains("debug = true");
    }
}

/// The offset and size of a section in an ELF file.
fn section(exe: &Path, name: &str) -> (usize, usize) {
    let table = run(Command::new("readelf").arg("-SW").arg(exe)).success().stdout;
    let words: Vec<_> = table.split_whitespace().skip_while(|word| *word != name).collect();
    let [offset, size] = [words[3], words[4]].map(|hex| usize::from_str_radix(hex, 16).unwrap());
    (offset, size)
}

#[test]
fn damaged_debug_info_gives_an_answer_or_an_error() {
    if !have_tool("readelf") {
        return;
    }
    let mut random = fastrand::Rng::with_seed(5);
    for name in [".debug_info", ".debug_info", ".debug_abbrev", ".debug_str", ".debug_line", ".debug_ranges"] {
        let copy = Copy::of(&[]);
        let (offset, size) = section(&copy.exe.path, name);
        let mut bytes = fs::read(&copy.exe.path).unwrap();
        // The program's own unit comes first.
        (0..40).for_each(|_| bytes[offset + random.usize(..size / 8)] = random.u8(..));
        let damaged = copy.path("damaged");
        fs::write(&damaged, bytes).unwrap();
        tool("cp", &[arg(&damaged), arg(&copy.exe.path)]);
        let output = query(&copy.exe);
        assert!(matches!(output.code, Some(0 | 2)) && !output.stderr.contains("panicked"), "{name}: {output}");
    }
}

#[test]
fn a_loaded_library_has_roots_of_its_own() {
    let library = Program::new("libraries/plugin").flags(&["--crate-type=cdylib"]).build();
    for flags in [&[][..], &["-Cprefer-dynamic", "-Crpath"]] {
        let host = Program::new("libraries/host").flags(flags).build();
        let mut process = host.start(&[arg(&library.path)]);
        for source in [Route::Pid, Route::Gcore].into_iter().filter_map(|route| process.by(route)) {
            assert_eq!(Case::failures(&Case::read(&host.source), &source), [""; 0]);
        }
    }
}

#[test]
fn a_library_without_types_is_a_gap() {
    let library = Program::new("libraries/plugin").flags(&["--crate-type=cdylib", "-Cdebuginfo=0"]).build();
    let process = Program::new("libraries/host").build().start(&[arg(&library.path)]);
    let gaps = process.live().rows("CALL ogo.gaps() YIELD reason, place WHERE place = 'plugin' RETURN reason");
    assert_eq!(gaps, json!([["missing debug information"]]));
}

#[test]
fn types_of_one_name_stay_apart() {
    let [old, new] = ["old", "new"].map(|version| {
        let flags = ["--crate-type=rlib", &format!("-Cmetadata={version}"), "--cfg", version];
        let built = Program::new("libraries/record").flags(&flags).build().path;
        // rustc insists on this form of name.
        let library = built.with_file_name("librecord.rlib");
        fs::copy(built, &library).unwrap();
        format!("--extern={version}={}", arg(&library))
    });
    for flags in [&[][..], &["-O", "-Ccodegen-units=8"]] {
        Program::new("libraries/versions").flags(&[&old, &new]).flags(flags).build().check_cases(&[Route::Pid]);
    }
}

/// Runs the examples, and the program with a root of each kind, under another compiler.
fn examples_pass_under(compiler: &str, flags: &[&str]) {
    let Some(examples) = shared("examples") else { return };
    let examples = ["tree", "model", "stale", "leak"].map(|name| Program::at(&examples.join(format!("{name}.rs"))));
    for program in examples.into_iter().chain([Program::new("builds")]) {
        program.compiler(compiler).flags(flags).build().check_cases(&[Route::Pid]);
    }
}

/// A compiler that `.ci/debian-compilers` has unpacked.
fn debian(package: &str) -> Option<String> {
    let command = ogo_tests::repository().join("target/compilers/bin").join(package);
    if !command.exists() {
        skip(&format!("Debian's {package} is not unpacked: run .ci/debian-compilers"));
    }
    command.exists().then(|| arg(&command).into())
}

#[test]
fn the_examples_pass_under_nightly() {
    if Command::new("rustc").args(["+nightly", "-V"]).output().is_ok_and(|output| output.status.success()) {
        examples_pass_under("rustc +nightly", &[]);
    } else {
        skip("there is no nightly toolchain");
    }
}

#[test]
fn the_examples_pass_under_debians_oldest_rustc() {
    let Some(rustc) = debian("rustc") else { return };
    // What the examples use of std was unstable in 1.63.
    examples_pass_under(
        &format!("env RUSTC_BOOTSTRAP=1 {rustc}"),
        &["-Zcrate-attr=feature(bench_black_box,once_cell)"],
    );
}

#[test]
fn the_examples_pass_under_debians_rustc_web() {
    let Some(rustc) = debian("rustc-web") else { return };
    examples_pass_under(&rustc, &[]);
    // This std has types, which do not make up for the program's.
    query(&Program::new("builds").compiler(&rustc).flags(&["-Cdebuginfo=0"]).build())
        .exits(2)
        .complains("debug = true");
}

const ENTRY_VALUE: &str = r#"
    #[inline(never)]
    fn sink(number: u64) {
        unsafe { std::ptr::read_volatile(&number) };
    }

    #[inline(never)]
    fn hold(spent: u64) {
        sink(spent);
        println!("ready");
        std::io::stdin().read_line(&mut String::new()).unwrap();
    }

    fn main() {
        let number = std::env::args().count() as u64 + 40;
        hold(number);
        sink(number);
    }
"#;

/// rustc does not ask LLVM to describe calls, so this test asks. Debian's `llc` is of the same LLVM as its `rustc`.
#[test]
fn an_argument_that_is_gone_is_taken_from_the_callers_description_of_the_call() {
    let Some(rustc) = debian("rustc").filter(|_| have_tool("llc")) else { return };
    let folder = TempDir::new().unwrap();
    let [source, ir, object, path] = ["entry.rs", "entry.ll", "entry.o", "entry"].map(|name| folder.path().join(name));
    fs::write(&source, ENTRY_VALUE).unwrap();
    tool(&rustc, &["-O", "-g", "-Cprefer-dynamic", "--emit=llvm-ir", arg(&source), "-o", arg(&ir)]);
    tool("sed", &["-i", "/distinct !DISubprogram/s/DIFlagPrototyped/& | DIFlagAllCallsDescribed/", arg(&ir)]);
    tool("llc", &["-filetype=obj", "-relocation-model=pic", "-emit-call-site-info", arg(&ir)]);
    let libraries = Path::new(&rustc).with_file_name("../rustc/usr/lib/x86_64-linux-gnu");
    let mut files = fs::read_dir(&libraries).unwrap().map(|file| file.unwrap().path());
    let std = files.find(|file| arg(file).contains("libstd-")).unwrap();
    tool("cc", &[arg(&object), arg(&std), &format!("-Wl,-rpath,{}", arg(&libraries)), "-o", arg(&path)]);
    let process = Exe { path, source }.start(&[]);
    assert_eq!(process.live().value("MATCH (l:ogo::Local {name: 'spent'}) RETURN l.value"), 41);
}
