//! What users stored with an earlier release opens whole.

use super::*;

fn with_released_files() -> Sandbox {
    let sandbox = Sandbox::new();
    let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../tests/released");
    for inside in ["", "stopped/"] {
        for entry in fs::read_dir(folder.join(inside)).unwrap().map(Result::unwrap) {
            if entry.path().is_file() {
                let name = format!("{inside}{}", entry.file_name().display());
                sandbox.put(&name, fs::read(entry.path()).unwrap());
            }
        }
    }
    sandbox
}

#[test]
fn each_tagged_type_keeps_its_name_and_its_value() {
    let columns = [
        ("largeint", "LARGEINT", "-170141183460469231731687303715884105728"),
        ("wide", "DECIMAL(50,2)", "1234567890123456789012345678901234567890.25"),
        ("moment", "DATETIME(3)", "2024-05-01 12:34:56.789"),
        ("time", "TIME(2)", "-838:59:58.25"),
        ("ipv4", "IPV4", "255.0.0.1"),
        ("ipv6", "IPV6", "2001:db8::1"),
        // Stored as 2.50, which JSON's canonical text shortens.
        ("json", "JSON", r#"{"a":[1,2.5]}"#),
        ("variant", "VARIANT", "text"),
        ("list", "ARRAY<IPV4>", r#"["1.2.3.4", null]"#),
        ("map", "MAP<STRING,TIME(1)>", r#"{"k":"01:02:03.4"}"#),
        ("struct", "STRUCT<a:LARGEINT,b:DATETIME(0)>", r#"{"a":7, "b":"2024-05-01 00:00:00"}"#),
        // Only the second release could write these.
        ("instant", "TIMESTAMPTZ(3)", "2024-05-01 12:34:56.789+00:00"),
        ("nanos", "TIMESTAMP_NS", "2024-05-01 12:34:56.123456789"),
        ("unsigned", "UINT64", "18446744073709551615"),
        ("clock", "TIME64", "12:34:56.000001"),
    ];
    let sandbox = with_released_files();
    for (file, count) in
        [("types.parquet", 11), ("types.arrow", 11), ("types_2.parquet", 15), ("types_2.arrow", 15)]
    {
        let columns = &columns[..count];
        let to_text: Vec<_> =
            columns.iter().map(|(name, ..)| format!("--cast={name}=STRING")).collect();
        let to_text = to_text.join(" ");
        let schema = castiron_parquet::read_schema(sandbox.path(file)).unwrap();
        assert_eq!(schema.fields().len(), columns.len());
        sandbox.run(&format!("convert {file} text.parquet --overwrite {to_text}")).succeeds();
        let texts = sandbox.read("text.parquet");
        for (field, &(name, sql, value)) in schema.fields().iter().zip(columns) {
            assert_eq!(TargetType::from_field(field).unwrap().to_string(), sql, "{file}");
            assert_eq!(shown(&texts, name), [value, "NULL"], "{file}");
        }
    }
}

#[test]
fn its_rejects_are_added_to_and_none_is_lost() {
    let sandbox = with_released_files();
    let in_place = "convert in_place.parquet in_place.parquet --overwrite --mode non-strict --rejects rejects.parquet";
    let before = sandbox.read("rejects.parquet");
    assert_eq!(shown(&before, "value"), ["x", "bad", "300"]);
    sandbox.run(&format!("{in_place} --cast later=INT")).succeeds();
    let after = sandbox.read("rejects.parquet");
    assert_eq!(after.slice(0, 3).columns(), before.columns());
    assert_eq!(shown(&after, "value")[3..], ["y"]);
    assert_eq!(shown(&sandbox.read("in_place.parquet"), "n"), ["1", "NULL", "NULL"]);
}

#[test]
fn a_run_that_was_killed_is_finished_and_keeps_each_reject_once() {
    let sandbox = with_released_files();
    let finished = sandbox.bytes("stopped/a.parquet");
    let command = "convert stopped stopped --overwrite --resume --json --mode non-strict \
        --rejects stopped_rejects.parquet --cast n=INT --cast day=DATE --date-format day=%m/%d/%Y";
    let summary = json(&sandbox.run(command).succeeds());
    assert_eq!([&summary["resumed_files"], &summary["files"]], [1, 2]);
    assert_eq!(sandbox.bytes("stopped/a.parquet"), finished);
    for (name, number, day) in
        [("a", "0", "2024-01-25"), ("b", "1", "2024-02-25"), ("c", "2", "2024-03-25")]
    {
        let file = sandbox.read(&format!("stopped/{name}.parquet"));
        assert_eq!(
            [shown(&file, "n"), shown(&file, "day")],
            [[number, "NULL"], [day, "2024-12-31"]]
        );
    }
    assert_eq!(
        shown(&sandbox.read("stopped_rejects.parquet"), "value"),
        ["bad a", "bad b", "bad c"]
    );
}

/// As `resumed.parquet` was made. Casting it again would turn its `-1` into NULL.
#[cfg(target_os = "linux")]
const EVERY_OPTION: &str = "--cast c=STRING --null-if=-1 --null-if N/A --cast day=DATE --date-format day=%m/%d/%Y \
    --cast n=DECIMAL(9,2) --number-format n=9,999.9 --decimal-separator , --group-separator . \
    --cast at=TIMESTAMPTZ(3) --epoch at=s --cast tags[]=LARGEINT --time-zone Europe/Paris --today 2024-01-02 \
    --mode non-strict --exact-floats --lossless";

#[cfg(target_os = "linux")]
fn attach_receipt(sandbox: &Sandbox, name: &str, receipt: &str) {
    let metadata = fs::metadata(sandbox.path(name)).unwrap();
    let time = metadata.modified().unwrap().duration_since(std::time::UNIX_EPOCH).unwrap();
    let value = format!("{receipt} {}:{}", metadata.len(), time.as_nanos());
    let flags = rustix::fs::XattrFlags::empty();
    rustix::fs::setxattr(sandbox.path(name), "user.castiron.receipt", value.as_bytes(), flags)
        .unwrap();
}

#[cfg(target_os = "linux")]
#[test]
fn its_receipts_count_on_any_cpu() {
    // With AVX2, without SIMD, and of no such run.
    for (receipt, resumed) in [("f98805f9", 1), ("0c79669d", 1), ("0c79669e", 0)] {
        let sandbox = with_released_files();
        attach_receipt(&sandbox, "resumed.parquet", &format!("in-place {receipt}"));
        let line = "convert resumed.parquet resumed.parquet --overwrite --resume --json";
        let summary = json(&sandbox.run(&format!("{line} {EVERY_OPTION}")).ends());
        assert_eq!(summary["resumed_files"], resumed, "{receipt}");
        assert_eq!(shown(&sandbox.read("resumed.parquet"), "c")[0], ["NULL", "-1"][resumed]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn its_receipts_spare_the_comparison_of_a_mirror() {
    for (receipt, unify, is_skipped) in
        [("2a3babe0", "", true), ("aa796422", " --unify", true), ("2a3babe1", "", false)]
    {
        let sandbox = with_released_files();
        // This has the types and not the values, so only its receipt can make it pass.
        let other = EVERY_OPTION.replace("at=s", "at=ms");
        sandbox.run(&format!("convert before_resume.parquet out.parquet {other}{unify}")).ends();
        attach_receipt(&sandbox, "out.parquet", &format!("1572:96950b03 {receipt}"));
        let line = "convert before_resume.parquet out.parquet --resume --overwrite --json";
        let summary = json(&sandbox.run(&format!("{line} {EVERY_OPTION}{unify}")).ends());
        assert_eq!(summary["resumed_files"], u8::from(is_skipped), "{receipt}");
    }
}
