//! Arrow's own types and layouts as targets.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int8Type, Int32Type};
use arrow_array::{
    Array, BinaryArray, Date32Array, Int32Array, TimestampNanosecondArray, TimestampSecondArray,
};
use arrow_schema::{DataType, Field, TimeUnit};
use castiron::{Cast, Mode, SqlType, TargetType};
use castiron_tests::columns::{TYPES, sample, temporal_layouts};
use castiron_tests::generate::moments;
use castiron_tests::{Column, MODES, assert_levels_agree, check_table, options, sql, target};
use fastrand::Rng;

fn dictionary(keys: DataType, values: DataType) -> DataType {
    DataType::Dictionary(Box::new(keys), Box::new(values))
}

fn runs(values: DataType) -> DataType {
    DataType::RunEndEncoded(
        Arc::new(Field::new("run_ends", DataType::Int32, false)),
        Arc::new(Field::new("values", values, true)),
    )
}

fn item(data_type: DataType) -> Arc<Field> {
    Arc::new(Field::new("item", data_type, true))
}

#[test]
fn names_parse_and_print() {
    for name in [
        "TIMESTAMPTZ(3)",
        "TIMESTAMP_NS",
        "TIME64",
        "UINT8",
        "UINT64",
        "MAP<UINT16,STRUCT<a:ARRAY<UINT32>,b:IPV4,c:VARCHAR(3)>>",
    ] {
        assert_eq!(target(&name.to_lowercase()).to_string(), name);
        assert!(name.parse::<SqlType>().unwrap_err().to_string().contains("layout"));
    }
    assert_eq!(target("timestamptz").to_string(), "TIMESTAMPTZ(0)");
    let aliases = sql("STRUCT<a:TIMESTAMP,b:INT16,c:INT32,d:INT64,e:FLOAT32,f:FLOAT64,g:UTF8>");
    assert_eq!(
        aliases,
        sql("STRUCT<a:DATETIME(6),b:SMALLINT,c:INT,d:BIGINT,e:FLOAT,f:DOUBLE,g:STRING>")
    );
    for (name, reason) in [
        ("INT8", "TINYINT or BIGINT"),
        ("UINT8(3)", "no parameters"),
        ("TIMESTAMPTZ(9)", "at most 6"),
    ] {
        assert!(name.parse::<TargetType>().unwrap_err().to_string().contains(reason), "{name}");
    }
}

#[test]
fn named_layouts() {
    check_table(
        |options| options.with_time_zone("Europe/Paris").unwrap(),
        r#"
        INT | 255 | UINT8 | 255
        INT | 256 | UINT8 | !overflow
        TINYINT | -1 | UINT64 | !overflow
        DOUBLE | -0.9 | UINT16 | 0
        STRING | 18446744073709551615 | UINT64 | 18446744073709551615
        STRING | 18446744073709551616 | UINT64 | !overflow
        JSON | [1, -1] | ARRAY<UINT32> | !overflow[1] | [1, null]
        VARIANT | 7 | UINT8 | 7
        DATE | 2024-05-01 | UINT32 | 20240501
        STRING | 2024-05-01 12:00:00.5 | TIMESTAMPTZ(1) | 2024-05-01 10:00:00.5+00:00
        STRING | 2024-05-01 12:00:00+08:00 | TIMESTAMPTZ | 2024-05-01 04:00:00+00:00
        STRING | 2024-05-01 12:00:00 Asia/Tokyo | TIMESTAMPTZ | 2024-05-01 03:00:00+00:00
        STRING | 2024-10-27 02:30:00 | TIMESTAMPTZ | 2024-10-27 00:30:00+00:00
        DATETIME | 2024-03-31 02:30:00 | TIMESTAMPTZ | 2024-03-31 01:00:00+00:00
        DATE | 2024-01-01 | TIMESTAMPTZ | 2023-12-31 23:00:00+00:00
        BIGINT | 20240501120000 | TIMESTAMPTZ | 2024-05-01 10:00:00+00:00
        TIMESTAMPTZ(6) | 2024-10-27 01:30:00.75 | TIMESTAMPTZ(1) | 2024-10-27 01:30:00.8+00:00
        DATE | 3000-01-01 | TIMESTAMP_NS | !range
        TIME | 25:00:00 | TIME64 | !range
        DATETIME(6) | 2024-05-01 08:30:00.25 | TIME64 | 08:30:00.250000"#,
    );
    let message = Column::texts(["256"])
        .cast(&target("UINT8"), &options(Mode::Strict))
        .unwrap_err()
        .to_string();
    assert!(message.contains("from STRING to UINT8"), "{message}");
}

#[test]
fn an_instant_stays_that_instant_in_any_zone() {
    let paris = options(Mode::Strict).with_time_zone("Europe/Paris").unwrap();
    let instants =
        TimestampNanosecondArray::from(vec![1_700_000_000_600_000_000]).with_timezone("+08:00");
    let tokyo = DataType::Timestamp(TimeUnit::Second, Some("Asia/Tokyo".into()));
    let expected = TimestampSecondArray::from(vec![1_700_000_001]).with_timezone("Asia/Tokyo");
    assert_eq!(castiron::cast(&instants, &tokyo, &paris).unwrap().as_ref(), &expected);
}

