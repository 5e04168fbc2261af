//! Holds `castiron-arrow` to arrow-cast, for the tests and for the fuzzer.

use std::sync::Arc;

use arrow_array::Array;
use arrow_cast::CastOptions;
use arrow_schema::{DataType, Field, TimeUnit};

/// The flat types that have kernels, and some neighbours that must not get one.
pub fn flat_types() -> Vec<DataType> {
    use DataType::*;
    use TimeUnit::*;
    let zoned = |unit, zone: &str| Timestamp(unit, Some(zone.into()));
    let mut types = vec![Utf8, LargeUtf8, Utf8View, Boolean, Float32, Float64, Date32, Date64];
    types.extend([Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64]);
    types.extend([Decimal32(9, 2), Decimal32(9, 9), Decimal64(18, 0), Decimal64(18, 4)]);
    types.extend([Decimal128(5, 2), Decimal128(18, 6), Decimal128(38, 0), Decimal128(38, 22)]);
    types.extend([Decimal128(38, 38), Decimal128(9, -2), Decimal256(20, 4), Decimal256(76, 20)]);
    types.extend([Second, Millisecond, Microsecond, Nanosecond].map(|unit| Timestamp(unit, None)));
    types.extend([zoned(Second, "-09:15"), zoned(Millisecond, "UTC"), zoned(Nanosecond, "+00:00")]);
    types.extend([zoned(Microsecond, "+05:30"), zoned(Microsecond, "Europe/Paris")]);
    types
}

/// Dictionaries and lists of one type.
pub fn containers(values: &DataType) -> Vec<DataType> {
    use DataType::*;
    let element = |name, nullable| Arc::new(Field::new(name, values.clone(), nullable));
    vec![
        Dictionary(Box::new(Int32), Box::new(values.clone())),
        Dictionary(Box::new(Int8), Box::new(values.clone())),
        List(element("item", true)),
        List(element("element", false)),
        LargeList(element("item", true)),
        ListView(element("item", true)),
        FixedSizeList(element("item", true), 2),
    ]
}

/// Both must give the same array or the same error, safe or not.
#[track_caller]
pub fn assert_same_as_arrow(array: &dyn Array, to: &DataType) {
    for safe in [true, false] {
        let options = CastOptions { safe, ..CastOptions::default() };
        let theirs = || arrow_cast::cast_with_options(array, to, &options);
        // arrow-cast panics on some decimals that pass their precision.
        let Ok(theirs) = std::panic::catch_unwind(std::panic::AssertUnwindSafe(theirs)) else {
            continue;
        };
        let ours = castiron_arrow::cast_with_options(array, to, &options);
        let pair = || format!("{} to {to}, safe: {safe}", array.data_type());
        let (Ok(ours), Ok(theirs)) = (&ours, &theirs) else {
            let [ours, theirs] = [ours, theirs].map(|result| result.err().map(|e| e.to_string()));
            assert_eq!(ours, theirs, "{}", pair());
            continue;
        };
        ours.to_data().validate_full().unwrap();
        assert_eq!(ours.data_type(), theirs.data_type(), "{}", pair());
        if ours != theirs {
            let row = (0..array.len()).find(|&row| *ours.slice(row, 1) != *theirs.slice(row, 1));
            let [source, ours, theirs] =
                [array, ours, theirs].map(|all| all.slice(row.unwrap(), 1));
            panic!("{}: {source:?} gave {ours:?}, and not {theirs:?}", pair());
        }
    }
}
