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
    let manual = fs::read_to_string(root.join("docs/command.md")).unwrap();
    let commands: Vec<_> =
        manual.lines().filter_map(|line| line.strip_prefix("castiron ")).collect();
    assert!(commands.len() >= 10);
    for line in commands {
        let printed =
            Run::of(Command::new(BINARY).current_dir(sandbox.path("")).args(words(line))).ends();
        assert!(!printed.is_empty(), "{line}");
    }
    assert_eq!(
        sandbox.read("unified/2023.parquet").schema().fields(),
        sandbox.read("unified/2024.parquet").schema().fields()
    );
    assert_eq!(shown(&sandbox.read("dates.parquet"), "day")[0], "2023-01-01");
}
