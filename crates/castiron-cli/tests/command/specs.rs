//! `suggest`, `--spec`, `--like` and `--max-rejects`.

use arrow_schema::{DataType, Field, Schema};

use super::*;

fn stdout_of(run: Run) -> String {
    assert_eq!(run.status, Some(0), "{}", run.stderr);
    run.stdout
}

#[test]
fn the_spec_of_version_1_keeps_its_meaning() {
    let sandbox = Sandbox::new();
    sandbox.put("spec.toml", include_str!("../../../../tests/released/spec.toml"));
    let columns = [
        ("day", texts(&["12/25/2023", "2024-01-02"])),
        ("seen at", texts(&["45292.5", ""])),
        ("price", texts(&["(1.234,50 €)", "0,125 €"])),
        ("paid", texts(&["y", "N"])),
        ("country", texts(&["N/A", "DE"])),
        ("place", typed("STRUCT<lat:STRING>", &["{52.5}", "{N/A}"])),
    ];
    sandbox.write("in.parquet", &batch(columns.clone()), small_groups());
    sandbox.run("convert in.parquet out.parquet --spec spec.toml").succeeds();
    let output = sandbox.read("out.parquet");
    assert_eq!(
        columns.map(|(name, _)| shown(&output, name).join(";")),
        [
            "2023-12-25;2024-01-02",
            "2024-01-01 11:00:00.000+00:00;NULL",
            "-1234.50;NULL",
            "1;0",
            "N/A;DE",
            r#"{"lat":52.5};{"lat":null}"#
        ]
    );
    assert_eq!(shown(&sandbox.read("lost.parquet"), "cause"), ["inexact"]);
    assert!(
        footer(&sandbox, "out.parquet")
            .row_group(0)
            .column(0)
            .compression()
            .to_string()
            .starts_with("ZSTD")
    );
}

#[test]
fn flags_override_the_defaults_of_a_spec_and_not_a_columns_own() {
    let sandbox = Sandbox::new();
    let column = || texts(&["x", "y"]);
    sandbox.write(
        "in.parquet",
        &batch([("a", column()), ("b", column()), ("c", column())]),
        small_groups(),
    );
    sandbox.put(
        "spec.toml",
        "null_if = 'x'\n[columns]\na = 'INT'\nb = { type = 'STRING', null_if = 'x' }",
    );
    sandbox.run("convert in.parquet out.parquet --spec spec.toml --null-if y --cast a=STRING --cast c=STRING").succeeds();
    let output = sandbox.read("out.parquet");
    assert_eq!(
        ["a", "b", "c"].map(|name| shown(&output, name).join(";")),
        ["x;NULL", "NULL;y", "x;NULL"]
    );
}

#[test]
fn a_bad_spec_is_wrong_usage() {
    let sandbox = Sandbox::with_numbers(1, &[]);
    for (bytes, part) in [
        (
            b"[columns.n]\ntpye = 'INT'".to_vec(),
            "spec.toml: line 2: unknown key \"tpye\"; the nearest known one is type",
        ),
        (b"\xff\xfem\0".to_vec(), "UTF-8"),
        (vec![b'\n'; (16 << 20) + 1], "16 MB"),
        (Vec::new(), "spec.toml is empty"),
        (b"compression = 'zip'".to_vec(), "the codecs are"),
    ] {
        sandbox.put("spec.toml", bytes);
        sandbox.run("convert in.parquet out.parquet --spec spec.toml").fails(2, &[part]);
    }
    sandbox.run("convert in.parquet out.parquet --spec none.toml").fails(4, &["none.toml"]);
}

