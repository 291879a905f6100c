//! Which crates are libraries that the program's author did not write.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::info::DebugInfo;
use super::units::Unit;

/// The folders in which Cargo keeps a package, each with the number of folders between it and the package's own.
const STORES: [(&str, usize); 2] = [("/registry/src/", 1), ("/vendor/", 0)];
const GIT_STORE: &str = "/git/checkouts/";

/// The crates that came from a registry or from Git, in order. Cargo gives the compiler an absolute path for those,
/// and a relative one for the package that it builds, even where `cargo install` has that from a registry.
pub(super) fn libraries(info: &DebugInfo) -> Vec<String> {
    let units = info.units.all.iter().filter(|unit| unit.is_rust && !unit.is_std);
    let (fetched, own): (Vec<_>, Vec<_>) = units.partition(|unit| is_fetched(&name_of(unit)));
    let mut libraries: BTreeSet<_> = fetched.iter().filter_map(|unit| crate_of_unit(&name_of(unit))).collect();
    // A crate that is all generics has no unit. Its code is in the units of those who use it.
    libraries.par_extend(own.par_iter().flat_map_iter(|unit| unit.folders()).filter_map(|it| package_in(&it)));
    for folder in own.iter().filter_map(|unit| unit.header.comp_dir) {
        package_in(&folder.to_string_lossy()).map(|package| libraries.remove(&package));
    }
    libraries.into_iter().collect()
}

fn name_of(unit: &Unit) -> String {
    unit.header.name.map(|name| name.to_string_lossy().into_owned()).unwrap_or_default()
}

fn is_fetched(path: &str) -> bool {
    path.starts_with('/') && (path.contains(GIT_STORE) || STORES.iter().any(|(store, _)| path.contains(store)))
}

/// A unit is called `FILE/@/CRATE.HASH-cgu.N`.
fn crate_of_unit(name: &str) -> Option<String> {
    Some(name.rsplit_once("/@/")?.1.split_once('.')?.0.to_owned())
}

/// The crate that a folder such as `…/registry/src/INDEX/sharded-slab-0.1.7/src` belongs to.
fn package_in(folder: &str) -> Option<String> {
    let package = STORES.iter().find_map(|(store, between)| folder.split_once(store)?.1.split('/').nth(*between))?;
    let is_version = |word: &&str| word.contains('.') && word.starts_with(|c: char| c.is_ascii_digit());
    Some(package.split('-').take_while(|word| !is_version(word)).collect::<Vec<_>>().join("_"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crate_is_named_by_its_unit_or_its_folder() {
        assert_eq!(crate_of_unit("/c/tokio-1.0.0/src/lib.rs/@/tokio.15c4-cgu.2").unwrap(), "tokio");
        assert_eq!(package_in("/c/registry/src/index-1/sharded-slab-0.1.7-rc.1/src").unwrap(), "sharded_slab");
        assert_eq!(package_in("/app/vendor/utf-8/src").unwrap(), "utf_8");
        assert_eq!(package_in("/app/src"), None);
    }

    #[test]
    fn the_package_that_is_built_is_no_library() {
        assert!(is_fetched("/c/git/checkouts/hyper-1/0a/src/lib.rs/@/hyper.1-cgu.0"));
        assert!(!is_fetched("src/vendor/main.rs/@/app.1-cgu.0") && !is_fetched("/app/main.rs/@/app.1-cgu.0"));
    }
}
