//! One schema for the files of a folder.

use arrow_array::{BinaryArray, NullArray};
use parquet::basic::Compression;

use super::*;

fn folder<const N: usize>(files: [RecordBatch; N]) -> Sandbox {
    let sandbox = Sandbox::new();
    for (index, file) in files.iter().enumerate() {
        sandbox.write(
            &format!("raw/{index}.parquet"),
            file,
            small_groups().set_compression(Compression::SNAPPY),
        );
    }
    sandbox
}

/// The files of a folder as one table. This fails unless they have one schema.
fn table(sandbox: &Sandbox, name: &str) -> RecordBatch {
    let count = fs::read_dir(sandbox.path(name)).unwrap().count();
    let files: Vec<_> =
        (0..count).map(|index| sandbox.read(&format!("{name}/{index}.parquet"))).collect();
    assert!(files.iter().all(|file| file.schema().fields() == files[0].schema().fields()));
    arrow_select::concat::concat_batches(&files[0].schema(), &files).unwrap()
}

fn drifted() -> Sandbox {
    folder([
        batch([
            ("id", typed("BIGINT", &["1"])),
            ("fee", typed("INT", &["3"])),
            ("user", typed("STRUCT<name:STRING,age:TINYINT>", &["{ann, 30}"])),
        ]),
        batch([
            ("USER", typed("STRUCT<Age:INT,name:STRING,city:STRING>", &["{40, bo, Oslo}"])),
            ("ID", typed("BIGINT", &["2"])),
        ]),
        batch([
            ("note", texts(&["7"])),
            ("Fee", typed("DOUBLE", &["2.5"])),
            ("id", typed("BIGINT", &["3"])),
        ]),
    ])
}

#[track_caller]
fn assert_is_unified(table: &RecordBatch) {
    let names: Vec<_> = table.schema().fields().iter().map(|field| field.name().clone()).collect();
    assert_eq!(names, ["id", "fee", "user", "note"]);
    assert_eq!(shown(table, "fee"), ["3", "NULL", "2.5"]);
    assert_eq!(
        shown(table, "user"),
        [
            r#"{"name":"ann", "age":30, "city":null}"#,
            r#"{"name":"bo", "age":40, "city":"Oslo"}"#,
            "NULL"
        ]
    );
}

#[test]
fn names_match_in_any_case_and_what_fits_is_copied() {
    let sandbox = drifted();
    let summary = sandbox.run("convert raw out --unify --compression zstd").succeeds();
    assert!(summary.contains("fee INT in 1 file, NULL in 1 file DOUBLE"), "{summary}");
    assert_is_unified(&table(&sandbox, "out"));
    let is_copied = |file: usize, old, new| {
        chunk_bytes(&sandbox, &format!("raw/{file}.parquet"), old)
            == chunk_bytes(&sandbox, &format!("out/{file}.parquet"), new)
    };
    assert!(is_copied(0, "user.name", "user.name") && !is_copied(0, "user.age", "user.age"));
    assert!(
        is_copied(1, "ID", "id")
            && is_copied(1, "USER.Age", "user.age")
            && is_copied(2, "Fee", "fee")
    );
    let dry = sandbox.run("convert raw --unify --dry-run").succeeds();
    assert_eq!(
        dry.split_once("column").unwrap().1.replace("rows that would fail", "became NULL"),
        summary.split_once("column").unwrap().1
    );
}

