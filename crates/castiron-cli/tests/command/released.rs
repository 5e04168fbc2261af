//! What users stored with the first release opens whole.

use super::*;

fn with_released_files() -> Sandbox {
    let sandbox = Sandbox::new();
    let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../tests/released");
    for name in ["types.parquet", "types.arrow", "in_place.parquet", "rejects.parquet"] {
        sandbox.put(name, fs::read(folder.join(name)).unwrap());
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
    ];
    let sandbox = with_released_files();
    let to_text = columns.map(|(name, ..)| format!("--cast={name}=STRING")).join(" ");
    for file in ["types.parquet", "types.arrow"] {
        let schema = castiron_parquet::read_schema(sandbox.path(file)).unwrap();
        assert_eq!(schema.fields().len(), columns.len());
        sandbox.run(&format!("convert {file} text.parquet --overwrite {to_text}")).succeeds();
        let texts = sandbox.read("text.parquet");
        for (field, (name, sql, value)) in schema.fields().iter().zip(columns) {
            assert_eq!(SqlType::from_field(field).unwrap().to_string(), sql, "{file}");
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
