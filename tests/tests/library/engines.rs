//! The library as an engine calls it: with Arrow types of its own, and plans that it keeps.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, ListArray, StringArray};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, Field};
use castiron::{Cast, Error, Mode, Options};
use castiron_tests::{Column, options, sql, target};

fn with_id(field: Field, id: &str) -> Field {
    field.with_metadata(HashMap::from([("PARQUET:field_id".to_owned(), id.to_owned())]))
}

/// `[["1", "2"], NULL, ["3"]]`, with a bad value under the NULL.
fn lists(element: Field) -> (Field, ArrayRef) {
    let values = Arc::new(StringArray::from(vec!["1", "2", "x", "3"]));
    let (offsets, nulls) = (OffsetBuffer::from_lengths([2, 1, 1]), [true, false, true]);
    let array = ListArray::new(element.into(), offsets, values, Some(NullBuffer::from(&nulls)));
    (Field::new("v", array.data_type().clone(), true), Arc::new(array))
}

fn shown(cast: &Cast, array: &dyn Array) -> Vec<String> {
    let array = cast.apply(array).unwrap();
    array.to_data().validate_full().unwrap();
    assert_eq!(array.data_type(), cast.output_field().data_type());
    Column { field: cast.output_field().clone(), array }.show()
}

#[test]
fn the_result_has_the_children_of_an_arrow_type() {
    let (field, array) = lists(with_id(Field::new("item", DataType::Utf8, true), "1"));
    let element = Field::new("element", DataType::Int8, true);
    let lists = DataType::List(element.clone().into());
    let runs = DataType::RunEndEncoded(
        Field::new("ends", DataType::Int32, false).into(),
        with_id(Field::new("each", lists.clone(), true), "5").into(),
    );
    for to in [lists, DataType::LargeListView(with_id(element, "7").into()), runs] {
        let cast = Cast::new(&field, &to, &options(Mode::NonStrict)).unwrap();
        assert_eq!(cast.output_field().data_type(), &to);
        assert_eq!(shown(&cast, &array), ["[1, 2]", "NULL", "[3]"]);
    }
    let key = with_id(Field::new("k", DataType::Utf8, false), "2");
    let to = Field::new_map("", "pairs", key, Field::new("w", DataType::Int8, true), false, true);
    let maps = Column::parse("MAP<STRING,INT>", &[r#"{"a":1}"#]);
    let result = maps.cast(to.data_type(), &options(Mode::Strict)).unwrap();
    assert_eq!(result.array.data_type(), to.data_type());
}

#[test]
fn a_child_is_required_only_where_no_null_can_come() {
    let to = |nullable| DataType::List(Field::new("element", DataType::Int8, nullable).into());
    for (is_source_nullable, mode, nullable) in
        [(false, Mode::Strict, false), (false, Mode::NonStrict, true), (true, Mode::Strict, true)]
    {
        let (field, array) = lists(Field::new("item", DataType::Utf8, is_source_nullable));
        let cast = Cast::new(&field, &to(false), &options(mode)).unwrap();
        assert_eq!(cast.output_field().data_type(), &to(nullable));
        assert_eq!(shown(&cast, &array), ["[1, 2]", "NULL", "[3]"]);
    }
}

#[test]
fn an_array_may_name_its_element_otherwise_than_the_plan() {
    let (planned, _) = lists(Field::new("item", DataType::Utf8, true));
    let cast = Cast::new(&planned, &sql("ARRAY<INT>"), &options(Mode::Strict)).unwrap();
    let (_, array) = lists(with_id(Field::new("element", DataType::Utf8, true), "3"));
    assert_eq!(shown(&cast, &array), ["[1, 2]", "NULL", "[3]"]);

    let planned = Column::parse("STRUCT<a:INT,b:INT>", &["{1,2}"]);
    let cast = Cast::new(&planned.field, &sql("STRING"), &options(Mode::Strict)).unwrap();
    let swapped = Column::parse("STRUCT<b:INT,a:INT>", &["{1,2}"]);
    assert!(matches!(cast.apply(&swapped.array), Err(Error::InvalidInput(_))));
}

#[test]
fn struct_fields_are_matched_by_name_on_request() {
    let by_name = options(Mode::Strict).with_fields_by_name(true);
    let source = Column::parse("ARRAY<STRUCT<a:STRING,B:INT,c:INT>>", &["[{x,2,3}, null]", "[]"]);
    let result = source.cast(&sql("ARRAY<STRUCT<b:DOUBLE,d:DATE,a:STRING>>"), &by_name).unwrap();
    assert_eq!(result.show(), [r#"[{"b":2, "d":null, "a":"x"}, null]"#, "[]"]);

    let Err(Error::Value(bad)) = source.cast(&sql("ARRAY<STRUCT<c:INT,a:INT>>"), &by_name) else {
        panic!("x is no INT")
    };
    assert_eq!((&*bad.path, &*bad.value), ("[0].a", "x"));
    let strangers = source.cast(&sql("ARRAY<STRUCT<x:STRING,y:INT,z:INT>>"), &by_name);
    assert!(matches!(strangers, Err(Error::InvalidOption(_))));
}

#[test]
fn types_and_options_are_keys_of_a_map() {
    let strict = || Options::new(Mode::Strict);
    let variants = || {
        [
            strict(),
            Options::new(Mode::NonStrict),
            strict().with_time_zone("UTC").unwrap(),
            strict().with_time_zone("Europe/Paris").unwrap(),
            strict().with_null_if("N/A"),
            strict().with_date_format("%Y"),
            strict().with_huge_pages(true),
            strict().with_fields_by_name(true),
        ]
    };
    let keys =
        variants().into_iter().chain(variants()).map(|key| (sql("INT"), target("UINT8"), key));
    assert_eq!(keys.collect::<HashSet<_>>().len(), variants().len());
}
