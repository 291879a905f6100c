//! A packaged crate holds all that it needs.

use std::path::Path;

use ogo_tests::{Value, cargo, repository, run};

/// The name and folder of each crate that is published.
fn products() -> Vec<(String, String)> {
    let metadata = run(cargo().args(["metadata", "--no-deps", "--format-version=1"])).success().json();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let published = metadata["packages"].as_array().unwrap().iter().filter(|package| package["publish"].is_null());
    published
        .map(|package| (text(&package["name"]), text(&package["manifest_path"]).replace("/Cargo.toml", "")))
        .collect()
}

/// The files that a source file reads at compile time, as it names them.
fn included(source: &str) -> impl Iterator<Item = &str> {
    let openings = ["include_str!(\"", "include_bytes!(\"", "include!(\"", "#[path = \""];
    openings.into_iter().flat_map(|opening| source.split(opening).skip(1)).filter_map(|rest| rest.split('"').next())
}

#[test]
fn each_crate_ships_its_licences_and_every_file_that_it_includes() {
    let products = products();
    assert!(products.len() >= 3, "{products:?}");
    for (name, folder) in products {
        let list = run(cargo().args(["package", "--list", "--allow-dirty", "--package", &name])).success();
        let list = list.prints("LICENSE-MIT").prints("LICENSE-APACHE").stdout;
        let folder = Path::new(&folder);
        let licence = |folder: &Path| std::fs::read(folder.join("LICENSE-MIT")).unwrap();
        assert_eq!(licence(folder), licence(repository()));
        let shipped: Vec<_> = list.lines().filter_map(|file| folder.join(file).canonicalize().ok()).collect();
        for source in shipped.iter().filter(|file| file.extension().is_some_and(|extension| extension == "rs")) {
            for file in included(&std::fs::read_to_string(source).unwrap()) {
                let is_shipped = source.with_file_name(file).canonicalize().is_ok_and(|file| shipped.contains(&file));
                assert!(is_shipped, "{} includes {file}, which is not in the package {name}", source.display());
            }
        }
    }
}
