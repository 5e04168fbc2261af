//! Casts of the parts of nested columns.

use arrow_schema::DataType;
use parquet::basic::Compression;

use super::*;

const ORDERS: &str = "STRUCT<note:STRING,lines:ARRAY<STRUCT<at:TIMESTAMP_NS,count:STRING>>,tags:MAP<STRING,STRING>,id:UINT64>";

fn with_orders(counts: [&str; 2], tag: &str) -> Sandbox {
    let order =
        |count, tag| format!(r#"{{"a", [{{"2024-05-01", "{count}"}}, null], {{"k":"{tag}"}}, 7}}"#);
    let sandbox = Sandbox::new();
    let orders = typed(ORDERS, &[&order(counts[0], tag), &order(counts[1], "2")]);
    sandbox.write(
        "in.parquet",
        &batch([("o", orders)]),
        small_groups().set_compression(Compression::SNAPPY),
    );
    sandbox
}

#[test]
fn the_other_leaves_are_copied() {
    let sandbox = with_orders(["3", "4"], "1");
    // With another codec, a leaf that was encoded anew could not come out the same.
    let command = "convert in.parquet out.parquet --cast o.lines[].count=INT --cast o.tags[].value=UINT8 --compression zstd";
    assert!(sandbox.run(command).succeeds().contains("o.lines[].count STRING INT"));
    let leaves = |name| {
        let footer = footer(&sandbox, name);
        let paths = footer.row_group(0).columns().iter().map(|chunk| chunk.column_path().string());
        paths.map(|path| chunk_bytes(&sandbox, name, &path)).collect::<Vec<_>>()
    };
    let is_copied: Vec<_> = leaves("in.parquet")
        .into_iter()
        .zip(leaves("out.parquet"))
        .map(|(old, new)| old == new)
        .collect();
    assert_eq!(is_copied, [true, true, false, true, false, true]);
    let output = sandbox.read("out.parquet");
    assert_eq!(
        TargetType::from_field(output.schema().field(0)).unwrap().to_string(),
        ORDERS.replace("count:STRING", "count:INT").replace("STRING,STRING", "STRING,UINT8")
    );
    assert!(shown(&output, "o")[1].contains(r#""count":4}, null], "tags":{"k":2}, "id":7}"#));
    let again = sandbox.run(&format!("{command} --resume --json")).succeeds();
    assert_eq!(json(&again)["resumed_files"], 1);
}

#[test]
fn the_error_is_that_of_the_first_row_in_any_part() {
    let sandbox = with_orders(["3", "x"], "y");
    let casts = "--cast o.lines[].count=INT --cast o.tags[].value=INT";
    for output in ["out.parquet", "out.arrow"] {
        sandbox
            .run(&format!("convert in.parquet {output} {casts}"))
            .fails(1, &["row 0, at .tags[0].value"]);
    }
    let summary =
        json(&sandbox.run(&format!("convert in.parquet --dry-run --json {casts}")).succeeds());
    assert_eq!([0, 1].map(|line| summary["columns"][line]["examples"][0]["row"].clone()), [1, 0]);
    sandbox
        .run(&format!(
            "convert in.parquet out.parquet {casts} --mode non-strict --rejects bad.parquet"
        ))
        .succeeds();
    let rejects = sandbox.read("bad.parquet");
    assert_eq!(shown(&rejects, "column"), ["o", "o"]);
    assert_eq!(shown(&rejects, "path"), [".tags[0].value", ".lines[0].count"]);
}

#[test]
fn a_fixed_size_stays() {
    let pairs = DataType::new_fixed_size_list(DataType::Float64, 2, true);
    let sandbox = Sandbox::new();
    let vectors =
        castiron::cast(&texts(&["[1, 2]", "[3]"]), &pairs, &Options::new(Mode::NonStrict)).unwrap();
    sandbox.write("in.parquet", &batch([("v", vectors)]), small_groups());
    sandbox.run("convert in.parquet out.parquet --cast v[]=FLOAT").succeeds();
    let output = sandbox.read("out.parquet");
    assert!(output["v"].data_type().equals_datatype(&DataType::new_fixed_size_list(
        DataType::Float32,
        2,
        true
    )));
    assert_eq!(shown(&output, "v"), ["[1, 2]", "NULL"]);
}

#[test]
fn a_wrong_path_is_wrong_usage() {
    let sandbox = with_orders(["3", "4"], "1");
    for (casts, part) in [
        ("o.lines.count=INT", r#"did you mean "o.lines[].count"?"#),
        ("o.id=INT --cast o=STRING", "cast twice"),
        ("o.tags[].key=INT", "the whole MAP"),
    ] {
        sandbox.run(&format!("convert in.parquet out.parquet --cast {casts}")).fails(2, &[part]);
    }
}