#[test]
fn zoned_and_unsigned_targets_agree_at_every_level() {
    let mut random = Rng::with_seed(8);
    let mut columns = temporal_layouts(&mut random, 128);
    columns.push(Column::texts(moments(&mut random, 12)));
    let changes = (0..640).map(|step| 1_711_846_800 + (step - 320) * 600);
    let around_a_change = Column::new(TimestampSecondArray::from_iter_values(changes));
    columns.push(around_a_change.cast(&SqlType::String, &options(Mode::Strict)).unwrap());
    columns.push(around_a_change);
    for zone in ["UTC", "-03:30", "Europe/Paris"] {
        let options = options(Mode::NonStrict).with_time_zone(zone).unwrap();
        for unit in [TimeUnit::Second, TimeUnit::Microsecond, TimeUnit::Nanosecond] {
            let to = DataType::Timestamp(unit, Some("UTC".into()));
            let values: usize = columns
                .iter()
                .map(|column| assert_levels_agree(column, &to, &options).values)
                .sum();
            assert!(values > 1500, "{values}");
        }
    }
    for from in ["TINYINT", "INT", "BIGINT", "LARGEINT", "DOUBLE", "STRING"] {
        for to in ["UINT8", "UINT16", "UINT32", "UINT64"] {
            assert_levels_agree(
                &sample(&mut random, from, 256),
                &target(to),
                &options(Mode::NonStrict),
            );
        }
    }
}

/// Whatever the source, such a layout holds what the usual one does.
#[test]
fn every_layout_holds_the_same_values() {
    use DataType::*;
    let mut random = Rng::with_seed(9);
    let layouts = [
        Binary,
        LargeBinary,
        BinaryView,
        dictionary(Int32, Utf8),
        dictionary(UInt8, Float64),
        dictionary(Int16, Boolean),
        dictionary(Int16, Binary),
        runs(Int64),
        runs(Utf8View),
        ListView(item(Int32)),
        LargeListView(item(dictionary(Int32, Utf8))),
        List(item(ListView(item(Int64)))),
        dictionary(Int32, List(item(Int32))),
        Struct(vec![Field::new("a", runs(Int32), true), Field::new("b", Binary, true)].into()),
    ];
    for name in TYPES {
        let column = sample(&mut random, name, 100);
        for (layout, mode) in layouts.iter().flat_map(|layout| MODES.map(|mode| (layout, mode))) {
            let usual = SqlType::from_field(&Field::new("", layout.clone(), true)).unwrap();
            let [ours, expected] =
                [column.cast(layout, &options(mode)), column.cast(&usual, &options(mode))];
            assert!(ours.iter().all(|ours| ours.array.data_type() == layout), "{name} to {layout}");
            let shown = |result: Result<Column, castiron::Error>| {
                // An error names the layout that was asked for.
                let message =
                    |error: castiron::Error| error.to_string().replace("BINARY", "STRING");
                result.map(|column| column.show()).map_err(message)
            };
            assert_eq!(shown(ours), shown(expected), "{name} to {layout}");
        }
    }
}

#[test]
fn dictionaries_and_runs_hold_each_value_once() {
    let strict = options(Mode::Strict);
    let numbers = Int32Array::from(vec![Some(7), Some(7), None, None, Some(8), Some(7)]);
    let encoded =
        castiron::cast(&numbers, &dictionary(DataType::Int8, DataType::Utf8), &strict).unwrap();
    assert_eq!(encoded.as_dictionary::<Int8Type>().values().len(), 2);
    let encoded = castiron::cast(&numbers, &runs(DataType::Int64), &strict).unwrap();
    assert_eq!(encoded.as_run::<Int32Type>().run_ends().values(), [2, 4, 5, 6]);
}

#[test]
fn a_dictionary_takes_as_many_entries_as_its_keys_can_count() {
    use DataType::{Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64};
    let strict = options(Mode::Strict);
    let sources = |count| -> [Arc<dyn Array>; 2] {
        let plain = Int32Array::from_iter((0..count).map(Some).chain([None]));
        let entries = Arc::new(plain.slice(0, count as usize));
        [Arc::new(plain.clone()), Arc::new(arrow_array::DictionaryArray::new(plain, entries))]
    };
    let narrow = [(Int8, 128), (UInt8, 256), (Int16, 32_768), (UInt16, 65_536)];
    let wide = [Int32, UInt32, Int64, UInt64].map(|keys| (keys, 70_000));
    for (keys, count) in narrow.iter().chain(&wide) {
        let to = dictionary(keys.clone(), Int32);
        let [plain, encoded] = sources(*count);
        for source in [&plain, &encoded] {
            let result = castiron::cast(source, &to, &strict).unwrap();
            result.to_data().validate_full().unwrap();
            assert_eq!(result.data_type(), &to);
            assert_eq!(&castiron::cast(&result, &Int32, &strict).unwrap(), &plain);
        }
    }
    for (keys, count) in narrow {
        for source in sources(count + 1) {
            let error = castiron::cast(&source, &dictionary(keys.clone(), Int32), &strict);
            let message = error.unwrap_err().to_string();
            assert!(message.contains("key"), "{message}");
        }
    }
}

