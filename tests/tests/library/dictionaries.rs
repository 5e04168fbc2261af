//! A dictionary's entries are cast once, and its keys are kept where they can be.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, DictionaryArray, Int32Array};
use arrow_schema::{DataType, Schema};
use castiron::internal::{at_each_level, count_rule_rows};
use castiron::{Error, Mode, RunOptions, Spec, SqlType, TableCast, TableReport};
use castiron_tests::{Column, options};

fn dictionary(entries: &[&str], keys: impl Iterator<Item = i32>) -> Column {
    let keys: Int32Array = keys.map(|key| (key >= 0).then_some(key)).collect();
    Column::new(DictionaryArray::new(keys, Column::texts(entries).array))
}

fn of(keys: DataType, values: DataType) -> DataType {
    DataType::Dictionary(Box::new(keys), Box::new(values))
}

#[test]
fn keys_are_shared_while_the_entries_stay_distinct() {
    let column = dictionary(&["3", "1", "2"], [2, -1, 0, 1, 2].into_iter());
    let keys = |column: &Column| column.array.as_any_dictionary().keys().to_data();
    for values in [DataType::Utf8, DataType::Utf8View, DataType::Float64] {
        let result = column.cast(&of(DataType::Int32, values), &options(Mode::Strict)).unwrap();
        assert!(keys(&result).ptr_eq(&keys(&column)));
        assert_eq!(result.show(), column.show());
    }
}

#[test]
fn keys_change_their_type_while_that_can_count_the_entries() {
    use DataType::*;
    let strict = options(Mode::Strict);
    let all_keys = [Int8, UInt8, Int16, UInt16, Int32, UInt32, Int64, UInt64];
    for count in [1, 128, 129, 256, 257] {
        let entries: Vec<_> = (0..count).map(|entry| entry.to_string()).collect();
        let entries: Vec<_> = entries.iter().map(String::as_str).collect();
        let column = dictionary(&entries, (-1..count).rev());
        let fits = |keys: &DataType| match keys {
            Int8 => count <= 128,
            UInt8 => count <= 256,
            _ => true,
        };
        for from in all_keys.iter().filter(|from| fits(from)) {
            let source = column.cast(&of(from.clone(), Utf8), &strict).unwrap();
            for to in &all_keys {
                let result = source.cast(&of(to.clone(), Int64), &strict).ok();
                assert_eq!(result.map(|result| result.show()), fits(to).then(|| column.show()));
            }
        }
    }
}

#[test]
fn no_entry_comes_twice_or_is_null() {
    let lenient = options(Mode::NonStrict).with_null_if("-");
    for (last, keys) in [("1", DataType::Int32), ("-", DataType::Int8), ("bad", DataType::UInt64)] {
        let column = dictionary(&["1", "2", " 1", last], [2, 1, -1, 0, 3].into_iter());
        let result = column.cast(&of(keys, DataType::Int16), &lenient).unwrap();
        let entries = result.array.as_any_dictionary().values();
        assert_eq!((entries.len(), entries.null_count()), (2, 0));
        assert_eq!(result.show(), ["1", "2", "NULL", "1", if last == "1" { "1" } else { "NULL" }]);
    }
}

#[test]
fn unused_entries_need_no_room_in_narrower_keys() {
    let entries: Vec<_> = (0..300).map(|entry| entry.to_string()).collect();
    let column = dictionary(
        &Vec::from_iter(entries.iter().map(String::as_str)),
        (0..400).map(|row| 299 - row % 3),
    );
    let result = column.cast(&of(DataType::Int8, DataType::Utf8), &options(Mode::Strict)).unwrap();
    assert_eq!(result.show(), column.show());
}

#[test]
fn chunks_that_share_a_dictionary_cast_it_once() {
    let column = dictionary(
        &["1.5", "2", "bad"],
        (0..3000).map(|row| if row == 2500 { 2 } else { row % 2 }),
    );
    let run = |mode, rows: usize| {
        // Without fast paths, every value that is cast is counted.
        let by_rule = at_each_level(&options(mode)).swap_remove(0).1;
        let spec = Spec::new(by_rule).with_column("v", SqlType::Decimal { precision: 3, scale: 0 });
        let cast = TableCast::new(&Schema::new(vec![column.field.clone()]), &spec).unwrap();
        let chunks = (0..rows).step_by(10).map(|first| column.array.slice(first, 10)).collect();
        let mut report = TableReport::default();
        let options = RunOptions::new().with_changes(true).with_rejects(true);
        let as_it_is = |_, chunk: &ArrayRef, _| Ok(Arc::clone(chunk));
        cast.run_chunks(&[chunks], rows, options, &as_it_is, &mut report).map(|done| (done, report))
    };
    let casts = count_rule_rows(|| {
        let (columns, report) = run(Mode::NonStrict, 3000).unwrap();
        assert!(columns[0].len() == 300 && columns[0].iter().all(|chunk| chunk.len() == 10));
        assert!(columns[0][250].is_null(0));
        let found = &report.columns[0].report;
        assert_eq!((found.changed_values, found.rejects[0].row), (1499, 2500));
    });
    assert!(casts < 60, "{casts}");
    assert!(matches!(run(Mode::Strict, 3000), Err(Error::Value(bad)) if bad.row == 2500));
}