#[test]
fn types_widen() {
    for (sides, expected) in [
        (["TINYINT", "BIGINT"], "BIGINT"),
        (["UINT8", "UINT32"], "UINT32"),
        (["UINT32", "TINYINT"], "BIGINT"),
        (["UINT64", "INT"], "DECIMAL(20,0)"),
        (["DECIMAL(5,4)", "INT"], "DECIMAL(14,4)"),
        (["FLOAT", "TINYINT"], "DOUBLE"),
        (["DECIMAL(9,2)", "DOUBLE"], "DOUBLE"),
        (["DATE", "DATETIME(3)"], "DATETIME(3)"),
        (["DATETIME(3)", "TIMESTAMP_NS"], "TIMESTAMP_NS"),
        (["TIMESTAMPTZ(0)", "TIMESTAMPTZ(3)"], "TIMESTAMPTZ(3)"),
        (["TIME(1)", "TIME64"], "TIME(6)"),
        (["DATE", "STRING"], "STRING"),
        (["ARRAY<INT>", "ARRAY<DOUBLE>"], "ARRAY<DOUBLE>"),
        (["MAP<INT,INT>", "MAP<STRING,BIGINT>"], "MAP<STRING,BIGINT>"),
    ] {
        let value = |name: &str| match name {
            _ if name.starts_with("DATE") || name.starts_with("TIMESTAMP") => "2024-05-01",
            _ if name.starts_with("ARRAY") => "[1]",
            _ if name.starts_with("MAP") => "{1:1}",
            _ => "1",
        };
        let file = |name: &str| {
            let field = name.parse::<TargetType>().unwrap().to_field("c");
            RecordBatch::try_new(
                Arc::new(arrow_schema::Schema::new(vec![field])),
                vec![typed(name, &[value(name)])],
            )
            .unwrap()
        };
        for sides in [sides, [sides[1], sides[0]]] {
            let sandbox = folder([
                file(sides[0]),
                batch([("c", Arc::new(NullArray::new(1)))]),
                file(sides[1]),
            ]);
            sandbox.run("convert raw out --unify --lossless").succeeds();
            let table = table(&sandbox, "out");
            assert_eq!(
                TargetType::from_field(table.schema().field(0)).unwrap().to_string(),
                expected
            );
            assert_eq!(table["c"].null_count(), 1);
        }
    }
}

#[test]
fn a_conflict_names_both_files_and_writes_nothing_unless_a_cast_decides() {
    let sandbox =
        folder([batch([("c", typed("ARRAY<INT>", &["[1]"]))]), batch([("c", texts(&["[2]"]))])]);
    sandbox
        .run("convert raw out --unify")
        .fails(2, &["0.parquet", "1.parquet", "ARRAY<INT>", "STRING"]);
    assert_eq!(sandbox.names(), ["raw"]);
    sandbox.run("convert raw out --unify --cast C=ARRAY<TINYINT>").succeeds();
    assert_eq!(shown(&table(&sandbox, "out"), "c"), ["[1]", "[2]"]);
    drifted()
        .run("convert raw out --unify --cast user=STRUCT<name:STRING,age:INT>")
        .fails(2, &["lacks its field \"city\""]);
}

#[test]
fn without_the_flag_the_error_names_it() {
    for cast in ["note=INT", "user=STRUCT<name:STRING,age:INT>"] {
        let run = drifted().run(&format!("convert raw out --cast {cast}"));
        assert!(run.status > Some(1) && run.stderr.contains("--unify"), "{}", run.stderr);
    }
}

#[test]
fn a_stopped_run_goes_on_in_a_mirror_and_in_place() {
    let sandbox = drifted();
    let done = |command: &str| {
        json(
            &sandbox
                .run(&format!("convert {command} --unify --cast note=INT --resume --json"))
                .succeeds(),
        )["files"]
            .clone()
    };
    assert_eq!(done("raw out"), 3);
    fs::remove_file(sandbox.path("out/2.parquet")).unwrap();
    assert_eq!(done("raw out"), 1);
    sandbox.put("raw/0.parquet", sandbox.bytes("out/0.parquet"));
    assert_eq!(done("raw raw --overwrite"), 2);
    assert_eq!(done("raw raw --overwrite"), 0);
    assert_is_unified(&table(&sandbox, "raw"));
    assert_eq!(table(&sandbox, "raw").columns(), table(&sandbox, "out").columns());
}

#[test]
fn a_required_column_stays_so_only_if_it_is_in_every_file() {
    let required = |columns: Vec<(&str, ArrayRef)>| RecordBatch::try_from_iter(columns).unwrap();
    let sandbox = folder([
        required(vec![("a", texts(&["1"])), ("b", texts(&["2"]))]),
        required(vec![("a", texts(&["3"]))]),
    ]);
    sandbox.run("convert raw out --unify").succeeds();
    let unified = table(&sandbox, "out");
    assert_eq!([0, 1].map(|index| unified.schema().field(index).is_nullable()), [false, true]);
    sandbox.run("convert raw out --overwrite --unify --cast a=INT --null-if 3").succeeds();
    assert_eq!(shown(&table(&sandbox, "out"), "a"), ["1", "NULL"]);
}

