//! `--resume` skips exactly the files that are done.

use std::time::SystemTime;

use super::*;

fn prices(sandbox: &Sandbox, name: &str, codes: &[&str]) {
    sandbox.write(
        name,
        &batch([("code", texts(codes)), ("price", texts(&vec!["$5"; codes.len()]))]),
        small_groups(),
    );
}

fn skipped(run: Run) -> u64 {
    let summary: serde_json::Value = serde_json::from_str(&run.ends()).unwrap();
    summary["resumed_files"].as_u64().unwrap()
}

#[test]
fn in_place_with_a_length_and_a_number_format() {
    let sandbox = Sandbox::new();
    prices(&sandbox, "raw/a.parquet", &["abcdef"]);
    let command = |length| {
        format!(
            "convert raw raw --overwrite --resume --json --cast code=VARCHAR({length}) --cast price=INT --number-format price=$9"
        )
    };
    assert_eq!(skipped(sandbox.run(&command(4))), 0);
    prices(&sandbox, "raw/b.parquet", &["uvwxyz"]);
    assert_eq!(skipped(sandbox.run(&command(4))), 1);
    assert_eq!(skipped(sandbox.run(&command(4))), 2);
    assert_eq!(skipped(sandbox.run(&command(2))), 0);
    let file = sandbox.read("raw/b.parquet");
    assert_eq!([shown(&file, "code"), shown(&file, "price")], [["uv"], ["5"]]);
}

#[test]
fn int96_is_not_yet_a_datetime() {
    let sandbox = Sandbox::new();
    written_chunks::write_int96_lists(
        &sandbox,
        "raw/a.parquet",
        &[(1000, 0)],
        "parquet-mr version 1.13.1",
    );
    let command = "convert raw raw --overwrite --resume --json --cast t=ARRAY<DATETIME(6)>";
    assert_eq!([skipped(sandbox.run(command)), skipped(sandbox.run(command))], [0, 1]);
}

#[test]
fn an_output_of_other_flags_is_skipped_only_if_they_changed_nothing() {
    let sandbox = Sandbox::new();
    prices(&sandbox, "raw/long.parquet", &["abcdef"]);
    prices(&sandbox, "raw/short.parquet", &["ab"]);
    sandbox.run("convert raw out --cast code=VARCHAR(5)").ends();
    sandbox
        .run("convert raw out --resume --cast code=VARCHAR(3)")
        .fails(4, &["long.parquet", "--overwrite"]);
    assert_eq!(
        skipped(sandbox.run("convert raw out --resume --overwrite --json --cast code=VARCHAR(3)")),
        1
    );
    assert_eq!(shown(&sandbox.read("out/long.parquet"), "code"), ["abc"]);
}

#[test]
fn an_output_with_a_further_cast_is_not_finished() {
    let sandbox = Sandbox::new();
    sandbox.write("raw/a.parquet", &numbers(3, &[]), small_groups());
    sandbox.run("convert raw out --cast n=INT --cast id=DOUBLE").succeeds();
    assert_eq!(skipped(sandbox.run("convert raw out --resume --overwrite --json --cast n=INT")), 0);
}

#[test]
fn an_input_that_was_replaced_by_an_older_file_is_converted_again() {
    // A copy of the output has no receipt, and is told by its values.
    for is_copied in [false, true] {
        let sandbox = Sandbox::new();
        let command = "convert raw out --resume --overwrite --json --cast code=INT";
        prices(&sandbox, "raw/a.parquet", &["1", "2"]);
        sandbox.run(command).succeeds();
        if is_copied {
            let bytes = sandbox.bytes("out/a.parquet");
            fs::remove_file(sandbox.path("out/a.parquet")).unwrap();
            sandbox.put("out/a.parquet", bytes);
        }
        assert_eq!(skipped(sandbox.run(command)), 1);
        prices(&sandbox, "raw/a.parquet", &["2", "1"]);
        File::options()
            .write(true)
            .open(sandbox.path("raw/a.parquet"))
            .unwrap()
            .set_modified(SystemTime::UNIX_EPOCH)
            .unwrap();
        assert_eq!(skipped(sandbox.run(command)), 0);
        assert_eq!(shown(&sandbox.read("out/a.parquet"), "code"), ["2", "1"]);
    }
}