#[test]
fn a_suggestion_covers_every_file_of_a_drifted_folder() {
    let sandbox = Sandbox::new();
    let many = |value, last| texts(&[vec![value; 250], vec![last]].concat());
    let first =
        [("day", many("1/2/2024", "1/3/2024")), ("fee", many("1", "2")), ("n", many("1", "2"))];
    let second = [
        ("Day", many("1/2/2024", "13/2/2024")),
        ("fee", many("1", "2.5")),
        ("n", typed("INT", &["1"; 251])),
    ];
    sandbox.write("raw/1.parquet", &batch(first), small_groups());
    sandbox.write("raw/2.parquet", &batch(second), small_groups().set_dictionary_enabled(false));
    let spec = stdout_of(sandbox.run("suggest raw"));
    assert!(spec.contains("\"n\" stays text, since it is INT elsewhere"), "{spec}");
    sandbox.put("spec.toml", &spec);
    sandbox.run("convert raw typed --spec spec.toml").succeeds();
    let output = sandbox.read("typed/1.parquet");
    assert_eq!(["day", "fee"].map(|name| shown(&output, name).remove(0)), ["2024-02-01", "1.0"]);

    sandbox.run("convert raw/2.parquet two.arrow --cast n=INT").succeeds();
    assert_eq!(
        stdout_of(sandbox.run("suggest two.arrow")),
        stdout_of(sandbox.run("suggest raw/2.parquet --threads 1"))
    );
}

#[test]
fn a_hint_for_a_spec_is_a_line_of_it() {
    let sandbox = Sandbox::new();
    sandbox.write("in.parquet", &batch([("a\nb", texts(&["-", "N/A"]))]), small_groups());
    sandbox.put("spec.toml", "[columns.\"a\\nb\"]\ntype = 'INT'\nnull_if = '-'");
    let hint = r#"hint: null_if = ["-", "N/A"] under [columns."a\nb"] reads "N/A" as NULL"#;
    sandbox
        .run("convert in.parquet out.parquet --spec spec.toml")
        .fails(1, &[hint, "hint: --dry-run counts"]);
}

#[cfg(unix)]
#[test]
fn a_hint_can_be_pasted_into_a_shell_whatever_the_name_holds() {
    for name in ["it's $HOME", "a\nb\\ 'c'"] {
        let sandbox = Sandbox::new();
        sandbox.write("in.parquet", &batch([(name, texts(&["25/12/2023"]))]), small_groups());
        let convert = |flags: &str| {
            let line = format!("\"$0\" convert in.parquet out.parquet --cast \"$1=DATE\" {flags}");
            Run::of(
                Command::new("bash")
                    .current_dir(sandbox.path(""))
                    .args(["-c", &line, BINARY, name]),
            )
        };
        let stderr = convert("").stderr;
        let hint = stderr.lines().find_map(|line| line.strip_prefix("hint: ")).unwrap();
        convert(hint.split(" reads ").next().unwrap()).succeeds();
        assert_eq!(shown(&sandbox.read("out.parquet"), name), ["2023-12-25"]);
    }
}

#[test]
fn too_many_rejects_leave_nothing_written() {
    let sandbox = Sandbox::with_numbers(200, &[3, 150]);
    sandbox.write("raw/1.parquet", &numbers(200, &[]), small_groups());
    sandbox.write("raw/2.parquet", &numbers(200, &[3, 150]), small_groups());
    let before = sandbox.names();
    let convert = |arguments: &str| {
        sandbox.run(&format!("convert {arguments} --cast n=INT --mode non-strict"))
    };
    for paths in [
        "in.parquet out.parquet",
        "in.parquet out.arrow --rejects bad.parquet",
        "raw typed",
        "raw --dry-run",
    ] {
        convert(&format!("{paths} --max-rejects 1"))
            .fails(1, &["number 2,", "the limit is 1", "bad3"]);
        assert_eq!(sandbox.names(), before);
    }
    convert("raw typed --max-rejects 0.5%").succeeds();
    // The files that are finished count too.
    convert("raw typed --max-rejects 0.4% --resume").fails(1, &["400 rows"]);
}

fn with_schema(sandbox: &Sandbox, fields: Vec<Field>) {
    sandbox.write(
        "like.parquet",
        &RecordBatch::new_empty(Arc::new(Schema::new(fields))),
        small_groups(),
    );
}

