//! Text, and JSON, to nested types.
#![no_main]

use castiron::SqlType;
use castiron_fuzz::{check_levels, lines, split};
use castiron_tests::sql;

const TYPES: [&str; 8] = [
    "ARRAY<INT>",
    "ARRAY<ARRAY<STRING>>",
    "MAP<STRING,DOUBLE>",
    "MAP<ARRAY<INT>,DATE>",
    "STRUCT<a:INT,b:STRING>",
    "ARRAY<STRUCT<a:JSON>>",
    "JSON",
    "DECIMAL(9,2)",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((options, to, is_json, text)) = split(input, &TYPES) else { return };
    let mut column = lines(&text);
    if is_json {
        column.field.set_metadata(SqlType::Json.to_field("").metadata().clone());
    }
    check_levels(&column, &sql(to), &options);
});