#[test]
fn what_a_layout_has_no_room_for_fails() {
    let shown = |column: Column, to: DataType| {
        let required = Column { field: column.field.clone().with_nullable(false), ..column };
        assert!(required.cast(&to, &options(Mode::Strict)).is_err());
        required.cast(&to, &options(Mode::NonStrict)).unwrap().show()
    };
    assert_eq!(shown(Column::texts(["ab", "abc"]), DataType::FixedSizeBinary(2)), ["ab", "NULL"]);
    let pairs = DataType::FixedSizeList(item(DataType::Int8), 2);
    for from in ["ARRAY<INT>", "STRING", "JSON", "VARIANT"] {
        assert_eq!(
            shown(Column::parse(from, &["[1]", "[1,2]", "[]"]), pairs.clone()),
            ["NULL", "[1, 2]", "NULL"]
        );
    }
    assert_eq!(
        shown(Column::parse("VARIANT", &["[[1,2],[3]]"]), DataType::List(item(pairs))),
        ["[[1, 2], null]"]
    );
    assert_eq!(
        shown(Column::texts(["149.5", "-150", "99950"]), DataType::Decimal128(3, -2)),
        ["100", "-200", "NULL"]
    );
}

#[test]
fn bytes_and_half_floats() {
    let strict = options(Mode::Strict);
    let bytes = BinaryArray::from(vec![&b"\xff\x00"[..]]);
    let large = castiron::cast(&bytes, &DataType::LargeBinary, &strict).unwrap();
    assert_eq!(large.as_binary::<i64>().value(0), b"\xff\x00");
    let halves = Column::texts(["0.5", "2049", "1e9"]);
    assert_eq!(
        halves.cast(&DataType::Float16, &strict).unwrap().show(),
        ["0.5", "2048", "Infinity"]
    );
    assert_eq!(halves.outcome(&DataType::Float16, &strict.with_lossless(true)).rejects.len(), 2);
}

/// A P cell keeps its promise for an Arrow type, and so the failure is an error.
#[test]
fn a_date_beyond_nanoseconds_is_null_only_for_the_named_type() {
    let field = Field::new("v", DataType::Date32, false);
    let far = Date32Array::from(vec![400_000]);
    let lenient = options(Mode::NonStrict);
    assert!(
        Cast::new(&field, &target("TIMESTAMP_NS"), &lenient)
            .unwrap()
            .apply(&far)
            .unwrap()
            .is_null(0)
    );
    let by_arrow_type =
        Cast::new(&field, &DataType::Timestamp(TimeUnit::Nanosecond, None), &lenient).unwrap();
    assert!(!by_arrow_type.output_field().is_nullable() && by_arrow_type.apply(&far).is_err());
}

#[test]
fn a_uuid_is_written_from_its_text() {
    const TEXT: &str = "00112233-4455-6677-8899-aabbccddeeff";
    let uuid = castiron_tests::uuid();
    let lenient = options(Mode::NonStrict);
    let bare = TEXT.replace('-', "").to_uppercase();
    let texts = Column::texts([TEXT, &bare, "0123456789abcdef", &TEXT[1..], &format!("{TEXT}0")]);
    let uuids = texts.cast(&uuid, &lenient).unwrap();
    assert_eq!(uuids.array.as_fixed_size_binary().value(0)[..3], [0x00, 0x11, 0x22]);
    assert_eq!(uuids.show(), [TEXT, TEXT, "NULL", "NULL", "NULL"]);
    assert_eq!(&uuids.cast(&uuid, &options(Mode::Strict)).unwrap().array, &uuids.array);
    assert_eq!(uuids.outcome(&SqlType::Int, &lenient).rejects[0].value, TEXT);
}

#[test]
fn an_encoded_result_is_made_from_the_rows_of_an_encoded_source() {
    let strict = options(Mode::Strict);
    let encoded = |keys: Vec<Option<i32>>| {
        let entries = Column::texts(["1", "unused", "2"]).array;
        Column::new(arrow_array::DictionaryArray::new(Int32Array::from(keys), entries))
    };
    let few = encoded(vec![Some(0), None, Some(2)]);
    let result = few.cast(&dictionary(DataType::Int8, DataType::Utf8), &strict).unwrap();
    assert!(
        !Column::untagged(result.array.as_any_dictionary().values().clone())
            .show()
            .contains(&"unused".to_owned())
    );
    assert_eq!(few.cast(&runs(DataType::Int32), &strict).unwrap().show(), ["1", "NULL", "2"]);

    let short_runs = DataType::RunEndEncoded(
        Arc::new(Field::new("run_ends", DataType::Int16, false)),
        Arc::new(Field::new("values", DataType::Int32, true)),
    );
    for many in [encoded(vec![Some(0); 40_000]), Column::new(arrow_array::NullArray::new(40_000))] {
        assert!(many.cast(&short_runs, &strict).is_err());
    }
}
