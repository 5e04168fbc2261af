//! Type names, their Arrow fields, and the matrix.

use std::sync::Arc;

use arrow_array::*;
use arrow_schema::{DataType, Field, IntervalUnit};
use castiron::{Conversion, Error, Mode, SqlType};
use castiron_tests::columns::TYPES;
use castiron_tests::{Column, options, sql};

#[test]
fn names_and_fields_round_trip() {
    for name in TYPES.into_iter().chain(["STRUCT<`a b`:INT,`x``=`:MAP<IPV6,TIME(2)>,größe:JSON>"])
    {
        assert_eq!(sql(name).to_string(), name);
        let stored = if name.contains("CHAR") { SqlType::String } else { sql(name) };
        assert_eq!(SqlType::from_field(&sql(name).to_field("v")).unwrap(), stored);
    }
}

#[test]
fn aliases_case_and_spacing() {
    let pairs = [
        (" double   Precision ", "DOUBLE"),
        ("real", "FLOAT"),
        ("Number ( 5 )", "DECIMAL(5,0)"),
        ("numeric", "DECIMAL(38,9)"),
        ("datetime", "DATETIME(0)"),
        ("array < bool >", "ARRAY<BOOLEAN>"),
        ("struct<Id integer, \"a:b\" : text>", "STRUCT<Id:INT,`a:b`:STRING>"),
    ];
    pairs.iter().for_each(|(written, printed)| assert_eq!(sql(written).to_string(), *printed));
}

#[test]
fn a_bad_name_says_what_would_be_valid() {
    let mistakes = [
        ("INTT", "TINYINT, SMALLINT, INT"),
        ("", "expected a type"),
        ("DECIMAL(77,0)", "from 1 to 76"),
        ("DECIMAL(300)", "from 1 to 76"),
        ("ARRAY<DECIMAL(3,4)>", "at most its precision"),
        ("TIME(7)", "at most 6"),
        ("INT(11)", "takes no parameters"),
        ("MAP<INT>", "expected `,` at \">\""),
        ("INT x", "expected the end"),
        ("STRUCT<a:INT,a:INT>", "used twice"),
        ("STRUCT<`a:INT>", "not closed"),
    ];
    for (name, advice) in mistakes {
        let message = name.parse::<SqlType>().unwrap_err().to_string();
        assert!(message.contains(advice), "{message}");
    }
}

#[test]
fn other_layouts_are_read_as_their_sql_type() {
    let half = <types::Float16Type as ArrowPrimitiveType>::Native::from_f32(1.5);
    let pairs = Arc::new(Int8Array::from(vec![1, 2]));
    let cases: [(ArrayRef, &str, &str); 8] = [
        (Arc::new(UInt8Array::from(vec![255])), "SMALLINT", "255"),
        (Arc::new(UInt32Array::from(vec![u32::MAX])), "BIGINT", "4294967295"),
        (Arc::new(UInt64Array::from(vec![u64::MAX])), "LARGEINT", "18446744073709551615"),
        (Arc::new(Float16Array::from(vec![half])), "FLOAT", "1.5"),
        (
            Arc::new(Decimal32Array::from(vec![-12]).with_precision_and_scale(2, -3).unwrap()),
            "DECIMAL(5,0)",
            "-12000",
        ),
        (
            Arc::new(
                Decimal256Array::from(vec![arrow_buffer::i256::ONE])
                    .with_precision_and_scale(5, 2)
                    .unwrap(),
            ),
            "DECIMAL(5,2)",
            "0.01",
        ),
        (Arc::new(FixedSizeBinaryArray::try_from_iter([b"ab"].iter()).unwrap()), "STRING", "ab"),
        (
            Arc::new(FixedSizeListArray::new(
                Arc::new(Field::new("x", DataType::Int8, false)),
                2,
                pairs,
                None,
            )),
            "ARRAY<TINYINT>",
            "[1, 2]",
        ),
    ];
    for (array, name, text) in cases {
        let column = Column::untagged(array);
        assert_eq!(SqlType::from_field(&column.field).unwrap(), sql(name));
        assert_eq!(column.cast(&sql(name), &options(Mode::Strict)).unwrap().show(), [text]);
        assert_eq!(column.show(), [text]);
    }
    let interval = Field::new("v", DataType::Interval(IntervalUnit::DayTime), true);
    assert!(matches!(SqlType::from_field(&interval), Err(Error::UnsupportedType { .. })));
}

#[test]
fn overflow_is_worked_out_from_precision_and_scale() {
    let cases = [
        ("BOOLEAN", "DECIMAL(1,1)", true),
        ("BOOLEAN", "DECIMAL(1,0)", false),
        ("INT", "DECIMAL(11,2)", true),
        ("INT", "DECIMAL(12,2)", false),
        ("LARGEINT", "DECIMAL(38,0)", true),
        ("LARGEINT", "DECIMAL(39,0)", false),
        ("DECIMAL(4,2)", "TINYINT", false),
        ("DECIMAL(5,2)", "TINYINT", true),
        ("DECIMAL(5,2)", "DECIMAL(4,1)", true),
        ("DECIMAL(5,2)", "DECIMAL(5,1)", false),
        ("DECIMAL(5,2)", "DECIMAL(6,3)", false),
    ];
    for (from, to, possible) in cases {
        assert_eq!(
            Conversion::between(&sql(from), &sql(to), Mode::NonStrict),
            Conversion::OnOverflow { possible },
            "{from} to {to}"
        );
        assert_eq!(Conversion::between(&sql(from), &sql(to), Mode::Strict), Conversion::Preserving);
    }
}

#[test]
fn a_uuid_is_read_as_its_text() {
    let mut column = Column::new(
        FixedSizeBinaryArray::try_from_iter([(0xf0u128 << 120 | 0xab).to_be_bytes()].iter())
            .unwrap(),
    );
    column.field.set_metadata([("ARROW:extension:name", "arrow.uuid")]);
    assert_eq!(column.show(), ["f0000000-0000-0000-0000-0000000000ab"]);
}

#[test]
fn an_error_shows_no_control_character_of_a_field_name() {
    let error = "STRUCT<`a\x1b[2J`:UINT8>".parse::<SqlType>().unwrap_err().to_string();
    assert!(error.contains("STRUCT<`a?[2J`:") && !error.contains(char::is_control), "{error:?}");

    let from_arrow = Error::from(arrow_schema::ArrowError::SchemaError("no field a\x1b[2J".into()));
    assert_eq!(from_arrow.to_string(), "Schema error: no field a?[2J");
}
