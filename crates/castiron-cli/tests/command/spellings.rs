//! Other spellings of values, changed values, and what the command says of both.

use arrow_schema::{DataType, TimeUnit};

use super::*;

fn with_column(array: ArrayRef) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in.parquet", &batch([("c", array)]), small_groups());
    sandbox
}

#[test]
fn changed_values_are_counted_over_all_row_groups_and_told_once() {
    // The column is a dictionary of three values.
    let values: Vec<_> = ["1.5", "2", "2.25"].into_iter().cycle().take(300).collect();
    let sandbox = with_column(typed("DOUBLE", &values));
    sandbox.write("text.parquet", &batch([("c", texts(&values))]), small_groups());
    for arguments in [
        "in.parquet out.parquet",
        "in.parquet --dry-run",
        "in.parquet out.arrow",
        "text.parquet --dry-run",
    ] {
        let run = sandbox.run(&format!("convert {arguments} --cast c=DECIMAL(3,0) --json"));
        assert_eq!(run.stderr.lines().count(), 1, "{}", run.stderr);
        let summary = json(&run.ends());
        assert_eq!(summary["columns"][0]["changed_values"], 200);
        assert_eq!(
            summary["warnings"][0],
            r#"column "c": 200 values change; the first, "1.5", becomes "2"; --lossless makes such values fail"#
        );
    }
    sandbox.run("convert in.parquet exact.parquet --cast c=DECIMAL(3,2) --lossless").succeeds();
}

#[test]
fn lossless_makes_them_fail() {
    let sandbox = with_column(typed("DOUBLE", &["5", "5.8"]));
    let command = "convert in.parquet out.parquet --cast c=INT --lossless";
    sandbox.run(command).fails(1, &["row 1", "\"5.8\"", "inexact"]);
    sandbox.run(&format!("{command} --mode non-strict --rejects bad.parquet")).succeeds();
    assert_eq!(shown(&sandbox.read("out.parquet"), "c"), ["5", "NULL"]);
    assert_eq!(shown(&sandbox.read("bad.parquet"), "cause"), ["inexact"]);
}

#[test]
fn each_warning_names_a_flag() {
    let berlin =
        arrow_array::TimestampMillisecondArray::from(vec![0]).with_timezone("Europe/Berlin");
    for (column, to, flag) in [
        (texts(&["28/02/23"]), "DATE", "--date-format 'c="),
        (typed("INT", &["230228"]), "DATE", "--epoch 'c=days'"),
        (typed("STRUCT<lon:INT,lat:INT>", &["{1,2}"]), "STRUCT<lat:INT,lon:INT>", "--unify"),
        (texts(&[r#"["caf\u00e9"]"#]), "ARRAY<STRING>", "--cast 'c=JSON'"),
        (Arc::new(berlin), "DATETIME(3)", "--time-zone Europe/Berlin"),
        (typed("DOUBLE", &["0.30000000000000004"]), "STRING", "--exact-floats"),
    ] {
        with_column(column).run(&format!("convert in.parquet --dry-run --cast c={to}")).warns(flag);
    }
}

#[test]
fn a_failure_hints_at_the_flag_that_cures_it() {
    for (value, to, flag, cured) in [
        ("12/25/2023", "DATE", "--date-format 'c=%m/%d/%Y'", "2023-12-25"),
        ("25.12.2023 08:30", "DATETIME", "--date-format 'c=%d.%m.%Y %H:%M'", "2023-12-25 08:30:00"),
        ("1702584780123", "DATETIME(3)", "--epoch 'c=ms'", "2023-12-14 20:13:00.123"),
        (" N/A", "INT", "--null-if 'N/A'", "NULL"),
        ("", "DATE", "--null-if ''", "NULL"),
    ] {
        let sandbox = with_column(texts(&[value]));
        let command = format!("convert in.parquet out.parquet --cast c={to}");
        sandbox.run(&command).fails(1, &[&format!("hint: {flag}")]);
        assert!(sandbox.run(&format!("{command} --dry-run")).succeeds().contains(flag));
        let (name, value) = flag.split_once(' ').unwrap();
        sandbox
            .run(&format!("{command} {name} {}", value.replace('\'', "").replace(' ', "~")))
            .succeeds();
        assert_eq!(shown(&sandbox.read("out.parquet"), "c"), [cured]);
    }
}

#[test]
fn a_bad_format_or_unit_is_wrong_usage() {
    let sandbox = with_column(texts(&["1"]));
    for (flags, part) in [
        ("--cast c=DATE --date-format c=%m/%d", "needs a year"),
        ("--cast c=DATE --date-format d=%F", "NAME=FORMAT"),
        ("--cast c=DATE --epoch c=weeks", "days, s, ms, us and ns"),
        ("--cast c=INT --epoch c=s", "an epoch applies"),
        ("--cast c=INT8", "TINYINT or BIGINT"),
    ] {
        sandbox.run(&format!("convert in.parquet out.parquet {flags}")).fails(2, &[part]);
    }
}

#[test]
fn nanoseconds_become_microseconds_and_stay_in_utc() {
    let nanos = arrow_array::TimestampNanosecondArray::from(vec![1_700_000_000_123_456_000]);
    let sandbox = with_column(Arc::new(nanos.with_timezone("UTC")));
    let summary = sandbox
        .run("convert in.parquet out.parquet --cast c=TIMESTAMPTZ(6) --time-zone +08:00")
        .succeeds();
    assert!(summary.contains("TIMESTAMPTZ(6) drops the nanoseconds"), "{summary}");
    let output = sandbox.read("out.parquet");
    assert_eq!(
        *output["c"].data_type(),
        DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
    );
    assert_eq!(shown(&output, "c"), ["2023-11-14 22:13:20.123456+00:00"]);
}

#[test]
fn in_place_words_for_null_are_told_by_the_values() {
    let sandbox = with_column(texts(&["a", "N/A"]));
    let command =
        "convert in.parquet in.parquet --overwrite --resume --json --cast c=STRING --null-if N/A";
    assert_eq!(json(&sandbox.run(command).succeeds())["files"], 1);
    assert_eq!(json(&sandbox.run(command).succeeds())["resumed_files"], 1);
    assert_eq!(shown(&sandbox.read("in.parquet"), "c"), ["a", "NULL"]);
}

#[test]
fn eval_takes_the_flags() {
    let sandbox = Sandbox::new();
    for (arguments, expected) in [
        ("12/25/2023 DATE INT --date-format %m/%d/%Y", "INT 20231225 20231225"),
        ("86400 DOUBLE DATE --epoch s", "DATE 1970-01-02 1970-01-02"),
        ("N/A INT --null-if N/A", "INT NULL NULL"),
        ("5.8 DOUBLE UINT8 --lossless", "UINT8 error: inexact"),
    ] {
        let printed = sandbox.run(&format!("eval {arguments}")).succeeds();
        assert!(printed.contains(expected), "{printed}");
    }
}
