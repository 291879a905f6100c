//! The order of the folders in docs/architecture.md, and the folders whose parts must not import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use ogo_tests::repository;

/// Of `ogo-agent`.
const WITHOUT_CYCLES: [&str; 5] = ["allocator", "arch", "debuginfo", "embed", "walk"];

/// A path from the root of a crate, such as `["embed", "write", "plan"]`.
type Names = Vec<String>;

/// For each module of a crate, the paths that its code names. Unit tests and comments do not count.
struct Imports(BTreeMap<Names, Vec<Names>>);

impl Imports {
    fn of_crate(name: &str) -> Self {
        let mut imports = Self(BTreeMap::new());
        imports.add_folder(&repository().join(name).join("src"), &[]);
        imports
    }

    fn add_folder(&mut self, folder: &Path, parent: &[String]) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap();
            let module =
                if ["mod", "lib"].contains(&name) { parent.to_vec() } else { [parent, &[name.into()]].concat() };
            if name == "tests" {
                continue;
            }
            if path.is_dir() {
                self.add_folder(&path, &module);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                self.0.insert(module.clone(), paths_in(&fs::read_to_string(&path).unwrap(), &module));
            }
        }
    }

    /// The module that defines what a path names, past any re-exports.
    fn home(&self, path: &[String]) -> Names {
        let len = (0..=path.len()).rfind(|&len| self.0.contains_key(&path[..len])).unwrap();
        let (module, item) = (&path[..len], path.get(len));
        let is_reexport = |other: &&Names| other.last() == item && other.len() > len + 1 && other.starts_with(module);
        let from_child = self.0[module].iter().filter(is_reexport).find(|it| self.0.contains_key(&it[..=len]));
        from_child.map_or_else(|| module.to_vec(), |other| self.home(other))
    }

    /// Which parts of a folder use which others. Its `mod.rs` is a part too.
    fn among_parts_of(&self, folder: &[String]) -> BTreeSet<(String, String)> {
        let part =
            |module: &[String]| Some(module.strip_prefix(folder)?.first().map_or("mod.rs".into(), String::clone));
        let uses = self.0.iter().flat_map(|(module, paths)| paths.iter().map(move |path| (module, path)));
        let pairs = uses.filter_map(|(module, path)| part(module).zip(part(&self.home(path))));
        pairs.filter(|(user, used)| user != used).collect()
    }
}

/// The paths in the text of `module` that start at `crate`, `super`, `self` or one of its own modules.
fn paths_in(text: &str, module: &[String]) -> Vec<Names> {
    let code =
        text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines().map(|line| line.split("//").next().unwrap());
    let mut spaced = code.collect::<Vec<_>>().join("\n").replace("::", " :: ");
    for sign in "{}()[]<>,;&!.*\"'=|?".chars() {
        spaced = spaced.replace(sign, &format!(" {sign} "));
    }
    let words: Vec<_> = spaced.split_whitespace().collect();
    let children: Vec<_> = words.windows(3).filter(|it| it[0] == "mod" && it[2] == ";").map(|it| it[1]).collect();
    let mut found = Vec::new();
    for (at, three) in words.windows(3).enumerate() {
        let is_start = ["crate", "super", "self"].contains(&three[1]) || children.contains(&three[1]);
        // Not the middle of a path, a string, or the `in` of a visibility.
        if is_start && three[2] == "::" && !["::", "\"", "in"].contains(&three[0]) {
            add_tree(&mut &words[at + 1..], module.to_vec(), &mut found);
        }
    }
    found
}

/// Reads a path, or a tree of them in braces.
fn add_tree(words: &mut &[&str], mut path: Names, found: &mut Vec<Names>) {
    while let Some(&word) = words.split_off_first() {
        match word {
            "{" => {
                while words[0] != "}" {
                    add_tree(words, path.clone(), found);
                    let next = words.iter().position(|word| [",", "}"].contains(word)).unwrap();
                    *words = &words[next + usize::from(words[next] == ",")..];
                }
                return *words = &words[1..];
            }
            "crate" => path.clear(),
            "super" => _ = path.pop(),
            "self" => {}
            name => path.push(name.into()),
        }
        if words.first() != Some(&"::") {
            return found.push(path);
        }
        *words = &words[1..];
    }
}

/// The uses that lie on some cycle.
fn on_cycles(mut uses: BTreeSet<(String, String)>) -> BTreeSet<(String, String)> {
    loop {
        let (users, used): (BTreeSet<_>, BTreeSet<_>) = uses.iter().cloned().unzip();
        let count = uses.len();
        uses.retain(|(from, to)| used.contains(from) && users.contains(to));
        if uses.len() == count {
            return uses;
        }
    }
}

/// The folders of a crate, in the order of the page.
fn layers_of(name: &str) -> Vec<String> {
    let page = fs::read_to_string(repository().join("docs/architecture.md")).unwrap();
    let lines = page.lines().skip_while(|line| !line.starts_with(&format!("    {name}/"))).skip(1);
    let listed = lines.map_while(|line| line.strip_prefix("      ")).filter(|line| !line.starts_with(' '));
    listed.filter_map(|line| Some(line.split_once('/')?.0.to_owned())).collect()
}

#[test]
fn each_folder_uses_only_those_above_it() {
    let mut faults = BTreeSet::new();
    for name in ["ogo-query", "ogo-agent"] {
        let (imports, layers) = (Imports::of_crate(name), layers_of(name));
        let is_folder = |part: &String| repository().join(name).join("src").join(part).is_dir();
        let position = |folder: &String| layers.iter().position(|layer| layer == folder);
        let uses: Vec<_> =
            imports.among_parts_of(&[]).into_iter().filter(|(a, b)| is_folder(a) && is_folder(b)).collect();
        assert!(uses.len() > layers.len(), "{name}: {uses:?}");
        for (user, used) in &uses {
            let unlisted = [user, used].into_iter().filter(|folder| position(folder).is_none());
            faults.extend(unlisted.map(|folder| format!("{name}: docs/architecture.md does not list {folder}/")));
            let is_upwards = position(user).zip(position(used)).is_some_and(|(user, used)| user < used);
            faults.extend(is_upwards.then(|| format!("{name}: {user}/ uses {used}/, which is listed below it")));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_parts_of_some_folders_form_no_cycle() {
    let imports = Imports::of_crate("ogo-agent");
    let folders = imports.0.keys().filter(|it| it.first().is_some_and(|top| WITHOUT_CYCLES.contains(&top.as_str())));
    let cycles = folders.map(|folder| (folder.join("/"), on_cycles(imports.among_parts_of(folder))));
    let cycles: Vec<_> = cycles.filter(|(_, uses)| !uses.is_empty()).collect();
    assert!(cycles.is_empty(), "{cycles:?}");
}

#[test]
fn a_cycle_is_found_through_braces_and_reexports() {
    let module = |path: &str, text: &str| {
        let path: Names = path.split_whitespace().map(String::from).collect();
        (path.clone(), paths_in(text, &path))
    };
    let imports = Imports(BTreeMap::from([
        module("", "mod top;"),
        module("top", "mod a; mod b; mod c; pub use self::a::First;"),
        module("top a", "use super::{b::{self, Second as Other}, c}; // crate::top::Unused"),
        module("top b", "pub(in crate::top) fn make() -> crate::top::First { todo!() }"),
        module("top c", "#[cfg(test)]\nmod tests { use crate::top::a; }"),
    ]));
    let pair = |from: &str, to: &str| (from.to_owned(), to.to_owned());
    assert_eq!(on_cycles(imports.among_parts_of(&["top".into()])), [pair("a", "b"), pair("b", "a")].into());
}
