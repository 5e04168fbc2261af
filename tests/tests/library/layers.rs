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
/// A file that lies apart from its folder is listed as `folder/file`, and so are names that it defines.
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
        let inside = file.strip_prefix(&root).unwrap().with_extension("");
        let inside = inside.to_str().unwrap();
        let module = words(inside).next().unwrap();
        let own =
            depth(inside).or(depth(module)).unwrap_or_else(|| panic!("{module} has no layer"));
        for name in names_after(&code_of(file), "crate::") {
            let used =
                depth(name).or_else(|| home(name)).unwrap_or_else(|| panic!("{name} has no layer"));
            assert!(used >= own, "{inside} imports {name}, which is above it");
            imports += 1;
        }
    }
    assert!(imports > 10, "only {imports} imports were found");
}

#[test]
fn in_the_kernels() {
    assert_downward(
        "castiron",
        "internal table error/messages snowflake coercion float cast plan+composite flat driver matrix \
         options types simd ascii error+options/epoch+Epoch+options/reject_limit+RejectLimit types/sql_type+SqlType options/mode+Mode",
    );
}

#[test]
fn in_the_file_converter() {
    assert_downward(
        "castiron-parquet",
        "internal report remedies run splice rewrite encode work read schema format settings summary error",
    );
}

#[test]
fn in_the_plug_in() {
    assert_downward(
        "castiron-datafusion",
        "fast_casts statements rules pruning planning typing stand_ins parameters floats correlated claim resolve to_double native arithmetic cast_function ordering preimage call label marks own_types settings walk",
    );
}

/// Whether any code of the module at `from` names its sibling `to`.
fn imports(from: &Path, to: &Path) -> bool {
    let folder = to.parent().unwrap().file_name().unwrap().to_str().unwrap();
    let name = to.file_stem().unwrap().to_str().unwrap();
    sources(from).iter().any(|file| {
        let code = code_of(file);
        let mut prefixes = vec![format!("{folder}::")];
        if file == from || *file == from.join("mod.rs") {
            prefixes.push("super::".to_owned());
        }
        prefixes.iter().any(|prefix| names_after(&code, prefix).any(|used| used == name))
    })
}

fn add_cycles(folder: &Path, cycles: &mut Vec<String>) {
    let modules: Vec<_> =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    for (index, one) in modules.iter().enumerate() {
        for other in &modules[..index] {
            if imports(one, other) && imports(other, one) {
                cycles.push(format!("{} and {}", one.display(), other.display()));
            }
        }
        if one.is_dir() {
            add_cycles(one, cycles);
        }
    }
}

#[test]
fn no_two_modules_of_a_folder_import_each_other() {
    let mut cycles = Vec::new();
    for (package, folder) in
        [("castiron", "types"), ("castiron", "table"), ("castiron-parquet", "schema")]
    {
        add_cycles(&source_folder(package).join(folder), &mut cycles);
    }
    assert_eq!(cycles, [""; 0]);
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
    for file in &sources(&root) {
        let code = code_of(file);
        assert_eq!(signs.iter().find(|sign| code.contains(**sign)), None, "in {}", file.display());
    }
}
