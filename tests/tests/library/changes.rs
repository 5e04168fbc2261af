//! Changed values inside nested and encoded columns, and the warnings.

use std::sync::Arc;

use arrow_array::types::Int8Type;
use arrow_array::{
    DictionaryArray, Float64Array, Int8Array, Int32Array, RunArray, TimestampSecondArray,
};
use arrow_schema::{DataType, Field};
use castiron::internal::at_each_level;
use castiron::{Cast, Epoch, Mode, Options, Review, SqlType, Surprise};
use castiron_tests::{Column, check_table, options, sql, target};

pub fn review(column: &Column, to: &str, options: &Options) -> Review {
    let mut reviews = at_each_level(options).into_iter().map(|(_, options)| {
        let cast = Cast::new(&column.field, &target(to), &options).unwrap();
        let (result, review) = cast.apply_with_review(&column.array).unwrap();
        assert_eq!(&result, &cast.apply(&column.array).unwrap());
        assert_eq!(review, cast.review(&column.array).unwrap());
        review
    });
    let first = reviews.next().unwrap();
    reviews.for_each(|other| assert_eq!(other, first));
    first
}

pub fn surprises(from: &str, value: &str, to: &str, options: &Options) -> Vec<Surprise> {
    review(&Column::parse(from, &[value]), to, options)
        .warnings
        .iter()
        .map(|warning| warning.surprise)
        .collect()
}

#[test]
fn lossless_reaches_inside_nested_values_json_and_variants() {
    check_table(
        |options| options.with_lossless(true),
        r#"
        ARRAY<DOUBLE> | [1, 2.5] | ARRAY<INT> | !inexact[1] | [1, null]
        STRING | {"a":1.25} | STRUCT<a:DECIMAL(2,1)> | !inexact.a | {"a":null}
        STRING | {1:"a", 01:"b"} | MAP<INT,STRING> | !inexact
        STRING | {1:"a", 2:"b"} | MAP<INT,STRING> | {1:"a", 2:"b"}
        JSON | 5.8 | INT | !inexact
        JSON | 5.0 | INT | 5
        JSON | 2 | BOOLEAN | !inexact
        JSON | 1e-400 | DOUBLE | !inexact
        JSON | 1.005 | DECIMAL(9,2) | !inexact
        JSON | "abc" | VARCHAR(2) | !inexact
        VARIANT | [1, 2.5] | ARRAY<INT> | !inexact[1] | [1, null]
        TIMESTAMP_NS | 2024-05-01 00:00:00.000000001 | VARIANT | !inexact
        ARRAY<DOUBLE> | [0.30000000000000004] | STRING | !inexact[0] | [null]
        STRING | 2024-05-01 00:00:00.000000000001 | TIMESTAMP_NS | !inexact
        STRING | 2024-05-01 00:00:00+08:00 | DATE | 2024-05-01"#,
    );
}

#[test]
fn lossless_reads_the_same_spellings_as_the_cast() {
    let lossless = |options: Options| options.with_lossless(true);
    check_table(
        lossless,
        "
        STRING | 2024-05-01 12.34.56.789 | DATETIME(3) | !format | 2024-05-01 12:34:56.789
        STRING | 2024-05-01 12.34.56.789 | DATETIME | !format | NULL
        STRING | 2024-05-01 12-34-56.789 | DATETIME | !format | NULL
        STRING | 2024-05-01 00.34.56 | DATE | !format | NULL",
    );
    check_table(
        |options| lossless(options).with_separators(',', Some('.')).unwrap(),
        "STRING | 1.234,50 | DECIMAL(9,1) | 1234.5\nSTRING | 1.234,55 | DECIMAL(9,1) | !inexact",
    );
    check_table(
        |options| lossless(options).with_date_format("%d %b %Y %H:%M"),
        "STRING | 1 May 2024 00:00 | DATE | 2024-05-01\nSTRING | 1 May 2024 00:01 | DATE | !inexact",
    );
    check_table(
        |options| lossless(options).with_date_format("%d.%m.%Y %H:%M"),
        "STRING | 1.5.2024 00:00 | DATE | 2024-05-01\nSTRING | 1.5.2024 00:01 | DATE | !inexact",
    );
    check_table(
        |options| lossless(options).with_epoch(Epoch::Seconds),
        "
        BIGINT | 86400 | DATE | 1970-01-02
        BIGINT | 86401 | DATE | !inexact
        DOUBLE | 1702584780.123 | DATETIME(3) | 2023-12-14 20:13:00.123
        DOUBLE | 1702584780.123 | DATETIME(2) | !inexact",
    );
}

