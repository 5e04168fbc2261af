//! The lines of any text as a column, a few rows at a time. Its suggested spec must convert it.
#![no_main]

use arrow_array::RecordBatch;
use castiron_tests::Column;
use castiron_tests::specs::converted_by_suggestion;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let batch =
        |rows: &str| RecordBatch::try_from_iter([("c", Column::texts(rows.split(';')).array)]);
    let batches: Result<Vec<_>, _> = text.split('\n').map(batch).collect();
    converted_by_suggestion(&batches.unwrap());
});