#[test]
fn like_gives_another_files_schema_and_mends_what_pandas_stored() {
    let sandbox = Sandbox::new();
    let fields = vec![
        Field::new("day", DataType::Date32, false),
        Field::new("id", DataType::Int32, false),
        Field::new("new", DataType::Utf8, true),
    ];
    with_schema(&sandbox, fields.clone());
    let pandas = r#"{"index_columns":["extra"],"columns":[{"name":"extra","field_name":"extra","numpy_type":"object"}]}"#;
    let columns =
        [("id", typed("INT", &["7"])), ("Day", texts(&["25.12.2023"])), ("extra", texts(&["x"]))];
    sandbox.write("in.parquet", &batch(columns), with_keys(&[("pandas", pandas)]));
    let flags = "--like like.parquet --date-format day=%d.%m.%Y";
    sandbox
        .run(&format!("convert in.parquet out.parquet {flags}"))
        .fails(2, &["\"extra\"", "hint: --drop-extra"]);
    for output in ["out.parquet", "out.arrow"] {
        sandbox.run(&format!("convert in.parquet {output} {flags} --drop-extra")).succeeds();
        let output = sandbox.read(output);
        assert_eq!(*output.schema().fields(), fields.clone().into());
        assert_eq!(
            ["day", "id", "new"].map(|name| shown(&output, name).remove(0)),
            ["2023-12-25", "7", "NULL"]
        );
    }
    assert!(!key_value(&sandbox, "out.parquet", "pandas").unwrap().contains("extra"));
}

#[test]
fn under_like_a_null_where_none_is_allowed_fails_in_both_modes() {
    let sandbox = Sandbox::new();
    with_schema(&sandbox, vec![Field::new("c", DataType::Int32, false)]);
    let with_null = StringArray::from(vec![Some("1"), None]);
    let integers = castiron::cast(&with_null, &SqlType::Int, &Options::new(Mode::Strict)).unwrap();
    for column in [Arc::new(with_null), integers, texts(&["1", "N/A"])] {
        sandbox.write("in.parquet", &batch([("c", column)]), small_groups());
        for flags in ["out.parquet", "out.parquet --mode non-strict", "out.arrow", "--dry-run"] {
            let run = sandbox
                .run(&format!("convert in.parquet {flags} --like like.parquet --null-if N/A"));
            run.fails(1, &["row 1", "allows no NULL"]);
        }
    }
}

#[test]
fn the_examples_of_a_summary_differ() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "in.parquet",
        &batch([("c", texts(&[vec!["N/A"; 150], vec!["oops"]].concat()))]),
        small_groups(),
    );
    let summary = json(
        &sandbox
            .run("convert in.parquet out.parquet --cast c=INT --mode NON-STRICT --json")
            .succeeds(),
    );
    let examples = summary["columns"][0]["examples"].as_array().unwrap();
    assert_eq!(Vec::from_iter(examples.iter().map(|example| &example["value"])), ["N/A", "oops"]);
}

#[test]
fn a_hint_with_separators_says_that_other_columns_get_them() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "in.parquet",
        &batch([("a", texts(&["1.250"])), ("b", texts(&["1.234,5"]))]),
        small_groups(),
    );
    sandbox
        .run("convert in.parquet out.parquet --cast a=DOUBLE --cast b=DOUBLE")
        .fails(1, &["--group-separator '.'", "other cast columns"]);
}

#[test]
fn like_leaves_a_partition_in_its_folders_and_names_what_it_drops() {
    let sandbox = Sandbox::new();
    with_schema(
        &sandbox,
        vec![Field::new("n", DataType::Int8, true), Field::new("K", DataType::Utf8, true)],
    );
    sandbox.write("raw/k=a/1.parquet", &numbers(1, &[]), small_groups());
    sandbox.put("spec.toml", "columns.id = 'INT'");
    let summary = json(
        &sandbox
            .run("convert raw typed --like like.parquet --drop-extra --spec spec.toml --json")
            .succeeds(),
    );
    assert_eq!(summary["dropped_columns"][0], "id");
    assert_eq!(
        *sandbox.read("typed/k=a/1.parquet").schema().fields(),
        vec![Field::new("n", DataType::Int8, true)].into()
    );
}