#[test]
fn every_type_is_known_again_after_a_conversion() {
    let sandbox = Sandbox::new();
    let types = [
        ("LARGEINT", "1"),
        ("DECIMAL(9,2)", "1"),
        ("DOUBLE", "NaN"),
        ("DATETIME(3)", "2020-01-02"),
        ("TIME", "1:2:3"),
        ("IPV6", "::1"),
        ("JSON", "[1]"),
        ("VARIANT", "x"),
        ("ARRAY<CHAR(1)>", "[ab]"),
        ("MAP<INT,DATE>", "{1:2020-01-02}"),
        ("STRUCT<a:IPV4>", "{a:1.2.3.4}"),
    ];
    for (index, (to, value)) in types.into_iter().enumerate() {
        sandbox.write(
            &format!("{index}/a.parquet"),
            &batch([("c", texts(&[value]))]),
            small_groups(),
        );
        // Another mode has another receipt, so the values are compared.
        for output in [format!("out{index}"), index.to_string()] {
            let command =
                format!("convert {index} {output} --overwrite --resume --json --cast c={to}");
            assert_eq!(skipped(sandbox.run(&command)), 0, "{to}");
            assert_eq!(skipped(sandbox.run(&format!("{command} --mode non-strict"))), 1, "{to}");
        }
    }
}

