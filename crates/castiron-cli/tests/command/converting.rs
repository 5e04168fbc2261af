//! Conversions that succeed.

use super::*;

#[test]
fn rows_keep_their_order_through_every_format_and_thread_count() {
    let sandbox = Sandbox::with_numbers(2500, &[]);
    let steps = [
        ("in.parquet", "a.parquet", "INT", 7),
        ("a.parquet", "b.arrow", "DOUBLE", 1),
        ("b.arrow", "c.arrows", "LARGEINT", 2),
        ("c.arrows", "d.parquet", "STRING", 3),
    ];
    for (input, output, to, threads) in steps {
        assert!(
            sandbox
                .run(&format!("convert {input} {output} --cast n={to} --threads {threads}"))
                .succeeds()
                .starts_with("Converted 2500 rows")
        );
    }
    assert_eq!(sandbox.read("d.parquet"), numbers(2500, &[]));
}

#[test]
fn our_own_types_read_back_as_themselves() {
    let values = [
        ("LARGEINT", "-170141183460469231731687303715884105728"),
        ("DECIMAL(76,2)", "1.50"),
        ("DATETIME(0)", "0000-01-01 00:00:01"),
        ("TIME(3)", "-838:59:59.250"),
        ("IPV4", "255.0.0.1"),
        ("IPV6", "1::2"),
        ("JSON", "[1]"),
        ("VARIANT", "a"),
        ("ARRAY<IPV4>", r#"["1.2.3.4", null]"#),
        ("MAP<DATE,ARRAY<TIME(1)>>", r#"{"2020-01-01":["00:00:01.5"]}"#),
        ("STRUCT<a:LARGEINT,b:JSON>", r#"{"a":1, "b":"2"}"#),
    ];
    let sandbox = Sandbox::new();
    let columns = values.map(|(name, text)| {
        (name, Arc::new(StringArray::from(vec![Some(text), None])) as ArrayRef)
    });
    sandbox.write("in.parquet", &RecordBatch::try_from_iter(columns).unwrap(), small_groups());
    for output in ["out.parquet", "out.arrow"] {
        let casts: String =
            values.iter().map(|(name, _)| format!(" --cast {name}={name}")).collect();
        sandbox.run(&format!("convert in.parquet {output}{casts}")).succeeds();
        let expected: Vec<_> =
            values.iter().map(|(name, _)| format!("{name} {name} nullable")).collect();
        assert_eq!(sandbox.run(&format!("schema {output}")).succeeds(), expected.join(" "));
        values.iter().for_each(|(name, text)| {
            assert_eq!(shown(&sandbox.read(output), name), [*text, "NULL"])
        });
    }
}

#[test]
fn the_summary_counts_new_nulls_and_the_rejects_file_keeps_them_all() {
    let bad = [5, 150, 151, 999];
    let sandbox = Sandbox::with_numbers(1000, &bad);
    let summary = sandbox.run("convert in.parquet out.parquet --cast n=INT --cast id=TINYINT --mode non-strict --rejects bad.parquet").succeeds();
    assert!(
        summary.contains("n STRING INT not null -> nullable 4")
            && summary.contains("row 5: \"bad5\" (invalid format)"),
        "{summary}"
    );
    assert_eq!(sandbox.read("out.parquet")["n"].null_count(), 4);
    let rejects = sandbox.read("bad.parquet");
    assert_eq!(rejects.num_rows(), 4 + 872);
    let row = |index: usize| {
        ["file", "row", "column", "value", "cause"]
            .map(|name| shown(&rejects, name).remove(index))
            .join(" ")
    };
    assert_eq!(
        [row(0), row(1), row(875)],
        [
            "in.parquet 5 n bad5 format",
            "in.parquet 128 id 128 overflow",
            "in.parquet 999 n bad999 format"
        ]
    );
}

#[test]
fn a_dry_run_counts_failures_and_writes_nothing() {
    let sandbox = Sandbox::with_numbers(300, &[1, 299]);
    let printed =
        sandbox.run("convert in.parquet out.parquet --cast n=INT --dry-run --json").succeeds();
    let column = &serde_json::from_str::<serde_json::Value>(&printed).unwrap()["columns"][0];
    assert_eq!(
        ["from", "to", "nullable", "failed_rows"].map(|key| column[key].to_string()),
        ["\"STRING\"", "\"INT\"", "false", "2"]
    );
    assert_eq!(sandbox.names(), ["in.parquet"]);
}

#[test]
fn names_may_hold_anything_and_flags_reach_the_cast() {
    let sandbox = Sandbox::new();
    let column = |text: &str| Arc::new(StringArray::from(vec![text])) as ArrayRef;
    let columns = [
        ("a b.c=d", column("=1.234,5")),
        ("価格", column("1.234,56")),
        ("at", column("2020-01-01 00:00:00Z")),
    ];
    sandbox.write("in.parquet", &RecordBatch::try_from_iter(columns).unwrap(), small_groups());
    let flags = "--number-format a~b.c=d==9G999D9 --decimal-separator , --group-separator . --time-zone -05:00";
    sandbox.run(&format!("convert in.parquet out.parquet --cast a~b.c=d=DOUBLE --cast 価格=decimal(9,~2) --cast at=DATETIME {flags}")).succeeds();
    assert_eq!(
        ["a b.c=d", "価格", "at"].map(|name| shown(&sandbox.read("out.parquet"), name).remove(0)),
        ["1234.5", "1234.56", "2019-12-31 19:00:00"]
    );
}

#[test]
fn with_overwrite_the_output_may_be_the_input() {
    let sandbox = Sandbox::with_numbers(300, &[]);
    sandbox
        .run("convert in.parquet in.parquet --cast n=BIGINT")
        .fails(4, &["already exists", "--overwrite"]);
    #[cfg(unix)]
    fs::set_permissions(
        sandbox.path("in.parquet"),
        std::os::unix::fs::PermissionsExt::from_mode(0o640),
    )
    .unwrap();
    let permissions = || fs::metadata(sandbox.path("in.parquet")).unwrap().permissions();
    let before = permissions();
    sandbox.run("convert in.parquet in.parquet --cast n=BIGINT --overwrite").succeeds();
    let converted = sandbox.read("in.parquet");
    assert_eq!(
        (&converted["n"], permissions(), sandbox.names().len()),
        (&converted["id"], before, 1)
    );
}

#[test]
fn an_empty_file_converts() {
    let sandbox = Sandbox::with_numbers(0, &[]);
    sandbox.run("convert in.parquet out.parquet --cast n=DATE").succeeds();
    assert_eq!(sandbox.run("schema out.parquet").succeeds(), "id BIGINT not null n DATE not null");
}

#[test]
fn the_sample_converts_as_the_readme_says() {
    let sandbox = Sandbox::new();
    let root = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");
    let readme = fs::read_to_string(format!("{root}/README.md")).unwrap();
    let command =
        readme.lines().find_map(|line| line.strip_prefix("cargo run --release -- ")).unwrap();
    fs::create_dir(sandbox.path("samples")).unwrap();
    fs::copy(format!("{root}/samples/orders.parquet"), sandbox.path("samples/orders.parquet"))
        .unwrap();
    assert!(
        sandbox.run(&command.replace('\'', "")).succeeds().contains("price STRING DECIMAL(9,2)")
    );
}
