//! Imports run only downward, as docs/architecture.md draws them.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// Without its comments, and without the unit tests at its end.
fn code_of(file: &Path) -> String {
    let text = fs::read_to_string(file).unwrap();
    let lines = text.split("#[cfg(test)]\nmod tests").next().unwrap().lines();
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join(" ")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| !word.is_empty())
}

/// The first name after each `prefix`, or each name in the braces that follow it.
fn names_after<'a>(code: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    code.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list
            .split('}')
            .next()
            .unwrap()
            .split(',')
            .filter_map(|path| words(path).next())
            .collect(),
        None => words(rest).take(1).collect::<Vec<_>>(),
    })
}

fn source_folder(package: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates").join(package).join("src")
}

/// `layers` lists the top-level modules from the top. Those joined by `+` may import each other.
fn assert_downward(package: &str, layers: &str) {
    let root = source_folder(package);
    let lib = code_of(&root.join("lib.rs"));
    let depth = |module: &str| {
        layers.split_whitespace().position(|layer| layer.split('+').any(|name| name == module))
    };
    // A name at the crate's root belongs to the module that lib.rs takes it from.
    let home = |name: &str| {
        let mut exports = lib.split("pub use ").skip(1).map(|rest| rest.split(';').next().unwrap());
        let export = exports.find(|export| words(export).any(|word| word == name))?;
        words(export).find_map(depth)
    };
    let mut imports = 0;
    for file in sources(&root).iter().filter(|file| !file.ends_with("lib.rs")) {
        let inside = file.strip_prefix(&root).unwrap();
        let module = words(inside.to_str().unwrap()).next().unwrap();
        let own = depth(module).unwrap_or_else(|| panic!("{module} has no layer"));
        for name in names_after(&code_of(file), "crate::") {
            let used =
                depth(name).or_else(|| home(name)).unwrap_or_else(|| panic!("{name} has no layer"));
            assert!(used >= own, "{} imports {name}, which is above it", inside.display());
            imports += 1;
        }
    }
    assert!(imports > 10, "only {imports} imports were found");
}

#[test]
fn in_the_kernels() {
    assert_downward(
        "castiron",
        "internal messages snowflake coercion float cast review request path target plan+composite scalar driver matrix options types simd ascii warning error sql_type mode",
    );
}

#[test]
fn in_the_file_converter() {
    assert_downward(
        "castiron-parquet",
        "internal run splice rewrite encode work read schema store settings summary error phrases",
    );
}

#[test]
fn in_the_plug_in() {
    assert_downward(
        "castiron-datafusion",
        "statements rules planning typing stand_ins parameters floats correlated claim resolve to_double native arithmetic cast_function call preimage label marks own_types settings walk",
    );
}

#[test]
fn only_the_store_touches_the_file_system() {
    let root = source_folder("castiron-parquet");
    let signs = [
        "std::fs",
        "walkdir",
        "tempfile",
        "rustix",
        ".exists()",
        ".is_dir()",
        ".is_file()",
        ".canonicalize()",
    ];
    for file in sources(&root).iter().filter(|file| !file.starts_with(root.join("store"))) {
        let code = code_of(file);
        assert_eq!(signs.iter().find(|sign| code.contains(**sign)), None, "in {}", file.display());
    }
}
