//! A dictionary's entries are cast once, and its keys are kept where they can be.

use arrow_array::cast::AsArray;
use arrow_array::{Array, DictionaryArray, Int32Array};
use arrow_schema::DataType;
use castiron::Mode;
use castiron_tests::{Column, options};

pub fn dictionary(entries: &[&str], keys: impl Iterator<Item = i32>) -> Column {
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