#[test]
fn an_encoded_column_counts_its_rows_and_not_its_distinct_values() {
    let values = Arc::new(Float64Array::from(vec![1.0, 2.5, 3.5]));
    let count = |column: Column| review(&column, "INT", &options(Mode::Strict)).changed_values;
    let dictionary = |keys: Vec<Option<i8>>| {
        Column::new(DictionaryArray::<Int8Type>::new(Int8Array::from(keys), values.clone()))
    };
    assert_eq!(count(dictionary(vec![Some(1), Some(1), None, Some(0), Some(1)])), 3);
    assert_eq!(count(dictionary(vec![Some(0); 4])), 0);
    assert_eq!(
        count(Column::new(RunArray::try_new(&Int32Array::from(vec![2, 7, 8]), &*values).unwrap())),
        6
    );
}

#[test]
fn a_repeated_key_counts_as_a_change() {
    let found = review(&Column::texts(["{1:2, 1:3, 1:4}"]), "MAP<INT,INT>", &options(Mode::Strict));
    assert_eq!((found.changed_values, &*found.warnings[0].result), (2, "{1:...}"));
}

#[test]
fn each_surprise_is_told_and_only_where_it_happens() {
    use Surprise::*;
    let utc = options(Mode::Strict);
    let cases: [(&str, &str, &str, &[Surprise]); 15] = [
        ("STRING", "28/02/23", "DATE", &[TwoDigitYear]),
        ("STRING", "280223", "DATETIME", &[TwoDigitYear]),
        ("STRING", "0023-02-28", "DATE", &[]),
        ("INT", "280223", "DATE", &[TwoDigitYear]),
        ("INT", "20280223", "DATE", &[]),
        ("STRING", r#"["28/02/23"]"#, "ARRAY<DATE>", &[TwoDigitYear]),
        ("STRUCT<lon:INT,lat:INT>", "{1,2}", "STRUCT<LAT:INT,lon:INT>", &[FieldOrder]),
        ("STRUCT<lon:INT,lat:INT>", "{1,2}", "STRUCT<x:INT,y:INT>", &[]),
        ("STRING", r#"["a\nb"]"#, "ARRAY<STRING>", &[Escape]),
        ("STRING", r#"["a\\n\"b"]"#, "ARRAY<STRING>", &[]),
        ("STRING", "2024-05-01 12:00:00+08:00", "DATETIME", &[DroppedZone]),
        ("STRING", "2024-05-01 12:00:00 Asia/Tokyo", "DATETIME", &[DroppedZone]),
        ("STRING", "2024-05-01 12:00:00+08:00", "TIMESTAMPTZ", &[]),
        ("STRING", "2024-05-01 12:00:00+00:00", "DATETIME", &[]),
        ("STRING", "24-05-01 12:00:00.5Z", "DATETIME", &[TwoDigitYear, ChangedValue]),
    ];
    for (from, value, to, expected) in cases {
        assert_eq!(surprises(from, value, to, &utc), expected, "{value} to {to}");
    }
    let chosen = utc.clone().with_time_zone("UTC").unwrap();
    assert_eq!(surprises("STRING", "2024-05-01 12:00:00+08:00", "DATETIME", &chosen), []);
    assert_eq!(
        surprises("STRING", "28/02/23", "DATE", &utc.clone().with_date_format("%d/%m/%y")),
        []
    );
    assert_eq!(
        surprises("STRING", "28/02/23", "DATE", &utc.with_date_format("%d/%m/%Y")),
        [TwoDigitYear]
    );
}

#[test]
fn a_dropped_zone_is_shown_by_its_own_clock() {
    let zoned = |zone: &str| {
        Column::new(TimestampSecondArray::from(vec![None, Some(1_709_251_200)]).with_timezone(zone))
    };
    let warnings = |zone, to| review(&zoned(zone), to, &options(Mode::Strict)).warnings;
    let [warning] = &warnings("Europe/Berlin", "DATETIME")[..] else { panic!() };
    assert_eq!(
        (&*warning.value, &*warning.result),
        ("2024-03-01 01:00:00+01:00", "2024-03-01 00:00:00")
    );
    for (zone, to) in [
        ("UTC", "DATETIME"),
        ("Etc/UTC", "DATE"),
        ("+00:00", "BIGINT"),
        ("Europe/Berlin", "TIMESTAMPTZ"),
        ("Europe/Berlin", "STRING"),
    ] {
        assert_eq!(warnings(zone, to), [], "{zone} to {to}");
    }
}

#[test]
fn only_a_cast_that_can_change_a_value_becomes_nullable() {
    let is_nullable = |from: DataType, to: SqlType, mode| {
        let cast =
            Cast::new(&Field::new("v", from, false), &to, &options(mode).with_lossless(true));
        cast.unwrap().output_field().is_nullable()
    };
    assert!(is_nullable(DataType::Int64, SqlType::Double, Mode::NonStrict));
    assert!(!is_nullable(DataType::Int64, SqlType::Double, Mode::Strict));
    assert!(!is_nullable(DataType::Int32, SqlType::Double, Mode::NonStrict));
    let map = sql("MAP<STRING,INT>").to_field("v").data_type().clone();
    assert!(is_nullable(map, sql("MAP<INT,INT>"), Mode::NonStrict));
}

#[test]
fn a_value_that_has_no_text_is_still_reviewed() {
    let bitmap: arrow_array::ArrayRef = Arc::new(arrow_array::BinaryArray::from(vec![&b"x"[..]]));
    let number = Column::parse("INT", &["1"]).array;
    let field = sql("STRUCT<a:INT,b:INT,c:BITMAP>").to_field("v");
    let DataType::Struct(parts) = field.data_type().clone() else { unreachable!() };
    let array =
        Arc::new(arrow_array::StructArray::new(parts, vec![number.clone(), number, bitmap], None));
    let review =
        review(&Column { field, array }, "STRUCT<b:INT,a:INT,c:BITMAP>", &options(Mode::Strict));
    assert_eq!(review.warnings.len(), 1);
}

#[test]
fn a_dictionary_warns_of_its_first_row_and_not_of_its_first_entry() {
    let entries = Column::texts(["0.5", "007", "1.25", "2", "3.75"]).array;
    let keys = Int8Array::from_iter([3, 4, -1, 2, 4, 3].map(|key| (key >= 0).then_some(key)));
    let column = Column::new(DictionaryArray::new(keys, entries));
    let found = review(&column, "INT", &options(Mode::NonStrict));
    let [warning] = &found.warnings[..] else { panic!("{found:?}") };
    assert_eq!((found.changed_values, &*warning.value), (3, "3.75"));
}

#[test]
fn a_skipped_time_is_found_whatever_the_minutes_of_the_offsets() {
    let lossless_in = |zone, table| {
        check_table(|options| options.with_lossless(true).with_time_zone(zone).unwrap(), table)
    };
    // From -10:40 to -10:00.
    lossless_in("Pacific/Kiritimati", "STRING | 1979-10-01 00:20:00 | TIMESTAMPTZ(0) | !inexact");
    lossless_in("+05:07", "STRING | 2024-03-10 02:30:00 America/New_York | DATETIME | !inexact");
}

#[test]
fn midnight_is_exact_at_the_end_of_nanoseconds() {
    check_table(
        |options| {
            options
                .with_lossless(true)
                .with_epoch(Epoch::Nanoseconds)
                .with_time_zone("+08:00")
                .unwrap()
        },
        "
        BIGINT | 9223344000000000000 | DATE | 2262-04-12
        BIGINT | 9223344000000000001 | DATE | !inexact",
    );
}

#[test]
fn a_count_of_days_is_rounded_like_any_decimal() {
    check_table(
        |options| options.with_epoch(Epoch::Days),
        "
        DATETIME | 1970-01-01 16:00:00 | DECIMAL(38,18) | 0.666666666666666667
        DATETIME | 1970-01-01 06:00:00 | DECIMAL(9,1) | 0.3
        DATETIME | 1969-12-31 18:00:00 | DECIMAL(9,1) | -0.3",
    );
    check_table(
        |options| options.with_epoch(Epoch::Days).with_lossless(true),
        "
        DATETIME | 1970-01-01 16:00:00 | DECIMAL(38,20) | !inexact
        DATETIME | 1970-01-01 06:00:00 | DECIMAL(9,1) | !inexact
        DATETIME | 1970-01-01 06:00:00 | DECIMAL(9,2) | 0.25",
    );
}