#[test]
fn a_format_needs_a_use_in_one_file_only() {
    let sandbox = folder([
        batch([("day", typed("DATE", &["2024-05-01"]))]),
        batch([("day", texts(&["12/25/2023"]))]),
    ]);
    sandbox.run("convert raw out --unify --cast day=DATE --date-format day=%m/%d/%Y").succeeds();
    assert_eq!(shown(&table(&sandbox, "out"), "day"), ["2024-05-01", "2023-12-25"]);
    sandbox
        .run("convert raw other --unify --cast day=STRING --epoch day=s")
        .fails(2, &["an epoch applies"]);
}

#[test]
fn a_value_that_fails_to_widen_follows_the_mode() {
    let sandbox = folder([
        batch([("c", texts(&["a"]))]),
        batch([("c", Arc::new(BinaryArray::from(vec![&b"\xff"[..]])))]),
    ]);
    sandbox.run("convert raw out --unify").fails(1, &["1.parquet", "row 0"]);
    sandbox
        .run("convert raw out --unify --resume --mode non-strict --rejects bad.parquet")
        .succeeds();
    assert_eq!(shown(&sandbox.read("bad.parquet"), "value"), ["\\xff"]);
}

#[test]
fn a_file_of_no_bytes_is_left_out_and_listed() {
    let sandbox = folder([numbers(3, &[])]);
    sandbox.put("raw/empty.parquet", "");
    let summary = json(&sandbox.run("convert raw out --cast n=INT --json").succeeds());
    assert!(summary["left_out"][0].as_str().unwrap().ends_with("empty.parquet"));
    assert_eq!(table(&sandbox, "out").num_rows(), 3);
}

#[test]
fn the_order_of_the_files_does_not_decide_the_type() {
    for (types, expected) in [
        (["UINT32", "INT", "DECIMAL(5,2)"], "DECIMAL(12,2)"),
        (["DECIMAL(76,0)", "DECIMAL(10,5)", "DOUBLE"], "DOUBLE"),
    ] {
        for turn in 0..3 {
            let sandbox = folder(
                [0, 1, 2].map(|file| batch([("c", typed(types[(file + turn) % 3], &["1"]))])),
            );
            sandbox.run("convert raw out --unify").succeeds();
            let found = SqlType::from_field(table(&sandbox, "out").schema().field(0)).unwrap();
            assert_eq!(found.to_string(), expected);
        }
    }
}

#[test]
fn runs_count_as_their_values_and_keys_that_are_cast_are_not_sorted() {
    use arrow_schema::DataType;
    let sorted = |map: ArrayRef| {
        let (field, offsets, entries, nulls, _) = map.as_map().clone().into_parts();
        Arc::new(arrow_array::MapArray::new(field, offsets, entries, nulls, true)) as ArrayRef
    };
    let ends = arrow_array::Int32Array::from(vec![1]);
    let runs = Arc::new(arrow_array::RunArray::try_new(&ends, &typed("BIGINT", &["7"])).unwrap());
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("raw")).unwrap();
    let files = [
        batch([("n", runs), ("m", sorted(typed("MAP<INT,INT>", &["{2:1, 10:1}"])))]),
        batch([
            ("n", typed("DOUBLE", &["0.5"])),
            ("m", sorted(typed("MAP<STRING,INT>", &["{a:1}"]))),
        ]),
    ];
    for (index, file) in files.into_iter().enumerate() {
        ipc::write_file(&sandbox, &format!("raw/{index}.arrow"), &[file], None);
    }
    sandbox.run("convert raw out --unify").succeeds();
    let first = sandbox.read("out/0.arrow");
    assert_eq!(first["n"].data_type(), &DataType::Float64);
    assert!(matches!(first["m"].data_type(), DataType::Map(_, false)));
}

#[test]
fn a_codec_that_one_file_cannot_have_is_refused_before_any_is_written() {
    let sandbox = drifted();
    ipc::write_file(&sandbox, "raw/last.arrow", &[numbers(1, &[])], None);
    for ending in ["out", "--dry-run"] {
        sandbox
            .run(&format!("convert raw {ending} --unify --compression snappy"))
            .fails(2, &["lz4 or zstd"]);
    }
    assert_eq!(sandbox.names(), ["raw"]);
}