#[test]
fn an_output_without_a_receipt_must_have_the_inputs_other_columns() {
    let sandbox = Sandbox::new();
    for (name, other) in [("a", "999"), ("b", "555")] {
        let table = batch([("n", texts(&["1"])), ("other", texts(&[other]))]);
        sandbox.write(&format!("{name}.parquet"), &table, small_groups());
        ipc::write_file(&sandbox, &format!("{name}.arrow"), &[table], None);
    }
    for ending in ["parquet", "arrow"] {
        sandbox.run(&format!("convert b.{ending} made.{ending} --cast n=INT")).succeeds();
        sandbox.put(&format!("copy.{ending}"), sandbox.bytes(&format!("made.{ending}")));
        assert_eq!(
            skipped(
                sandbox
                    .run(&format!("convert b.{ending} copy.{ending} --resume --json --cast n=INT"))
            ),
            1
        );
        sandbox
            .run(&format!("convert a.{ending} copy.{ending} --resume --cast n=INT"))
            .fails(4, &["not a finished"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_date_that_was_printed_as_a_word_for_null_stays() {
    let sandbox = Sandbox::new();
    let command =
        "convert raw raw --overwrite --resume --json --cast c=STRING --null-if=1900-01-01";
    sandbox.write("raw/a.parquet", &batch([("c", typed("DATE", &["1900-01-01"]))]), small_groups());
    assert_eq!([skipped(sandbox.run(command)), skipped(sandbox.run(command))], [0, 1]);
    assert_eq!(shown(&sandbox.read("raw/a.parquet"), "c"), ["1900-01-01"]);
    // The receipt is still on the file, but is not for what another tool has written into it.
    sandbox.write(
        "raw/a.parquet",
        &batch([("c", texts(&["1900-01-01", "x", "y"]))]),
        small_groups(),
    );
    assert_eq!(skipped(sandbox.run(command)), 0);
    assert_eq!(shown(&sandbox.read("raw/a.parquet"), "c"), ["NULL", "x", "y"]);
}

#[test]
fn an_int96_in_a_list_that_all_files_have_stays_and_is_finished() {
    let sandbox = Sandbox::new();
    for (name, nanoseconds) in [("a", 1789), ("b", 1000)] {
        let name = format!("raw/{name}.parquet");
        written_chunks::write_int96_lists(
            &sandbox,
            &name,
            &[(nanoseconds, 0)],
            "parquet-mr version 1.13.1",
        );
    }
    let command = "convert raw out --unify --resume --json";
    sandbox.run(command).succeeds();
    let leaf = |name| chunk_bytes(&sandbox, name, "t.list.element");
    assert_eq!(leaf("out/a.parquet"), leaf("raw/a.parquet"));
    assert_eq!(skipped(sandbox.run(command)), 2);
    assert_eq!(skipped(sandbox.run("convert out out --overwrite --unify --resume --json")), 2);
}

#[test]
fn a_list_with_other_names_inside_is_not_yet_unified() {
    let sandbox = Sandbox::new();
    sandbox.write("raw/a.parquet", &batch([("l", typed("ARRAY<INT>", &["[1]"]))]), small_groups());
    let command = "convert raw raw --overwrite --unify --resume --json";
    assert_eq!([skipped(sandbox.run(command)), skipped(sandbox.run(command))], [0, 1]);
    assert!(!chunk_bytes(&sandbox, "raw/a.parquet", "l.list.element").is_empty());
}

#[test]
fn a_dry_run_takes_a_folder_that_is_finished_in_place() {
    let sandbox = Sandbox::new();
    sandbox.write("raw/a.parquet", &batch([("d", texts(&["12/25/2023"]))]), small_groups());
    let flags = "--resume --unify --cast d=DATE --date-format d=%m/%d/%Y";
    sandbox.run(&format!("convert raw raw --overwrite {flags}")).succeeds();
    sandbox.run(&format!("convert raw --dry-run {flags}")).succeeds();
}

#[cfg(target_os = "linux")]
#[test]
fn a_receipt_holds_on_another_cpu_and_for_flags_in_another_order() {
    let sandbox = Sandbox::new();
    let times = batch([("a", typed("TIME", &["00:00:00"])), ("b", typed("TIME", &["00:00:01"]))]);
    sandbox.write("raw/a.parquet", &times, small_groups());
    let line = "convert raw raw --overwrite --resume --json";
    assert_eq!(
        skipped(sandbox.run(&format!(
            "{line} --cast a=STRING --cast b=STRING --null-if=00:00:00.000000 --null-if=-"
        ))),
        0
    );
    let mut again = sandbox.command(&format!(
        "{line} --cast b=STRING --cast a=STRING --null-if=- --null-if=00:00:00.000000"
    ));
    assert_eq!(skipped(Run::of(again.env("CASTIRON_SIMD", "scalar"))), 1);
    assert_eq!(shown(&sandbox.read("raw/a.parquet"), "a"), ["00:00:00.000000"]);
}

#[test]
fn an_output_with_a_cast_that_is_no_longer_asked_for_is_not_finished() {
    let sandbox = Sandbox::new();
    prices(&sandbox, "in.parquet", &["n/a"]);
    let command =
        "convert in.parquet out.parquet --overwrite --resume --json --cast price=VARCHAR(1)";
    assert_eq!(skipped(sandbox.run(&format!("{command} --cast code=STRING --null-if n/a"))), 0);
    assert_eq!(skipped(sandbox.run(command)), 0);
    assert_eq!(shown(&sandbox.read("out.parquet"), "code"), ["n/a"]);
}

#[test]
fn an_output_like_another_schema_is_not_finished() {
    let sandbox = Sandbox::new();
    for (name, sql) in [("in.parquet", "TIMESTAMP_NS"), ("micros.parquet", "DATETIME(6)")] {
        let moments = typed(sql, &["2024-05-01 00:00:00.123456789"]);
        sandbox.write(name, &batch([("at", moments)]), small_groups());
    }
    let command = "convert in.parquet out.parquet --overwrite --resume --json --like";
    for (like, resumed) in [("micros.parquet", 0), ("in.parquet", 0), ("in.parquet", 1)] {
        assert_eq!(skipped(sandbox.run(&format!("{command} {like}"))), resumed, "{like}");
    }
    assert_eq!(sandbox.read("out.parquet").columns(), sandbox.read("in.parquet").columns());
}
