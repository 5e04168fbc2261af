//! The edges of the rules for dates and times. Today is 2020-03-01.

use arrow_array::*;
use arrow_schema::{DataType, TimeUnit};
use castiron::{Cause, Error, Mode, SqlType};
use castiron_tests::{Column, MODES, check_table, options, sql};

#[test]
fn text_to_date_and_datetime() {
    check_table(
        |options| options,
        "
        STRING | 69/1-2 | DATE | 2069-01-02
        STRING | 700102 | DATE | 1970-01-02
        STRING | 0000-02-29 | DATE | !range
        STRING | 1900-02-29 | DATE | !range
        STRING | 2021-00-10 | DATE | !range
        STRING | 2021-05-06 23:59:59.9-12:00 | DATE | 2021-05-06
        STRING | 2021-05-06 24:00:00 | DATE | !range
        STRING | ` 2021.5.6 ` | DATE | !format | 2021-05-06
        STRING | ` 20210506` | DATE | !format
        STRING | 202105060708 | DATETIME | !format
        STRING | 20210506070809.5 | DATETIME | 2021-05-06 07:08:10
        STRING | 2021-05-06T7 | DATETIME | 2021-05-06 07:00:00
        STRING | 2021-05-06 0708 | DATETIME | 2021-05-06 07:08:00
        STRING | 2021-05-06t07:08:09 | DATETIME | !format
        STRING | 2021-05-06 07-08 | DATETIME | 2021-05-06 15:00:00
        STRING | 2021-05-06 07-08-09 | DATETIME | !format | 2021-05-06 07:08:09
        STRING | 2021-05-06:07 | DATE | !format | 2021-05-06
        STRING | 2021-05-06:07:08 | DATETIME | !format | 2021-05-06 07:08:00
        STRING | 20210506:070809+03 | DATETIME | !format | 2021-05-06 04:08:09
        STRING | 2021-05-06:07-08-09 | DATETIME | !format | 2021-05-06 07:08:09
        STRING | 2021-05-06: | DATE | !format
        STRING | `20210506070809+08:00 ` | DATETIME | !format | 2021-05-05 23:08:09
        STRING | `2021-05-06 07:08 Asia/Tokyo  ` | DATETIME | !format | 2021-05-05 22:08:00
        STRING | `2021-05-06 07:08 Asia/Tokyo x` | DATETIME | !format
        STRING | 1969-12-31 23:59:59.4999999 | DATETIME(6) | 1969-12-31 23:59:59.500000
        STRING | 1969-12-31 23:59:59.4999999 | DATETIME | 1969-12-31 23:59:59
        STRING | 0000-02-28 23:59:59.5 | DATETIME | 0000-03-01 00:00:00
        STRING | 9999-12-31 23:59:59.5+01:00 | DATETIME | !range",
    );
}

#[test]
fn zones_in_text() {
    check_table(
        |options| options.with_time_zone("europe/berlin").unwrap(),
        "
        STRING | 2021-07-01 12:00:00Z | DATETIME | 2021-07-01 14:00:00
        STRING | 2021-01-01T12:00:00.25Z | DATETIME(2) | 2021-01-01 13:00:00.25
        STRING | 2021-03-28 02:30:00 | DATETIME | 2021-03-28 02:30:00
        STRING | 2021-03-14 02:30:00 America/New_York | DATETIME | 2021-03-14 08:00:00
        STRING | 2021-11-07 01:30:00 America/New_York | DATETIME | 2021-11-07 06:30:00
        STRING | 1988-07-01 12:00:00 cst | DATETIME | 1988-07-01 05:00:00
        STRING | 2021-01-01 12:00:00+545 | DATETIME | 2021-01-01 07:15:00
        STRING | 2021-01-01 12:00:00+05:20 | DATETIME | !format
        STRING | 2021-01-01 12:00:00 GMT+5:20 | DATETIME | 2021-01-01 07:40:00
        STRING | 2021-01-01 12:00:00 UTC-13 | DATETIME | !format
        STRING | 2021-01-01 12:00:00 Etc/Unknown | DATETIME | !format
        STRING | 2021-01-01Z | DATETIME | !format
        STRING | 9999-12-31 22:59:59Z | DATETIME | 9999-12-31 23:59:59
        STRING | 9999-12-31 23:00:00Z | DATETIME | !range
        STRING | 9999-12-31 23:00:00 Asia/Tokyo | DATETIME | 9999-12-31 15:00:00",
    );
}

#[test]
fn times_and_numbers() {
    check_table(
        |options| options,
        "
        STRING | -838:59:59.999999 | TIME(6) | -838:59:59.999999
        STRING | 838:59:59.5 | TIME | !range
        STRING | 7:8 | TIME | 07:08:00
        STRING | -0.4 | TIME | 00:00:00
        STRING | 160 | TIME | !range
        STRING | ` 12 ` | TIME | !format | 00:00:12
        INT | 101 | DATE | 2000-01-01
        INT | 2020101 | DATE | !format
        INT | -20200101 | DATE | !format
        BIGINT | 20200101999999 | DATE | 2020-01-01
        BIGINT | 20200101999999 | DATETIME | !range
        DECIMAL(60,40) | 20200101.99999951 | DATETIME(6) | 2020-01-01 00:00:01.000000
        DOUBLE | -0.25 | TIME(2) | -00:00:00.25
        DOUBLE | NaN | TIME | !range
        DATE | 2025-04-21 | INT | 20250421
        DATE | 2025-04-21 | DOUBLE | refused | 20250421
        DATETIME(1) | 2025-04-21 01:02:03.9 | LARGEINT | 20250421010203
        TIME(3) | -00:00:01.5 | INT | -1500000
        TIME | 01:00:00 | INT | !overflow",
    );
}

