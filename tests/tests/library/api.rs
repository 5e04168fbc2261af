//! What a planned cast promises its caller.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::*;
use arrow_schema::{ArrowError, DataType, Field};
use castiron::{Cast, Cause, Error, Mode, SqlType};
use castiron_tests::{Column, options, sql};

#[test]
fn an_error_is_data() {
    let column =
        Column::parse("ARRAY<STRUCT<price:STRING>>", &["[]", "[{1}, {2}, {3}, {1e9}]", "[{x}]"]);
    let error =
        column.cast(&sql("ARRAY<STRUCT<price:DECIMAL(5,2)>>"), &options(Mode::Strict)).unwrap_err();
    assert_eq!(
        error.to_string(),
        "column \"v\", row 1, at [3].price: cannot cast \"1e9\" from ARRAY<STRUCT<price:STRING>> to ARRAY<STRUCT<price:DECIMAL(5,2)>>: overflow"
    );
    let ArrowError::ExternalError(inner) = error.into() else { panic!("the error was not kept") };
    assert!(
        matches!(inner.downcast_ref(), Some(Error::Value(bad)) if bad.cause == Cause::Overflow)
    );
}

#[test]
fn rejects_hold_whole_values_even_bytes_that_are_no_text() {
    let long = "x".repeat(500);
    let column = Column::new(BinaryArray::from(vec![
        Some(&b"ok"[..]),
        None,
        Some(b"\xff1"),
        Some(long.as_bytes()),
    ]));
    let cast = Cast::new(&column.field, &SqlType::Int, &options(Mode::NonStrict)).unwrap();
    let rejects = cast.apply_with_rejects(&column.array).unwrap().1;
    assert_eq!(
        rejects.iter().map(|reject| (reject.row, reject.value.as_str())).collect::<Vec<_>>(),
        [(0, "ok"), (2, "\\xff1"), (3, &long)]
    );
}

#[test]
fn binary_is_text_that_can_fail_and_the_plan_says_so() {
    let mut column = Column::new(BinaryArray::from(vec![&b"ok"[..], b"\xc3", b"\xa9"]));
    column.field.set_nullable(false);
    assert!(
        matches!(column.cast(&SqlType::String, &options(Mode::Strict)), Err(Error::Value(bad)) if bad.row == 1)
    );
    assert_eq!(
        column.cast(&SqlType::String, &options(Mode::NonStrict)).unwrap().show(),
        ["ok", "NULL", "NULL"]
    );
}

#[test]
fn identity_casts_and_unchanged_validity_share_their_buffers() {
    let numbers = Column::new(Int32Array::from(vec![Some(1), None, Some(3)]));
    for column in [
        numbers.clone(),
        Column::texts(["a"]),
        Column::parse("DECIMAL(9,2)", &["1"]),
        Column::parse("DATETIME(3)", &["20200101"]),
    ] {
        let same = column
            .cast(&SqlType::from_field(&column.field).unwrap(), &options(Mode::Strict))
            .unwrap();
        assert!(same.array.to_data().ptr_eq(&column.array.to_data()), "{}", column.field);
    }
    for to in ["TINYINT", "DOUBLE", "STRING"] {
        let result = numbers.cast(&sql(to), &options(Mode::NonStrict)).unwrap();
        assert!(
            result.array.nulls().unwrap().inner().ptr_eq(numbers.array.nulls().unwrap().inner()),
            "{to}"
        );
    }
}

#[test]
fn metadata_passes_through_but_a_stale_tag_does_not() {
    let with_id = |field: Field, id: &str| {
        field.clone().with_metadata(field.metadata().clone().with("PARQUET:field_id", id))
    };
    let source =
        with_id(Field::new_list("v", with_id(SqlType::Ipv4.to_field("element"), "2"), false), "1");
    let cast = Cast::new(&source, &sql("ARRAY<STRING>"), &options(Mode::Strict)).unwrap();
    assert_eq!(
        *cast.output_field(),
        with_id(Field::new_list("v", with_id(SqlType::String.to_field("item"), "2"), false), "1")
    );
    let cast = Cast::new(&sql("DATETIME(3)").to_field("v"), &SqlType::Date, &options(Mode::Strict))
        .unwrap();
    assert!(cast.output_field().metadata().is_empty());
}

#[test]
fn an_array_that_is_not_as_planned_is_an_error() {
    let cast = Cast::new(
        &Field::new("v", DataType::Int32, false),
        &SqlType::BigInt,
        &options(Mode::Strict),
    )
    .unwrap();
    assert_eq!(
        cast.apply(&Int64Array::from(vec![1])).unwrap_err().to_string(),
        "column \"v\" is planned as Int32, but the array is Int64"
    );
    assert!(matches!(cast.apply(&Int32Array::from(vec![None])), Err(Error::InvalidInput(_))));
}

#[test]
fn a_layout_that_arrow_does_not_allow_is_refused() {
    let dictionary = DataType::Dictionary(Box::new(DataType::Utf8), Box::new(DataType::Utf8));
    for layout in [
        DataType::Decimal32(12, 0),
        DataType::Decimal128(3, 5),
        DataType::FixedSizeBinary(-1),
        dictionary,
    ] {
        assert!(
            matches!(
                Column::texts(["1"]).cast(&layout, &options(Mode::Strict)),
                Err(Error::UnsupportedType { .. })
            ),
            "{layout}"
        );
    }
    let invalid = SqlType::Decimal { precision: 3, scale: 200 };
    assert!(matches!(
        Column::texts(["1"]).cast(&invalid, &options(Mode::Strict)),
        Err(Error::InvalidType(_))
    ));
}

#[test]
fn a_small_slice_of_a_large_dictionary_reports_its_own_rows() {
    let values = StringArray::from_iter_values(
        (0..1000).map(|index| if index % 2 == 0 { index.to_string() } else { format!("x{index}") }),
    );
    let column = Column::new(DictionaryArray::new(
        Int32Array::from(vec![Some(998), None, Some(7), Some(3), Some(7)]),
        Arc::new(values),
    ));
    let outcome = column.outcome(&SqlType::Int, &options(Mode::NonStrict));
    assert_eq!(
        outcome.result.unwrap().as_primitive(),
        &Int32Array::from(vec![Some(998), None, None, None, None])
    );
    assert_eq!(
        outcome
            .rejects
            .iter()
            .map(|reject| (reject.row, reject.value.as_str()))
            .collect::<Vec<_>>(),
        [(2, "x7"), (3, "x3"), (4, "x7")]
    );
}

#[test]
fn bad_options_name_their_cause() {
    assert!(
        options(Mode::Strict)
            .with_time_zone("Mars/Olympus")
            .unwrap_err()
            .to_string()
            .contains("Mars/Olympus")
    );
    for date in ["2023-02-29", "20230101", "2023-1-1", "2023-01-1T", ""] {
        assert!(
            matches!(options(Mode::Strict).with_today(date), Err(Error::InvalidOption(_))),
            "{date}"
        );
    }
}

/// The first release allowed `dyn Target`, so this must compile.
const _: &dyn castiron::Target = &SqlType::Int;
