//! The commands of the manual, run as they are written.

use super::*;

/// Splits at spaces outside single quotes.
fn words(line: &str) -> Vec<String> {
    let mut is_quoted = false;
    let words = line.split(|letter| {
        is_quoted ^= letter == '\'';
        letter == ' ' && !is_quoted
    });
    words.map(|word| word.replace('\'', "")).collect()
}

#[test]
fn every_command_in_the_manual_runs() {
    let sandbox = Sandbox::new();
    let root = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../..");
    for name in ["orders.parquet", "visits/2023.parquet", "visits/2024.parquet"] {
        sandbox.put(&format!("samples/{name}"), fs::read(root.join("samples").join(name)).unwrap());
    }
    let pages = ["README.md", "docs/command.md", "docs/specs.md"];
    let manual = pages.map(|page| fs::read_to_string(root.join(page)).unwrap()).concat();
    let commands: Vec<_> =
        manual.lines().filter_map(|line| line.strip_prefix("castiron ")).collect();
    assert!(commands.len() >= 10);
    for line in commands {
        let (line, file) = line.split_once(" > ").unwrap_or((line, "printed"));
        let run = Run::of(Command::new(BINARY).current_dir(sandbox.path("")).args(words(line)));
        sandbox.put(file, &run.stdout);
        assert!(!run.ends().is_empty(), "{line}");
    }
    assert_eq!(
        sandbox.read("unified/2023.parquet").schema().fields(),
        sandbox.read("unified/2024.parquet").schema().fields()
    );
    assert_eq!(shown(&sandbox.read("dates.parquet"), "day")[0], "2023-01-01");
    // The manual shows the start of the spec that it has had printed.
    let shown_spec = manual.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    assert!(sandbox.bytes("orders.toml").starts_with(shown_spec.as_bytes()));
}
