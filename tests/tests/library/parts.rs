//! Casts of one part of a nested column.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, IntervalYearMonthArray, ListArray, RecordBatch, StringArray, StructArray,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, Field};
use castiron::{Cast, Error, Mode, SqlType, cast_batch};
use castiron_tests::columns::{disguises, sample};
use castiron_tests::{Column, options, sql};
use fastrand::Rng;

fn cast_part(column: &Column, path: &str, to: &str, mode: Mode) -> Result<Column, Error> {
    let cast = Cast::of_part(&column.field, path, &sql(to), &options(mode))?;
    let array = cast.apply(&column.array)?;
    array.to_data().validate_full().unwrap();
    assert_eq!(array.data_type(), cast.output_field().data_type());
    Ok(Column { field: cast.output_field().clone(), array })
}

#[test]
fn a_part_becomes_what_it_would_in_a_cast_of_the_whole() {
    let mut random = Rng::with_seed(3);
    for (from, path, to, whole) in [
        ("STRUCT<a:DOUBLE,b:STRING>", ".a", "TINYINT", "STRUCT<a:TINYINT,b:STRING>"),
        ("ARRAY<BIGINT>", "[]", "SMALLINT", "ARRAY<SMALLINT>"),
        (
            "ARRAY<STRUCT<a:INT,b:ARRAY<DOUBLE>>>",
            "[].b[]",
            "INT",
            "ARRAY<STRUCT<a:INT,b:ARRAY<INT>>>",
        ),
        ("MAP<INT,STRUCT<x:BIGINT>>", "[].value.x", "TINYINT", "MAP<INT,STRUCT<x:TINYINT>>"),
    ] {
        let column = sample(&mut random, from, 200);
        let expected = column.cast(&sql(whole), &options(Mode::NonStrict)).unwrap().show();
        let rejects = column.outcome(&sql(whole), &options(Mode::NonStrict)).rejects;
        assert!(!rejects.is_empty());
        for (form, column) in
            disguises(&mut random, &column, from).into_iter().chain([("plain", column)])
        {
            if matches!(
                column.array.data_type(),
                DataType::Dictionary(..) | DataType::RunEndEncoded(..)
            ) {
                continue;
            }
            let result = cast_part(&column, path, to, Mode::NonStrict).unwrap();
            assert_eq!(result.show(), expected, "{from}, {form}");
            assert_eq!(
                std::mem::discriminant(result.array.data_type()),
                std::mem::discriminant(column.array.data_type())
            );
            let cast =
                Cast::of_part(&column.field, path, &sql(to), &options(Mode::Strict)).unwrap();
            assert_eq!(cast.find_rejects(&column.array).unwrap(), rejects, "{from}, {form}");
        }
    }
}

#[test]
fn the_rest_is_shared_even_if_it_has_no_sql_type() {
    let months: ArrayRef = Arc::new(IntervalYearMonthArray::from(vec![14, 2]));
    let texts: ArrayRef = Arc::new(StringArray::from(vec!["1", "x"]));
    let column = Column::new(
        StructArray::try_from(vec![("age", Arc::clone(&months)), ("n", texts)]).unwrap(),
    );
    let result = cast_part(&column, ".n", "INT", Mode::NonStrict).unwrap();
    assert!(Arc::ptr_eq(result.array.as_struct().column(0), &months));
    let message = cast_part(&column, ".n", "INT", Mode::Strict).unwrap_err().to_string();
    assert_eq!(
        message,
        r#"column "v", row 1, at .n: cannot cast "x" from STRING to INT: invalid format"#
    );
}

#[test]
fn an_element_that_is_not_nullable_stays_so_under_a_null_list() {
    let element = Arc::new(Field::new("item", DataType::Utf8, false));
    let texts = Arc::new(StringArray::from(vec!["hidden", "1"]));
    let lists = ListArray::new(
        element,
        OffsetBuffer::from_lengths([1, 1]),
        texts,
        Some(NullBuffer::from(vec![false, true])),
    );
    let result = cast_part(&Column::new(lists), "[]", "INT", Mode::Strict).unwrap();
    assert_eq!(result.show(), ["NULL", "[1]"]);
    assert_eq!(*result.array.data_type(), DataType::new_list(DataType::Int32, false));
}

#[test]
fn a_path_that_leads_nowhere_or_into_keys_is_refused() {
    for (from, path, reason) in [
        ("STRUCT<a:INT>", ".b", "no part"),
        ("STRUCT<a:INT>", "[]", "no part"),
        ("VARIANT", ".value", "no part"),
        ("MAP<INT,INT>", "[].key", "the whole MAP"),
    ] {
        let error =
            Cast::of_part(&sql(from).to_field("v"), path, &SqlType::String, &options(Mode::Strict))
                .unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
}

#[test]
fn a_column_of_exactly_the_name_wins_over_a_path() {
    let nested = Column::parse("STRUCT<b:STRING,`c.d`:STRING>", &["{1, 2}"]).array;
    let batch =
        RecordBatch::try_from_iter([("a", nested), ("a.b", Column::texts(["3"]).array)]).unwrap();
    let casts = [("a.b", SqlType::Int), ("a.c.d", SqlType::Double)];
    let result = cast_batch(&batch, &casts, &options(Mode::Strict)).unwrap();
    let types =
        [0, 1].map(|index| SqlType::from_field(result.schema().field(index)).unwrap().to_string());
    assert_eq!(types, ["STRUCT<b:STRING,`c.d`:DOUBLE>", "INT"]);
}
