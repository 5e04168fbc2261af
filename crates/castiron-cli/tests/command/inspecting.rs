//! `matrix`, `eval`, `completions` and `--help`.

use super::*;

#[test]
fn the_matrix_in_the_manual_is_current() {
    let manual =
        fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/matrix.md")).unwrap();
    let printed = Sandbox::new().run("matrix").stdout;
    assert!(
        manual.contains(&format!("```text\n{printed}```")),
        "paste the output of `castiron matrix` into docs/matrix.md"
    );
}

#[test]
fn one_pair_is_explained() {
    let explain = |pair: &str| Sandbox::new().run(&format!("matrix {pair}")).succeeds();
    assert!(explain("int decimal(12,2)").contains("non-strict O allowed; no value can overflow"));
    assert!(explain("DATE FLOAT").starts_with("DATE to FLOAT strict x refused non-strict P"));
}

#[test]
fn eval_shows_each_step_in_both_modes() {
    let eval = |arguments: &str| Sandbox::new().run(&format!("eval {arguments}")).succeeds();
    assert_eq!(
        eval("-1.5 INT STRING"),
        "type strict non-strict INT error: invalid format -1 STRING \"-1\""
    );
    assert_eq!(
        eval("300 TINYINT"),
        "type strict non-strict TINYINT error: overflow NULL (overflow)"
    );
    assert!(eval("20240229 DATE DOUBLE").ends_with("DOUBLE refused by the matrix 20240229"));
    assert!(eval("$1,000 INT --number-format $9,999").ends_with("INT 1000 1000"));
}

#[test]
fn help_has_examples_and_completions_know_the_flags() {
    assert!(Sandbox::new().run("convert --help").succeeds().contains("Examples:"));
    assert!(Sandbox::new().run("completions zsh").succeeds().contains("--rejects"));
}

#[test]
fn the_version_names_the_level_and_a_misspelt_one_gets_a_warning() {
    let with_cap = |cap| Run::of(Sandbox::new().command("--version").env("CASTIRON_SIMD", cap));
    let capped = with_cap(" Scalar");
    assert_eq!(
        capped.stdout,
        format!("castiron {}\nCPU level: scalar\n", env!("CARGO_PKG_VERSION"))
    );
    assert_eq!(capped.stderr, "");
    // No CPU has both, and either is a fair thing to say on any.
    with_cap("neon").succeeds();
    with_cap("avx512").succeeds();

    let misspelt = with_cap("avx-2");
    assert_eq!((misspelt.status, misspelt.stdout), (Some(0), with_cap("").stdout));
    assert!(
        misspelt.stderr.starts_with("warning: CASTIRON_SIMD is \"avx-2\""),
        "{}",
        misspelt.stderr
    );
}

#[test]
fn a_folder_is_described_by_all_its_files() {
    let sandbox = Sandbox::new();
    let required = RecordBatch::try_from_iter([("c", typed("SMALLINT", &["1"]))]).unwrap();
    sandbox.write("d/a.parquet", &required, small_groups());
    for name in ["d/b.parquet", "d/c.parquet"] {
        sandbox.write(
            name,
            &batch([("c", typed("DOUBLE", &["2.5"])), ("late", texts(&["x"]))]),
            small_groups(),
        );
    }
    assert_eq!(
        sandbox.run("schema d").succeeds().replace('\\', "/"),
        "c SMALLINT not null in 1 of 3 files, such as d/a.parquet \
         c DOUBLE nullable in 2 of 3 files, such as d/b.parquet \
         late STRING nullable in 2 of 3 files, such as d/b.parquet"
    );
    let json = |command: &str| sandbox.run(command).ends().parse::<serde_json::Value>().unwrap();
    let columns = json("schema d --json");
    assert!(
        columns[0]["nullable"] == true
            && columns[0]["types"][1]["type"] == "DOUBLE"
            && columns[1]["missing_in_files"] == 1
    );
    assert!(
        sandbox
            .run("convert d --dry-run --cast c=BIGINT")
            .ends()
            .contains("SMALLINT in 1 file, DOUBLE in 2 files BIGINT nullable")
    );
    let column = &json("convert d out --cast c=BIGINT --json")["columns"][0];
    assert!(
        column["nullable"] == true
            && column["was_nullable"] == true
            && column["sources"][1]["files"] == 2
    );
}

#[test]
fn a_zone_and_nanoseconds_are_shown_and_so_is_their_loss() {
    let sandbox = Sandbox::new();
    let moments: ArrayRef = Arc::new(
        arrow_array::TimestampNanosecondArray::from(vec![1]).with_timezone("Europe/Paris"),
    );
    let inside =
        Arc::new(arrow_array::StructArray::try_from(vec![("t", Arc::clone(&moments))]).unwrap());
    sandbox.write("in.parquet", &batch([("t", moments), ("s", inside)]), small_groups());
    assert!(
        sandbox
            .run("schema in.parquet")
            .succeeds()
            .starts_with("t DATETIME(6) nullable time zone Europe/Paris, nanoseconds s")
    );
    for (cast, drops) in [
        ("t=DATETIME(6)", true),
        ("s=STRUCT<t:DATE>", true),
        ("t=STRING", false),
        ("s=STRUCT<t:STRING>", false),
    ] {
        let summary = sandbox.run(&format!("convert in.parquet --dry-run --cast {cast}")).ends();
        assert_eq!(
            summary.contains("drops the time zone Europe/Paris and the nanoseconds"),
            drops,
            "{summary}"
        );
    }
}