#[test]
fn between_the_three() {
    check_table(
        |options| options,
        "
        DATE | 1900-01-01 | DATETIME(3) | 1900-01-01 00:00:00.000
        DATE | 1900-01-01 | TIME | refused
        DATETIME(6) | 1969-12-31 23:59:59.999999 | DATE | 1969-12-31
        DATETIME(6) | 1969-12-31 23:59:59.5 | DATETIME | 1970-01-01 00:00:00
        DATETIME(6) | 9999-12-31 23:59:59.999999 | DATETIME(5) | !range
        DATETIME(1) | 2000-01-01 23:59:59.5 | TIME | 24:00:00
        TIME(1) | -00:00:00.5 | TIME | -00:00:01
        TIME(1) | 838:59:59.5 | TIME | !range
        TIME | -00:00:01 | DATE | 2020-02-29
        TIME | 49:00:00 | DATETIME | 2020-03-03 01:00:00",
    );
}

#[test]
fn what_other_tools_write() {
    let tokyo = options(Mode::Strict).with_time_zone("Asia/Tokyo").unwrap();
    let shown = |column: &Column, to: &str| column.cast(&sql(to), &tokyo).unwrap().show().remove(0);
    let nanos = Column::new(TimestampNanosecondArray::from(vec![-500]));
    assert_eq!(shown(&nanos, "STRING"), "1969-12-31 23:59:59.999999500");
    assert_eq!(shown(&nanos, "DATETIME(6)"), "1970-01-01 00:00:00.000000");
    assert_eq!(shown(&nanos, "DATE"), "1969-12-31");
    assert_eq!(
        shown(&Column::new(TimestampNanosecondArray::from(vec![i64::MIN])), "BIGINT"),
        "16770921001243"
    );
    let zoned =
        Column::new(TimestampMillisecondArray::from(vec![-1]).with_timezone("America/Lima"));
    assert_eq!(shown(&zoned, "STRING"), "1970-01-01 08:59:59.999+09:00");
    assert_eq!(shown(&zoned, "DATETIME"), "1970-01-01 09:00:00");
    assert_eq!(shown(&Column::new(Date64Array::from(vec![-86_400_000])), "STRING"), "1969-12-31");
    assert_eq!(
        shown(&Column::new(Time32MillisecondArray::from(vec![3_600_001])), "STRING"),
        "01:00:00.001"
    );
    assert_eq!(
        shown(&Column::new(Time64NanosecondArray::from(vec![1500])), "TIME(6)"),
        "00:00:00.000002"
    );
    assert_eq!(shown(&Column::new(DurationSecondArray::from(vec![-61])), "BIGINT"), "-61000000");
}

#[test]
fn a_target_may_have_another_unit() {
    let column = Column::texts(["2024-05-01 12:00:00.1234567895", "2300-01-01"]);
    let shown =
        |column: &Column, to: DataType| column.cast(&to, &options(Mode::NonStrict)).unwrap().show();
    assert_eq!(
        shown(&column, DataType::Timestamp(TimeUnit::Nanosecond, None)),
        ["2024-05-01 12:00:00.123456790", "NULL"]
    );
    assert_eq!(
        shown(&column, DataType::Timestamp(TimeUnit::Second, None)),
        ["2024-05-01 12:00:00", "2300-01-01 00:00:00"]
    );
    assert_eq!(
        shown(&Column::texts(["23:59:59", "24:00:00", "-1"]), DataType::Time32(TimeUnit::Second)),
        ["23:59:59", "NULL", "NULL"]
    );
}

#[test]
fn a_value_outside_its_type_is_never_wrong_and_never_a_null_that_was_ruled_out() {
    let year_12000 = Column::new(Date32Array::from(vec![0, 3_663_382]));
    for (mode, to) in
        MODES.into_iter().flat_map(|mode| ["STRING", "INT", "DATETIME"].map(|to| (mode, to)))
    {
        let Err(Error::Value(bad)) = year_12000.cast(&sql(to), &options(mode)) else {
            panic!("{to} in {mode:?} mode")
        };
        assert_eq!(
            (bad.row, bad.cause, bad.value.as_str()),
            (1, Cause::Range, "3663382 as Date32")
        );
    }
    let too_long = Column::new(DurationSecondArray::from(vec![839 * 3600]));
    assert_eq!(too_long.cast(&sql("TIME(3)"), &options(Mode::NonStrict)).unwrap().show(), ["NULL"]);
    let hidden_digits = Column {
        field: sql("DATETIME(0)").to_field("v"),
        ..Column::new(TimestampMicrosecondArray::from(vec![1]))
    };
    assert!(matches!(
        hidden_digits.cast(&SqlType::String, &options(Mode::NonStrict)),
        Err(Error::Value(_))
    ));
}
