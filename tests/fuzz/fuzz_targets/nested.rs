//! Text, and JSON, to nested types.
#![no_main]

use castiron::SqlType;
use castiron_fuzz::{ByChoice, Choice, Levels, text_field};
use castiron_tests::sql;

const TYPES: &[&str] = &[
    "ARRAY<INT>",
    "ARRAY<STRING>",
    "ARRAY<ARRAY<STRING>>",
    "MAP<STRING,DOUBLE>",
    "MAP<ARRAY<INT>,DATE>",
    "STRUCT<a:INT,b:STRING>",
    "ARRAY<STRUCT<a:JSON>>",
    "JSON",
    "VARIANT",
    "DECIMAL(9,2)",
    "ARRAY<DOUBLE>",
];
static CASTS: ByChoice<Option<Levels>> = ByChoice::new();

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, text)) = Choice::split(input) else { return };
    let plan = || {
        let mut field = text_field();
        if choice.switch() {
            field.set_metadata(SqlType::Json.to_field("").metadata().clone());
        }
        Levels::new(&field, &sql(choice.among(TYPES)), &choice.options())
    };
    if let Some(levels) = CASTS.get(choice, plan) {
        levels.agreed(&choice.lines(text));
    }
});
